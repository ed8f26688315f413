//! Finds out what a recording is: from its metadata, or else its header, or else its name.

use std::path::Path;

use anyhow::Result;

use super::formats::description::Description;
use super::formats::file_name::NameHints;
use super::formats::sigmf::{self, Metadata};
use super::formats::sigmf_meta::{DATA, META, sibling};
use super::formats::source::Source;
use super::formats::{gnu_radio, headers, wav};
use super::playback::Recording;
use super::segments::{Retuning, Segment, segments};
use crate::error::bad_input;
use crate::files::Signature;
use crate::radio::SampleFormat;

impl Recording {
    /// Opens a recording by the name of any of its files. `format` overrides what that says.
    pub(crate) fn open(path: &Path, format: Option<SampleFormat>) -> Result<Self> {
        let mut found = describe(path, format.is_some())?;
        let name = found.source.name().to_owned();
        let named = NameHints::of(
            &Path::new(&name)
                .file_name()
                .unwrap_or_default()
                .to_string_lossy(),
        );
        if let Some((given, stated)) = format.zip(found.format).filter(|(a, b)| a != b) {
            found.notes.push(format!(
                "it is read as {given}, though it is said to be {stated}"
            ));
        }
        let Some(chosen) = format.or(found.format).or(named.format) else {
            return Err(bad_input!(
                "{name} has no header and no {META} file beside it; give its format: ci8 for \
                 hackrf_transfer, cu8 for rtl_sdr, sc16 for UHD or cf32 for GNU Radio (in `pnc \
                 replay`, with --format)"
            ));
        };
        if format.or(found.format).is_none() {
            found
                .notes
                .push(format!("by its name, its format is {chosen}"));
        }
        lay_out(found, chosen, named)
    }
}

fn lay_out(mut found: Description, format: SampleFormat, named: NameHints) -> Result<Recording> {
    let (bytes, sample_bytes) = (
        found.bytes.end - found.bytes.start,
        (format.bytes_per_sample() * found.antennas.count()) as u64,
    );
    let mut segments = segments(&found.captures, found.offset, bytes, sample_bytes);
    let Some(last) = segments.last() else {
        return Err(bad_input!("{} holds no samples", found.source.name()));
    };
    if let spare @ 1.. = bytes - last.first_byte - last.samples * sample_bytes {
        found.notes.push(format!(
            "its last {spare} bytes are no whole sample, and are left out"
        ));
    }
    found.notes.extend(retuning_note(&segments));
    segments
        .iter_mut()
        .for_each(|segment| segment.first_byte += found.bytes.start);
    Ok(Recording {
        source: found.source,
        format,
        antennas: found.antennas,
        is_swapped: false,
        segments,
        sample_rate: found.sample_rate,
        frequency: found.frequency,
        named,
        node: found.node,
        notes: found.notes,
    })
}

fn retuning_note(segments: &[Segment]) -> Option<String> {
    let first = segments
        .iter()
        .position(|segment| segment.retuning != Retuning::default())?;
    let sample: u64 = segments[..first]
        .iter()
        .map(|segment| segment.samples)
        .sum();
    Some(match segments[first].retuning {
        Retuning {
            sample_rate: Some(rate),
            ..
        } => format!("at sample {sample}, its sample rate changes to {rate} a second"),
        Retuning { shift, .. } => {
            format!("at sample {sample}, its centre frequency moves by {shift} Hz")
        }
    })
}

fn describe(path: &Path, has_format: bool) -> Result<Description> {
    let is_packed = path
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("gz"));
    let plain = if is_packed {
        path.with_extension("")
    } else {
        path.to_owned()
    };
    let meta = sibling(&plain, META);
    if path == meta || !path.exists() && meta.exists() {
        return Metadata::read(&meta)?.describe();
    }
    if !path.exists() {
        return Err(bad_input!(
            "cannot read {}: there is no such file",
            path.display()
        ));
    }
    let mut notes = Vec::new();
    for beside in [&meta, &plain.with_extension(&META[1..])]
        .into_iter()
        .filter(|path| path.exists())
    {
        // A SigMF pair can be named without its extensions, even if a third file has exactly that
        // name.
        let is_meant = *beside == meta && !has_format;
        let described = Metadata::read(beside).and_then(|metadata| {
            let is_its_own = metadata.dataset()? == path;
            (is_its_own || is_meant)
                .then(|| metadata.describe())
                .transpose()
        });
        match described {
            Ok(Some(description)) => return Ok(description),
            Ok(None) => {}
            Err(error) if is_meant => return Err(error),
            Err(error) => notes = vec![format!("the metadata beside it is not used: {error}")],
        }
    }
    let mut found = by_content(Source::open(path)?)?;
    found.notes.extend(notes);
    Ok(found)
}

fn by_content(source: Source) -> Result<Description> {
    let name = source.name().to_owned();
    match source.signature()? {
        Some(Signature::Tar) => sigmf::archive(source),
        Some(Signature::Wav) => wav::describe(source),
        Some(Signature::Npy) => headers::npy(source),
        Some(other) => Err(bad_input!("{name}: {other}")),
        None if gnu_radio::has_header(&source)? => gnu_radio::describe(source),
        None if is_text(&source)? => Err(bad_input!(
            "{name}: this is text, and no file of samples; save them with x.astype('complex64')\
             .tofile(), or name a {META} or {DATA} file"
        )),
        None => Ok(headers::sdriq(&source)?.unwrap_or_else(|| Description::bare(source))),
    }
}

/// The bytes of a weak signal may all be printable, so a line break is required too.
fn is_text(source: &Source) -> Result<bool> {
    let start = source.at_most(0, Signature::BYTES as u64)?;
    let is_printable = |byte: &u8| byte.is_ascii_graphic() || byte.is_ascii_whitespace();
    Ok(start.iter().all(is_printable) && start.contains(&b'\n'))
}
