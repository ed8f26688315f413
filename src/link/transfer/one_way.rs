//! Transfers of which one direction is an empty file.

use std::path::Path;

use anyhow::Result;

use super::Transfer;
use crate::files::{FileSink, FileSource, Nothing};

impl Transfer {
    /// A source's file, on its way to a destination. For `session`, see [`Self::files`].
    pub fn sending(send: &Path, session: u64) -> Result<Self> {
        let source = FileSource::open(send)?;
        Ok(Self::new(Box::new(source), Box::new(Nothing), session))
    }

    /// The destination's end of that.
    pub fn receiving(receive: &Path, session: u64) -> Result<Self> {
        let sink = FileSink::create(receive)?;
        Ok(Self::new(Box::new(Nothing), Box::new(sink), session))
    }

    pub(in crate::link) fn bytes_received(&self) -> u64 {
        self.receiving.file_bytes
    }

    pub(in crate::link) fn has_received(&self) -> bool {
        self.receiving.stream.is_complete()
    }
}
