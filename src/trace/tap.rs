//! Where one node hands its data to a trace.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::bursts::{BurstEvent, Detail, ReceivedBurst, ReceivedCells};
use super::numbering::Clock;
use super::queue::Queue;
use super::rounds::{RoundPart, RowMaker};
use crate::link::{Link, RoundRecord};
use crate::modem::Burst;
use crate::phy::{DecodedMessage, DecodingObserver, Demapped, Messages};
use crate::units::{SampleTime, Station};

/// No call waits for the disk, unless the node runs on simulated time or on a recording.
#[derive(Clone)]
pub(crate) struct TraceTap {
    pub(super) station: Station,
    /// Whether this node's channel estimates and cells are written.
    pub(super) is_receiver: bool,
    pub(super) detail: Detail,
    pub(super) link: Arc<Link>,
    pub(super) first_sample: Arc<OnceLock<SampleTime>>,
    pub(super) rows: Arc<RowMaker>,
    pub(super) rounds: Queue<RoundPart>,
    pub(super) bursts: Queue<BurstEvent>,
}

impl TraceTap {
    pub(crate) fn link(&self) -> &Link {
        &self.link
    }

    /// Takes the time of each block of samples. The trace's times count from the first.
    pub(crate) fn note_samples(&self, start: SampleTime) {
        self.first_sample.get_or_init(|| start);
    }

    fn clock(&self) -> Clock {
        Clock {
            first_sample: self.first_sample.get().copied().unwrap_or_default(),
            sample_rate: self.link.tuning().sample_rate,
        }
    }

    pub(crate) fn note_round(&self, record: RoundRecord) {
        if let Some(part) = self.rows.part(self.station, record, self.clock()) {
            self.rounds.send(part);
        }
    }

    /// Takes a burst that the node is about to send, if the truth is written.
    pub(crate) fn note_sent(&self, burst: &Burst<Messages>) {
        if self.detail == Detail::Truth && !self.is_receiver {
            self.bursts.send(BurstEvent::Sent(Box::new(burst.clone())));
        }
    }

    /// Takes a capture on its way to the decoder. Its cells are written once it has been decoded.
    pub(crate) fn note_received(&self, demapped: &mut Demapped) {
        if !self.is_receiver {
            return;
        }
        let mut burst = Box::new(ReceivedBurst::of(&self.link, demapped, self.clock()));
        if self.detail == Detail::Channel {
            return self.bursts.send(BurstEvent::Received(burst));
        }
        burst.cells = Some(ReceivedCells::of(demapped));
        let waiting = AwaitingDecoder {
            burst: Mutex::new(Some(burst)),
            queue: self.bursts.clone(),
        };
        demapped.observer = DecodingObserver::new(move |messages| waiting.send(messages));
    }
}

/// A burst that goes to the queue when it has been decoded, or else when it is dropped.
struct AwaitingDecoder {
    burst: Mutex<Option<Box<ReceivedBurst>>>,
    queue: Queue<BurstEvent>,
}

impl AwaitingDecoder {
    fn send(&self, decoded: Vec<DecodedMessage>) {
        if let Some(mut burst) = self
            .burst
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .take()
        {
            burst.decoded = decoded;
            self.queue.send(BurstEvent::Received(burst));
        }
    }
}

impl Drop for AwaitingDecoder {
    fn drop(&mut self) {
        self.send(Vec::new());
    }
}
