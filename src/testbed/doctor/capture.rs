//! Captures the link's band, and looks in it for interference and for a running link.

use std::sync::Arc;

use anyhow::Result;
use num_complex::Complex32;

use crate::flowgraphs::survey;
use crate::link::{InterfererKind, Link, Reception};
use crate::modem::{BandSurvey, ToneFilter, Waveform};
use crate::units::{SampleTime, Station, User};

/// Later samples are not kept. These take 32 MB.
const MAX_SAMPLES: usize = 1 << 22;

/// The samples that the tone canceller needs to find a tone and converge on it.
const SETTLING: usize = 1 << 15;

/// Samples at the link's rate.
#[derive(Default)]
pub(super) struct BandCapture {
    waveforms: Vec<Waveform>,
    samples: usize,
}

pub(super) struct BandAnalysis {
    pub(super) reception: Reception,
    /// Bursts of a running link were among the samples.
    pub(super) has_bursts: bool,
    /// The noise power without tones and bursts. It is `None` if there are neither, since the level
    /// meter's reading is then right.
    pub(super) noise: Option<f32>,
}

impl BandCapture {
    pub(super) fn push(&mut self, start: SampleTime, samples: &[Complex32]) {
        if self.samples < MAX_SAMPLES && !samples.is_empty() {
            self.samples += samples.len();
            self.waveforms.push(Waveform::new(start, samples.to_vec()));
        }
    }

    /// Runs the receiver of `station` over the capture. If that finds no burst, it tries the
    /// receiver of the opposite direction.
    pub(super) fn analyse(self, link: &Arc<Link>, station: Station) -> Result<BandAnalysis> {
        let band = self.band();
        let other = match station {
            Station::User(_) => Station::Relay,
            _ => Station::User(User::A),
        };
        let running = match survey::run(link, station, self.waveforms.clone())? {
            None => survey::run(link, other, self.waveforms)?,
            found => found,
        };
        let has_bursts = running.is_some();
        let noise = (has_bursts || !band.tones.is_empty()).then_some(band.noise);
        // Bursts of other link settings are noticed, but not measured.
        let measured = running.filter(|reception| *reception != Reception::default());
        let mut reception =
            measured.unwrap_or_else(|| Reception::of_band(band, link.tuning().sample_rate));
        reception
            .interference
            .retain(|found| !has_bursts || found.kind != InterfererKind::Unknown);
        Ok(BandAnalysis {
            reception,
            has_bursts,
            noise,
        })
    }

    /// Surveys the band in two passes. A tone is not cancelled until it has been found, and that
    /// stretch would look like a burst of interference. So the first filter finds the tones, and a
    /// second one measures the rest after [`SETTLING`] samples.
    fn band(&self) -> BandSurvey {
        let (mut first, mut second) = (ToneFilter::default(), ToneFilter::default());
        let (mut passed, mut next) = (0, None);
        for Waveform { start, samples, .. } in &self.waveforms {
            let expected = next.replace(*start + samples.len() as i64);
            if expected.is_some_and(|expected| expected != *start) {
                first.skip();
            }
            let mut samples = samples.clone();
            first.filter(&mut samples);
            if passed >= SETTLING.min(self.samples / 2) {
                second.filter(&mut samples);
            }
            passed += samples.len();
        }
        BandSurvey {
            tones: first.band().tones,
            ..second.band()
        }
    }
}
