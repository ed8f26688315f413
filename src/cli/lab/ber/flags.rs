//! The flags that say where `pnc ber` measures, and for how long.

use anyhow::Result;

use crate::cli::count::parse_count;
use crate::error::{bad_input, within};
use crate::lab::ber::{
    Conditions, Experiment, Fading, Levels, Phase, SecondAntenna, StopRule, Sweep, Values,
};
use crate::lab::plot::Axis;
use crate::units::{Antennas, Degrees, PerUser};

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Channel (a SWEEP is a value, a list as in 1,2,4, or from:step:to)")]
pub(super) struct ChannelFlags {
    /// Each user's energy per information bit over N0, in dB
    #[arg(
        long,
        value_name = "SWEEP",
        allow_hyphen_values = true,
        default_value = "0:0.5:3"
    )]
    ebn0: Values<f64>,

    /// Each user's Es/N0 in dB (for marc, 1/σ²), instead of --ebn0
    #[arg(
        long,
        value_name = "SWEEP",
        allow_hyphen_values = true,
        conflicts_with = "ebn0"
    )]
    snr: Option<Values<f64>>,

    /// B's phase against A's: degrees, random (for each frame) or dither (for each symbol)
    /// (default: 0)
    #[arg(long, value_name = "SWEEP", allow_hyphen_values = true)]
    phase: Option<Values<Phase>>,

    /// A's power over B's, linear, with their mean unchanged (default: 1)
    #[arg(long, value_name = "SWEEP", allow_hyphen_values = true)]
    power_ratio: Option<Values<f64>>,

    /// How each user's gain varies
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub(super) fading: Fading,

    /// The variance of the error in each gain that the decoder is told, over that gain's mean power
    #[arg(
        long,
        value_name = "VARIANCE",
        allow_negative_numbers = true,
        default_value_t = 0.0
    )]
    csi_error: f64,

    /// Draws that error for each symbol (default: for each frame, unless the fading is fast)
    #[arg(long)]
    pub(super) csi_error_per_symbol: bool,

    /// The antennas on which the relay receives, 1 or 2. The level is that at each
    #[arg(long, value_name = "N", default_value_t, allow_hyphen_values = true)]
    antennas: Antennas,

    /// With --antennas 2: each user's phase at the second antenna, against the first, in degrees
    /// (default: random for each frame)
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    antenna_phases: Option<PerUser<Degrees>>,

    /// Gives each user a channel of its own to the relay. This is the cut-set bound on the error rates
    #[arg(long, conflicts_with = "antennas")]
    pub(super) interference_free: bool,
}

impl ChannelFlags {
    pub(super) fn points(&self, experiment: &Experiment) -> Result<Vec<Conditions>> {
        let sweep = Sweep {
            levels: match &self.snr {
                Some(Values(levels)) => Levels::Snr(levels.clone()),
                None => Levels::EbN0(self.ebn0.0.clone()),
            },
            phases: self
                .phase
                .clone()
                .map_or(vec![Phase::default()], |values| values.0),
            power_ratios: self
                .power_ratio
                .clone()
                .map_or(vec![1.0], |values| values.0),
        };
        let needs_two_users = sweep.phases != [Phase::default()] || sweep.power_ratios != [1.0];
        let needs_two_users = needs_two_users || self.interference_free;
        if needs_two_users && experiment.link.is_single_user() {
            return Err(bad_input!(
                "--phase, --power-ratio and --interference-free need two users, but this scheme has one"
            ));
        }
        if self.interference_free && experiment.link.settings().is_modular() {
            return Err(bad_input!(
                "the scheme modular decodes a collision's sum, so it cannot be --interference-free"
            ));
        }
        let is_plain = !needs_two_users && self.fading != Fading::Fast && self.csi_error == 0.0;
        if !(is_plain && self.antennas.is_one()) && experiment.link.marc().is_some() {
            return Err(bad_input!(
                "the scheme marc has a real and known channel, which --geometry and --fading block set; leave \
                 out --phase, --power-ratio, --fading fast, --csi-error, --antennas and --interference-free"
            ));
        }
        sweep.points(experiment.bits_per_symbol())
    }

    pub(super) fn second_antenna(&self) -> Result<Option<SecondAntenna>> {
        let phases = self.antenna_phases;
        for phase in phases.iter().flat_map(|it| [it.a, it.b]) {
            within("--antenna-phases", phase.0, -36_000.0..=36_000.0)?;
        }
        match self.antennas {
            Antennas::One if phases.is_some() => {
                Err(bad_input!("--antenna-phases needs --antennas 2"))
            }
            Antennas::One => Ok(None),
            Antennas::Two => Ok(Some(SecondAntenna { phases })),
        }
    }

    pub(super) fn csi_error(&self) -> Result<f64> {
        if self.csi_error_per_symbol && self.csi_error == 0.0 {
            return Err(bad_input!(
                "--csi-error-per-symbol needs an error to draw: give --csi-error a variance above 0"
            ));
        }
        within("--csi-error", self.csi_error, 0.0..=10.0).map(|()| self.csi_error)
    }

    /// The convention that the user gave the levels in.
    pub(super) fn level_axis(&self) -> Axis {
        if self.snr.is_some() {
            Axis::Snr
        } else {
            Axis::Ebn0
        }
    }
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Stopping", allow_negative_numbers = true)]
pub(super) struct StopFlags {
    /// Ends a point at this many wrong frames
    #[arg(long, value_name = "N", value_parser = parse_count, default_value_t = 100)]
    frame_errors: u64,

    /// Ends a point at this many frames, as in 50000 or 1e9
    #[arg(long, value_name = "N", value_parser = parse_count, default_value_t = 100_000)]
    max_frames: u64,

    /// Skips the higher levels of a curve once its frame error rate is below this
    #[arg(long, value_name = "FER")]
    stop_below: Option<f64>,

    /// The same for its bit error rate
    #[arg(long, value_name = "BER")]
    stop_below_ber: Option<f64>,
}

impl StopFlags {
    pub(super) fn rule(&self) -> StopRule {
        StopRule {
            frame_errors: self.frame_errors,
            max_frames: self.max_frames,
        }
    }

    pub(super) fn lowest_fer(&self) -> Result<f64> {
        let lowest = self.stop_below.unwrap_or_default();
        within("--stop-below", lowest, 0.0..=1.0).map(|()| lowest)
    }

    pub(super) fn lowest_ber(&self) -> Result<f64> {
        let lowest = self.stop_below_ber.unwrap_or_default();
        within("--stop-below-ber", lowest, 0.0..=1.0).map(|()| lowest)
    }
}
