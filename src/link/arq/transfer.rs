//! One user's end of the exchange: a file going out and a file coming in.
//!
//! Each direction is a stream of the file's bytes followed by their SHA-256.

#[cfg(test)]
pub(super) mod tests;

use std::ops::Range;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, ensure};
use sha2::{Digest, Sha256};

use super::receiver::ArqReceiver;
use super::sender::{ArqSender, PacketId};
use crate::files::{FileSink, FileSource, Nothing, Sink, Source};
use crate::link::stats::TransferProgress;
use crate::wire::{
    ACK_OVERHEAD, Ack, Body, CHECKSUM, MAX_RANGES, MAX_SEGMENT, RANGE_BYTES, ROUNDS,
    SEGMENT_OVERHEAD, Session,
};

#[derive(Default)]
struct Sending {
    stream: ArqSender,
    hasher: Sha256,
    file_bytes: u64,
}

#[derive(Default)]
struct Receiving {
    stream: ArqReceiver,
    hasher: Sha256,
    /// In order, and not yet written. The checksum is what remains of it at the end.
    tail: Vec<u8>,
    file_bytes: u64,
}

/// One node's end of a transfer: the source of the bytes that it sends, and the sink for those that
/// it receives.
///
/// Delivery is reliable and in order, by selective-repeat ARQ, and a SHA-256 checks the whole.
pub struct Transfer {
    source: Box<dyn Source>,
    sink: Box<dyn Sink>,
    session: Session,
    /// The far end's session, once a packet of it has been received.
    peer: Option<Session>,
    /// The round of the latest packet of that session.
    peer_round: u64,
    /// The latest round that the relay has closed.
    closed: u64,
    /// Every packet up to this round has arrived, or never will.
    forwarded: u64,
    peer_restarts: u64,
    retransmissions: u64,
    /// Whether the far end sends a stream too, and not only acknowledgements.
    expects_stream: bool,
    sending: Sending,
    receiving: Receiving,
}

impl Transfer {
    /// Opens both files, so that a wrong path shows before anything is sent. `receive` appears
    /// only once it is complete.
    ///
    /// The other user notices a restart by a change in the low 24 bits of `session`, so draw it
    /// at random unless the run has to be repeatable.
    pub fn files(send: &Path, receive: &Path, session: u64) -> Result<Self> {
        Self::to_file(FileSource::open(send)?, receive, session)
    }

    /// A source's file, on its way to a destination. For `session`, see [`Self::files`].
    pub fn sending(send: &Path, session: u64) -> Result<Self> {
        let source = FileSource::open(send)?;
        Ok(Self::new(Box::new(source), Box::new(Nothing), session))
    }

    /// The destination's end of [`Self::sending`].
    pub fn receiving(receive: &Path, session: u64) -> Result<Self> {
        let sink = FileSink::create(receive)?;
        Ok(Self::new(Box::new(Nothing), Box::new(sink), session))
    }

    /// A destination's end that drops the file, once its checksum is verified.
    pub(crate) fn dropping(session: u64) -> Self {
        Self::new(Box::new(Nothing), Box::new(Nothing), session)
    }

    pub(crate) fn to_file(source: FileSource, receive: &Path, session: u64) -> Result<Self> {
        Ok(Self::new(
            Box::new(source),
            Box::new(FileSink::create(receive)?),
            session,
        ))
    }

    pub(crate) fn new(source: Box<dyn Source>, sink: Box<dyn Sink>, session: u64) -> Self {
        Self {
            source,
            sink,
            session: Session::new(session),
            peer: None,
            peer_round: 0,
            closed: 0,
            forwarded: 0,
            peer_restarts: 0,
            retransmissions: 0,
            expects_stream: true,
            sending: Sending::default(),
            receiving: Receiving::default(),
        }
    }

    /// The length of the file to send, if that is known beforehand.
    pub fn size(&self) -> Option<u64> {
        self.source.size()
    }

