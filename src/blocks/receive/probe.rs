//! A tap for the monitor and the trace.

use futuresdr::runtime::dev::prelude::*;

use crate::blocks::control::{Snapshot, Watch};
use crate::blocks::ports::{Inlet, Outlet};
use crate::phy::Demapped;
use crate::trace::TraceTap;

/// Passes everything on, and keeps a [`Snapshot`] of it.
#[derive(Block)]
pub(crate) struct Probe {
    snapshot: Watch<Snapshot>,
    trace: Option<TraceTap>,
    #[input]
    input: Inlet<Demapped>,
    #[output]
    output: Outlet<Demapped>,
}

impl Probe {
    pub(crate) fn new(snapshot: Watch<Snapshot>, trace: Option<TraceTap>) -> Self {
        Self {
            snapshot,
            trace,
            input: Inlet::default(),
            output: Outlet::shallow(),
        }
    }
}

impl Kernel for Probe {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        self.output.convert(&mut self.input, io, |mut demapped| {
            if let Some(trace) = &self.trace {
                trace.note_received(&mut demapped);
            }
            let mut snapshot = self.snapshot.lock();
            if !snapshot.wanted {
                return Ok(Some(demapped));
            }
            for sender in demapped.senders() {
                snapshot
                    .senders
                    .retain(|old| old.header.sender() != sender.header.sender());
                snapshot.senders.push(sender.clone());
            }
            if let Some(frame) = demapped.first_frame() {
                snapshot.add_frame(frame);
            }
            Ok(Some(demapped))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::testing::{feed, ticked, unticked};
    use crate::link::tests::network::Network;
    use crate::modem::Gains;
    use crate::units::PerUser;

    #[test]
    fn everything_passes_unchanged_and_is_copied_only_once_wanted() {
        let (network, _) = Network::finished("", PerUser::both(1000));
        let heard = network
            .relay
            .moments
            .iter()
            .flat_map(|moment| &moment.received);
        let demapped: Vec<_> = heard.map(|(demapped, _)| demapped.clone()).collect();
        let snapshot = Watch::<Snapshot>::default();
        let pass = || {
            let passed = feed!(Probe::new(snapshot.clone(), None), ticked(demapped.clone()));
            assert!(unticked(passed) == demapped);
            snapshot.get()
        };
        let unwanted = pass();
        assert!(unwanted.senders.is_empty() && unwanted.latest_frame().is_none());
        snapshot.want();
        let wanted = pass();
        assert_eq!(wanted.senders.len(), 2);
        assert!(matches!(
            wanted.typical_frame().unwrap().observation.gains,
            Gains::Pair(_)
        ));
    }
}
