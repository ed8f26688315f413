//! What a file's metadata or header says of its samples.

use std::ops::Range;

use serde_json::Value;

use super::sigmf_meta::Capture;
use super::source::Source;
use crate::radio::SampleFormat;
use crate::units::{Antennas, Hertz};

pub(crate) struct Description {
    pub(crate) source: Source,
    /// Where the samples are, with any headers of the captures.
    pub(crate) bytes: Range<u64>,
    pub(crate) format: Option<SampleFormat>,
    /// Two antennas' samples alternate.
    pub(crate) antennas: Antennas,
    pub(crate) captures: Vec<Capture>,
    /// The number of the first sample, as the captures count.
    pub(crate) offset: u64,
    pub(crate) sample_rate: Option<Hertz>,
    pub(crate) frequency: Option<Hertz>,
    pub(crate) node: Option<Value>,
    pub(crate) notes: Vec<String>,
}

impl Description {
    /// Describes a file of raw samples.
    pub(crate) fn bare(source: Source) -> Self {
        Self {
            bytes: 0..source.length(),
            source,
            format: None,
            antennas: Antennas::One,
            captures: Vec::new(),
            offset: 0,
            sample_rate: None,
            frequency: None,
            node: None,
            notes: Vec::new(),
        }
    }

    /// Describes `stated` bytes of samples from `first_byte` on. A truncated file gets a note.
    pub(crate) fn behind_header(source: Source, first_byte: u64, stated: u64) -> Self {
        let first_byte = first_byte.min(source.length());
        let count = stated.min(source.length() - first_byte);
        let note = format!("it is cut short, with {count} of its {stated} bytes of samples");
        Self {
            bytes: first_byte..first_byte + count,
            notes: (count < stated).then_some(note).into_iter().collect(),
            ..Self::bare(source)
        }
    }
}
