//! What the doctor has heard in the link's band.

use std::sync::Arc;

use anyhow::Result;
use num_complex::Complex32;

use crate::flowgraphs::survey;
use crate::link::{InterfererKind, Link, Reception};
use crate::modem::{BandSurvey, ToneFilter, Waveform};
use crate::units::{SampleTime, Station, User};

/// Later samples are not kept. These take 32 MB.
const MAX_SAMPLES: usize = 1 << 22;

/// Samples in which the filter finds a tone and settles on it.
const SETTLING: usize = 1 << 15;

/// Samples at the link's rate.
#[derive(Default)]
pub(super) struct Hearing {
    waveforms: Vec<Waveform>,
    samples: usize,
}

pub(super) struct Findings {
    pub(super) reception: Reception,
    /// Bursts of a running link were among the samples.
    pub(super) has_bursts: bool,
    /// The power of the noise alone, if tones or those bursts add to what a plain meter reads.
    pub(super) noise: Option<f32>,
}

impl Hearing {
    pub(super) fn take(&mut self, start: SampleTime, samples: &[Complex32]) {
        if self.samples < MAX_SAMPLES && !samples.is_empty() {
            self.samples += samples.len();
            self.waveforms.push(Waveform::new(start, samples.to_vec()));
        }
    }

    /// Asks the receiver of `station` first, and then that of the other direction.
    pub(super) fn findings(self, link: &Arc<Link>, station: Station) -> Result<Findings> {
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
        Ok(Findings {
            reception,
            has_bursts,
            noise,
        })
    }

    /// A tone is loud until it has been found, and would pass for a packet. So the rest is measured
    /// by a second filter, which starts later.
    fn band(&self) -> BandSurvey {
        let (mut first, mut second) = (ToneFilter::default(), ToneFilter::default());
        let (mut passed, mut next) = (0, None);
        for Waveform { start, samples } in &self.waveforms {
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
