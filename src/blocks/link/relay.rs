//! The relay's link layer.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::node;
use crate::blocks::control::{Control, Watch};
use crate::blocks::ports::{Inlet, Outlet};
use crate::link::{Link, Node, Relay, RelayStatus};
use crate::modem::Burst;
use crate::phy::{Messages, Uplink};
use crate::radio::Capabilities;

/// Schedules the rounds, corrects the users' timing, carrier and power, and forwards what was
/// decoded. It finishes once both users have finished.
#[derive(Block)]
pub struct RelayLink {
    relay: Relay,
    control: Control,
    status: Watch<RelayStatus>,
    #[input]
    input: Inlet<Uplink>,
    #[output]
    output: Outlet<Burst<Messages>>,
}

impl RelayLink {
    /// The users notice a restart by a change in the low 12 bits of `epoch`, so draw it at random
    /// unless the run has to be repeatable.
    pub fn new(link: Arc<Link>, capabilities: Capabilities, epoch: u64, control: Control) -> Self {
        Self {
            relay: node::observed(
                Relay::new(link, capabilities, epoch),
                crate::units::Station::Relay,
                &control,
            ),
            control,
            status: Watch::default(),
            input: Inlet::default(),
            output: Outlet::default(),
        }
    }

    /// The counts and measurements, as they change.
    pub fn status(&self) -> Watch<RelayStatus> {
        self.status.clone()
    }
}

impl Kernel for RelayLink {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let finished = node::drive(
            &mut self.relay,
            &mut self.input,
            &mut self.output,
            &self.control,
            &self.status,
            |_| {},
        );
        io.finished = self.control.is_over(finished);
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.relay.close_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::blocks::ports::Flow;
    use crate::blocks::testing::{feed, items, replayed};
    use crate::link::tests::network::{Network, link_of};
    use crate::units::{PerUser, SampleTime};

    #[test]
    fn chunks_change_nothing_and_no_burst_breaks_a_promise() {
        let (network, _) = Network::finished("", PerUser::both(6000));
        let block = RelayLink::new(
            network.link.clone(),
            Capabilities::Timed,
            0,
            Control::default(),
        );
        let status = block.status();
        let flows = feed!(block, replayed(&network.relay.moments));
        let time = |flow: &Flow<Burst<Messages>>| match flow {
            Flow::Item(burst) => burst.start,
            Flow::Until(time) => *time,
        };
        assert!(flows.iter().map(time).is_sorted());
        assert!(items(flows) == network.relay.sent);
        assert!(status.get().collisions_decoded > 6000 / 288);
    }

    #[test]
    fn a_relay_alone_calls_for_users_and_then_says_that_none_came() {
        let control = Control::default();
        let block = RelayLink::new(link_of(""), Capabilities::Timed, 0, control.clone());
        let flows = feed!(
            block,
            (0..3000).map(|tick| Flow::Until(SampleTime(1024 * tick)))
        );
        // A call, the users' turnaround, their slots and the relay's turnaround take 52 ms.
        assert!(items(flows).len() > 50);
        let cause = control.outcome().unwrap_err().to_string();
        assert!(
            cause.contains("user A was never heard, and user B was never heard"),
            "{cause}"
        );
    }
}
