//! Frames across the multiple-access relay channel, decoded at the relay and at the destination.
//!
//! As in the paper, the relay's checks arrive without error. It sends them even if it has failed.

use std::sync::mpsc::Sender;

use num_complex::Complex32;

use crate::code::marc::bits_of;
use crate::lab::ber::parallel::ledger::Batch;
use crate::lab::ber::parallel::supply::Supply;
use crate::lab::ber::{Conditions, Tally};
use crate::lab::random::Random;
use crate::modem::{Gains, Observation};
use crate::scheme::marc::{Marc, Receiver};
use crate::scheme::{Errors, Scheme};
use crate::units::{PerUser, Station, User};

/// Runs any frame of one point from its number alone.
pub(in crate::lab::ber) struct MarcTrials<'a> {
    marc: &'a Marc,
    random: Random,
    relay: Node,
    destination: Node,
}

/// The relay or the destination, with its channel from the sources.
struct Node {
    receiver: Receiver,
    amplitudes: PerUser<f32>,
    observation: Observation,
    likelihoods: Vec<f32>,
    pairs: Vec<u8>,
}

impl<'a> MarcTrials<'a> {
    pub(in crate::lab::ber) fn new(marc: &'a Marc, conditions: Conditions, random: Random) -> Self {
        let length = marc.code().profile().length();
        let node = |receiver, amplitudes: PerUser<f64>| {
            let amplitudes = amplitudes.map(|amplitude| amplitude as f32);
            Node {
                receiver,
                amplitudes,
                observation: Observation {
                    orthogonal: None,
                    received: vec![Complex32::ZERO; length],
                    gains: Gains::Pair(amplitudes.map(|gain| vec![gain.into(); length])),
                    // The signal is real, so only the real half of the noise counts.
                    noise_variance: 2.0 * conditions.snr_db.noise_variance() as f32,
                },
                likelihoods: Vec::new(),
                pairs: Vec::new(),
            }
        };
        let destination = match marc.is_relayed() {
            true => marc.aided(marc.geometry().stronger_at_destination()),
            false => marc.unaided(),
        };
        Self {
            marc,
            random,
            relay: node(marc.relay(), marc.geometry().at_relay()),
            destination: node(destination, marc.geometry().at_destination()),
        }
    }

    /// A frame takes milliseconds, so each is a batch of its own.
    pub(in crate::lab::ber) fn work(mut self, supply: &Supply, results: &Sender<Batch>) {
        while !supply.is_abandoned()
            && let Some(frames) = supply.take(1)
        {
            // Nobody listens once the point is finished.
            let _ = results.send(Batch::new(
                frames.start,
                frames.map(|frame| self.run(frame)),
            ));
        }
    }

    fn run(&mut self, number: u64) -> Tally {
        let (marc, code) = (self.marc, self.marc.code());
        let mut random = self.random.branch(number);
        let messages = PerUser::from_fn(|user| {
            let mut message = vec![0; marc.message_bits(Station::User(user))];
            random.fill_bits(&mut message);
            message
        });
        let pairs = marc.pairs(messages.each_ref().map(|message| Some(&message[..])));
        let labels = PerUser::from_fn(|user| marc.labels(user, &pairs));

        let Self {
            relay, destination, ..
        } = self;
        relay.receive(marc, &labels, &mut random);
        (relay.receiver).decode(&relay.likelihoods, &[], &mut relay.pairs);
        let relay_words = |pairs: &[u8]| -> Vec<u8> {
            let words = code.relay_words().iter();
            words.flat_map(|&word| bits_of(word, pairs)).collect()
        };
        let at_relay = Errors::between(&relay_words(&pairs), &relay_words(&relay.pairs));

        destination.receive(marc, &labels, &mut random);
        let checks = code.relay_message(&relay.pairs);
        let found = &mut destination.pairs;
        let verdict = (destination.receiver).decode(&destination.likelihoods, &checks, found);
        let [a, b] =
            User::BOTH.map(|user| Errors::between(&messages[user], &marc.message(user, found)));
        Tally {
            relay_frame_errors: (at_relay.bits > 0).into(),
            relay_bit_errors: at_relay.bits,
            ..Tally::of_frame(a + b, User::BOTH.len(), verdict)
        }
    }
}

impl Node {
    fn receive(&mut self, marc: &Marc, labels: &PerUser<Vec<u8>>, random: &mut Random) {
        let observation = &mut self.observation;
        random.fill_gaussian(&mut observation.received, observation.noise_variance);
        for user in User::BOTH {
            for (received, &label) in observation.received.iter_mut().zip(&labels[user]) {
                received.re += self.amplitudes[user] * (1.0 - 2.0 * f32::from(label));
            }
        }
        marc.demap(observation, &mut self.likelihoods);
    }
}
