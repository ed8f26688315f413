//! What a file's metadata or header says of its samples.

use std::ops::Range;

use serde_json::Value;

use super::meta::Capture;
use super::source::Source;
use crate::radio::SampleFormat;
use crate::units::Hertz;

pub(super) struct Description {
    pub(super) source: Source,
    /// Where the samples are, with any headers of the captures.
    pub(super) bytes: Range<u64>,
    pub(super) format: Option<SampleFormat>,
    pub(super) captures: Vec<Capture>,
    /// The number of the first sample, as the captures count.
    pub(super) offset: u64,
    pub(super) sample_rate: Option<Hertz>,
    pub(super) frequency: Option<Hertz>,
    pub(super) node: Option<Value>,
    pub(super) notes: Vec<String>,
}

impl Description {
    /// Of a file that has nothing but samples.
    pub(super) fn bare(source: Source) -> Self {
        Self {
            bytes: 0..source.length(),
            source,
            format: None,
            captures: Vec::new(),
            offset: 0,
            sample_rate: None,
            frequency: None,
            node: None,
            notes: Vec::new(),
        }
    }

    /// Of one with a header, and then perhaps fewer bytes than that says.
    pub(super) fn behind_header(source: Source, first_byte: u64, stated: u64) -> Self {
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
