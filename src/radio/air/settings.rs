//! What the software channel does, as flags.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::DestinationChannel;
use crate::channel::{
    DelayProfile, Echo, FrequencyReference, IqImbalance, MeasuredEchoes, Multipath, PhaseJump,
    Settling, Tone, Traffic, Wander,
};
use crate::error::{bad_input, within};
use crate::modem::MAX_CARRIER_OFFSET;
use crate::modem::numerology::data_frequencies;
use crate::units::{
    Antennas, Decibels, Degrees, Hertz, PerUser, PowerRatio, Ppm, Snr, Station, Tuning, User,
};

/// The 12-bit converter's own noise lies about 54 dB under the signal.
const SNR_DB: RangeInclusive<f64> = -60.0..=100.0;
const POWER_RATIO: RangeInclusive<f64> = 1e-4..=1e4;
/// At 100 ppm a full burst drifts by a quarter of the cyclic prefix.
const PPM: RangeInclusive<f64> = -100.0..=100.0;
/// The round trip must fit in the slack that the relay leaves a new user.
const DELAY: RangeInclusive<f64> = 0.0..=2000.0;
/// Of the sample rate. A Doppler shift or a linewidth of this is an eighth of a subcarrier.
const MAX_SPREAD: f64 = 1e-3;
/// Of a flag that may be repeated.
const MAX_VALUES: usize = 16;

/// The software channel. The default is still, with free crystals and strong echoes.
#[derive(Clone, Debug, PartialEq, clap::Args)]
#[command(next_help_heading = "Channel")]
#[non_exhaustive]
pub struct ChannelSettings {
    /// Mean received Es/N0 of each user on a data subcarrier, in dB
    #[arg(long, value_name = "DB", default_value_t = Self::default().snr, allow_hyphen_values = true)]
    pub snr: Snr,
    /// B's phase against A's, in degrees [default: random]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true)]
    pub phase: Option<Degrees>,
    /// A's power over B's, linear, with their mean unchanged
    #[arg(long, value_name = "RATIO", default_value_t = Self::default().power_ratio, allow_hyphen_values = true)]
    pub power_ratio: PowerRatio,
    /// Each user's oscillator error against the relay; moves carrier and sample clock together
    #[arg(long, value_name = "A,B", default_value_t = Self::default().ppm, allow_hyphen_values = true)]
    pub ppm: PerUser<Ppm>,
    /// Each node on its own crystal, or all on one 10 MHz, which leaves no ppm
    #[arg(long, value_enum, default_value_t)]
    pub reference: FrequencyReference,
    /// Each free crystal's white (s) and random-walk (1/s) frequency noise; the default is a USRP's
    #[arg(
        long,
        value_name = "Q1,Q2",
        default_value_t,
        allow_hyphen_values = true
    )]
    pub wander: Wander,
    /// Each user's one-way delay, in samples
    #[arg(long, value_name = "A,B", default_value_t = Self::default().delay, allow_hyphen_values = true)]
    pub delay: PerUser<f64>,
    /// Echoes on each user's path
    #[arg(long, value_enum, default_value_t = Self::default().multipath)]
    pub multipath: Multipath,
    /// A file of measured echoes, which are used in place of `multipath`. On the command line and
    /// in a config, it is named as the value of `multipath`.
    #[arg(skip)]
    pub multipath_file: Option<PathBuf>,
    /// Share of bursts lost, on every link
    #[arg(long, value_name = "P", default_value_t = Self::default().drop, allow_hyphen_values = true)]
    pub drop: f64,
    /// Make every path weaker by DB from this air time on, as in 12@2.5 [default: never]
    #[arg(long, value_name = "DB@SECONDS", allow_hyphen_values = true)]
    pub fade: Option<Fade>,
    /// Make every path fade, with this greatest Doppler shift; a walker at 2.4 GHz gives 10 [default: 0]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    pub doppler: Option<Hertz>,
    /// Rician fading: the line of sight's power over all that is scattered [default: Rayleigh]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub k_factor: Option<Decibels>,
    /// One late echo of every path, as in -3@12
    #[arg(long, value_name = "DB@SAMPLES", allow_hyphen_values = true)]
    pub echo: Option<Echo>,
    /// A steady tone, against one user's signal and from the carrier, as in -10@96k; may be repeated
    #[arg(long, value_name = "DB@HZ", allow_hyphen_values = true)]
    pub tone: Vec<Tone>,
    /// White bursts of 0.2 to 2 ms, against one user's signal and for a share of the time, as in 10@3%
    #[arg(long, value_name = "DB@SHARE", allow_hyphen_values = true)]
    pub wideband: Option<Traffic>,
    /// FSK packets of 5 ms and 100 kHz that hop over the band, likewise
    #[arg(long, value_name = "DB@SHARE", allow_hyphen_values = true)]
    pub narrowband: Option<Traffic>,
    /// The rms of every synthesiser's bounded phase noise [default: 1 on a shared reference, else 0]
    #[arg(long, value_name = "DEG", allow_hyphen_values = true)]
    pub phase_noise: Option<Degrees>,
    /// Add unbounded (Wiener) phase noise of this 3 dB linewidth to every transmitter and receiver
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    pub linewidth: Option<Hertz>,
    /// The phase of B's transmitter jumps at this air time, as in 120@2.5; may be repeated
    #[arg(long, value_name = "DEG@SECONDS", allow_hyphen_values = true)]
    pub phase_jump: Vec<PhaseJump>,
    /// Gain and phase imbalance of every transmitter and receiver, as in 0.5,3
    #[arg(long, value_name = "DB,DEG", allow_hyphen_values = true)]
    pub iq_imbalance: Option<IqImbalance>,
    /// Every amplifier saturates this far above a burst's rms
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub compression: Option<Decibels>,
    /// After a silence, a transmitter puts out nothing for this long, as in 20us
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    pub settling: Option<Settling>,
    /// With --antennas 2: each user's line-of-sight phase at the second antenna, against the first,
    /// in degrees. Equal ones cannot be told apart [default: random]
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    pub antenna_phases: Option<PerUser<Degrees>>,
    /// With --antennas 2: how much weaker all signals are at the second antenna; 200 unplugs it [default: 0]
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub antenna_loss: Option<Decibels>,
    /// The fourth node, if there is one.
    #[arg(skip)]
    pub destination: Option<DestinationChannel>,
}

