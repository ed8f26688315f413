//! What a receiver can say of its room: EVM, fading and interference.

use std::f64::consts::PI;
use std::fmt;

use serde::Serialize;

use crate::modem::numerology::{CARRIERS, FFT_SIZE};
use crate::modem::{BandSurvey, BurstMeasurements, Interference, Quality};
use crate::units::{CyclesPerSample, Decibels, Hertz};

/// The part of the sums that each burst leaves, so that they cover the last hundred or so.
const MEMORY: f64 = 0.99;

/// Packets that hit less of the time are not worth a word, nor is a tone that lies further under
/// the signal.
const LEAST_SHARE: f64 = 0.005;
const WEAKEST_TONE: Decibels = Decibels(-30.0);

/// Reports on the band after a payload, until their loud moments hold nothing of it.
const PAYLOAD_LASTS: u8 = 32;

/// A link that sends only heads fills less of the time.
const HEADS_SHARE: f64 = 0.4;

/// The slowest fading, as a share of the sample rate, that can be told from noise of this EVM.
fn slowest_fading(evm: f64) -> f64 {
    0.5e-6 + 2e-6 * evm.min(0.6)
}

/// How a node has been receiving lately.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Reception {
    /// The error on the payloads' pilots against one sender's signal, as an rms amplitude.
    pub evm_percent: Option<f64>,
    /// The Doppler of the Rayleigh fading whose envelope would move as fast. Zero if it is still.
    pub fading_hz: Option<Hertz>,
    /// Other people's signals.
    pub interference: Vec<Interferer>,
}

/// One kind of signal that is not the link's.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Interferer {
    /// What it looks like.
    pub kind: InterfererKind,
    /// Against the receiver's carrier. For narrowband packets it is the latest one's, roughly.
    pub frequency_hz: Option<Hertz>,
    /// The share of the time that it is on.
    pub share: f64,
    /// Its power while it is on, against [`reference`](Self::reference).
    pub level_db: Decibels,
    /// One sender's signal, or the noise for as long as none has been heard.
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

/// What an interferer's level is held against.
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
    /// What a band holds while none of the link's bursts is heard.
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

/// A weighted mean that forgets.
#[derive(Clone, Copy, Debug, Default)]
struct Ratio {
    part: f64,
    whole: f64,
}

impl Ratio {
    fn add(&mut self, part: f32, whole: f32) {
        self.part = MEMORY * self.part + f64::from(part);
        self.whole = MEMORY * self.whole + f64::from(whole);
    }

    fn value(self) -> Option<f64> {
        (self.whole > 0.0).then(|| self.part / self.whole)
    }
}

#[derive(Clone, Copy, Debug, Default)]
struct Packets {
    share: Ratio,
    power: Ratio,
    frequency: Option<CyclesPerSample>,
}

impl Packets {
    fn add(&mut self, jamming: Interference, symbols: f32) {
        self.share.add(jamming.symbols(), symbols);
        self.power.add(jamming.energy, jamming.symbols());
        self.frequency = jamming.frequency.or(self.frequency);
    }
}

#[derive(Debug, Default)]
pub(crate) struct ReceptionMeter {
    /// The power of one sender's cell.
    signal: Ratio,
    error: Ratio,
    motion: Ratio,
    wideband: Packets,
    narrowband: Packets,
    band: BandSurvey,
    /// Further reports on the band for which the latest payload is recent.
    payload_lasts: u8,
}

impl ReceptionMeter {
    /// Takes the latest report on the band.
    pub(crate) fn survey(&mut self, band: BandSurvey, sample_rate: Hertz) -> Reception {
        self.band = band;
        self.payload_lasts = self.payload_lasts.saturating_sub(1);
        self.read(sample_rate)
    }

    pub(crate) fn hear(&mut self, sender: &BurstMeasurements) {
        self.signal.add(sender.cell_power(), 1.0);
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
        self.payload_lasts = PAYLOAD_LASTS;
        self.error.add(error * symbols, power * symbols);
        if let Some(motion) = motion {
            self.motion.add(motion * symbols, power * symbols);
        }
        self.wideband.add(wideband, symbols);
        self.narrowband.add(narrowband, symbols);
    }

    fn read(&self, sample_rate: Hertz) -> Reception {
        let evm = self.error.value().map(f64::sqrt);
        let doppler = self.motion.value().map(|motion| motion.sqrt() / PI);
        let doppler = doppler.map(|doppler| {
            if doppler < slowest_fading(evm.unwrap_or_default()) {
                0.0
            } else {
                doppler
            }
        });
        Reception {
            evm_percent: evm.map(|evm| 100.0 * evm),
            fading_hz: doppler.map(|doppler| CyclesPerSample(doppler).to_hertz(sample_rate)),
            interference: self.interference(sample_rate),
        }
    }

    fn interference(&self, sample_rate: Hertz) -> Vec<Interferer> {
        // Of a cell, to that of a sample.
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
        // Once the link is heard, its own bursts are among the loud moments.
        let is_foreign = self.payload_lasts == 0 && f64::from(self.band.busy) > HEADS_SHARE;
        if reference == Reference::Noise || is_foreign {
            found.push(interferer(
                InterfererKind::Unknown,
                None,
                self.band.busy.into(),
                self.band.busy_power.into(),
            ));
        }
        // A little of each kind of packet is taken for the other.
        let energy = |found: &Interferer| found.share * found.level_db.power();
        let is_tone = |found: &Interferer| found.kind == InterfererKind::Tone;
        let packets: f64 = found
            .iter()
            .filter(|&found| !is_tone(found))
            .map(energy)
            .sum();
        found.retain(|found| {
            found.share >= LEAST_SHARE && (is_tone(found) || energy(found) >= 0.05 * packets)
        });
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::modem::Tone;

    #[test]
    fn a_tone_is_held_against_the_noise_until_a_signal_is_heard() {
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
