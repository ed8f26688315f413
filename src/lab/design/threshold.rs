//! The least Eb/N0 at which an infinitely long code of a profile decodes, by Monte Carlo density evolution.

use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, Result};
use serde::{Deserialize, Serialize};

use super::channel::{Channel, ChannelUses};
use crate::code::Profile;
use crate::decode::density::{Density, Side};
use crate::files::read_text;
use crate::lab::stored::{FORMAT_VERSION, MAX_BYTES, parse_json};
use crate::units::EbN0;

/// The step to which a threshold is found, in dB.
pub(super) const RESOLUTION: f64 = 0.005;
/// The Eb/N0 range in which it is sought, in dB.
const SEARCHED: RangeInclusive<f64> = -10.0..=50.0;
/// Good profiles lie about this many dB above the limit.
const USUAL_GAP: f64 = 0.64;
/// Iterations between two measurements of the entropy.
const ENTROPY_INTERVAL: u32 = 16;
/// Decoding has reached a fixed point once this many measurements in a row find no new minimum.
const MAX_STALLS: u32 = 3;

/// How density evolution is run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evolution {
    #[serde(flatten)]
    pub(crate) channel: Channel,
    /// Messages in a population: a power of two.
    pub(crate) samples: usize,
    /// The most that decoding may take, with the flooding schedule.
    pub(crate) iterations: u32,
    /// The bit error rate that counts as decoded.
    pub(crate) target_ber: f64,
    pub(crate) seed: u64,
}

impl Default for Evolution {
    /// Different seeds then agree to about 0.01 dB.
    fn default() -> Self {
        Self {
            channel: Channel::default(),
            samples: 1 << 18,
            iterations: 1000,
            target_ber: 1e-4,
            seed: 1,
        }
    }
}

/// What density evolution says of a profile. A level is `None` if no Eb/N0 is enough.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Analysis {
    format_version: u64,
    pub(crate) rate: f64,
    pub(crate) threshold_ebn0_db: Option<EbN0>,
    pub(crate) limit_ebn0_db: Option<EbN0>,
    /// Below this, bits of degree 2 leave an error floor. `None` if they never do.
    pub(crate) stability_ebn0_db: Option<EbN0>,
    #[serde(flatten)]
    pub(crate) profile: Profile,
    #[serde(flatten)]
    pub(crate) evolution: Evolution,
}

/// The profile in an [`Analysis`], in a search's checkpoint, or in any JSON with the same two fields.
pub(crate) fn read_profile(path: &Path) -> Result<Profile> {
    let what = r#"a degree profile like {"lambda": "2:0.4,3:0.6", "rho": "6:1"}"#;
    let Profile { lambda, rho } = parse_json(path, &read_text(path, MAX_BYTES)?, what)?;
    Profile::new(lambda, rho).with_context(|| path.display().to_string())
}

impl Evolution {
    pub(crate) fn analyse(self, profile: &Profile) -> Analysis {
        let (rate, trial) = (profile.rate(), Trial::new(self));
        let limit = self.channel.limit(rate);
        let search = |is_enough: &dyn Fn(EbN0) -> bool| {
            least_level(EbN0(limit?.0 + USUAL_GAP), USUAL_GAP / 2.0, is_enough)
        };
        let rounded = |level: EbN0| EbN0((level.0 * 1e3).round() / 1e3);
        let threshold = search(&|level| trial.decodes(profile, level, |_| ()));
        let gain = loop_gain(profile);
        let stability = search(&|level| gain * trial.bhattacharyya(rate, level) < 1.0);
        Analysis {
            format_version: FORMAT_VERSION,
            rate,
            threshold_ebn0_db: threshold.map(rounded),
            limit_ebn0_db: limit.map(rounded),
            stability_ebn0_db: stability.filter(|_| gain > 1.0).map(rounded),
            profile: profile.clone(),
            evolution: self,
        }
    }
}

/// Density evolution with its noise drawn.
pub(super) struct Trial {
    evolution: Evolution,
    uses: ChannelUses,
}

impl Trial {
    pub(super) fn new(evolution: Evolution) -> Self {
        let uses = evolution.channel.draw(evolution.samples, evolution.seed);
        Self { evolution, uses }
    }

    /// `watch` sees the messages before the first iteration and after each.
    pub(super) fn decodes(
        &self,
        profile: &Profile,
        level: EbN0,
        mut watch: impl FnMut(&Density),
    ) -> bool {
        let snr = level.to_snr(profile.rate());
        let mut density = self.uses.density(profile, snr, self.evolution.seed);
        let (mut minima, mut stalls) = ([f64::INFINITY; 2], 0);
        watch(&density);
        for iteration in 1..=self.evolution.iterations {
            let error_rate = density.iterate();
            watch(&density);
            if error_rate < self.evolution.target_ber {
                return true;
            }
            if iteration % ENTROPY_INTERVAL == 0 {
                let entropy = density.entropy(Side::Bits);
                let new = [entropy.state.min(minima[0]), entropy.xor.min(minima[1])];
                stalls = if new == minima { stalls + 1 } else { 0 };
                minima = new;
            }
            if stalls == MAX_STALLS {
                break;
            }
        }
        false
    }

