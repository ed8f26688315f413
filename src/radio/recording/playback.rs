//! Reads a recording as if it came from a radio.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use num_complex::Complex32;
use serde_json::Value;

use super::meta::{Capture, DATA, META, Meta, sibling};
use crate::error::bad_input;
use crate::radio::convert::{Conversion, Downconverter};
use crate::radio::{Receiver, SampleFormat};
use crate::units::{Hertz, SampleTime, Tuning};

/// Samples in one read.
const READ: u64 = 1 << 14;

/// Gaps are cut short to end by this index, a fortnight at 50 MS/s, since the resampler's f64
/// positions must still tell fractions of a sample apart.
const MAX_INDEX: u64 = 1 << 46;

/// A stretch of a file without gaps.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Segment {
    first_byte: u64,
    /// The first sample's place in the stream, lost samples counted.
    index: u64,
    samples: u64,
}

/// A file of samples, and what is known about it.
#[derive(Debug)]
pub(crate) struct Recording {
    data: PathBuf,
    pub(crate) format: SampleFormat,
    segments: Vec<Segment>,
    pub(crate) sample_rate: Option<Hertz>,
    pub(crate) frequency: Option<Hertz>,
    /// What one of our nodes wrote about itself.
    pub(crate) node: Option<Value>,
}

impl Recording {
    /// Opens a SigMF recording by either file's name, or any file whose `format` is given.
    pub(crate) fn open(path: &Path, format: Option<SampleFormat>) -> Result<Self> {
        let (name, meta) = (path.display(), sibling(path, META));
        match format {
            _ if path.extension().is_some_and(|ending| ending == "sigmf") => Err(bad_input!(
                "{name} is a SigMF archive; unpack it with `tar xf`, and name its {META} file"
            )),
            Some(_) if path == meta => {
                Err(bad_input!("{name} states its own format; drop --format"))
            }
            Some(format) => Self::lay_out(path.to_owned(), format, &[], 0, 0),
            None if path == meta || meta.exists() => Self::open_sigmf(&meta),
            None if path.exists() => Err(bad_input!(
                "{name} has no {META} file beside it; give its format, as --format ci8 for \
                 hackrf_transfer or --format cf32 for GNU Radio"
            )),
            None => Err(bad_input!("cannot read {name}: there is no such file")),
        }
    }

    fn open_sigmf(path: &Path) -> Result<Self> {
        let Meta {
            global, captures, ..
        } = Meta::read(path)?;
        let name = path.display();
        let format = global.datatype.parse();
        let format = format.map_err(|cause| bad_input!("{name}: core:datatype {cause}"))?;
        if let Some(channels) = global.channels.filter(|&channels| channels != 1) {
            return Err(bad_input!(
                "{name} holds {channels} channels, but a replay takes one"
            ));
        }
        let mut frequencies = captures.iter().filter_map(|capture| capture.frequency);
        let frequency = frequencies.next();
        if frequencies.any(|other| Some(other) != frequency) {
            return Err(bad_input!(
                "{name} changes frequency, but a replay takes one"
            ));
        }
        if !captures.is_sorted_by_key(|capture| capture.sample_start) {
            return Err(bad_input!("{name}: the captures are not in order"));
        }
        let data = match &global.dataset {
            Some(dataset) if Path::new(dataset).file_name() != Some(dataset.as_ref()) => {
                return Err(bad_input!(
                    "{name}: core:dataset must name a file in the same folder"
                ));
            }
            Some(dataset) => path.with_file_name(dataset),
            None => sibling(path, DATA),
        };
        Ok(Self {
            sample_rate: global.sample_rate.map(Hertz),
            frequency: frequency.map(Hertz),
            node: global.node,
            ..Self::lay_out(
                data,
                format,
                &captures,
                global.offset,
                global.trailing_bytes,
            )?
        })
    }

    fn lay_out(
        data: PathBuf,
        format: SampleFormat,
        captures: &[Capture],
        offset: u64,
        trailing_bytes: u64,
    ) -> Result<Self> {
        let name = data.display();
        let found =
            std::fs::metadata(&data).map_err(|cause| bad_input!("cannot read {name}: {cause}"))?;
        if !found.is_file() {
            return Err(bad_input!("cannot read {name}: it is not a regular file"));
        }
        let bytes = found.len().saturating_sub(trailing_bytes);
        let segments = segments(captures, offset, bytes, format.bytes_per_sample() as u64);
        if segments.is_empty() {
            return Err(bad_input!("{name} holds no samples"));
        }
        Ok(Self {
            data,
            format,
            segments,
            sample_rate: None,
            frequency: None,
            node: None,
        })
    }

    pub(crate) fn samples(&self) -> u64 {
        self.segments.iter().map(|segment| segment.samples).sum()
    }

