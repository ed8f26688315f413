//! The interfaces for the two ends of a transfer.

use std::time::Duration;

use anyhow::Result;

/// Where a transfer's bytes come from.
pub(crate) trait Source: Send {
    /// Appends about `count` bytes, or fewer if no more are ready. Returns whether the stream has
    /// ended.
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool>;

    /// How many bytes there are, if that is known beforehand.
    fn size(&self) -> Option<u64> {
        None
    }

    /// For interactive traffic, which keeps a queue of its own: the bytes in that queue. They are read
    /// only when they can be sent.
    fn queued(&self) -> Option<u64> {
        None
    }

    /// Lets such a queue take what has come. It is called at every tick of the node, with the time
    /// on the air, and the time that a packet takes to cross the link.
    fn poll(&mut self, _now: Duration, _transit: Duration) -> Result<()> {
        Ok(())
    }

    /// Goes back to the first byte.
    fn rewind(&mut self) -> Result<()>;
}

/// Where a transfer's bytes go.
pub(crate) trait Sink: Send {
    fn write(&mut self, bytes: &[u8]) -> Result<()>;

    /// Called once everything has been written and its checksum has been verified.
    fn complete(&mut self) -> Result<()>;

    /// Discards what was written so far, since the sender has restarted.
    fn restart(&mut self) -> Result<()>;
}

/// An empty source, or a sink that discards its bytes.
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
