//! The relay's link layer.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::{Control, Inlet, Outlet, Watch, node};
use crate::link::{Link, Relay, RelayStatus, Uplink};
use crate::modem::Burst;
use crate::radio::Capabilities;

/// Plans the rounds, steers the users and forwards what was decoded. It finishes once both users
/// have.
#[derive(Block)]
pub struct RelayLink {
    relay: Relay,
    control: Control,
    status: Watch<RelayStatus>,
    #[input]
    input: Inlet<Uplink>,
    #[output]
    output: Outlet<Burst<Vec<u8>>>,
}

impl RelayLink {
    /// The users notice a restart by a change in the low 12 bits of `epoch`, so draw it at random
    /// unless the run has to be repeatable.
    pub fn new(link: Arc<Link>, capabilities: Capabilities, epoch: u64, control: Control) -> Self {
        Self {
            relay: Relay::new(link, capabilities, epoch),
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
}
