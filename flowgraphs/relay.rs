//! The relay.

use std::sync::Arc;

use anyhow::Result;
use futuresdr::prelude::connect;

use super::{Node, chains, new_flowgraph};
use crate::blocks::{Control, RelayDecoder, RelayLink};
use crate::link::{Link, RelayStatus};
use crate::radio::{Capabilities, Radio};
use crate::units::Station;

/// Builds the relay's flowgraph on `radio`. For `epoch`, see [`RelayLink::new`].
pub fn flowgraph(
    link: &Arc<Link>,
    radio: Radio,
    epoch: u64,
    control: Control,
) -> Result<Node<RelayStatus>> {
    let mut fg = new_flowgraph();
    let receiver = chains::receiver(
        &mut fg,
        link,
        link.relay_listening(),
        radio.receiver,
        &control,
    )?;
    // Only a timed radio drops a late downlink, so only there does the decoder need a deadline.
    let relay_decoder = match radio.capabilities {
        Capabilities::Timed => RelayDecoder::keeping_time(link.clone(), &control),
        Capabilities::Untimed => RelayDecoder::new(link.clone()),
    };
    let relay_link = RelayLink::new(link.clone(), radio.capabilities, epoch, control.clone());
    let status = relay_link.status();
    let transmitter =
        chains::transmitter(&mut fg, link, Station::Relay, radio.transmitter, &control)?;

    connect!(fg, receiver > relay_decoder > relay_link > transmitter);
    Ok(Node::new(fg, control, status))
}
