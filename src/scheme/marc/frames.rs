//! The MARC as a [`Scheme`]: its combination is the relay's checks, and its decoder the relay's.

use super::{Marc, Receiver};
use crate::modem::demap::{Demapper, Labelling};
use crate::modem::{Constellation, Observation};
use crate::scheme::{FrameDecoder, Scheme, Verdict};
use crate::units::{PerUser, Station, User};

impl Marc {
    /// The most checks that a frame on the air holds.
    pub(crate) fn room_for_checks(&self) -> usize {
        self.side_frames.checks.message_bits(Station::Relay)
    }

    fn labelling(&self, station: Station) -> Labelling<'_> {
        Labelling {
            constellation: &self.constellation,
            flips: self.adapters.of(station),
        }
    }
}

impl Scheme for Marc {
    fn symbols(&self, from: Station) -> usize {
        let format = self.side_frames.of(from);
        format.map_or(self.code.profile().length(), |own| own.symbols(from))
    }

    fn message_bits(&self, from: Station) -> usize {
        match from {
            Station::User(user) => self.code.source(user).message_bits(),
            Station::Relay => self.code.relay_bits(),
            Station::Destination => self.side_frames.reports.message_bits(from),
        }
    }

    fn constellation(&self, from: Station) -> &Constellation {
        let format = self.side_frames.of(from);
        format.map_or(&self.constellation, |own| own.constellation(from))
    }

    fn encode(&self, from: Station, message: &[u8], labels: &mut Vec<u8>) {
        if let Station::User(user) = from {
            let alone = PerUser::from_fn(|own| (own == user).then_some(message));
            *labels = self.labels(user, &self.pairs(alone));
        } else if let Some(format) = self.side_frames.of(from) {
            let mut padded = message.to_vec();
            padded.resize(format.message_bits(from), 0);
            format.encode(from, &padded, labels);
        }
    }

    /// A source's frame has a plane for each pair of bits, and a silent source's bits are zeros.
    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        let sender = observation.lone_sender();
        if let Some(format) = sender.and_then(|station| self.side_frames.of(station)) {
            return format.demap(observation, metrics);
        }
        let length = self.code.profile().length();
        Demapper::new(observation, length, |station| self.labelling(station)).likelihoods(metrics);
        metrics.resize(4 * length, 0.0);
        if sender == Some(Station::User(User::B)) {
            metrics[length..].rotate_right(length);
        }
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(MarcDecoder {
            relay: self.relay(),
            unaided: self.unaided(),
            checks: self.side_frames.checks.decoder(),
            reports: self.side_frames.reports.decoder(),
            marc: self.clone(),
        })
    }

    fn combines_by_xor(&self) -> bool {
        false
    }

    fn combine(&self, messages: PerUser<Option<&[u8]>>) -> Vec<u8> {
        self.code.relay_message(&self.pairs(messages))
    }
}

struct MarcDecoder {
    marc: Marc,
    relay: Receiver,
    unaided: Receiver,
    checks: Box<dyn FrameDecoder>,
    reports: Box<dyn FrameDecoder>,
}

impl FrameDecoder for MarcDecoder {
    fn decode(
        &mut self,
        observation: &Observation,
        metrics: &[f32],
        message: &mut Vec<u8>,
    ) -> Verdict {
        let verdict;
        match observation.lone_sender() {
            None => {
                verdict = self.relay.decode(metrics, &[], message);
                *message = self.marc.code.relay_message(message);
            }
            Some(Station::User(user)) => {
                verdict = self.unaided.decode(metrics, &[], message);
                *message = self.marc.message(user, message);
            }
            Some(Station::Relay) => {
                verdict = self.checks.decode(observation, metrics, message);
                message.truncate(self.marc.code.relay_bits());
            }
            Some(Station::Destination) => {
                verdict = self.reports.decode(observation, metrics, message);
            }
        }
        verdict
    }
}
