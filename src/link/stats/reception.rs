//! A receiver's running estimates of the error vector magnitude (EVM), the Doppler spread and the
//! interference.
//!
//! EVM is `√(error power / signal power)` on the pilots. The Doppler spread comes from how fast the
//! channel's envelope `|h|` moves: Rayleigh fading with Clarke's spectrum has
//! `E[(d|h|/dt)²] = (π f_D)² E[|h|²]`.

use std::f64::consts::PI;
use std::fmt;

use serde::Serialize;

use super::antennas::{AntennaMeter, AntennaStatus};
use crate::modem::numerology::{CARRIERS, FFT_SIZE};
use crate::modem::{BandSurvey, BurstMeasurements, Interference, Quality};
use crate::units::{CyclesPerSample, Decibels, Hertz};

/// Each burst scales the earlier sums by this, so that they cover about the last 100 bursts. Chosen
/// by hand: a longer memory is steadier, but slower to show a change.
const FORGETTING_FACTOR: f64 = 0.99;

/// Interference with a lower duty cycle is not reported, nor is a tone below [`WEAKEST_TONE`]
/// relative to the signal. Both were chosen by hand, to leave out what hardly affects the link.
const MIN_DUTY_CYCLE: f64 = 0.005;
const WEAKEST_TONE: Decibels = Decibels(-30.0);

/// For this many surveys after a payload, the band's occupancy may still be the link's own. Chosen
/// by hand, to outlast the survey's averaging.
const PAYLOAD_SURVEYS: u8 = 32;

/// A link that sends only preambles and headers occupies the band for less of the time than this,
/// so a higher occupancy is interference. Chosen by hand.
const IDLE_LINK_DUTY_CYCLE: f64 = 0.4;

/// The lowest Doppler spread, in cycles per sample, that can be told from noise at this EVM. The
/// coefficients were chosen by hand: lower ones would report fading on a static channel, where the
/// radios' own distortion moves the channel estimate as 1.4e-6 would.
fn doppler_floor(evm: f64) -> f64 {
    1.5e-6 + 2e-6 * evm.min(0.6)
}

/// Fading is reported only if it is still over that floor when this many standard errors are taken
/// off its estimate. Otherwise one badly estimated burst among a few would pass for fading.
const STANDARD_ERRORS: f64 = 2.0;

/// The quality of a node's reception, over about its last hundred bursts.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reception {
    /// The rms error vector magnitude (EVM) of the payloads' pilots, relative to one sender's
    /// signal.
    pub evm_percent: Option<f64>,
    /// The maximum Doppler shift of the Rayleigh fading whose envelope would change as fast as the
    /// channel's. Zero if the channel is static, or moves too slowly to be told from noise.
    /// `None` until there are enough bursts to tell.
    pub fading_hz: Option<Hertz>,
    /// The signals in the band that are not the link's.
    pub interference: Vec<Interferer>,
    /// Only at a relay with two antennas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub antennas: Option<AntennaStatus>,
}

/// One kind of signal that is not the link's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interferer {
    /// What it looks like.
    pub kind: InterfererKind,
    /// Its offset from the receiver's carrier. For narrowband packets it is roughly that of the
    /// latest one.
    pub frequency_hz: Option<Hertz>,
    /// Its duty cycle, from 0 to 1.
    pub share: f64,
    /// Its power while it is on, relative to [`reference`](Self::reference).
    pub level_db: Decibels,
    /// One sender's signal, or the noise until a burst has been received.
    pub reference: Reference,
}

/// What an interferer looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InterfererKind {
    /// A steady tone.
    Tone,
    /// Packets that cover the whole band.
    Wideband,
    /// Packets that cover a part of it.
    Narrowband,
    /// Signals in which no header is found.
    Unknown,
}

/// What an interferer's level is relative to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Reference {
    /// One sender's whole signal.
    Signal,
    /// The noise in the whole band.
    Noise,
}

impl fmt::Display for Interferer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (kilohertz, percent) = (
            self.frequency_hz.unwrap_or_default().0 / 1e3,
            100.0 * self.share,
        );
        match self.kind {
            InterfererKind::Tone => write!(f, "a tone at {kilohertz:+.0} kHz"),
            InterfererKind::Wideband => write!(f, "wideband packets {percent:.0}% of the time"),
            InterfererKind::Narrowband => write!(f, "narrowband packets {percent:.0}% of the time"),
            InterfererKind::Unknown => write!(f, "unknown signals {percent:.0}% of the time"),
        }?;
        let side = if self.level_db.0 > -0.5 {
            "above"
        } else {
            "below"
        };
        let reference = if self.reference == Reference::Signal {
            "signal"
        } else {
            "noise"
        };
        write!(
            f,
            ", {:.0} dB {side} the {reference}",
            self.level_db.0.abs()
        )
    }
}

