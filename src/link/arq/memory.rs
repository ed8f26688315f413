//! Transfers from and to memory.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;

use super::transfer::Transfer;
use crate::files::{Sink, Source};

/// Where a transfer [in memory](Transfer::memory) leaves the bytes that it has received. Any thread
/// may take them.
#[derive(Clone, Debug)]
pub struct Inbox(Arc<Mutex<Option<Vec<u8>>>>);

impl Inbox {
    /// Takes the other end's bytes, once all have come and their SHA-256 is right. It gives `None`
    /// before that, and once they have been taken.
    ///
    /// If the other end restarts and completes a second transfer, its bytes replace any not taken.
    pub fn take(&self) -> Option<Vec<u8>> {
        self.lock().take()
    }

    fn lock(&self) -> MutexGuard<'_, Option<Vec<u8>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Transfer {
    /// Sends these bytes, and receives into the [`Inbox`]. For `session`, see [`Self::files`].
    ///
    /// On a link with a destination, a source ignores its inbox, and the destination sends no bytes.
    ///
    /// ```
    /// use pnc_sdr::link::Transfer;
    ///
    /// let (transfer, inbox) = Transfer::memory("hello", 0);
    /// assert_eq!(transfer.size(), Some(5));
    /// // Nothing comes until a node has run the transfer.
    /// assert_eq!(inbox.take(), None);
    /// ```
    pub fn memory(send: impl Into<Vec<u8>>, session: u64) -> (Self, Inbox) {
        let inbox = Inbox(Arc::default());
        let source = MemorySource {
            bytes: send.into(),
            position: 0,
        };
        let sink = InboxSink {
            unverified: Vec::new(),
            inbox: inbox.clone(),
        };
        (Self::new(Box::new(source), Box::new(sink), session), inbox)
    }
}

struct MemorySource {
    bytes: Vec<u8>,
    position: usize,
}

impl Source for MemorySource {
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        let rest = &self.bytes[self.position..];
        let taken = count.min(rest.len());
        bytes.extend_from_slice(&rest[..taken]);
        self.position += taken;
        // As with a file, the end shows in a short read. So both send the same packets.
        Ok(taken < count)
    }

    fn size(&self) -> Option<u64> {
        Some(self.bytes.len() as u64)
    }

    fn rewind(&mut self) -> Result<()> {
        self.position = 0;
        Ok(())
    }
}

struct InboxSink {
    unverified: Vec<u8>,
    inbox: Inbox,
}

impl Sink for InboxSink {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.unverified.extend_from_slice(bytes);
        Ok(())
    }

    fn complete(&mut self) -> Result<()> {
        *self.inbox.lock() = Some(std::mem::take(&mut self.unverified));
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.unverified.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The bodies of the packets that carry these bytes.
    fn bodies(bytes: &[u8], session: u64) -> Vec<Vec<u8>> {
        let (mut sender, _) = Transfer::memory(bytes, session);
        sender.read_ahead(100).unwrap();
        sender.read_ahead(10_000).unwrap();
        sender.compose(0, 0..15, 1, |_| 200)
    }

    #[test]
    fn bytes_are_handed_over_once_and_only_when_all_have_come() {
        for bytes in [Vec::new(), (0..=255).cycle().take(700).collect()] {
            let (mut receiver, inbox) = Transfer::memory([], 1);
            for body in bodies(&bytes, 0) {
                assert_eq!(inbox.take(), None);
                receiver.receive(&body).unwrap();
            }
            assert_eq!((inbox.take(), inbox.take()), (Some(bytes), None));
        }
    }

    #[test]
    fn bytes_that_fail_the_checksum_are_never_handed_over() {
        let ((mut receiver, inbox), mut bodies) = (Transfer::memory([], 1), bodies(&[7; 700], 0));
        bodies[1][100] ^= 1;
        let outcome = bodies.iter().try_for_each(|body| receiver.receive(body));
        assert!(outcome.unwrap_err().to_string().contains("checksum"));
        assert_eq!(inbox.take(), None);
    }

    #[test]
    fn nothing_remains_of_a_sender_that_restarted() {
        let (mut receiver, inbox) = Transfer::memory([], 1);
        for body in bodies(&[7; 700], 0)[..2]
            .iter()
            .chain(&bodies(&[9; 300], 2))
        {
            receiver.receive(body).unwrap();
        }
        assert_eq!(inbox.take(), Some(vec![9; 300]));
    }
}
