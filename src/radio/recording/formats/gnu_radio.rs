//! The files of GNU Radio's File Meta Sink, with a header before each segment of samples.
//!
//! A header is a serialised dictionary of GNU Radio's polymorphic types (PMT), and a second one with
//! the stream's tags follows it. Each entry is a symbol, a type's tag and a big-endian value.

use anyhow::Result;

use super::description::Description;
use super::sigmf_meta::Capture;
use super::source::Source;
use crate::error::bad_input;
use crate::radio::SampleFormat;

/// A dictionary's first entry: a pair, whose first part is a symbol of under 256 letters.
const ENTRY: &[u8] = b"\x07\x02\x00";
/// The first dictionary's fixed size, and the most that is searched of the second.
const HEADER_BYTES: u64 = 149;
const TAG_BYTES: u64 = 1024;
/// Enough for three hours at 100 MS/s.
const MAX_SEGMENTS: usize = 1 << 20;

/// The tags of the types of values.
const TRUE: u8 = 0;
const INT32: u8 = 3;
const DOUBLE: u8 = 4;
const UINT64: u8 = 11;

/// The bytes of a segment's two dictionaries.
struct Header(Vec<u8>);

impl Header {
    fn read(source: &Source, at: u64) -> Result<Option<Self>> {
        let mut header = Self(source.at_most(at, HEADER_BYTES + TAG_BYTES)?);
        let is_dictionary = header
            .0
            .get(1..)
            .is_some_and(|rest| rest.starts_with(ENTRY));
        let length = header
            .whole("strt")
            .filter(|&length| is_dictionary && length >= HEADER_BYTES);
        Ok(length.map(|length| {
            header.0.truncate(length as usize);
            header
        }))
    }

    /// What follows the key.
    fn value(&self, key: &str) -> Option<&[u8]> {
        let entry = [ENTRY, &[key.len() as u8], key.as_bytes()].concat();
        let at = self
            .0
            .windows(entry.len())
            .position(|bytes| bytes == entry)?;
        Some(&self.0[at + entry.len()..])
    }

    fn whole(&self, key: &str) -> Option<u64> {
        match self.value(key)?.split_first()? {
            (&INT32, rest) => Some(u32::from_be_bytes(*rest.first_chunk()?).into()),
            (&UINT64, rest) => Some(u64::from_be_bytes(*rest.first_chunk()?)),
            _ => None,
        }
    }

    fn real(&self, key: &str) -> Option<f64> {
        match self.value(key)?.split_first()? {
            (&DOUBLE, rest) => {
                Some(f64::from_be_bytes(*rest.first_chunk()?)).filter(|it| it.is_finite())
            }
            _ => None,
        }
    }

    /// `None` for real samples.
    fn format(&self) -> Option<SampleFormat> {
        // By `gr_file_types`.
        let name = match self.whole("type")? {
            0 => "ci8",
            1 => "ci16",
            2 => "ci32",
            5 => "cf32",
            6 => "cf64",
            _ => return None,
        };
        name.parse().ok().filter(|_| {
            self.value("cplx")
                .is_some_and(|value| value.starts_with(&[TRUE]))
        })
    }
}

pub(crate) fn has_header(source: &Source) -> Result<bool> {
    Ok(Header::read(source, 0)?.is_some())
}

pub(crate) fn describe(source: Source) -> Result<Description> {
    let name = source.name();
    if name.to_lowercase().ends_with(".hdr") {
        return Err(bad_input!(
            "{name}: this is a detached header of GNU Radio; name the file of samples beside it"
        ));
    }
    let format = Header::read(&source, 0)?.and_then(|header| header.format());
    let format = format.ok_or_else(|| {
        bad_input!("{name}: by its GNU Radio header, the samples are not complex")
    })?;
    let (mut captures, mut at, mut samples) = (Vec::new(), 0u64, 0u64);
    // A sink that was killed leaves the last length at zero. The last capture takes the rest anyway.
    while let Some(header) = Header::read(&source, at)?.filter(|_| captures.len() < MAX_SEGMENTS) {
        let [header_bytes, bytes] = ["strt", "bytes"].map(|key| header.whole(key).unwrap_or(0));
        captures.push(Capture {
            sample_start: samples,
            header_bytes,
            frequency: header.real("rx_freq"),
            // The block's default rate is 1.
            sample_rate: header.real("rx_rate").filter(|&rate| rate > 1.0),
            ..Capture::default()
        });
        at = at.saturating_add(header_bytes).saturating_add(bytes);
        samples = samples.saturating_add(bytes / format.bytes_per_sample() as u64);
    }
    Ok(Description {
        format: Some(format),
        sample_rate: captures.first().and_then(Capture::rate),
        frequency: captures.iter().find_map(Capture::centre),
        captures,
        ..Description::bare(source)
    })
}
