//! IP packets as the stream of a transfer that never ends.
//!
//! The stream starts with [`PREFACE`], and each packet follows its length as two bytes, low byte
//! first. Small packets thus share the link's frames, and large ones span them.

use std::io;
use std::time::Duration;

use anyhow::{Context, Result, ensure};

use super::codel::Limits;
use super::fair_queue::FairQueue;
use crate::files::transfer::interface::{Sink, Source};

/// Tells a tunnel's stream, in version 1 of its format, from a file's.
const PREFACE: &[u8] = b"PNC-IP1\n";
const ANY_VERSION: &[u8] = b"PNC-IP";

const NO_TUNNEL: &str = "the other user sends a file, not a tunnel";

/// The most packets that one poll takes from the interface, so that a flood cannot stall the link.
const MAX_POLLED: usize = 256;

/// Both ends of a transfer that carries IP packets. `receive` fills a buffer with the next packet
/// to be sent, or fails with [`io::ErrorKind::WouldBlock`]. `deliver` takes those of the far end.
pub(crate) fn tunnel_ends(
    receive: impl FnMut(&mut [u8]) -> io::Result<usize> + Send + 'static,
    deliver: impl FnMut(&[u8]) + Send + 'static,
) -> (Box<dyn Source>, Box<dyn Sink>) {
    let source = TunnelSource {
        receive,
        buffer: vec![0; u16::MAX.into()],
        queue: FairQueue::default(),
        now: Duration::ZERO,
        limits: Limits::for_transit(Duration::ZERO),
        is_past_preface: false,
    };
    (Box::new(source), Box::new(TunnelSink::new(deliver)))
}

struct TunnelSource<F> {
    receive: F,
    buffer: Vec<u8>,
    queue: FairQueue,
    /// As of the latest poll.
    now: Duration,
    limits: Limits,
    is_past_preface: bool,
}

impl<F: FnMut(&mut [u8]) -> io::Result<usize> + Send> Source for TunnelSource<F> {
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        let wanted = bytes.len() + count;
        if !std::mem::replace(&mut self.is_past_preface, true) {
            bytes.extend(PREFACE);
        }
        while bytes.len() < wanted
            && let Some(packet) = self.queue.pop(self.now, self.limits)
        {
            bytes.extend((packet.len() as u16).to_le_bytes());
            bytes.extend(packet);
        }
        Ok(false)
    }

    fn queued(&self) -> Option<u64> {
        Some(self.queue.bytes() as u64)
    }

    fn poll(&mut self, now: Duration, transit: Duration) -> Result<()> {
        (self.now, self.limits) = (now, Limits::for_transit(transit));
        for _ in 0..MAX_POLLED {
            match (self.receive)(&mut self.buffer) {
                Ok(length) => self.queue.push(self.buffer[..length].to_vec(), now),
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => break,
                Err(cause) => return Err(cause).context("cannot read from the tunnel's interface"),
            }
        }
        Ok(())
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
        let mut packets = packets.into_iter();
        let receive = move |buffer: &mut [u8]| {
            let packet = packets.next().ok_or(io::ErrorKind::WouldBlock)?;
            buffer[..packet.len()].copy_from_slice(&packet);
            Ok(packet.len())
        };
        let (mut source, mut stream) = (tunnel_ends(receive, |_| {}).0, Vec::new());
        source.poll(Duration::ZERO, Duration::ZERO).unwrap();
        while stream.is_empty() || source.queued() > Some(0) {
            source.read(100, &mut stream).unwrap();
        }
        stream
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(32))]

        #[test]
        fn packets_survive_any_split(
            packets in vec(vec(0x80..=0xffu8, 1..300), 0..60),
            piece in 1..500usize,
        ) {
            let mut delivered = Vec::new();
            let mut sink = TunnelSink::new(|packet: &[u8]| delivered.push(packet.to_vec()));
            // Half a packet of a stream that broke off.
            sink.write(b"PNC-IP1\n\x09\x00half").unwrap();
            sink.restart().unwrap();
            stream_of(packets.clone()).chunks(piece).try_for_each(|bytes| sink.write(bytes)).unwrap();
            prop_assert_eq!(delivered, packets);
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
            include_bytes!("../../../../tests/stored/tunnel-1.bin"),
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
