//! A recording's samples as they are in its file, for other programs.

use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result};
use num_complex::Complex32;

use super::playback::Recording;
use crate::error::bad_input;
use crate::units::{Antennas, Hertz};

/// Any file that `pnc replay` reads. Nothing is resampled or amplified.
pub struct SampleFile(Recording);

impl SampleFile {
    /// Give a `format`, such as `ci16`, if the file states none.
    pub fn open(path: &Path, format: Option<&str>) -> Result<Self> {
        let format = format.map(str::parse).transpose();
        Recording::open(path, format.map_err(|cause| bad_input!("format {cause}"))?).map(Self)
    }

    /// SigMF's name for the format.
    pub fn format(&self) -> String {
        self.0.format.to_string()
    }

    /// From its metadata or its name, if either has one.
    pub fn sample_rate(&self) -> Option<Hertz> {
        self.0.sample_rate.or(self.0.named.sample_rate)
    }

    /// The centre frequency, likewise.
    pub fn frequency(&self) -> Option<Hertz> {
        self.0.frequency.or(self.0.named.frequency)
    }

    /// The antennas whose samples it holds.
    pub fn antennas(&self) -> Antennas {
        self.0.antennas
    }

    /// The samples of each antenna.
    pub fn samples(&self) -> u64 {
        self.0.samples()
    }

    /// The stretches without a gap, in the order of the file. Each is a range of the stream's sample
    /// indices, which count lost samples too.
    pub fn captures(&self) -> impl Iterator<Item = Range<u64>> {
        (self.0.segments.iter()).map(|segment| segment.index..segment.index + segment.samples)
    }

    /// Messages for the user on what had to be assumed or left out.
    pub fn assumptions(&self) -> &[String] {
        &self.0.notes
    }

    /// Those of the file's samples that lie in `range`, with two antennas' interleaved. Integers are
    /// scaled to a full scale of one, and a sample that is no usable number becomes zero.
    pub fn read(&self, range: Range<u64>) -> Result<Vec<Complex32>> {
        let size = (self.0.format.bytes_per_sample() * self.antennas().count()) as u64;
        let (mut first, mut bytes, mut samples) = (0, Vec::new(), Vec::new());
        for segment in &self.0.segments {
            let [from, to] = [range.start, range.end]
                .map(|index| index.saturating_sub(first).min(segment.samples));
            let filled = bytes.len();
            bytes.resize(filled + (to.saturating_sub(from) * size) as usize, 0);
            (self.0.source)
                .read_at(segment.first_byte + from * size, &mut bytes[filled..])
                .context("cannot read the recording")?;
            first += segment.samples;
        }
        self.0.format.decode(&bytes, &mut samples);
        Ok(samples)
    }

    pub(crate) fn into_recording(self) -> Recording {
        self.0
    }
}
