//! What only Linux offers: TUN interfaces and transparent huge pages.

use std::io::{self, ErrorKind};
use std::path::Path;

use anyhow::Result;
use memmap2::{Advice, MmapMut};

use crate::error::bad_input;

/// The kernel's limit, less the closing zero.
const MAX_NAME: usize = 15;

/// `IFF_TUN`, in an interface's `tun_flags`. A TAP interface has another bit.
const IS_TUN: u32 = 1;

/// The operating system's end of a tunnel. Reading it never blocks.
pub(crate) struct TunInterface(tun_rs::SyncDevice);

impl TunInterface {
    /// Makes the interface if it does not exist.
    pub(crate) fn open(name: &str) -> Result<Self> {
        let is_odd = |c: char| !c.is_ascii_graphic() || "/:%".contains(c);
        if name.is_empty() || name.len() > MAX_NAME || name.contains(is_odd) {
            return Err(bad_input!(
                "{name:?} is not an interface name: give 1 to {MAX_NAME} plain characters, such as pnc0"
            ));
        }
        let folder = Path::new("/sys/class/net").join(name);
        let mut builder = tun_rs::DeviceBuilder::new().name(name);
        if folder.exists() {
            // Bringing an interface up takes the capability too, even one that is the user's own.
            builder = builder.inherit_enable_state();
        }
        let device = builder.build_sync().map_err(|cause| {
            let is_other_kind = folder.exists() && !is_tun(&folder);
            let reason = match cause.kind() {
                // The kernel gives EINVAL for an interface of another kind, in any namespace.
                kind if is_other_kind || kind == ErrorKind::InvalidInput => {
                    "it exists, but is not a TUN interface; give a new name, such as pnc0".into()
                }
                ErrorKind::PermissionDenied => format!(
                    "{cause}. That takes read and write access to /dev/net/tun, and either \
                     CAP_NET_ADMIN or an interface made for you beforehand: \
                     sudo ip tuntap add {name} mode tun user $USER"
                ),
                ErrorKind::NotFound => {
                    "there is no /dev/net/tun; load it with `sudo modprobe tun`".into()
                }
                ErrorKind::ResourceBusy => "another program is using it".into(),
                _ => cause.to_string(),
            };
            bad_input!("cannot open the interface {name}: {reason}")
        })?;
        device.set_nonblocking(true)?;
        Ok(Self(device))
    }

    pub(crate) fn receive(&self, packet: &mut [u8]) -> io::Result<usize> {
        self.0.recv(packet)
    }

    pub(crate) fn send(&self, packet: &[u8]) -> io::Result<usize> {
        self.0.send(packet)
    }
}

/// Whether the interface with this folder in sysfs is a TUN interface.
fn is_tun(folder: &Path) -> bool {
    let flags = std::fs::read_to_string(folder.join("tun_flags")).unwrap_or_default();
    u32::from_str_radix(flags.trim().trim_start_matches("0x"), 16)
        .is_ok_and(|flags| flags & IS_TUN != 0)
}

/// Asks for huge pages. The memory works as well without.
pub(crate) fn advise_huge_pages(pages: &MmapMut) {
    let _ = pages.advise(Advice::HugePage);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_loopback_interface_is_refused_as_no_tun_interface() {
        let message = TunInterface::open("lo").err().unwrap().to_string();
        assert!(message.contains("is not a TUN interface"), "{message}");
    }
}
