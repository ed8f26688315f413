//! The destination's link layer.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::node;
use crate::blocks::control::{Control, Watch};
use crate::blocks::ports::{Inlet, Outlet};
use crate::link::{Destination, DestinationStatus, Link, Node, Transfer};
use crate::modem::Burst;
use crate::phy::{Collected, Messages};
use crate::units::PerUser;

/// Receives both sources' files, and acknowledges once a round. It finishes once it has both.
#[derive(Block)]
pub struct DestinationLink {
    destination: Destination,
    control: Control,
    status: Watch<DestinationStatus>,
    #[input]
    input: Inlet<Collected>,
    #[output]
    output: Outlet<Burst<Messages>>,
}

impl DestinationLink {
    /// Each of `transfers` is one that is [`Transfer::receiving`].
    pub fn new(link: Arc<Link>, transfers: PerUser<Transfer>, control: Control) -> Self {
        Self {
            destination: node::observed(
                Destination::new(link, transfers),
                crate::units::Station::Destination,
                &control,
            ),
            control,
            status: Watch::default(),
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }

    /// The counts and measurements, as they change.
    pub fn status(&self) -> Watch<DestinationStatus> {
        self.status.clone()
    }
}

impl Kernel for DestinationLink {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let Self {
            destination,
            control,
            status,
            input,
            output,
        } = self;
        let finished = node::drive(destination, input, output, control, status, |_| {});
        io.finished = control.is_over(finished);
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.destination.close_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::ports::Flow;
    use crate::blocks::testing::{feed, items};
    use crate::link::tests::network::link_of;
    use crate::units::{SampleTime, User};

    #[test]
    fn a_destination_alone_stays_silent_and_then_says_that_no_relay_came() {
        let (folder, control) = (tempfile::tempdir().unwrap(), Control::default());
        let transfer = |user: User| Transfer::receiving(&folder.path().join(user.to_string()), 0);
        let transfers = PerUser::from_fn(|user| transfer(user).unwrap());
        let block = DestinationLink::new(link_of("--scheme marc"), transfers, control.clone());
        let flows = feed!(
            block,
            (0..300).map(|tick| Flow::Until(SampleTime(tick << 16)))
        );
        assert!(items(flows).is_empty());
        let cause = control.outcome().unwrap_err().to_string();
        assert!(cause.contains("never heard the relay"), "{cause}");
    }
}
