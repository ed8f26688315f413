//! The operating system's end of a tunnel: a TUN interface.

use anyhow::Result;

use crate::error::bad_input;
use crate::files::transfer::interface::{Sink, Source};

/// Both ends of a transfer through the TUN interface `name`, which is made if it does not exist.
#[cfg(target_os = "linux")]
pub(crate) fn open_tunnel(name: &str) -> Result<(Box<dyn Source>, Box<dyn Sink>)> {
    use std::io::ErrorKind;

    use super::stream::tunnel_ends;

    // The kernel's limit, less the closing zero.
    if name.is_empty()
        || name.len() > 15
        || name.contains(|c: char| !c.is_ascii_graphic() || "/:%".contains(c))
    {
        return Err(bad_input!(
            "{name:?} is not an interface name: give 1 to 15 plain characters, such as pnc0"
        ));
    }
    let builder = tun_rs::DeviceBuilder::new().name(name);
    // Bringing an interface up takes the capability too, even one that is the user's own.
    let existed = std::path::Path::new("/sys/class/net").join(name).exists();
    let builder = if existed {
        builder.inherit_enable_state()
    } else {
        builder
    };
    let device = builder.build_sync().map_err(|cause| match cause.kind() {
        ErrorKind::PermissionDenied => bad_input!(
            "cannot open the interface {name}: {cause}. That takes read and write access to \
             /dev/net/tun, and either CAP_NET_ADMIN or an interface made for you beforehand: \
             sudo ip tuntap add {name} mode tun user $USER"
        ),
        ErrorKind::NotFound => bad_input!("cannot open the interface {name}: there is no /dev/net/tun; load it with `sudo modprobe tun`"),
        ErrorKind::InvalidInput if existed => bad_input!("cannot open the interface {name}: it exists, but is no TUN interface; give another name"),
        _ => bad_input!("cannot open the interface {name}: {cause}"),
    })?;
    device.set_nonblocking(true)?;
    let device = std::sync::Arc::new(device);
    let reader = device.clone();
    // IP may lose packets, and an interface that is down refuses them.
    let deliver = move |packet: &[u8]| drop(device.send(packet));
    Ok(tunnel_ends(move |packet| reader.recv(packet), deliver))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn open_tunnel(_: &str) -> Result<(Box<dyn Source>, Box<dyn Sink>)> {
    Err(bad_input!("--tun works on Linux only"))
}
