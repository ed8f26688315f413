//! How codewords lie in a frame's planes, and the metrics that each method takes of them.

use std::ops::Range;
use std::sync::Arc;

use super::encoder::StationEncoder;
use super::parameters::LdpcParameters;
use super::puncturing::{Puncturing, runs};
use crate::code::Code;
use crate::decode::{Alphabet, Graph};
use crate::modem::demap::{Demapper, FixedPointDemapper};
use crate::modem::{Gains, Observation};
use crate::scheme::RelayStrategy;
use crate::simd::vectorised;
use crate::units::{PerUser, Station, User};

#[derive(Clone)]
pub(crate) struct Ldpc {
    pub(super) parameters: LdpcParameters,
    pub(super) graph: Arc<Graph>,
    pub(super) puncturing: Puncturing,
    /// The columns that carry the message.
    message_runs: Arc<[Range<usize>]>,
    users: PerUser<StationEncoder>,
    pub(super) relay: StationEncoder,
}

/// A way to decode a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Method {
    /// A binary decoder on each plane of the XOR, or of the only sender.
    Xor,
    /// A binary decoder on each plane of each user.
    Separate,
    /// One decoder over pairs of labels.
    Joint,
    /// Iterative detection and decoding: as `Separate`, with the decoders' extrinsic LLRs fed back
    /// to the demapper.
    Iterative,
}

impl Ldpc {
    pub(crate) fn new(parameters: LdpcParameters) -> Self {
        Self {
            graph: Arc::new(Graph::new(parameters.code.matrix())),
            puncturing: Puncturing::new(&parameters.code),
            message_runs: runs(parameters.code.information_columns()).into(),
            users: PerUser::from_fn(|user| StationEncoder::new(Station::User(user), &parameters)),
            relay: StationEncoder::new(Station::Relay, &parameters),
            parameters,
        }
    }

    pub(super) fn sender(&self, station: Station) -> &StationEncoder {
        match station {
            Station::User(user) => &self.users[user],
            Station::Relay | Station::Destination => &self.relay,
        }
    }

    pub(super) fn code(&self) -> &Code {
        &self.parameters.code
    }

    /// Planes of both users together.
    pub(super) fn pair_planes(&self) -> usize {
        self.users.a.planes + self.users.b.planes
    }

    /// The joint decoder has at most 16 states. Larger pairs of labels are detected iteratively.
    pub(super) fn joint_method(&self) -> Method {
        if self.pair_planes() <= Alphabet::MAX_BITS {
            Method::Joint
        } else {
            Method::Iterative
        }
    }

    /// The method that [`Scheme::demap`](crate::scheme::Scheme::demap) prepares for.
    pub(super) fn first_method(&self, observation: &Observation) -> Method {
        match (&observation.gains, self.parameters.decoder) {
            (Gains::Single(..), _) | (_, RelayStrategy::Xor | RelayStrategy::Auto) => Method::Xor,
            (_, RelayStrategy::Separate) => Method::Separate,
            (_, RelayStrategy::Joint) => self.joint_method(),
        }
    }

    /// Whether other methods follow if the first fails.
    pub(super) fn has_fallback(&self, observation: &Observation) -> bool {
        self.parameters.decoder == RelayStrategy::Auto
            && matches!(observation.gains, Gains::Pair(_))
    }

    pub(super) fn metric_planes(&self, method: Method, observation: &Observation) -> usize {
        match method {
            Method::Xor => self.sender(Self::author(observation)).planes,
            Method::Separate | Method::Iterative => self.pair_planes(),
            Method::Joint => 1 << self.pair_planes(),
        }
    }

    /// A joint state holds A's label, and B's above it. The planes of their XOR are wanted.
    pub(super) fn alphabet(&self, method: Method) -> Alphabet {
        if method != Method::Joint {
            return Alphabet::binary();
        }
        Alphabet::xor_of_labels(self.users.a.planes, self.users.b.planes)
    }

    /// The plane of the decoded message that a method's word number `word` is XORed into.
    fn message_plane(&self, method: Method, word: usize) -> usize {
        match method {
            Method::Xor | Method::Joint => word,
            Method::Separate | Method::Iterative => {
                word.checked_sub(self.users.a.planes).unwrap_or(word)
            }
        }
    }

    /// Whose message an observation holds. A collision holds the relay's.
    pub(super) fn author(observation: &Observation) -> Station {
        observation.lone_sender().unwrap_or(Station::Relay)
    }

    pub(super) fn demapper<'a>(&'a self, observation: &'a Observation) -> Demapper<'a> {
        Demapper::new(observation, self.code().sent_bits(), |station| {
            self.sender(station).labelling()
        })
    }

    pub(super) fn tries_fixed_point_first(&self) -> bool {
        (self.parameters.algorithm).tries_fixed_point_first(self.code().matrix())
    }

