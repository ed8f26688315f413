//! A bounded queue to a thread that writes.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{SyncSender, TrySendError, sync_channel};
use std::thread::{self, JoinHandle};

/// Writes items to files.
pub(super) trait Writer: Send + 'static {
    type Item: Send + 'static;

    fn write(&mut self, item: Self::Item) -> io::Result<()>;

    /// Writes whatever it has held back.
    fn finish(self) -> io::Result<()>;
}

/// What becomes of an item when the queue is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum WhenFull {
    /// For simulated time and recordings, which can wait.
    Wait,
    /// For a radio, which cannot.
    Drop,
}

/// The sending end. `None` in the channel ends the thread, since nodes may outlive the trace.
pub(super) struct Queue<T> {
    sender: SyncSender<Option<T>>,
    when_full: WhenFull,
    dropped: Arc<AtomicU64>,
}

impl<T> Clone for Queue<T> {
    fn clone(&self) -> Self {
        Self {
            sender: self.sender.clone(),
            when_full: self.when_full,
            dropped: self.dropped.clone(),
        }
    }
}

impl<T> Queue<T> {
    /// If the writer has failed, the item is lost, and [`WriterThread::finish`] tells why.
    pub(super) fn send(&self, item: T) {
        match self.when_full {
            WhenFull::Wait => drop(self.sender.send(Some(item))),
            WhenFull::Drop => {
                if let Err(TrySendError::Full(_)) = self.sender.try_send(Some(item)) {
                    self.dropped.fetch_add(1, Ordering::Relaxed);
                }
            }
        }
    }
}

pub(super) struct WriterThread<T> {
    pub(super) queue: Queue<T>,
    thread: JoinHandle<io::Result<()>>,
}

impl<T: Send + 'static> WriterThread<T> {
    pub(super) fn spawn(
        mut writer: impl Writer<Item = T>,
        capacity: usize,
        when_full: WhenFull,
    ) -> Self {
        let (sender, receiver) = sync_channel(capacity);
        let thread = thread::spawn(move || {
            for item in receiver.iter().map_while(|item| item) {
                writer.write(item)?;
            }
            writer.finish()
        });
        Self {
            queue: Queue {
                sender,
                when_full,
                dropped: Arc::default(),
            },
            thread,
        }
    }

    /// Waits until all is written, and returns the number of items that were dropped.
    pub(super) fn finish(self) -> io::Result<u64> {
        drop(self.queue.sender.send(None));
        (self.thread.join()).unwrap_or_else(|_| Err(io::Error::other("its writer crashed")))?;
        Ok(self.queue.dropped.load(Ordering::Relaxed))
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Receiver, Sender, channel};

    use super::*;

    /// A disk that takes an item only when it is allowed to, and is full at item 99.
    struct SlowDisk {
        allowed: Receiver<()>,
        taken: Sender<u32>,
    }

    impl Writer for SlowDisk {
        type Item = u32;

        fn write(&mut self, item: u32) -> io::Result<()> {
            self.taken.send(item).unwrap();
            let _ = self.allowed.recv();
            if item == 99 {
                Err(io::ErrorKind::StorageFull.into())
            } else {
                Ok(())
            }
        }

        fn finish(self) -> io::Result<()> {
            Ok(())
        }
    }

    fn spawn(when_full: WhenFull) -> (WriterThread<u32>, Sender<()>, Receiver<u32>) {
        let ((allow, allowed), (taken, written)) = (channel(), channel());
        (
            WriterThread::spawn(SlowDisk { allowed, taken }, 2, when_full),
            allow,
            written,
        )
    }

    #[test]
    fn a_radio_does_not_wait_for_a_stalled_disk_and_its_losses_are_counted() {
        let (writer, allow, written) = spawn(WhenFull::Drop);
        writer.queue.send(0);
        assert_eq!(written.recv(), Ok(0));
        (1..10).for_each(|item| writer.queue.send(item));
        drop(allow);
        assert_eq!(writer.finish().unwrap(), 7);
        assert_eq!(Vec::from_iter(written), [1, 2]);
    }

    #[test]
    fn a_simulation_loses_nothing_until_the_disk_is_full_and_then_goes_on() {
        let (writer, _, written) = spawn(WhenFull::Wait);
        (0..200).for_each(|item| writer.queue.send(item));
        assert_eq!(
            writer.finish().unwrap_err().kind(),
            io::ErrorKind::StorageFull
        );
        assert!(written.into_iter().eq(0..100));
    }
}
