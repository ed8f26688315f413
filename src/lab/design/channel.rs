//! What a decoder sees of two BPSK users whose adapters make the channel symmetric.

use std::f64::consts::{GOLDEN_RATIO, PI, SQRT_2, TAU};

use num_complex::Complex64;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_xoshiro::SplitMix64;
use serde::{Deserialize, Serialize};

use crate::code::Profile;
use crate::decode::density::Density;
use crate::lab::ber::Phase;
use crate::lab::limit::{Access, BPSK, Goal};
use crate::units::{Degrees, EbN0, PerUser, PowerRatio, Snr};

/// Keeps a likelihood, and a sum of four, within the range of a float.
const MAX_EXPONENT: f32 = 60.0;

/// The decoders that have a threshold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Decoder {
    /// Both users' bits together, in four states
    #[default]
    Joint,
    /// The XOR of the users' bits
    Xor,
    /// Each user on its own, with the other as interference
    Separate,
    /// One user with the channel to itself
    #[value(alias = "p2p", alias = "single-user")]
    Single,
}

/// A decoder and its channel, at any signal level.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Channel {
    pub(crate) decoder: Decoder,
    pub(crate) power_ratio: PowerRatio,
    /// Not [`Phase::Random`]: a channel that is drawn once a frame has no threshold.
    pub(crate) phase: Phase,
}

impl Default for Channel {
    fn default() -> Self {
        Self {
            decoder: Decoder::Joint,
            power_ratio: PowerRatio(1.0),
            phase: Phase::default(),
        }
    }
}

impl Channel {
    /// Below this no code of the rate can be decoded this way.
    pub(super) fn limit(self, rate: f64) -> Option<EbN0> {
        let mut access = Access {
            modulus: None,
            points: PerUser::both(BPSK),
            bits: PerUser::both(rate),
            power_ratio: self.power_ratio,
            phase: self.phase.fixed(),
            fast_fading: false,
        };
        if self.decoder == Decoder::Single {
            access.silence_b();
        }
        let limit = access.limit(match self.decoder {
            Decoder::Joint | Decoder::Single => Goal::Either,
            Decoder::Xor => Goal::Combination,
            Decoder::Separate => Goal::Pair,
        });
        limit.map(|snr| snr.to_ebn0(rate))
    }

    /// `count` uses of the channel that cover its noise and phases evenly, in random order.
    pub(super) fn draw(self, count: usize, seed: u64) -> ChannelUses {
        let phase = self.phase.fixed().map(Degrees::radians);
        let mut draws: Vec<_> = (0..count)
            .map(|index| Draw::new(index, count, phase))
            .collect();
        draws.shuffle(&mut SplitMix64::seed_from_u64(!seed));
        ChannelUses {
            channel: self,
            draws,
        }
    }
}

/// What is random in one use of the channel.
struct Draw {
    /// The parts of noise of unit variance along each user's symbol.
    noise: PerUser<f32>,
    /// Of the angle between the two symbols.
    cosine: f32,
}

impl Draw {
    /// Neighbours differ only in the sign of B's adapter.
    fn new(index: usize, count: usize, phase: Option<f64>) -> Self {
        let uniform = |step: f64| (((index / 2) as f64 + 0.5) * step).fract();
        let radius = (-uniform(2.0 / count as f64).ln()).sqrt();
        let noise = Complex64::from_polar(radius, TAU * uniform(GOLDEN_RATIO));
        let angle = phase.unwrap_or_else(|| TAU * uniform(SQRT_2)) + PI * (index % 2) as f64;
        Self {
            noise: PerUser {
                a: noise.re as f32,
                b: (noise * Complex64::cis(-angle)).re as f32,
            },
            cosine: angle.cos() as f32,
        }
    }

    /// Against the pair that was sent: itself, with A's bit flipped, with B's, and with both.
    /// `distances` are those between each user's two points.
    fn likelihoods(&self, distances: PerUser<f32>) -> [f32; 4] {
        let PerUser { a, b } =
            PerUser::from_fn(|user| distances[user] * (distances[user] + 2.0 * self.noise[user]));
        let both = a + b + 2.0 * distances.a * distances.b * self.cosine;
        [0.0, a, b, both].map(|excess| (-excess.clamp(-MAX_EXPONENT, MAX_EXPONENT)).exp())
    }
}

/// A fixed sample of a channel's noise, so that nearby levels and profiles compare fairly.
pub(super) struct ChannelUses {
    channel: Channel,
    draws: Vec<Draw>,
}

impl ChannelUses {
    pub(super) fn density(&self, profile: &Profile, snr: Snr, seed: u64) -> Density {
        match self.channel.decoder {
            Decoder::Joint => Density::new(profile, self.pairs(snr), seed),
            _ => Density::new(profile, self.bits(snr), seed),
        }
    }

    /// The Bhattacharyya parameter of the likeliest error in the XOR. It sets how fast the last
    /// errors die out.
    pub(super) fn bhattacharyya(&self, snr: Snr) -> f64 {
        let terms = self
            .bits(snr)
            .map(|[right, wrong]| f64::from(2.0 * right.sqrt() * wrong.sqrt() / (right + wrong)));
        terms.sum::<f64>() / self.draws.len() as f64
    }

    fn pairs(&self, snr: Snr) -> impl ExactSizeIterator<Item = [f32; 4]> {
        let distance = |power: f64| 2.0 * (power / snr.noise_variance()).sqrt() as f32;
        let distances = self.channel.power_ratio.powers().map(distance);
        self.draws
            .iter()
            .map(move |draw| draw.likelihoods(distances))
    }

    /// For the joint decoder, the weaker user's bit once the other's is known.
    fn bits(&self, snr: Snr) -> impl ExactSizeIterator<Item = [f32; 2]> {
        let is_b_weaker = self.channel.power_ratio.0 > 1.0;
        self.pairs(snr).map(move |[none, a, b, both]| {
            let (weaker, stronger) = if is_b_weaker { (b, a) } else { (a, b) };
            match self.channel.decoder {
                Decoder::Joint | Decoder::Single => [none, weaker],
                Decoder::Xor => [none + both, a + b],
                Decoder::Separate => [none + stronger, weaker + both],
            }
        })
    }
}