    /// For a source whose destination sends nothing but [`Self::acknowledgement`]s.
    pub(crate) fn expect_no_stream(&mut self) {
        self.expects_stream = false;
    }

    pub(crate) fn is_finished(&self) -> bool {
        self.sending.stream.is_done()
            && (self.receiving.stream.is_complete() || !self.expects_stream)
    }

    pub(crate) fn bytes_received(&self) -> u64 {
        self.receiving.file_bytes
    }

    pub(crate) fn has_received(&self) -> bool {
        self.receiving.stream.is_complete()
    }

    pub(crate) fn has_peer(&self) -> bool {
        self.peer.is_some()
    }

    pub(crate) fn progress(&self) -> TransferProgress {
        TransferProgress {
            bytes_acknowledged: self
                .sending
                .stream
                .acknowledged()
                .min(self.sending.file_bytes),
            bytes_received: self.receiving.file_bytes,
            sent_out_of_order: self.sending.stream.bytes_out_of_order(),
            received_out_of_order: self.receiving.stream.bytes_out_of_order(),
            retransmissions: self.retransmissions,
            peer_restarts: self.peer_restarts,
        }
    }

    /// Whether its traffic wants short delays, and keeps a queue of its own.
    pub(crate) fn is_interactive(&self) -> bool {
        self.source.queued().is_some()
    }

    /// See [`Source::poll`].
    pub(crate) fn poll(&mut self, now: Duration, transit: Duration) -> Result<()> {
        self.source.poll(now, transit)
    }

    /// Reads on until this many bytes are waiting to be sent, for the first time or again.
    pub(crate) fn read_ahead(&mut self, bytes: usize) -> Result<()> {
        let Sending {
            stream,
            hasher,
            file_bytes,
        } = &mut self.sending;
        let wanted = bytes.saturating_sub(stream.unsent() + stream.lost_bytes() as usize);
        if stream.is_closed() || wanted == 0 {
            return Ok(());
        }
        let mut read = Vec::new();
        let ended = self.source.read(wanted, &mut read)?;
        hasher.update(&read);
        stream.write(&read);
        *file_bytes += read.len() as u64;
        if ended {
            stream.write(&hasher.finalize_reset());
            stream.close();
        }
        Ok(())
    }

    /// Bytes that are waiting to be sent.
    pub(crate) fn backlog(&self) -> u64 {
        self.sending.stream.waiting() + self.source.queued().unwrap_or(0)
    }

    /// Notes that the relay has closed a round. Everything up to the round `settled`, if that is
    /// known, has been forwarded or never will be.
    pub(crate) fn advance(&mut self, closed: u64, settled: Option<u64>) {
        (self.closed, self.forwarded) = (closed, settled.unwrap_or(self.forwarded));
    }

    /// Notes that a packet gets a HARQ increment, and so will be forwarded with a later round.
    pub(crate) fn reassign(&mut self, from: PacketId, to: PacketId) {
        self.sending.stream.reassign(from, to);
    }

    /// The packet bodies of one burst, each within its slot's size. They end with the data, except
    /// that the first is always sent, since it carries the acknowledgement, and that a `bundle` of
    /// slots is always completed.
    pub(crate) fn compose(
        &mut self,
        round: u64,
        slots: Range<u8>,
        bundle: u8,
        body_bytes: impl Fn(u8) -> usize,
    ) -> Vec<Vec<u8>> {
        let most_ranges =
            ((body_bytes(slots.start) / 2 - ACK_OVERHEAD) / RANGE_BYTES).min(MAX_RANGES);
        let mut ack = self.peer.map(|peer| self.ack(peer, most_ranges));
        let stream = &mut self.sending.stream;
        let body = |slot| {
            let mut body = Body {
                session: self.session,
                ack: ack.take(),
                segments: Vec::new(),
            };
            self.retransmissions += u64::from(stream.has_lost());
            let room = |body: &Body| {
                body_bytes(slot)
                    .saturating_sub(body.size() + SEGMENT_OVERHEAD)
                    .min(MAX_SEGMENT)
            };
            while let Some(segment) = stream.take(room(&body), PacketId { round, slot }) {
                body.segments.push(segment);
            }
            (slot == slots.start || !slot.is_multiple_of(bundle) || !body.segments.is_empty())
                .then(|| body.encode())
        };
        slots.clone().map_while(body).collect()
    }