/// A lasting drop in the strength of every path, written as `12@2.5`: 12 dB, after 2.5 seconds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Fade {
    pub(super) depth: Decibels,
    pub(super) after_seconds: f64,
}

impl FromStr for Fade {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = text.split_once('@').and_then(|(depth, after)| {
            Some(Self {
                depth: depth.parse().ok()?,
                after_seconds: after.trim().parse().ok()?,
            })
        });
        parts.ok_or_else(|| format!("{text:?} is not a depth in dB and a time, such as 12@2.5"))
    }
}

impl TryFrom<String> for Fade {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Fade> for String {
    fn from(fade: Fade) -> Self {
        format!("{}@{}", fade.depth, fade.after_seconds)
    }
}

impl Default for ChannelSettings {
    fn default() -> Self {
        Self {
            snr: Snr(25.0),
            phase: None,
            power_ratio: PowerRatio(1.0),
            // A USRP B2xx's crystal is good to 2 ppm.
            ppm: PerUser {
                a: Ppm(1.7),
                b: Ppm(-1.2),
            },
            reference: FrequencyReference::Free,
            wander: Wander::default(),
            delay: PerUser { a: 3.3, b: 11.6 },
            multipath: Multipath::Indoor,
            multipath_file: None,
            drop: 0.0,
            fade: None,
            doppler: None,
            k_factor: None,
            echo: None,
            tone: Vec::new(),
            wideband: None,
            narrowband: None,
            phase_noise: None,
            linewidth: None,
            phase_jump: Vec::new(),
            iq_imbalance: None,
            compression: None,
            settling: None,
            antenna_phases: None,
            antenna_loss: None,
            destination: None,
        }
    }
}

impl ChannelSettings {
    /// Refuses values that no receiver could be expected to cope with.
    pub(crate) fn check(&self, tuning: Tuning) -> Result<()> {
        within("snr", self.snr.0, SNR_DB)?;
        within(
            "phase",
            self.phase.unwrap_or_default().0,
            -36_000.0..=36_000.0,
        )?;
        within("power-ratio", self.power_ratio.0, POWER_RATIO)?;
        within("drop", self.drop, 0.0..=1.0)?;
        within("delay", self.delay.a, DELAY)?;
        within("delay", self.delay.b, DELAY)?;
        if let Some(fade) = self.fade {
            within("fade depth", fade.depth.0, 0.0..=200.0)?;
            within("fade time", fade.after_seconds, 0.0..=1e6)?;
        }
        self.check_paths(tuning.sample_rate)?;
        let profile_of = self.delay_profiles(tuning)?;
        for ends in self.paths() {
            profile_of(ends)?;
        }
        self.check_interference(tuning.sample_rate)?;
        self.check_radios(tuning.sample_rate)?;
        self.destination
            .iter()
            .try_for_each(DestinationChannel::check)?;
        let fourth = self.destination.map(|destination| destination.ppm);
        for error in [self.ppm.a, self.ppm.b].into_iter().chain(fourth) {
            within("ppm", error.0, PPM)?;
            let offset = Hertz(error.fraction().abs() * tuning.frequency.0);
            let reach = MAX_CARRIER_OFFSET.to_hertz(tuning.sample_rate);
            if offset > reach {
                return Err(bad_input!(
                    "ppm is {error}, which moves the carrier by {offset:.0} Hz, but the receiver \
                     reaches {reach:.0} Hz at this sample rate; raise the sample rate"
                ));
            }
        }
        Ok(())
    }

