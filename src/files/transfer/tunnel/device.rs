//! Joins a TUN interface to the link.

use std::sync::Arc;

use anyhow::Result;

use super::stream::tunnel_ends;
use crate::files::transfer::interface::{Sink, Source};
use crate::platform::TunInterface;

/// Both ends of a transfer through the TUN interface `name`, which is made if it does not exist.
pub(crate) fn open_tunnel(name: &str) -> Result<(Box<dyn Source>, Box<dyn Sink>)> {
    let interface = Arc::new(TunInterface::open(name)?);
    let reader = interface.clone();
    // IP may lose packets, and an interface that is down refuses them.
    let deliver = move |packet: &[u8]| drop(interface.send(packet));
    Ok(tunnel_ends(move |packet| reader.receive(packet), deliver))
}
