//! What `pnc doctor` finds out about one node, and about a host's radios together.

use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::capture::BandCapture;
use crate::link::{AntennaStatus, InterfererKind, Reception};
use crate::testbed::config::{NodeName, Testbed};
use crate::testbed::level_meter::LevelMeter;
use crate::units::Decibels;

/// How long each receiver listens.
pub(super) const CAPTURE_TIME: Duration = Duration::from_millis(500);

/// In dBFS. Bursts decode best near -14 dBFS, and need an SNR of about 15 dB.
const MAX_NOISE_FLOOR: Decibels = Decibels(-29.0);

/// Two channels of one radio at one gain have about the same noise.
const MAX_FLOOR_DIFFERENCE: Decibels = Decibels(10.0);

/// The result of receiving on all of a host's radios at once.
#[derive(Debug, Default, Serialize)]
pub(crate) struct BusCheck {
    pub(crate) radios: usize,
    pub(crate) problems: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// The config itself is at fault.
    #[serde(skip)]
    pub(crate) is_bad_input: bool,
}

/// The result of checking one node's radio.
#[derive(Debug, Serialize)]
pub(crate) struct NodeCheck {
    pub(crate) node: NodeName,
    /// What was read back from the device, and how it fills its role.
    pub(crate) settings: Vec<String>,
    pub(crate) noise_floor_dbfs: Option<Decibels>,
    /// On a relay with two antennas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) second_noise_floor_dbfs: Option<Decibels>,
    /// What those antennas received of the users, if the relay was asked to call them.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) antennas: Option<AntennaStatus>,
    /// The share of samples at full scale.
    pub(crate) clipping: Option<f64>,
    /// The interference; and the EVM and the fading, if a running link was heard.
    pub(crate) reception: Option<Reception>,
    pub(crate) link_heard: bool,
    /// The greatest age of a sample on reaching the host.
    pub(crate) host_latency_ms: Option<f64>,
    /// How long a half-duplex radio takes to switch between receive and transmit.
    pub(crate) switching_ms: Option<f64>,
    /// What keeps the node from working.
    pub(crate) problems: Vec<String>,
    pub(crate) warnings: Vec<String>,
    /// The config itself is at fault.
    #[serde(skip)]
    pub(crate) is_bad_input: bool,
}

impl NodeCheck {
    /// Records the measurements and their warnings. Returns the noise floor at the ADC, tones
    /// included.
    pub(super) fn evaluate(
        &mut self,
        testbed: &Testbed,
        [meter, second]: [LevelMeter; 2],
        capture: BandCapture,
    ) -> Result<Decibels> {
        let analysis = capture.analyse(&testbed.link, self.node.station())?;
        let clipping = meter.clipped.max(second.clipped) as f64 / meter.samples as f64;
        let quiet = meter.floor();
        if second.samples > 0 {
            self.evaluate_second_floor([quiet, second.floor()]);
        }
        let noise = analysis.noise.filter(|&power| power > 0.0);
        let floor = noise.map_or(quiet, |power| Decibels::from_power(power.into()));
        self.evaluate_levels(floor, clipping);
        self.evaluate_interference(&analysis.reception);
        (self.reception, self.link_heard) = (Some(analysis.reception), analysis.has_bursts);
        Ok(quiet)
    }

    pub(super) fn evaluate_rounding(&mut self, floor: Decibels, quantisation_noise: Decibels) {
        if floor.0 < quantisation_noise.0 + 3.0 {
            self.warnings
                .push("the converter's own rounding sets the noise floor; raise rx_gain".into());
        }
    }

    fn evaluate_second_floor(&mut self, floors: [Decibels; 2]) {
        self.second_noise_floor_dbfs = Some(floors[1]);
        let difference = floors[0].0 - floors[1].0;
        if difference.abs() > MAX_FLOOR_DIFFERENCE.0 {
            self.warnings.push(format!(
                "antenna {} has {:.0} dB less noise than the other; its receiver may be dead, or the other's jammed",
                if difference > 0.0 { 2 } else { 1 },
                difference.abs()
            ));
        }
    }

    fn evaluate_interference(&mut self, reception: &Reception) {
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

    fn evaluate_levels(&mut self, floor: Decibels, clipping: f64) {
        (self.noise_floor_dbfs, self.clipping) = (Some(floor), Some(clipping));
        let excess = (floor.0 - MAX_NOISE_FLOOR.0).ceil();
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
