//! Error rates of any [`Scheme`] on the symbol-level channel, as `pnc ber` measures them.
//!
//! ```
//! use pnc_sdr::ber::Simulation;
//! use pnc_sdr::scheme::{Purpose, SchemeSettings};
//! use pnc_sdr::units::Snr;
//!
//! // Any `Arc<dyn Scheme>` will do.
//! let scheme = SchemeSettings::default().build(Purpose::Lab)?.scheme();
//! let mut simulation = Simulation::default();
//! simulation.max_frames = 20;
//! let curve = simulation.run(&scheme, &[Snr(-3.0), Snr(1.0)])?;
//! assert_eq!((curve[0].fer, curve[1].fer), (1.0, 0.0));
//! # anyhow::Ok(())
//! ```

use std::ops::{ControlFlow, RangeInclusive};
use std::sync::Arc;

use anyhow::{Context, Result};

use super::sweep::{LEVELS_DB, PHASES, POWER_RATIOS, tidy};
use super::{Conditions, Engine, Experiment, StopRule, Tally};
pub use super::{Fading, Phase};
use crate::error::{bad_input, exactly, within};
use crate::lab::Cluster;
use crate::scheme::{BuiltScheme, Scheme};
use crate::units::{EbN0, PowerRatio, Snr, Station, User};

/// The channel, and when a point ends. The default is that of `pnc ber`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Simulation {
    /// Whether A has the channel to itself, so that its own message is decoded.
    pub single_user: bool,
    /// B's against A's.
    pub phase: Phase,
    /// A's power over B's, with their mean unchanged.
    pub power_ratio: PowerRatio,
    /// Of each user's gain.
    pub fading: Fading,
    /// The variance of the error in each gain that the decoder is told, over its mean power.
    pub csi_error: f64,
    /// A point ends at this many wrong frames.
    pub frame_errors: u64,
    /// Or at this many frames.
    pub max_frames: u64,
    /// Picks the messages, the gains and the noise.
    pub seed: u64,
    /// The counts do not depend on it. `None` is one for each core.
    pub threads: Option<usize>,
}

impl Default for Simulation {
    fn default() -> Self {
        Self {
            single_user: false,
            phase: Phase::default(),
            power_ratio: PowerRatio(1.0),
            fading: Fading::None,
            csi_error: 0.0,
            frame_errors: 100,
            max_frames: 100_000,
            seed: 1,
            threads: None,
        }
    }
}

/// The errors in the relay's message at one SNR.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Each user's Es/N0.
    pub snr: Snr,
    /// The same for each information bit.
    pub ebn0: EbN0,
    /// Frames that were simulated.
    pub frames: u64,
    /// Those with any wrong bit.
    pub frame_errors: u64,
    /// The bit error rate.
    pub ber: f64,
    /// The frame error rate.
    pub fer: f64,
    /// Its 95% confidence interval.
    pub fer_interval: RangeInclusive<f64>,
    /// The error rate of single codewords, of which a frame may hold several. A frame of a scheme
    /// from outside this crate counts as one.
    pub bler: f64,
    /// Its 95% confidence interval.
    pub bler_interval: RangeInclusive<f64>,
    /// The decoder's iterations, as a mean over all frames.
    pub mean_iterations: f64,
}

