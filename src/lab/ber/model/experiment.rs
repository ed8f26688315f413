//! What all points of a run have in common.

use crate::lab::ber::{Conditions, Fading, Phase};
use crate::lab::limit::{Access, Goal};
use crate::lab::random::Random;
use crate::scheme::{BuiltScheme, RelayStrategy};
use crate::units::{Degrees, PerUser, Snr, Station, User};

/// A second antenna. Its noise and its fading are independent of the first one's.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct SecondAntenna {
    /// Each user's phase there, against the first antenna. `None` draws them for each frame.
    pub(crate) phases: Option<PerUser<Degrees>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Experiment {
    pub(crate) link: BuiltScheme,
    pub(crate) fading: Fading,
    /// The variance of the error in each gain that the receiver is told, over its mean power.
    pub(crate) csi_error: f64,
    /// Whether that error is drawn for each symbol. If not, it is drawn as often as the fading is.
    pub(crate) csi_error_per_symbol: bool,
    /// Set if the relay receives on two antennas.
    pub(crate) second_antenna: Option<SecondAntenna>,
    /// Whether each user reaches the relay by a channel of its own, free of the other's signal.
    pub(crate) is_interference_free: bool,
    pub(crate) seed: u64,
}

impl Experiment {
    /// The users' message bits over the symbols that they really send.
    pub(crate) fn bits_per_symbol(&self) -> f64 {
        let scheme = self.link.scheme();
        let bits = User::BOTH.map(|user| scheme.message_bits(Station::User(user)));
        let sent = User::BOTH.map(|user| {
            scheme.symbols(Station::User(user)) - scheme.simulation().skipped(user).len()
        });
        // The SNR of the MARC's real channel is twice its Es/N0.
        let dimensions = if self.link.marc().is_some() { 2.0 } else { 1.0 };
        dimensions * (bits[0] + bits[1]) as f64 / (sent[0] + sent[1]) as f64
    }

    /// The bits of one frame that errors are counted on: the relay's, or a destination's.
    pub(in crate::lab::ber) fn bits_per_frame(&self) -> usize {
        let bits = |from| self.link.scheme().message_bits(from);
        let users = PerUser::from_fn(Station::User).map(bits);
        self.link
            .marc()
            .map_or(bits(Station::Relay), |_| users.a + users.b)
    }

    /// The codewords of one frame that errors are counted on. A destination decodes each user's.
    pub(crate) fn codewords_per_frame(&self) -> usize {
        match self.link.marc() {
            Some(_) => User::BOTH.len(),
            None => self.link.scheme().simulation().codewords(),
        }
    }

    fn bits_of_each_user(&self) -> PerUser<f64> {
        let scheme = self.link.scheme();
        let bits = |from| scheme.message_bits(from) as f64 / scheme.symbols(from) as f64;
        PerUser::from_fn(Station::User).map(bits)
    }

    /// The relay's second input, if it has one: an antenna, or the channel that B has to itself.
    pub(super) fn second_port(&self) -> Option<SecondAntenna> {
        (self.second_antenna).or(self.is_interference_free.then(SecondAntenna::default))
    }

    /// The generator that all frames of a point branch from.
    pub(in crate::lab::ber) fn random(&self, conditions: Conditions) -> Random {
        let branch = |random: Random, &part: &i64| random.branch(part as u64);
        conditions.key().iter().fold(Random::new(self.seed), branch)
    }

    /// One line for people.
    pub(crate) fn description(&self) -> String {
        let mut line = self.link.description().to_owned();
        if self.fading != Fading::None {
            line += &format!(", {} fading", crate::scheme::name_of(&self.fading));
        }
        if let Some(SecondAntenna { phases }) = self.second_antenna {
            line += &phases.map_or(", two antennas".into(), |it| {
                format!(", two antennas at phases of {it}")
            });
        }
        if self.is_interference_free {
            line += ", free of interference";
        }
        if self.csi_error > 0.0 {
            line += &format!(", CSI error {}", self.csi_error);
        }
        if self.csi_error_per_symbol {
            line += " for each symbol";
        }
        line
    }

    /// The limit for this rate, modulation and kind of decoder, with the channel known.
    /// A channel that is drawn once a frame has none: its error rate only falls gradually.
    /// Nor is one worked out for two antennas, or for users that do not interfere.
    pub(in crate::lab::ber) fn limit(&self, conditions: Conditions) -> Option<Snr> {
        if let Some(marc) = self.link.marc() {
            let limit = || crate::lab::marc::limit(marc.code().profile(), &marc.geometry());
            return (marc.is_relayed() && self.fading == Fading::None).then(limit)?;
        }
        let is_drawn_once = matches!(
            (self.fading, conditions.phase),
            (Fading::Block, _) | (Fading::None, Phase::Random)
        );
        let scheme = self.link.scheme();
        if is_drawn_once || self.second_port().is_some() || !scheme.simulation().has_limit() {
            return None;
        }
        let mut access = Access {
            points: PerUser::from_fn(|user| scheme.constellation(Station::User(user)).points()),
            bits: self.bits_of_each_user(),
            modulus: scheme.simulation().modulus(),
            power_ratio: conditions.power_ratio,
            phase: conditions.phase.fixed(),
            fast_fading: self.fading == Fading::Fast,
        };
        if self.link.is_single_user() {
            access.silence_b();
        }
        access.limit(match self.link.settings().decoder {
            _ if access.modulus.is_some() => Goal::Combination,
            Some(RelayStrategy::Xor) => Goal::Combination,
            Some(RelayStrategy::Separate) => Goal::Pair,
            _ => Goal::Either,
        })
    }
}
