//! A node's receiver alone, for samples that were recorded.

use std::sync::Arc;

use anyhow::Result;
use futuresdr::prelude::connect;

use super::{chains, new_flowgraph};
use crate::blocks::{
    Control, DestinationDecoder, NoOwnPackets, NoteSink, RelayDecoder, UserDecoder,
};
use crate::link::{Collected, Downlink, Link, Uplink};
use crate::modem::Listening;
use crate::radio::Receiver;
use crate::units::Station;

/// Decodes what `station` would have, until the samples end. `control` observes each burst.
pub(crate) fn run(
    link: &Arc<Link>,
    station: Station,
    samples: Box<dyn Receiver>,
    control: &Control,
) -> Result<()> {
    let mut fg = new_flowgraph();
    match station {
        Station::Relay => {
            let receiver =
                chains::receiver(&mut fg, link, link.relay_listening(), samples, control)?;
            let relay_decoder = RelayDecoder::new(link.clone());
            let notes = NoteSink::<Uplink>::new(control.clone());
            connect!(fg, receiver > relay_decoder > notes);
        }
        Station::Destination => {
            let receiver = chains::receiver(&mut fg, link, Listening::Both, samples, control)?;
            let destination_decoder = DestinationDecoder::new(link.clone())?;
            let notes = NoteSink::<Collected>::new(control.clone());
            connect!(fg, receiver > destination_decoder > notes);
        }
        Station::User(user) => {
            let receiver = chains::receiver(&mut fg, link, Listening::Downlink, samples, control)?;
            let user_decoder = UserDecoder::new(link.clone(), user);
            let notes = NoteSink::<Downlink>::new(control.clone());
            let nothing = NoOwnPackets::default();
            connect!(fg, receiver > user_decoder > notes;
                         nothing > own.user_decoder);
        }
    }
    super::run(fg, control)
}
