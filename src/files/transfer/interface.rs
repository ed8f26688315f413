//! The two ends of a transfer, whatever stands behind them.

use anyhow::Result;

/// Where a transfer's bytes come from.
pub(crate) trait Source: Send {
    /// Appends about `count` bytes, or what there is for now, and says whether that was the end.
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool>;

    /// How many bytes there are, if that is known beforehand.
    fn size(&self) -> Option<u64> {
        None
    }

    /// Goes back to the first byte.
    fn rewind(&mut self) -> Result<()>;
}

/// Where a transfer's bytes go.
pub(crate) trait Sink: Send {
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Everything has been written, and its checksum was right.
    fn complete(&mut self) -> Result<()>;

    /// What was written so far belongs to a transfer that will not go on.
    fn restart(&mut self) -> Result<()>;
}

/// An empty file to send, or nowhere for one to go.
pub(crate) struct Nothing;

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
