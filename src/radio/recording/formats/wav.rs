//! WAV files as SDR programs write them: I and Q as two channels, perhaps as RF64 past 4 GiB or
//! with a length that was never filled in, and with the frequency in SpectraVue's `auxi` chunk.

use anyhow::Result;

use super::description::Description;
use super::source::Source;
use crate::error::bad_input;
use crate::radio::SampleFormat;
use crate::units::Hertz;

const MAX_CHUNKS: usize = 1000;
/// Every field that is used lies within this many bytes of its chunk's start.
const CHUNK_START: u64 = 40;

const INTEGERS: u64 = 1;
const FLOATS: u64 = 3;
/// `WAVE_FORMAT_EXTENSIBLE`: the actual format tag is at byte 24 of the chunk.
const EXTENSIBLE: u64 = 0xfffe;

pub(crate) fn describe(source: Source) -> Result<Description> {
    let name = source.name().to_owned();
    let fault = |cause: String| bad_input!("{name}: this WAV file {cause}");
    if source.at_most(0, 4)? == b"RIFX" {
        return Err(fault(
            "is big-endian; convert it with `sox IN -L OUT`".into(),
        ));
    }
    let (mut format, mut data, mut frequency, mut long_size) = (None, None, None, None);
    let (mut place, mut notes) = (12u64, Vec::new());
    for _ in 0..MAX_CHUNKS {
        let chunk = source.at_most(place, 8 + CHUNK_START)?;
        let Some((head, body)) = chunk.split_at_checked(8) else {
            break;
        };
        let (first, mut size) = (place + 8, number(head, 4, 4));
        let body = &body[..body.len().min(size as usize)];
        match &head[..4] {
            b"fmt " => format = Some(samples(body).map_err(fault)?),
            b"ds64" => long_size = Some(number(body, 8, 8)),
            // It starts with a year, unless it is another program's XML.
            b"auxi" if (1970..2200).contains(&number(body, 0, 2)) => {
                frequency = Some(number(body, 32, 4)).filter(|&hertz| hertz > 0);
            }
            b"data" if data.is_none() => {
                let rest = source.length() - first;
                size = match (long_size, size) {
                    (Some(size @ 1..), _) => size,
                    (_, 0 | 0xffff_ffff) => rest,
                    _ if rest > u32::MAX.into() => rest,
                    _ => size,
                };
                if size < rest && !is_trailer(&source, first + size + size % 2)? {
                    notes.push(format!(
                        "its header states {size} bytes of samples, but {rest} follow. The recorder may \
                         have been stopped before it updated the header, so all are read"
                    ));
                    size = rest;
                }
                data = Some((first, size));
            }
            _ => {}
        }
        place = first.saturating_add(size).saturating_add(size % 2);
    }
    let ((format, rate), (first, size)) =
        (format.zip(data)).ok_or_else(|| fault("is damaged, or ends before its samples".into()))?;
    let mut found = Description::behind_header(source, first, size);
    found.notes.extend(notes);
    Ok(Description {
        format: Some(format),
        sample_rate: (rate > 0).then_some(Hertz(rate as f64)),
        frequency: frequency.map(|hertz| Hertz(hertz as f64)),
        ..found
    })
}

/// Whether the bytes from `place` on are padding, another chunk or an ID3 tag, and so no samples. A
/// chunk has a printable name and a size that fits the file.
fn is_trailer(source: &Source, place: u64) -> Result<bool> {
    let head = source.at_most(place, 8)?;
    if head.len() < 8 || head.starts_with(b"ID3") || head.starts_with(b"TAG") {
        return Ok(true);
    }
    let is_named = head[..4]
        .iter()
        .all(|&byte| byte.is_ascii_graphic() || byte == b' ');
    Ok(is_named && number(&head, 4, 4) <= source.length() - place - 8)
}

/// The format and the rate, from a `fmt ` chunk.
fn samples(chunk: &[u8]) -> Result<(SampleFormat, u64), String> {
    let encoding = match number(chunk, 0, 2) {
        EXTENSIBLE => number(chunk, 24, 2),
        encoding => encoding,
    };
    let (channels, rate, frame_bytes) = (
        number(chunk, 2, 2),
        number(chunk, 4, 4),
        number(chunk, 12, 2),
    );
    let name = match (channels, encoding, frame_bytes) {
        (0, ..) => return Err("is damaged, or ends before its samples".into()),
        (1, ..) => return Err("has one channel: real samples, not IQ. Record the baseband".into()),
        (3.., ..) => {
            return Err(format!(
                "has {channels} channels, but a replay takes I and Q"
            ));
        }
        (_, INTEGERS, 2) => "cu8".to_owned(),
        (_, INTEGERS, 4 | 6 | 8) => format!("ci{}", 4 * frame_bytes),
        (_, FLOATS, 8 | 16) => format!("cf{}", 4 * frame_bytes),
        _ => return Err("is compressed, or of an unknown kind; save it as plain PCM".into()),
    };
    Ok((name.parse()?, rate))
}

/// Little-endian, and zero past the end.
fn number(bytes: &[u8], first: usize, count: usize) -> u64 {
    let digits = bytes.get(first..first + count).unwrap_or_default();
    digits
        .iter()
        .rev()
        .fold(0, |sum, &digit| sum << 8 | u64::from(digit))
}