    /// The 8-bit max-log demapper, for a collision that the fixed-point decoders try first. The
    /// exact demapper and the floating-point decoders follow if they fail.
    pub(super) fn max_log_demapper<'a>(
        &'a self,
        observation: &'a Observation,
    ) -> Option<FixedPointDemapper<'a>> {
        let suits = self.tries_fixed_point_first()
            && self.has_fallback(observation)
            && self.users.a.planes == self.users.b.planes;
        FixedPointDemapper::new(suits.then(|| self.demapper(observation))?, User::B)
    }

    pub(super) fn demap_for(
        &self,
        method: Method,
        observation: &Observation,
        metrics: &mut Vec<f32>,
    ) {
        let demapper = self.demapper(observation);
        match method {
            Method::Xor => demapper.xor_llrs(metrics),
            Method::Separate | Method::Iterative => demapper.bit_llrs(metrics),
            Method::Joint => demapper.likelihoods(metrics),
        }
        self.deinterleave(metrics);
    }

    /// Max-log LLRs of A's planes in a collision whose XOR is known, so that A's label `x` fixes
    /// B's:
    ///
    /// ```text
    /// d(x) = |y - h_A s_A(x) - h_B s_B(x ^ xor)|^2
    /// LLR  = (min over x with the bit 1 of d(x) - min over x with the bit 0 of d(x)) / N0
    /// ```
    ///
    /// Returns the XOR of the users' labels, or `None` unless the observation is a collision of
    /// equal label sizes.
    pub(super) fn demap_given_xor(
        &self,
        combination: &[u8],
        observation: &Observation,
        llrs: &mut Vec<f32>,
    ) -> Option<Vec<u8>> {
        let (Gains::Pair(gains), planes) = (&observation.gains, self.users.a.planes) else {
            return None;
        };
        if planes != self.users.b.planes {
            return None;
        }
        let (mut xor, users) = (
            Vec::new(),
            self.users.each_ref().map(StationEncoder::labelling),
        );
        self.relay
            .encode(combination, std::slice::from_mut(&mut xor));
        xor.iter_mut()
            .zip(self.relay.labelling().flips)
            .for_each(|(label, flip)| *label ^= flip);
        let symbols = xor.len();
        let (mut nearest, mut distances) =
            (vec![f32::MAX; 2 * planes * symbols], vec![0.0; symbols]);
        for label in 0..1 << planes {
            let cells = (observation.received.iter().zip(&xor)).zip(gains.a.iter().zip(&gains.b));
            for (symbol, (distance, ((received, &difference), (a, b)))) in
                distances.iter_mut().zip(cells).enumerate()
            {
                let signal = a * users.a.point(symbol, label)
                    + b * users.b.point(symbol, label ^ usize::from(difference));
                *distance = (received - signal).norm_sqr();
            }
            for plane in 0..planes {
                let nearest = &mut nearest[(2 * plane + (label >> plane & 1)) * symbols..];
                for (nearest, &distance) in nearest.iter_mut().zip(&distances) {
                    *nearest = if distance < *nearest {
                        distance
                    } else {
                        *nearest
                    };
                }
            }
        }
        llrs.clear();
        for (zero, one) in nearest
            .chunks_exact(2 * symbols)
            .map(|both| both.split_at(symbols))
        {
            llrs.extend(
                (zero.iter().zip(one)).map(|(zero, one)| (one - zero) / observation.noise_variance),
            );
        }
        self.deinterleave(llrs);
        Some(xor)
    }

    /// Converts planes of codewords into planes of label bits.
    pub(super) fn interleave(&self, metrics: &mut [f32]) {
        let symbols = self.code().sent_bits();
        self.relay.interleaver.interleave(metrics, symbols);
    }

    /// Converts planes of label bits into planes of codewords.
    pub(super) fn deinterleave(&self, metrics: &mut [f32]) {
        let symbols = self.code().sent_bits();
        self.relay.interleaver.deinterleave(metrics, symbols);
    }

    /// XORs the information bits of a method's word number `index` into the message.
    pub(super) fn add_word(&self, method: Method, index: usize, word: &[u8], message: &mut [u8]) {
        let plane = &mut message[self.message_plane(method, index) * self.code().message_bits()..];
        let mut sums = plane;
        for run in self.message_runs.iter() {
            let (own, rest) = sums.split_at_mut(run.len());
            (own.iter_mut().zip(&word[run.clone()])).for_each(|(sum, bit)| *sum ^= bit);
            sums = rest;
        }
    }

    /// The columns up to the last that carries the message.
    pub(super) fn message_columns(&self) -> usize {
        self.message_runs.last().map_or(0, |run| run.end)
    }

    /// Turns the LLRs of A's BPSK labels into those of its code bits.
    pub(super) fn descramble_bpsk(&self, llrs: &mut [f32]) {
        vectorised(
            #[inline(always)]
            || {
                for (llr, &flip) in llrs.iter_mut().zip(self.users.a.labelling().flips) {
                    *llr = f32::from_bits(llr.to_bits() ^ u32::from(flip) << 31);
                }
            },
        );
    }
}
