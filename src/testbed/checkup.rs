//! What `pnc doctor` finds out about one node.

use std::time::Duration;

use anyhow::Result;
use num_complex::Complex32;
use serde::Serialize;

use super::hearing::Hearing;
use super::{NodeName, Testbed};
use crate::link::{InterfererKind, Reception};
use crate::units::Decibels;

/// How long each receiver listens.
pub(super) const LISTENING: Duration = Duration::from_millis(500);

/// A value this near full scale is taken to have been cut off.
const CLIPPED: f32 = 0.98;

/// Bursts are decoded best near -14 dB of full scale, and want some 15 dB over the noise.
const LOUDEST_FLOOR: Decibels = Decibels(-29.0);

/// What a floor reads as when the samples do not change at all.
const SILENCE: Decibels = Decibels(-150.0);

#[derive(Debug, Serialize)]
pub(crate) struct Checkup {
    pub(crate) node: NodeName,
    /// What was read back from the device, and how it fills its role.
    pub(crate) settings: Vec<String>,
    pub(crate) noise_floor_dbfs: Option<Decibels>,
    /// The share of samples at full scale.
    pub(crate) clipping: Option<f64>,
    /// The interference; and the EVM and the fading, if a running link was heard.
    pub(crate) reception: Option<Reception>,
    pub(crate) link_heard: bool,
    /// The greatest age of a sample on reaching the host.
    pub(crate) host_latency_ms: Option<f64>,
    /// What keeps the node from working.
    pub(crate) problems: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// The config itself is at fault.
    #[serde(skip)]
    pub(crate) is_bad_input: bool,
}

impl Checkup {
    /// Gives the level of the converter's quieter moments, tones included.
    pub(super) fn judge(
        &mut self,
        testbed: &Testbed,
        meter: Meter,
        hearing: Hearing,
    ) -> Result<Decibels> {
        let findings = hearing.findings(&testbed.link, self.node.station())?;
        let clipping = meter.clipped as f64 / meter.samples as f64;
        let quiet = meter.floor();
        let noise = findings.noise.filter(|&power| power > 0.0);
        let floor = noise.map_or(quiet, |power| Decibels::from_power(power.into()));
        self.judge_levels(floor, clipping);
        self.judge_interference(&findings.reception);
        (self.reception, self.link_heard) = (Some(findings.reception), findings.has_bursts);
        Ok(quiet)
    }

    fn judge_interference(&mut self, reception: &Reception) {
        let warnings = reception.interference.iter().map(|interferer| {
            let cure = match interferer.kind {
                InterfererKind::Tone => {
                    "the receiver cancels a steady tone, but a strong one takes up its converter's \
                     range; change tune_offset if it is the radio's own spur, or else the frequency"
                }
                _ => "packets will be lost; find a quieter frequency or use cables, or set rate to \"auto\"",
            };
            format!("interference: {interferer}; {cure}")
        });
        self.warnings.extend(warnings);
    }

    fn judge_levels(&mut self, floor: Decibels, clipping: f64) {
        (self.noise_floor_dbfs, self.clipping) = (Some(floor), Some(clipping));
        let excess = (floor.0 - LOUDEST_FLOOR.0).ceil();
        if clipping > 1e-4 {
            self.problems.push(format!(
                "the receiver clips; lower rx_gain by at least {} dB, or add attenuation",
                excess.max(6.0)
            ));
        } else if excess > 0.0 {
            self.warnings.push(format!(
                "the noise leaves little room for bursts; lower rx_gain by {excess} dB, or find a \
                 quieter frequency"
            ));
        }
    }
}

/// Measures the levels of a stream.
#[derive(Default)]
pub(super) struct Meter {
    powers: Vec<f32>,
    pub(super) samples: usize,
    clipped: usize,
}

impl Meter {
    pub(super) fn take(&mut self, samples: &[Complex32]) {
        let clips = |x: &&Complex32| x.re.abs().max(x.im.abs()) >= CLIPPED;
        self.samples += samples.len();
        self.clipped += samples.iter().filter(clips).count();
        self.powers.extend(samples.chunks(1024).map(|block| {
            let count = block.len() as f32;
            let dc_offset = block.iter().sum::<Complex32>() / count;
            block
                .iter()
                .map(|x| (x - dc_offset).norm_sqr())
                .sum::<f32>()
                / count
        }));
    }

    /// The lower quartile, so that someone else's bursts do not count as noise.
    fn floor(mut self) -> Decibels {
        self.powers.sort_by(f32::total_cmp);
        let power = self.powers.get(self.powers.len() / 4).copied();
        Decibels::from_power(f64::from(power.unwrap_or(0.0)).max(SILENCE.power()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, rng};

    #[test]
    fn the_floor_ignores_a_dc_offset_and_passing_bursts() {
        let (rng, mut meter) = (&mut rng(1), Meter::default());
        for burst in [0.0, 0.04, 0.0, 0.0] {
            let samples: Vec<_> = (0..20_000)
                .map(|_| noise(rng, 1e-4 + burst) + 0.05)
                .collect();
            meter.take(&samples);
        }
        assert!((meter.floor().0 + 40.0).abs() < 0.2);
    }
}