impl Simulation {
    /// A point for each SNR.
    pub fn run(&self, scheme: &Arc<dyn Scheme>, snrs: &[Snr]) -> Result<Vec<Point>> {
        self.check()?;
        check_scheme(&**scheme)?;
        for (number, snr) in snrs.iter().enumerate() {
            within(&format!("snrs[{number}]"), snr.0, LEVELS_DB)?;
        }
        let experiment = Experiment {
            link: BuiltScheme::of(scheme.clone(), self.single_user),
            fading: self.fading,
            csi_error: self.csi_error,
            csi_error_per_symbol: false,
            second_antenna: None,
            is_interference_free: false,
            seed: self.seed,
        };
        let (cluster, rule) = (
            Cluster::over(None),
            StopRule {
                frame_errors: self.frame_errors,
                max_frames: self.max_frames,
            },
        );
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let engine = Engine::new(self.threads.unwrap_or_else(cores), &cluster)?;
        let bits = scheme
            .simulation()
            .counted()
            .map_or(experiment.bits_per_frame(), |counted| counted.bits);
        let measure = |&snr: &Snr| {
            let (ebn0, snr_db) = (snr.to_ebn0(experiment.bits_per_symbol()), Snr(tidy(snr.0)));
            let conditions = Conditions {
                ebn0_db: ebn0,
                snr_db,
                phase: self.phase,
                power_ratio: self.power_ratio,
            };
            let tally = engine.measure(&experiment, conditions, rule, Tally::default(), |_| {
                Ok(ControlFlow::Continue(()))
            })?;
            let fer = tally.frame_error_rate();
            let bler = (tally.block_error_rate(experiment.codewords_per_frame()))
                .context("no frame was simulated")?;
            Ok(Point {
                snr,
                ebn0,
                frames: tally.frames,
                frame_errors: tally.frame_errors,
                ber: tally.bit_error_rate(bits).rate,
                fer: fer.rate,
                fer_interval: fer.low..=fer.high,
                bler: bler.rate,
                bler_interval: bler.low..=bler.high,
                mean_iterations: tally.iterations as f64 / tally.frames as f64,
            })
        };
        snrs.iter().map(measure).collect()
    }

    fn check(&self) -> Result<()> {
        let counts = 1.0..=1e18;
        within("phase", self.phase.fixed().unwrap_or_default().0, PHASES)?;
        within("power_ratio", self.power_ratio.0, POWER_RATIOS)?;
        within("csi_error", self.csi_error, 0.0..=10.0)?;
        within("frame_errors", self.frame_errors as f64, counts.clone())?;
        within("max_frames", self.max_frames as f64, counts)?;
        within("threads", self.threads.unwrap_or(1) as f64, 1.0..=1024.0)
    }
}

/// Tries a frame of each user, so that a scheme's slip is named and does not crash a thread.
fn check_scheme(scheme: &dyn Scheme) -> Result<()> {
    let (symbols, mut labels) = (scheme.symbols(Station::User(User::A)), Vec::new());
    for from in User::BOTH.map(Station::User) {
        if symbols.min(scheme.message_bits(from)) == 0 {
            return Err(bad_input!(
                "scheme has no symbols or no message bits for {from}"
            ));
        }
        scheme.encode(from, &vec![1; scheme.message_bits(from)], &mut labels);
        exactly(
            &format!("the frame that scheme encodes for {from}"),
            labels.len(),
            symbols,
            "labels",
        )?;
        scheme.constellation(from).map(&labels)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scheme::{Purpose, SchemeSettings};

    fn uncoded() -> Arc<dyn Scheme> {
        let settings = SchemeSettings {
            scheme: Some("uncoded".into()),
            ..SchemeSettings::default()
        };
        settings.build(Purpose::Lab).unwrap().scheme()
    }

    #[test]
    fn uncoded_bpsk_has_the_textbook_error_rates_on_any_number_of_threads() {
        // Q(√(2 Eb/N0)) at 4 dB; and in Rayleigh fading, (1 - √(γ / (1 + γ))) / 2.
        for (fading, expected) in [(Fading::None, 0.0125), (Fading::Fast, 0.0771)] {
            let [one, three] = [1, 3].map(|threads| {
                let simulation = Simulation {
                    single_user: true,
                    fading,
                    threads: Some(threads),
                    ..Simulation::default()
                };
                simulation.run(&uncoded(), &[Snr(4.0)]).unwrap().remove(0)
            });
            assert!(
                one == three && (one.ber / expected - 1.0).abs() < 0.06,
                "{one:?}"
            );
        }
    }

    #[test]
    fn a_bad_argument_is_named() {
        let error = |simulation: Simulation, snr| {
            simulation
                .run(&uncoded(), &[Snr(0.0), Snr(snr)])
                .unwrap_err()
                .to_string()
        };
        assert!(error(Simulation::default(), f64::NAN).starts_with("snrs[1] is NaN"));
        assert!(
            error(
                Simulation {
                    max_frames: 0,
                    ..Simulation::default()
                },
                1.0
            )
            .starts_with("max_frames is 0")
        );
    }
}
