//! The destination of the multiple-access relay channel.

use std::sync::Arc;

use anyhow::Result;
use futuresdr::prelude::connect;

use super::{Node, chains, new_flowgraph};
use crate::blocks::{Control, DestinationDecoder, DestinationLink};
use crate::link::{DestinationStatus, Link, Transfer};
use crate::modem::Listening;
use crate::radio::Radio;
use crate::units::{PerUser, Station};

/// Builds the destination's flowgraph on `radio`. The link's scheme must be `marc`.
pub fn flowgraph(
    link: &Arc<Link>,
    radio: Radio,
    transfers: PerUser<Transfer>,
    control: Control,
) -> Result<Node<DestinationStatus>> {
    let mut fg = new_flowgraph();
    let receiver = chains::receiver(&mut fg, link, Listening::Both, radio.receiver, &control)?;
    let destination_decoder = DestinationDecoder::new(link.clone())?;
    let destination_link = DestinationLink::new(link.clone(), transfers, control.clone());
    let status = destination_link.status();
    let station = Station::Destination;
    let transmitter = chains::transmitter(&mut fg, link, station, radio.transmitter, &control)?;

    connect!(fg, receiver > destination_decoder > destination_link > transmitter);
    Ok(Node::new(fg, control, status))
}