impl Reception {
    /// The interference in a band in which no burst of the link has been received.
    pub(crate) fn of_band(band: BandSurvey, sample_rate: Hertz) -> Self {
        ReceptionMeter::default().survey(band, sample_rate)
    }

    /// Every interferer, in words; `None` if there is none.
    pub(crate) fn interferers(&self) -> Option<String> {
        let each: Vec<_> = self
            .interference
            .iter()
            .map(Interferer::to_string)
            .collect();
        (!each.is_empty()).then(|| each.join("; "))
    }
}

/// A weighted mean with exponential forgetting.
#[derive(Clone, Copy, Debug, Default)]
struct WeightedMean {
    sum: f64,
    weight: f64,
    /// The sum of the squares of the terms of `sum`.
    squares: f64,
}

impl WeightedMean {
    fn add(&mut self, sum: f32, weight: f32) {
        self.sum = FORGETTING_FACTOR * self.sum + f64::from(sum);
        self.weight = FORGETTING_FACTOR * self.weight + f64::from(weight);
        self.squares = FORGETTING_FACTOR.powi(2) * self.squares + f64::from(sum).powi(2);
    }

    /// An upper bound on the mean's standard error: `√(Σ (w x)²) / Σ w`.
    fn standard_error(self) -> f64 {
        self.squares.sqrt() / self.weight
    }

    fn value(self) -> Option<f64> {
        (self.weight > 0.0).then(|| self.sum / self.weight)
    }
}

/// The duty cycle, power and frequency of another system's packets.
#[derive(Clone, Copy, Debug, Default)]
struct BurstyInterference {
    share: WeightedMean,
    power: WeightedMean,
    frequency: Option<CyclesPerSample>,
}

impl BurstyInterference {
    fn add(&mut self, interference: Interference, symbols: f32) {
        self.share.add(interference.symbols(), symbols);
        self.power.add(interference.energy, interference.symbols());
        self.frequency = interference.frequency.or(self.frequency);
    }
}

#[derive(Debug, Default)]
pub(super) struct ReceptionMeter {
    /// The power of one sender's cell.
    signal: WeightedMean,
    /// The square of the EVM.
    error: WeightedMean,
    /// `E[(d|h|/dt)²] / E[|h|²]`, with `t` in samples.
    motion: WeightedMean,
    wideband: BurstyInterference,
    narrowband: BurstyInterference,
    antennas: AntennaMeter,
    band: BandSurvey,
    /// Counts down from [`PAYLOAD_SURVEYS`] after each payload.
    payload_surveys_left: u8,
}

impl ReceptionMeter {
    /// Takes the latest survey of the band, and returns the estimates.
    pub(super) fn survey(&mut self, band: BandSurvey, sample_rate: Hertz) -> Reception {
        self.band = band;
        self.payload_surveys_left = self.payload_surveys_left.saturating_sub(1);
        self.read(sample_rate)
    }

    pub(super) fn measure(&mut self, sender: &BurstMeasurements) {
        self.signal.add(sender.cell_power(), 1.0);
        self.antennas.measure(sender);
        let Some(Quality {
            symbols,
            power,
            error,
            fading_rate: motion,
            wideband,
            narrowband,
        }) = sender.quality
        else {
            return;
        };
        let symbols = symbols as f32;
        self.payload_surveys_left = PAYLOAD_SURVEYS;
        self.error.add(error * symbols, power * symbols);
        if let Some(motion) = motion {
            self.motion.add(motion * symbols, power * symbols);
        }
        self.wideband.add(wideband, symbols);
        self.narrowband.add(narrowband, symbols);
    }

    fn read(&self, sample_rate: Hertz) -> Reception {
        let evm = self.error.value().map(f64::sqrt);
        let floor = (PI * doppler_floor(evm.unwrap_or_default())).powi(2);
        let doppler = self.motion.value().and_then(|motion| {
            let is_certain = motion - STANDARD_ERRORS * self.motion.standard_error() > floor;
            match motion > floor {
                true => is_certain.then(|| motion.sqrt() / PI),
                false => Some(0.0),
            }
        });
        Reception {
            evm_percent: evm.map(|evm| 100.0 * evm),
            fading_hz: doppler.map(|doppler| CyclesPerSample(doppler).to_hertz(sample_rate)),
            interference: self.interference(sample_rate),
            antennas: self.antennas.read(),
        }
    }

