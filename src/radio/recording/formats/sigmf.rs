//! SigMF recordings: a pair of files, a dataset under another name, or an archive.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::description::Description;
use super::sigmf_meta::{Capture, DATA, MAX_BYTES, META, Meta, sibling};
use super::source::Source;
use crate::error::bad_input;
use crate::files::{as_text, read_text};
use crate::units::{Antennas, Hertz};

/// Bounds the search of an archive. One with a single recording has three entries.
const MAX_ENTRIES: usize = 10_000;

/// A metadata file.
pub(crate) struct Metadata {
    path: PathBuf,
    meta: Meta<()>,
}

impl Metadata {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let meta = Meta::parse(&path.display().to_string(), &read_text(path, MAX_BYTES)?)?;
        Ok(Self {
            path: path.to_owned(),
            meta,
        })
    }

    /// The file that holds the samples.
    pub(crate) fn dataset(&self) -> Result<PathBuf> {
        let path = match &self.meta.global.dataset {
            Some(dataset) if Path::new(dataset).file_name() != Some(dataset.as_ref()) => {
                let name = self.path.display();
                return Err(bad_input!(
                    "{name}: core:dataset must name a file in the same folder"
                ));
            }
            Some(dataset) => self.path.with_file_name(dataset),
            None => sibling(&self.path, DATA),
        };
        let packed = path.with_added_extension("gz");
        Ok(if !path.exists() && packed.exists() {
            packed
        } else {
            path
        })
    }

    pub(crate) fn describe(self) -> Result<Description> {
        let name = self.path.display().to_string();
        let dataset = self.dataset()?;
        describe(&name, self.meta, || {
            Source::open(&dataset).map(Description::bare)
        })
    }
}

/// Completes the description of the `dataset`, once the metadata has turned out to be usable.
fn describe(
    name: &str,
    Meta {
        global, captures, ..
    }: Meta<()>,
    dataset: impl FnOnce() -> Result<Description>,
) -> Result<Description> {
    let format = global.datatype.parse();
    let format = format.map_err(|cause| bad_input!("{name}: core:datatype {cause}"))?;
    let antennas = match global.channels.unwrap_or(1) {
        1 => Antennas::One,
        2 => Antennas::Two,
        channels => {
            return Err(bad_input!(
                "{name} holds {channels} channels, but a replay takes one, or two antennas' two"
            ));
        }
    };
    let frequency = captures.iter().find_map(Capture::centre);
    let sample_rate = captures
        .first()
        .and_then(Capture::rate)
        .or(global.sample_rate.map(Hertz));
    if !captures.is_sorted_by_key(|capture| capture.sample_start) {
        return Err(bad_input!("{name}: the captures are not in order"));
    }
    let dataset = dataset()?;
    let Range { start, end } = dataset.bytes;
    Ok(Description {
        bytes: start..end.saturating_sub(global.trailing_bytes).max(start),
        format: Some(format),
        antennas,
        captures,
        offset: global.offset,
        sample_rate,
        frequency,
        node: global.node,
        ..dataset
    })
}

/// A tar file with one recording, which is read where it lies.
pub(crate) fn archive(source: Source) -> Result<Description> {
    let name = source.name().to_owned();
    let entries = source.reading_from(0, |bytes| {
        let (mut archive, mut found) = (tar::Archive::new(bytes), Vec::new());
        for entry in archive.entries_with_seek()?.take(MAX_ENTRIES) {
            let entry = entry?;
            let path = entry.path()?.into_owned();
            // macOS adds a hidden AppleDouble file for each file.
            let is_twin = path
                .file_name()
                .is_some_and(|name| name.as_encoded_bytes().starts_with(b"._"));
            if entry.header().entry_type().is_file() && !is_twin {
                found.push((path, entry.raw_file_position(), entry.size()));
            }
        }
        Ok(found)
    });
    let entries =
        entries.map_err(|cause| bad_input!("{name}: this archive is damaged: {cause}"))?;
    let metas: Vec<_> = entries
        .iter()
        .filter(|entry| entry.0.to_string_lossy().to_lowercase().ends_with(META))
        .collect();
    let [&(ref path, first, size @ ..=MAX_BYTES)] = metas[..] else {
        return Err(bad_input!(
            "{name} is an archive of {} SigMF recordings; unpack it with `tar xf`, and name one file",
            metas.len()
        ));
    };
    let inner = format!("{name}: {}", path.display());
    let text =
        as_text(&source.at_most(first, size)?).map_err(|cause| bad_input!("{inner}: {cause}"))?;
    let meta = Meta::parse(&inner, &text)?;
    let dataset = (meta.global.dataset.as_ref())
        .map_or(sibling(path, DATA), |name| path.with_file_name(name));
    describe(&inner, meta, || {
        match entries
            .iter()
            .find(|entry| entry.0.as_os_str().eq_ignore_ascii_case(&dataset))
        {
            Some(&(_, first, size)) => Ok(Description::behind_header(source, first, size)),
            None => Err(bad_input!(
                "{name} has no plain file {}; unpack it with `tar xf`",
                dataset.display()
            )),
        }
    })
}
