//! Frames across the multiple-access relay channel, decoded at the relay and at the destination.
//!
//! On the paper's constant channel, the relay's checks arrive without error, and it sends them even if
//! it has failed. Under block fading each of the five paths has a Rayleigh amplitude for each frame.
//! The relay then keeps silent if it knows that it has failed, and its checks are lost if its own path
//! is in outage.

use std::sync::mpsc::Sender;

use num_complex::Complex32;

use crate::code::marc::bits_of;
use crate::lab::ber::parallel::ledger::Batch;
use crate::lab::ber::parallel::supply::Supply;
use crate::lab::ber::{Conditions, Fading, Tally};
use crate::lab::marc::forwarding_threshold;
use crate::lab::random::Random;
use crate::modem::{Gains, Observation};
use crate::scheme::marc::{Marc, Receiver};
use crate::scheme::{Errors, Scheme};
use crate::units::{Decibels, PerUser, Station, User};

/// The rate of the code in which the paper's relay sends its checks.
const FORWARDING_RATE: f64 = 0.99;

/// Runs any frame of one point from its number alone.
pub(in crate::lab::ber) struct MarcTrials<'a> {
    marc: &'a Marc,
    random: Random,
    /// Under block fading, the least power gain of the relay's own path that carries its checks.
    outage_below: Option<f32>,
    relay: Node,
    destination: Node,
    at_relay: Receiver,
    /// For each source, the destination's receiver if that source is the stronger.
    aided: PerUser<Receiver>,
    unaided: Receiver,
}

/// The channel from the sources to the relay or to the destination.
struct Node {
    /// The root mean squares, if they fade.
    amplitudes: PerUser<f32>,
    observation: Observation,
    likelihoods: Vec<f32>,
    pairs: Vec<u8>,
}

impl<'a> MarcTrials<'a> {
    pub(in crate::lab::ber) fn new(
        marc: &'a Marc,
        conditions: Conditions,
        fading: Fading,
        random: Random,
    ) -> Self {
        let silence = vec![Complex32::ZERO; marc.code().profile().length()];
        // The signal is real, so only the real half of the noise counts.
        let variance = 2.0 * conditions.snr_db.noise_variance() as f32;
        let node = |amplitudes: PerUser<f64>| Node {
            amplitudes: amplitudes.map(|amplitude| amplitude as f32),
            observation: Observation::new(
                silence.clone(),
                Gains::Pair(PerUser::both(silence.clone())),
                variance,
            ),
            likelihoods: Vec::new(),
            pairs: Vec::new(),
        };
        let outage_below = (fading == Fading::Block).then(|| {
            let threshold = forwarding_threshold(&marc.geometry(), FORWARDING_RATE);
            threshold.map_or(f32::INFINITY, |snr| {
                Decibels(snr.0 - conditions.snr_db.0).power() as f32
            })
        });
        Self {
            marc,
            random,
            outage_below,
            relay: node(marc.geometry().at_relay()),
            destination: node(marc.geometry().at_destination()),
            at_relay: marc.relay(),
            aided: PerUser::from_fn(|stronger| marc.aided(stronger)),
            unaided: marc.unaided(),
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
        // Those of AR, BR, AD, BD and RD.
        let mut fades = [Complex32::ONE; 5];
        if self.outage_below.is_some() {
            random.fill_gaussian(&mut fades, 1.0);
        }
        relay.receive(marc, &labels, &fades[..2], &mut random);
        let relayed = self
            .at_relay
            .decode(&relay.likelihoods, &[], &mut relay.pairs);
        let relay_words = |pairs: &[u8]| -> Vec<u8> {
            let words = code.relay_words().iter();
            words.flat_map(|&word| bits_of(word, pairs)).collect()
        };
        let at_relay = Errors::between(&relay_words(&pairs), &relay_words(&relay.pairs));

        let amplitudes = destination.receive(marc, &labels, &fades[2..4], &mut random);
        let (is_aided, stronger) = match self.outage_below {
            None => (true, marc.geometry().stronger_at_destination()),
            Some(least) => (
                relayed.converged && fades[4].norm_sqr() >= least,
                if amplitudes.a < amplitudes.b {
                    User::B
                } else {
                    User::A
                },
            ),
        };
        let (receiver, checks) = match is_aided && marc.is_relayed() {
            true => (&mut self.aided[stronger], code.relay_message(&relay.pairs)),
            false => (&mut self.unaided, Vec::new()),
        };
        let found = &mut destination.pairs;
        let verdict = receiver.decode(&destination.likelihoods, &checks, found);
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
    /// Returns the sources' amplitudes in this frame.
    fn receive(
        &mut self,
        marc: &Marc,
        labels: &PerUser<Vec<u8>>,
        fades: &[Complex32],
        random: &mut Random,
    ) -> PerUser<f32> {
        let amplitudes =
            PerUser::from_fn(|user| self.amplitudes[user] * fades[user as usize].norm());
        let observation = &mut self.observation;
        observation.gains =
            Gains::Pair(amplitudes.map(|gain| vec![gain.into(); observation.received.len()]));
        random.fill_gaussian(&mut observation.received, observation.noise_variance);
        for user in User::BOTH {
            for (received, &label) in observation.received.iter_mut().zip(&labels[user]) {
                received.re += amplitudes[user] * (1.0 - 2.0 * f32::from(label));
            }
        }
        marc.demap(observation, &mut self.likelihoods);
        amplitudes
    }
}