    fn interference(&self, sample_rate: Hertz) -> Vec<Interferer> {
        // Converts the power of a cell to that of a time-domain sample.
        let in_band = CARRIERS as f64 / (FFT_SIZE * FFT_SIZE) as f64;
        let (reference, unit) = match self.signal.value() {
            Some(signal) => (Reference::Signal, signal * in_band),
            None => (Reference::Noise, self.band.noise.into()),
        };
        let interferer = |kind, frequency: Option<CyclesPerSample>, share, power: f64| Interferer {
            kind,
            frequency_hz: frequency.map(|frequency| frequency.to_hertz(sample_rate)),
            share,
            level_db: Decibels::from_power(power / unit.max(1e-30)),
            reference,
        };
        let tones = self.band.tones.iter().map(|tone| {
            interferer(
                InterfererKind::Tone,
                Some(tone.frequency),
                1.0,
                tone.power.into(),
            )
        });
        let mut found: Vec<_> = tones.filter(|tone| tone.level_db > WEAKEST_TONE).collect();
        for (kind, packets, width) in [
            (
                InterfererKind::Wideband,
                self.wideband,
                1.0 / FFT_SIZE as f64,
            ),
            (InterfererKind::Narrowband, self.narrowband, in_band),
        ] {
            let measured = packets.share.value().zip(packets.power.value());
            found.extend(
                measured.map(|(share, power)| {
                    interferer(kind, packets.frequency, share, power * width)
                }),
            );
        }
        // Once the link is received, its own bursts count towards the band's occupancy.
        let is_foreign =
            self.payload_surveys_left == 0 && f64::from(self.band.busy) > IDLE_LINK_DUTY_CYCLE;
        if reference == Reference::Noise || is_foreign {
            found.push(interferer(
                InterfererKind::Unknown,
                None,
                self.band.busy.into(),
                self.band.busy_power.into(),
            ));
        }
        // Wideband and narrowband packets leak into each other's estimate, so a kind with under 5%
        // of their energy is dropped.
        let energy = |found: &Interferer| found.share * found.level_db.power();
        let is_tone = |found: &Interferer| found.kind == InterfererKind::Tone;
        let packets: f64 = found
            .iter()
            .filter(|&found| !is_tone(found))
            .map(energy)
            .sum();
        found.retain(|found| {
            found.share >= MIN_DUTY_CYCLE && (is_tone(found) || energy(found) >= 0.05 * packets)
        });
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::Tone;

    #[test]
    fn steady_motion_is_fading_and_one_outlier_is_not() {
        let fading = |dopplers: &[f32]| {
            let mut meter = ReceptionMeter::default();
            for doppler in dopplers {
                meter
                    .motion
                    .add((std::f32::consts::PI * doppler * 1e-6).powi(2), 1.0);
            }
            meter.read(Hertz(1e6)).fading_hz.map(|it| it.0)
        };
        assert!((fading(&[5.0; 20]).unwrap() - 5.0).abs() < 0.01);
        assert_eq!(fading(&[0.0, 0.0, 20.0, 0.0, 0.0, 0.0]), None);
        assert_eq!(fading(&[1.3; 200]), Some(0.0));
    }

    #[test]
    fn a_tone_is_relative_to_the_noise_until_a_signal_is_received() {
        let tones = vec![Tone {
            frequency: CyclesPerSample(0.096),
            power: 0.1,
        }];
        let mut meter = ReceptionMeter {
            band: BandSurvey {
                tones,
                noise: 1e-3,
                ..BandSurvey::default()
            },
            ..ReceptionMeter::default()
        };
        let words = |meter: &ReceptionMeter| meter.read(Hertz(1e6)).interferers().unwrap();
        assert_eq!(words(&meter), "a tone at +96 kHz, 20 dB above the noise");
        // Samples of power 0.04 on 104 of 128 bins of an unscaled transform.
        meter.signal.add(0.04 * 128.0 * 128.0 / 104.0, 1.0);
        assert_eq!(words(&meter), "a tone at +96 kHz, 4 dB above the signal");
    }
}