    /// A body of at most so many `bytes` that holds only an acknowledgement. Until a packet of the far
    /// end has been received, it names this end's own session, which tells the far end just that.
    pub(crate) fn acknowledgement(&self, bytes: usize) -> Vec<u8> {
        let mut body = Body {
            session: self.session,
            ack: None,
            segments: Vec::new(),
        };
        let most_ranges = (bytes - body.size() - ACK_OVERHEAD) / RANGE_BYTES;
        body.ack = Some(self.ack(self.peer.unwrap_or(self.session), most_ranges));
        body.encode()
    }

    fn ack(&self, of: Session, most_ranges: usize) -> Ack {
        let round = (self.forwarded % ROUNDS) as u16;
        self.receiving.stream.ack(of, round, most_ranges)
    }

    /// Queues for retransmission the segments of the packets that `is_lost` picks.
    pub(crate) fn mark_lost(&mut self, is_lost: impl Fn(PacketId) -> bool) {
        self.sending.stream.resolve(|packet, _| is_lost(packet));
    }

    /// Takes a body that is no older than those before it.
    #[cfg(test)]
    pub(crate) fn receive(&mut self, body: &[u8]) -> Result<()> {
        self.receive_sent_in(self.peer_round, body)
    }

    /// Takes a body of any `round` that has passed its CRC. HARQ may deliver a session's last packets
    /// after the next one's first, and those must not pass for another restart.
    pub(crate) fn receive_sent_in(&mut self, round: u64, body: &[u8]) -> Result<()> {
        let is_current = |body: &Body| round >= self.peer_round || self.peer == Some(body.session);
        let Some(body) = Body::decode(body).filter(is_current) else {
            return Ok(());
        };
        self.peer_round = self.peer_round.max(round);
        if self
            .peer
            .replace(body.session)
            .is_some_and(|known| known != body.session)
        {
            self.start_again()?;
        }
        if let Some(ack) = &body.ack {
            let age = self.closed.wrapping_sub(ack.round.into()) % ROUNDS;
            let settled = self.closed.saturating_sub(age);
            if ack.of == self.session {
                self.sending.stream.acknowledge(ack, settled);
            } else if !self.expects_stream {
                // The destination has had no packet of this session, and no more would follow unasked.
                self.mark_lost(|packet| packet.round <= settled);
            }
        }
        if self.receiving.stream.is_complete() {
            return Ok(());
        }
        for segment in &body.segments {
            self.receiving
                .stream
                .accept(segment, &mut self.receiving.tail);
        }
        self.deliver()
    }

    /// The other user has restarted: it holds nothing of ours, and may be sending another file.
    fn start_again(&mut self) -> Result<()> {
        self.peer_restarts += 1;
        self.sending = Sending::default();
        self.receiving = Receiving::default();
        self.source.rewind()?;
        self.sink.restart()
    }

    fn deliver(&mut self) -> Result<()> {
        let Receiving {
            stream,
            hasher,
            tail,
            file_bytes,
        } = &mut self.receiving;
        let ready = tail
            .len()
            .saturating_sub(if stream.is_complete() { CHECKSUM } else { 0 });
        hasher.update(&tail[..ready]);
        self.sink.write(&tail[..ready])?;
        tail.drain(..ready);
        *file_bytes += ready as u64;
        if !stream.is_complete() {
            return Ok(());
        }
        ensure!(
            hasher.finalize_reset()[..] == tail[..],
            "the received file fails its checksum, and has been discarded"
        );
        self.sink.complete()
    }
}
