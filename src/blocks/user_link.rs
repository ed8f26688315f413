//! A user's link layer.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::{Control, Flow, Inlet, Outlet, Watch, node};
use crate::link::{Downlink, Link, OwnPackets, Terminal, Transfer, UserStatus};
use crate::modem::Burst;
use crate::radio::Capabilities;
use crate::units::User;

/// Answers each grant with a burst, sends one file and receives the other. It finishes once both
/// have arrived.
///
/// The output `own` feeds the input of that name on [`UserDecoder`](super::UserDecoder).
#[derive(Block)]
pub struct UserLink {
    terminal: Terminal,
    control: Control,
    status: Watch<UserStatus>,
    #[input]
    input: Inlet<Downlink>,
    #[output]
    output: Outlet<Burst<Vec<u8>>>,
    #[output]
    own: Outlet<OwnPackets>,
}

impl UserLink {
    /// One user of a link, on a radio of these capabilities.
    pub fn new(
        link: Arc<Link>,
        user: User,
        capabilities: Capabilities,
        transfer: Transfer,
        control: Control,
    ) -> Self {
        Self {
            terminal: Terminal::new(link, user, capabilities, transfer),
            control,
            status: Watch::default(),
            input: Inlet::default(),
            output: Outlet::default(),
            own: Outlet::default(),
        }
    }

    /// The counts and measurements, as they change.
    pub fn status(&self) -> Watch<UserStatus> {
        self.status.clone()
    }
}

impl Kernel for UserLink {
    async fn work(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
    ) -> Result<()> {
        let hand_over = |terminal: &mut Terminal| {
            if let Some(own) = terminal.take_own() {
                self.own.push(Flow::Item(own));
            }
        };
        let finished = node::drive(
            &mut self.terminal,
            &mut self.input,
            &mut self.output,
            &self.control,
            &self.status,
            hand_over,
        );
        io.finished = self.control.is_over(finished);
        Ok(())
    }
}
