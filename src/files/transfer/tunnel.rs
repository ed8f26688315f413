//! IP packets as the stream of a transfer that never ends.
//!
//! The stream starts with [`PREFACE`], and each packet follows its length as two bytes, low byte
//! first. Small packets thus share the link's frames, and large ones span them.

use std::io;
use std::sync::mpsc::{self, TrySendError};

use anyhow::{Context, Result, ensure};

use super::interface::{Sink, Source};
use super::pipe::Feed;
use crate::error::bad_input;

/// Tells a tunnel's stream, in version 1 of its format, from a file's.
const PREFACE: &[u8] = b"PNC-IP1\n";
const ANY_VERSION: &[u8] = b"PNC-IP";

const NO_TUNNEL: &str = "the other user sends a file, not a tunnel";

/// Packets that wait for the link. Later ones are dropped, which is what tells TCP to slow down.
const QUEUE: usize = 48;

/// Both ends of a transfer through the TUN interface `name`, which is made if it does not exist.
#[cfg(target_os = "linux")]
pub(crate) fn open_tunnel(name: &str) -> Result<(Box<dyn Source>, Box<dyn Sink>)> {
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
        io::ErrorKind::PermissionDenied => bad_input!(
            "cannot open the interface {name}: {cause}. That takes read and write access to \
             /dev/net/tun, and either CAP_NET_ADMIN or an interface made for you beforehand: \
             sudo ip tuntap add {name} mode tun user $USER"
        ),
        io::ErrorKind::NotFound => bad_input!("cannot open the interface {name}: there is no /dev/net/tun; load it with `sudo modprobe tun`"),
        _ => bad_input!("cannot open the interface {name}: {cause}"),
    })?;
    let device = std::sync::Arc::new(device);
    let reader = device.clone();
    let source = TunnelSource::new(move |packet| reader.recv(packet));
    // IP may lose packets, and an interface that is down refuses them.
    let sink = TunnelSink::new(move |packet: &[u8]| drop(device.send(packet)));
    Ok((Box::new(source), Box::new(sink)))
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn open_tunnel(_: &str) -> Result<(Box<dyn Source>, Box<dyn Sink>)> {
    Err(bad_input!("--tun works on Linux only"))
}

struct TunnelSource {
    feed: Feed,
    is_past_preface: bool,
}

impl TunnelSource {
    fn new(mut next_packet: impl FnMut(&mut [u8]) -> io::Result<usize> + Send + 'static) -> Self {
        let (packets, feed) = mpsc::sync_channel(QUEUE);
        std::thread::spawn(move || {
            let mut buffer = vec![0; u16::MAX.into()];
            loop {
                let framed = match next_packet(&mut buffer) {
                    Ok(length) => [&(length as u16).to_le_bytes(), &buffer[..length]].concat(),
                    Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                    Err(cause) => return drop(packets.send(Err(cause))),
                };
                if let Err(TrySendError::Disconnected(_)) = packets.try_send(Ok(framed)) {
                    return;
                }
            }
        });
        Self {
            feed: Feed(feed),
            is_past_preface: false,
        }
    }
}

impl Source for TunnelSource {
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        if !std::mem::replace(&mut self.is_past_preface, true) {
            bytes.extend(PREFACE);
        }
        self.feed
            .read(count, bytes)
            .context("cannot read from the tunnel's interface")
    }

    /// A new stream begins with the next packet.
    fn rewind(&mut self) -> Result<()> {
        self.is_past_preface = false;
        Ok(())
    }
}

struct TunnelSink<F> {
    deliver: F,
    pending: Vec<u8>,
    is_past_preface: bool,
}

impl<F> TunnelSink<F> {
    fn new(deliver: F) -> Self {
        Self {
            deliver,
            pending: Vec::new(),
            is_past_preface: false,
        }
    }
}

impl<F: FnMut(&[u8]) + Send> Sink for TunnelSink<F> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.pending.extend(bytes);
        let mut rest = &self.pending[..];
        if !self.is_past_preface {
            let Some(preface) = rest.split_off(..PREFACE.len()) else {
                return Ok(());
            };
            ensure!(preface.starts_with(ANY_VERSION), NO_TUNNEL);
            ensure!(
                preface == PREFACE,
                "the other user's tunnel is of another version; install the same pnc on both"
            );
            self.is_past_preface = true;
        }
        while let Some((length, after)) = rest.split_first_chunk()
            && let Some((packet, after)) =
                after.split_at_checked(u16::from_le_bytes(*length).into())
        {
            (self.deliver)(packet);
            rest = after;
        }
        self.pending = rest.to_vec();
        Ok(())
    }

    fn complete(&mut self) -> Result<()> {
        anyhow::bail!(NO_TUNNEL)
    }

    fn restart(&mut self) -> Result<()> {
        self.pending.clear();
        self.is_past_preface = false;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;

    /// The stream of a tunnel that is offered all these packets before the link takes any.
    fn stream_of(packets: Vec<Vec<u8>>) -> Vec<u8> {
        let (mut packets, (offered, all_offered)) = (packets.into_iter(), mpsc::channel());
        let mut source = TunnelSource::new(move |buffer| {
            let Some(packet) = packets.next() else {
                offered.send(()).unwrap();
                return Err(io::ErrorKind::BrokenPipe.into());
            };
            buffer[..packet.len()].copy_from_slice(&packet);
            Ok(packet.len())
        });
        all_offered.recv().unwrap();
        let mut stream = Vec::new();
        while source.read(100, &mut stream).is_ok() {}
        stream
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn packets_survive_any_split_and_those_past_the_queue_are_dropped(
            packets in vec(vec(any::<u8>(), 1..300), 0..60),
            piece in 1..500usize,
        ) {
            let mut delivered = Vec::new();
            let mut sink = TunnelSink::new(|packet: &[u8]| delivered.push(packet.to_vec()));
            // Half a packet of a stream that broke off.
            sink.write(b"PNC-IP1\n\x09\x00half").unwrap();
            sink.restart().unwrap();
            stream_of(packets.clone()).chunks(piece).try_for_each(|bytes| sink.write(bytes)).unwrap();
            prop_assert_eq!(&delivered[..], &packets[..packets.len().min(48)]);
        }
    }

    #[test]
    fn neither_a_file_nor_another_version_is_taken_for_packets() {
        for (stream, cause) in [
            (&b"\x01\x00an ordinary file"[..], "not a tunnel"),
            (b"PNC-IP2\n\x01\x00x", "another version"),
        ] {
            let error = TunnelSink::new(|_: &[u8]| panic!("delivered"))
                .write(stream)
                .unwrap_err();
            assert!(error.to_string().contains(cause), "{error}");
        }
    }

    /// The stream of two pings to 10.77.0.2, with 56 and 1000 bytes behind 28 of headers.
    #[test]
    fn a_stored_stream_of_version_1_is_read_and_written_alike() {
        let (stored, mut packets) = (
            include_bytes!("../../../tests/stored/tunnel-1.bin"),
            Vec::new(),
        );
        TunnelSink::new(|packet: &[u8]| packets.push(packet.to_vec()))
            .write(stored)
            .unwrap();
        assert_eq!(packets.iter().map(Vec::len).collect::<Vec<_>>(), [84, 1028]);
        assert!(
            packets
                .iter()
                .all(|packet| packet[16..20] == [10, 77, 0, 2])
        );
        assert_eq!(stream_of(packets), stored);
    }
}