    /// Refuses settings for a second antenna that the relay lacks.
    pub(crate) fn check_antennas(&self, antennas: Antennas) -> Result<()> {
        let given = (self.antenna_phases.map(|_| "antenna-phases"))
            .or(self.antenna_loss.map(|_| "antenna-loss"));
        match given.filter(|_| antennas.is_one()) {
            Some(key) => Err(bad_input!(
                "{key} is for a second antenna, but the relay has one; set antennas to 2"
            )),
            None => Ok(()),
        }
    }

    /// The pairs of stations that hear each other.
    fn paths(&self) -> impl Iterator<Item = [Station; 2]> {
        let [a, b] = User::BOTH.map(Station::User);
        let to_destination = [Station::Relay, a, b].map(|from| [from, Station::Destination]);
        let to_destination = self.destination.map(|_| to_destination);
        let to_relay = [a, b].map(|from| [from, Station::Relay]);
        to_relay
            .into_iter()
            .chain(to_destination.into_iter().flatten())
    }

    /// Reads the file of echoes, if there is one, and gives the echoes between any two stations.
    pub(super) fn delay_profiles(
        &self,
        tuning: Tuning,
    ) -> Result<impl Fn([Station; 2]) -> Result<DelayProfile>> {
        let read = |file: &PathBuf| MeasuredEchoes::read(file, tuning.sample_rate);
        let measured = self.multipath_file.as_ref().map(read).transpose()?;
        Ok(move |ends| match &measured {
            Some(measured) => measured.profile(ends, &data_frequencies()),
            None => Ok(self.multipath.profile(tuning.sample_rate)),
        })
    }

    fn check_paths(&self, sample_rate: Hertz) -> Result<()> {
        check_spread("doppler", self.doppler, sample_rate)?;
        if let Some(k_factor) = self.k_factor {
            within("k-factor", k_factor.0, -60.0..=60.0)?;
            if self.doppler.is_none() {
                return Err(bad_input!(
                    "k-factor is {k_factor}, but nothing fades; set doppler too"
                ));
            }
        }
        let phases = self.antenna_phases.unwrap_or_default();
        for phase in [phases.a, phases.b] {
            within("antenna-phases", phase.0, -36_000.0..=36_000.0)?;
        }
        within(
            "antenna-loss",
            self.antenna_loss.unwrap_or_default().0,
            0.0..=200.0,
        )?;
        self.echo.map_or(Ok(()), Echo::check)
    }

    fn check_interference(&self, sample_rate: Hertz) -> Result<()> {
        check_count("tone", self.tone.len())?;
        for tone in &self.tone {
            tone.check(sample_rate)?;
        }
        for (name, traffic) in [("wideband", self.wideband), ("narrowband", self.narrowband)] {
            traffic.map_or(Ok(()), |traffic| traffic.check(name))?;
        }
        Ok(())
    }

    fn check_radios(&self, sample_rate: Hertz) -> Result<()> {
        check_spread("linewidth", self.linewidth, sample_rate)?;
        check_count("phase-jump", self.phase_jump.len())?;
        self.phase_jump.iter().try_for_each(|jump| jump.check())?;
        let has_own_ppm = ![Self::default().ppm, PerUser::default()].contains(&self.ppm);
        if self.reference == FrequencyReference::Shared && has_own_ppm {
            return Err(bad_input!(
                "ppm is {}, but radios on a shared reference have no error; leave ppm out",
                self.ppm
            ));
        }
        self.wander.check()?;
        let has_own_wander = ![Wander::default(), Wander::NONE].contains(&self.wander);
        if self.reference == FrequencyReference::Shared && has_own_wander {
            return Err(bad_input!(
                "wander is {}, but radios on a shared reference do not wander apart; leave wander out",
                self.wander
            ));
        }
        within(
            "phase-noise",
            self.phase_noise.unwrap_or_default().0,
            0.0..=180.0,
        )?;
        self.iq_imbalance.map_or(Ok(()), IqImbalance::check)?;
        if let Some(compression) = self.compression {
            within("compression", compression.0, -10.0..=60.0)?;
        }
        self.settling.map_or(Ok(()), Settling::check)
    }
}

fn check_count(name: &str, values: usize) -> Result<()> {
    if values > MAX_VALUES {
        return Err(bad_input!(
            "{name} has {values} values, but may have at most {MAX_VALUES}"
        ));
    }
    Ok(())
}

fn check_spread(name: &str, spread: Option<Hertz>, sample_rate: Hertz) -> Result<()> {
    let (spread, most) = (spread.unwrap_or_default(), sample_rate.0 * MAX_SPREAD);
    if !(0.0..=most).contains(&spread.0) {
        return Err(bad_input!(
            "{name} is {spread} Hz, but must be from 0 to {most} Hz at this sample rate"
        ));
    }
    Ok(())
}
