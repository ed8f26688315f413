//! The spectrum at the watched receiver.

use serde::Serialize;

use crate::modem::BandSurvey;
use crate::units::{Decibels, Hertz};

/// The floor of the plot, -150 dB of full scale, which is below any converter's noise.
const FAINTEST: f32 = 1e-15;

/// Kilohertz from the carrier, and dB of full scale.
#[derive(Debug, Serialize)]
struct Point(f64, f64);

#[derive(Debug, Serialize)]
pub(super) struct Spectrum {
    width_khz: f64,
    /// The power in each bin, without the tones.
    bins: Vec<Point>,
    /// The tones that are stronger than the weakest bin.
    tones: Vec<Point>,
}

impl Spectrum {
    pub(super) fn of(band: &BandSurvey, sample_rate: Hertz) -> Self {
        let width_khz = sample_rate.0 / 1e3;
        let point = |cycles: f64, power: f32| {
            let level = Decibels::from_power(power.max(FAINTEST).into());
            let [x, y] = [cycles * width_khz, level.0].map(|value| (value * 100.0).round() / 100.0);
            Point(x, y)
        };
        let centre = |bin: usize| (bin as f64 + 0.5) / band.spectrum.len() as f64 - 0.5;
        let bins = band.spectrum.iter().enumerate();
        let floor = band.spectrum.iter().copied().fold(f32::INFINITY, f32::min);
        Self {
            width_khz,
            bins: bins
                .map(|(bin, &power)| point(centre(bin), power))
                .collect(),
            tones: (band.tones.iter())
                .filter(|tone| tone.power > floor)
                .map(|tone| point(tone.frequency.0, tone.power))
                .collect(),
        }
    }
}
