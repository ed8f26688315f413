//! Builds the flowgraphs of all nodes.

use std::sync::Arc;

use anyhow::Result;

use super::status::{NetworkStatus, NodeStatus};
use crate::blocks::Control;
use crate::flowgraphs::runtime::Runnable;
use crate::flowgraphs::{destination, relay, user};
use crate::link::{Link, Transfer};
use crate::radio::Radio;
use crate::units::{PerUser, Station, User};

/// The data that the nodes send and receive.
pub(crate) struct Transfers {
    pub(crate) users: PerUser<Transfer>,
    /// The destination's ends of both transfers, if the link has a destination.
    pub(crate) destination: Option<PerUser<Transfer>>,
}

impl Transfers {
    /// A two-way exchange between the users.
    pub(crate) fn two_way(users: PerUser<Transfer>) -> Self {
        Self {
            users,
            destination: None,
        }
    }
}

/// Builds the destination if there is one, then user A, user B and the relay.
///
/// Each node gets its radio from `open`, and is passed to `built` before the next radio is opened.
/// A live radio can thus be read as soon as it streams. The relay starts the rounds, so it comes
/// last: no airtime is then spent waiting for another radio.
pub(crate) fn wire(
    link: &Arc<Link>,
    transfers: Transfers,
    relay_epoch: u64,
    mut open: impl FnMut(Station) -> Result<(Radio, Control)>,
    mut built: impl FnMut(Station, Runnable),
) -> Result<NetworkStatus> {
    let destination = transfers.destination.map(|transfers| {
        let (radio, control) = open(Station::Destination)?;
        let node = destination::flowgraph(link, radio, transfers, control)?;
        let status = NodeStatus::of(&node);
        built(Station::Destination, node.runnable);
        anyhow::Ok(status)
    });
    let destination = destination.transpose()?;

    let mut user = |id, transfer| {
        let (radio, control) = open(Station::User(id))?;
        let node = user::flowgraph(link, id, radio, transfer, control)?;
        let status = node.status();
        built(Station::User(id), node.runnable);
        anyhow::Ok(status)
    };
    let users = PerUser {
        a: user(User::A, transfers.users.a)?,
        b: user(User::B, transfers.users.b)?,
    };

    let (radio, control) = open(Station::Relay)?;
    let node = relay::flowgraph(link, radio, relay_epoch, control)?;
    let relay = NodeStatus::of(&node);
    built(Station::Relay, node.runnable);
    Ok(NetworkStatus {
        link: link.clone(),
        users,
        relay,
        destination,
    })
}
