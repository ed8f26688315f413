//! `pnc relay`

use anyhow::Result;

use super::node::{NodeFlags, NodeSummary};
use crate::flowgraphs::relay;
use crate::link::{Loss, Reception, RelayStatus};
use crate::monitor::Reading;
use crate::radio::RadioEvents;
use crate::testbed::NodeName;
use crate::units::User;

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    #[command(flatten)]
    node: NodeFlags,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        let mut run = self.node.prepare(NodeName::Relay)?;
        run.open_monitor(None, &[])?;
        let (radio, session) = run.start()?;
        // Never from a seed: the users tell a restart by this number alone.
        let epoch = rand::random();
        let node = relay::flowgraph(&run.testbed.link, radio, epoch, session.control())?;
        let status = node.status();
        let outcome = run.watch(&session, node, None, None);
        run.finish(&session, status.get(), outcome)
    }
}

impl NodeSummary for RelayStatus {
    fn bytes(&self) -> u64 {
        self.bytes_carried()
    }

    fn uplink(&self) -> Loss {
        self.loss()
    }

    /// The relay cannot read the packets, so it cannot tell a repeated one.
    fn retransmissions(&self) -> Option<u64> {
        None
    }

    fn losses(&self) -> String {
        format!("{:.1}% up", 100.0 * self.loss().share())
    }

    fn reception(&self) -> &Reception {
        &self.reception
    }

    fn of_relay(&self) -> Option<&RelayStatus> {
        Some(self)
    }

    fn reading(&self, air_seconds: f64, events: RadioEvents) -> Reading {
        Reading::of_relay(self, air_seconds, events)
    }

    fn lines(&self) -> Vec<String> {
        let (rounds, collisions) = (self.rounds, self.collisions_decoded);
        let mut lines = vec![format!(
            "rounds   {rounds}, with {collisions} collisions decoded"
        )];
        lines.extend(crate::wording::help(self).map(|help| format!("relay    {help}")));
        if self.late_uplinks > 0 {
            let late = self.late_uplinks;
            lines.push(format!("late     for {late} uplinks, so it asked for less; raise latency, or lower sample_rate"));
        }
        lines.extend(User::BOTH.map(|user| {
            let heard = &self.users[user];
            let Some(snr) = heard.snr_db else {
                return format!("{user}   never heard");
            };
            let offset = heard.residual_offset_hz.unwrap_or_default();
            format!(
                "{user}   SNR {snr:.1} dB in {} bursts, the last {offset:+.0} Hz off",
                heard.bursts
            )
        }));
        lines
    }
}
