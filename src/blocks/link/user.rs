//! A user's link layer.

use std::sync::Arc;

use futuresdr::runtime::dev::prelude::*;

use super::node;
use crate::blocks::control::{Control, Watch};
use crate::blocks::ports::{Flow, Inlet, Outlet};
use crate::link::{Link, Node, Terminal, Transfer, UserStatus};
use crate::modem::Burst;
use crate::phy::{Downlink, Messages, OwnPackets};
use crate::radio::Capabilities;
use crate::units::User;

/// Answers each grant with a burst, sends one file and receives the other. It finishes once both
/// have arrived.
///
/// The output `own` feeds the input of that name on [`UserDecoder`](crate::blocks::UserDecoder).
#[derive(Block)]
pub struct UserLink {
    terminal: Terminal,
    control: Control,
    status: Watch<UserStatus>,
    #[input]
    input: Inlet<Downlink>,
    #[output]
    output: Outlet<Burst<Messages>>,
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
            terminal: node::observed(
                Terminal::new(link, user, capabilities, transfer),
                crate::units::Station::User(user),
                &control,
            ),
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
            while let Some(own) = terminal.take_own() {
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

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        self.terminal.close_all();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;
    use crate::blocks::mock::sink_for;
    use crate::blocks::testing::{feed, items, replayed};
    use crate::link::tests::network::{Network, in_memory};
    use crate::units::PerUser;

    #[test]
    fn chunks_change_nothing_and_the_far_file_is_delivered() {
        let (network, files) = Network::finished("", PerUser { a: 3000, b: 7000 });
        let rounds = Arc::new(Mutex::new(Vec::new()));
        let observed = rounds.clone();
        let control =
            Control::default().on_burst(move |note| observed.lock().unwrap().extend(note.round));
        let (transfer, delivered) = in_memory(&files.a, 0);
        let mut block = UserLink::new(
            network.link.clone(),
            User::A,
            Capabilities::Timed,
            transfer,
            control,
        );
        let (status, mut own) = (block.status(), sink_for(&mut block.own));

        let bursts = items(feed!(block, replayed(&network.users.a.station.moments)));
        assert!(bursts == network.users.a.station.sent);
        assert_eq!(std::iter::from_fn(|| own.pop()).count(), bursts.len());
        assert!(*delivered.lock().unwrap() == [files.b]);
        assert_eq!(
            (status.get().bytes_sent, status.get().bytes_received),
            (3000, 7000)
        );
        assert!(rounds.lock().unwrap().starts_with(&[0, 1, 2, 3]));
    }
}
