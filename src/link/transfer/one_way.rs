//! Transfers of which one direction is an empty file.

use std::path::Path;

use anyhow::Result;

use super::Transfer;
use crate::files::{FileSink, FileSource, Sink, Source};

struct Nothing;

impl Source for Nothing {
    fn read(&mut self, _: usize, _: &mut Vec<u8>) -> Result<bool> {
        Ok(true)
    }

    fn rewind(&mut self) -> Result<()> {
        Ok(())
    }
}

impl Sink for Nothing {
    fn write(&mut self, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn complete(&mut self) -> Result<()> {
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        Ok(())
    }
}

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

    pub(in crate::link) fn has_received(&self) -> bool {
        self.receiving.stream.is_complete()
    }
}
