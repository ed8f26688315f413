//! What one exchange on a testbed has achieved, for people and as JSON.

use anyhow::Result;
use serde::Serialize;

use crate::cli::loopback::collect::source_lines;
use crate::cli::testbed::node::describe_events;
use crate::error::is_complete;
use crate::link::{DestinationStatus, Link, LinkSettings, RelayStatus, UserStatus};
use crate::radio::RadioEvents;
use crate::testbed::{NodeName, TestbedNetwork};
use crate::units::{PerUser, Tuning, User};
use crate::wording;

#[derive(Serialize)]
pub(super) struct Report {
    complete: bool,
    error: Option<String>,
    air_seconds: f64,
    pub(super) goodput_bps: f64,
    uplink_loss: f64,
    /// With a destination, the loss there.
    downlink_loss: f64,
    collision_share: f64,
    aligned_share: f64,
    retransmissions: u64,
    /// Of all radios together.
    #[serde(flatten)]
    events: RadioEvents,
    radios: Vec<NodeEvents>,
    pub(super) users: PerUser<UserStatus>,
    relay: RelayStatus,
    destination: Option<DestinationStatus>,
    link: LinkSettings,
    radio: Tuning,
}

#[derive(Serialize)]
struct NodeEvents {
    node: NodeName,
    #[serde(flatten)]
    events: RadioEvents,
}

impl Report {
    pub(super) fn of(network: &TestbedNetwork, link: &Link, outcome: &Result<()>) -> Self {
        let (figures, destination) = (network.figures(), network.status.destination_status());
        let radios = network.sessions.iter().map(|(&node, session)| NodeEvents {
            node,
            events: session.events(),
        });
        let radios: Vec<_> = radios.collect();
        Self {
            complete: is_complete(outcome),
            error: outcome.as_ref().err().map(|error| format!("{error:#}")),
            air_seconds: figures.air_seconds,
            goodput_bps: figures.goodput_bps,
            uplink_loss: figures.uplink_loss,
            downlink_loss: destination
                .as_ref()
                .map_or(figures.downlink_loss, |it| it.loss().share()),
            collision_share: figures.collision_share,
            aligned_share: figures.aligned_share,
            retransmissions: figures.retransmissions,
            events: network.events(),
            radios,
            users: figures.users,
            relay: figures.relay,
            destination,
            link: link.settings().clone(),
            radio: link.tuning(),
        }
    }

    pub(super) fn summary(&self, link: &Link) -> String {
        let mut lines = vec![format!(
            "\n{}\nrates    {}\n\
             goodput  {:.1} kbit/s of both files together, over {:.2} s\n\
             loss     {:.1}% up, {:.1}% down; {} packets sent again",
            wording::link(link, &self.relay),
            wording::rates(&self.relay.rates),
            self.goodput_bps / 1e3,
            self.air_seconds,
            100.0 * self.uplink_loss,
            100.0 * self.downlink_loss,
            self.retransmissions
        )];
        lines.extend(User::BOTH.map(|user| {
            let levels = [
                self.relay.users[user].snr_db,
                self.users[user].downlink_snr_db,
            ];
            let [up, down] =
                levels.map(|snr| snr.map_or("none".into(), |it| format!("{it:.1} dB")));
            format!("{user}   SNR {up} at the relay, and {down} from it")
        }));
        lines.extend(wording::help(&self.relay).map(|help| format!("relay    {help}")));
        lines.extend(self.destination.iter().flat_map(source_lines));
        lines.push(wording::reception(&self.relay.reception, "the relay"));
        let radios = self.radios.iter();
        lines.extend(
            radios.map(|it| format!("radio    {}: {}", it.node, describe_events(it.events))),
        );
        lines.join("\n")
    }
}