    /// The samples as a link at `link` would have had them, given that they were taken at `taken`.
    pub(crate) fn play(&self, taken: Tuning, link: Tuning) -> Result<Playback> {
        let name = self.data.display();
        let conversion = Conversion::between(taken, link).ok_or_else(|| {
            bad_input!(
                "{name} was taken at {} Hz and {} samples a second, which does not hold a link at \
                 {} Hz and {} samples a second",
                taken.frequency,
                taken.sample_rate,
                link.frequency,
                link.sample_rate
            )
        })?;
        Ok(Playback {
            file: File::open(&self.data)
                .map_err(|cause| bad_input!("cannot read {name}: {cause}"))?,
            format: self.format,
            segments: self.segments.clone().into(),
            converter: Downconverter::new(conversion),
            bytes: Vec::new(),
            taken: Vec::new(),
            tally: Arc::default(),
        })
    }
}

/// Where the captures lie in a file of `bytes`. A file that was cut short gives what it has.
fn segments(captures: &[Capture], offset: u64, bytes: u64, sample_bytes: u64) -> Vec<Segment> {
    let whole = [Capture::default()];
    let captures = if captures.is_empty() {
        &whole
    } else {
        captures
    };
    let (mut segments, mut byte, mut index, mut start) = (Vec::new(), 0u64, 0, offset);
    for (place, capture) in captures.iter().enumerate() {
        let next = captures.get(place + 1);
        byte = byte.saturating_add(capture.header_bytes).min(bytes);
        let stated = next.map_or(u64::MAX, |next| next.sample_start.saturating_sub(start));
        let samples = stated.min((bytes - byte) / sample_bytes);
        if samples > 0 {
            segments.push(Segment {
                first_byte: byte,
                index,
                samples,
            });
        }
        let spanned = next.and_then(|next| next.global_index?.checked_sub(capture.global_index?));
        index += spanned
            .unwrap_or(0)
            .min(MAX_INDEX.saturating_sub(index))
            .max(samples);
        byte += samples * sample_bytes;
        start = start.saturating_add(samples);
    }
    segments
}

/// How far a playback has come, in the file's samples.
#[derive(Debug, Default)]
pub(crate) struct Tally {
    pub(crate) read: AtomicU64,
    /// Those that were not numbers, and were taken as zero.
    pub(crate) unusable: AtomicU64,
}

pub(crate) struct Playback {
    file: File,
    format: SampleFormat,
    segments: VecDeque<Segment>,
    converter: Downconverter,
    bytes: Vec<u8>,
    taken: Vec<Complex32>,
    pub(crate) tally: Arc<Tally>,
}

impl Receiver for Playback {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        let Some(segment) = self.segments.front_mut() else {
            return Ok(None);
        };
        let (index, count) = (segment.index, segment.samples.min(READ));
        self.bytes
            .resize(count as usize * self.format.bytes_per_sample(), 0);
        let sought = self.file.seek(SeekFrom::Start(segment.first_byte));
        sought
            .and_then(|_| self.file.read_exact(&mut self.bytes))
            .context("cannot read the recording")?;
        segment.first_byte += self.bytes.len() as u64;
        segment.index += count;
        segment.samples -= count;
        self.segments.pop_front_if(|segment| segment.samples == 0);

        let unusable = self.format.decode(&self.bytes, &mut self.taken);
        self.tally.read.fetch_add(count, Ordering::Relaxed);
        self.tally
            .unusable
            .fetch_add(unusable as u64, Ordering::Relaxed);
        Ok(Some(self.converter.convert(
            index as i64,
            &self.taken,
            samples,
        )))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn capture(sample_start: u64, global_index: Option<u64>, header_bytes: u64) -> Capture {
        Capture {
            sample_start,
            global_index,
            header_bytes,
            ..Capture::default()
        }
    }

    #[test]
    fn headers_are_skipped_and_gaps_are_kept() {
        let captures = [capture(0, Some(50), 4), capture(10, Some(90), 6)];
        let segment = |first_byte, index, samples| Segment {
            first_byte,
            index,
            samples,
        };
        assert_eq!(
            segments(&captures, 0, 41, 2),
            [segment(4, 0, 10), segment(30, 40, 5)]
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_captures_give_segments_in_order_and_inside_the_file(
            numbers in prop::collection::vec(prop_oneof![0..99u64, any::<u64>(), Just(u64::MAX)], 1..17),
            bytes in 0..999u64,
        ) {
            let triples = numbers[1..].as_chunks().0.iter();
            let captures: Vec<_> = triples.map(|&[a, b, c]| capture(a, Some(b), c)).collect();
            let (mut byte, mut index) = (0, 0);
            for segment in segments(&captures, numbers[0], bytes, 4) {
                prop_assert!(segment.first_byte >= byte && segment.index >= index);
                byte = segment.first_byte + 4 * segment.samples;
                index = segment.index + segment.samples;
            }
            prop_assert!(byte <= bytes && index <= (1 << 46) + bytes);
        }
    }

    #[test]
    #[ignore = "reads outside data"]
    fn the_outside_sigmf_logo_is_refused_as_real_samples() {
        let folder = PathBuf::from(std::env::var_os("PNC_OUTSIDE_DATA").unwrap());
        let error = Recording::open(&folder.join("sigmf/sigmf_logo.sigmf-meta"), None).unwrap_err();
        let message = error.to_string();
        assert!(
            message.contains("\"ri16_le\" means real samples, not IQ"),
            "{message}"
        );
    }
}