    pub(super) fn bhattacharyya(&self, rate: f64, level: EbN0) -> f64 {
        self.uses.bhattacharyya(level.to_snr(rate))
    }
}

/// λ'(0) ρ'(1): how many bits of degree 2 each such bit reaches through one check. The stability
/// condition is λ'(0) ρ'(1) B < 1, where B is the channel's Bhattacharyya parameter.
pub(super) fn loop_gain(profile: &Profile) -> f64 {
    let light = profile.lambda.terms().iter().filter(|term| term.0 == 2);
    let onward = profile.rho.terms().iter();
    light.map(|term| term.1).sum::<f64>()
        * onward
            .map(|&(degree, share)| share * (degree - 1) as f64)
            .sum::<f64>()
}

/// Walks away from `guess` in doubling steps until the answer changes, and then bisects.
pub(super) fn least_level(
    guess: EbN0,
    mut step: f64,
    is_enough: impl Fn(EbN0) -> bool,
) -> Option<EbN0> {
    let (least, most) = SEARCHED.into_inner();
    let (mut failed, mut passed, mut level) = (None, None, guess.0.clamp(least, most));
    loop {
        if is_enough(EbN0(level)) {
            passed = Some(level);
        } else {
            failed = Some(level);
        }
        level = match (failed, passed) {
            (Some(low), Some(high)) if high - low >= 1.5 * RESOLUTION => low.midpoint(high),
            (None, _) if level > least => (level - step).max(least),
            (_, None) if level < most => (level + step).min(most),
            _ => return passed.map(EbN0),
        };
        step *= 2.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lab::ber::Phase;
    use crate::lab::design::Decoder;
    use crate::units::Degrees;

    fn analyse(profile: &Profile, decoder: Decoder, degrees: f64) -> Analysis {
        let mut evolution = Evolution {
            samples: 1 << 15,
            ..Evolution::default()
        };
        (evolution.channel.decoder, evolution.channel.phase) =
            (decoder, Phase::Fixed(Degrees(degrees)));
        evolution.analyse(profile)
    }

    /// Richardson and Urbanke (2001) give a noise deviation of 0.881, which is 1.10 dB.
    #[test]
    fn the_regular_code_has_its_textbook_threshold_alone_and_in_quadrature() {
        let regular = Profile::new("3:1".parse().unwrap(), "6:1".parse().unwrap()).unwrap();
        for (decoder, degrees) in [
            (Decoder::Single, 0.0),
            (Decoder::Joint, 90.0),
            (Decoder::Separate, 90.0),
        ] {
            let analysis = analyse(&regular, decoder, degrees);
            let found = analysis.threshold_ebn0_db.unwrap().0;
            assert!((found - 1.10).abs() < 0.05, "{decoder:?}: {found}");
            assert_eq!(analysis.stability_ebn0_db, None);
        }
    }

    /// For BPSK the Bhattacharyya parameter is exp(-Es/N0).
    #[test]
    fn stability_follows_its_closed_form() {
        let analysis = analyse(&Profile::built_in("d3").unwrap(), Decoder::Joint, 0.0);
        let expected = 10.0 * (3.0 * (4.0 * 0.382826f64).ln()).log10();
        assert!((analysis.stability_ebn0_db.unwrap().0 - expected).abs() < 0.01);
    }

    #[test]
    fn the_xor_decoder_stays_above_its_own_limit() {
        let analysis = analyse(&Profile::built_in("d1").unwrap(), Decoder::Xor, 0.0);
        assert!((analysis.limit_ebn0_db.unwrap().0 - 1.86).abs() < 0.02);
        assert!((1.86..2.6).contains(&analysis.threshold_ebn0_db.unwrap().0));
    }

    #[test]
    fn a_level_is_found_from_either_side_or_not_at_all() {
        for guess in [-3.0, 1.0, 9.0] {
            let found = least_level(EbN0(guess), 0.1, |level| level.0 >= 1.234).unwrap();
            assert!((1.234..1.242).contains(&found.0), "{found:?}");
        }
        let high = least_level(EbN0(30.0), 0.32, |level| level.0 >= 49.0).unwrap();
        assert!((49.0..49.008).contains(&high.0), "{high:?}");
        assert_eq!(least_level(EbN0(0.0), 0.1, |_| false), None);
    }
}
