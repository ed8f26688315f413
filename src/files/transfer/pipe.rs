//! Transfers to and from pipes, which cannot be rewound and may idle for long.

use std::io::{self, Read, Write};
use std::sync::mpsc::{self, Receiver, TryRecvError};

use anyhow::{Context, Result, ensure};

use super::interface::{Sink, Source};

const CHUNK: usize = 4096;

/// Chunks that wait for the link. Beyond them the writer of the pipe has to wait.
const QUEUE: usize = 64;

/// Chunks that a thread of their own produces, so that the link never waits for them.
struct Feed(Receiver<io::Result<Vec<u8>>>);

impl Feed {
    /// Appends whole chunks until there are `count` bytes, and says whether the feed has ended.
    fn read(&self, count: usize, bytes: &mut Vec<u8>) -> io::Result<bool> {
        let wanted = bytes.len() + count;
        while bytes.len() < wanted {
            match self.0.try_recv() {
                Ok(chunk) => bytes.extend(chunk?),
                Err(cause) => return Ok(cause == TryRecvError::Disconnected),
            }
        }
        Ok(false)
    }
}

pub(crate) struct PipeSource {
    name: String,
    feed: Feed,
    untouched: bool,
}

impl PipeSource {
    pub(crate) fn new(name: String, mut pipe: impl Read + Send + 'static) -> Self {
        let (chunks, feed) = mpsc::sync_channel(QUEUE);
        std::thread::spawn(move || {
            let mut buffer = [0; CHUNK];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Ok(0) => return,
                    Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                if chunks.send(chunk).is_err() {
                    return;
                }
            }
        });
        Self {
            name,
            feed: Feed(feed),
            untouched: true,
        }
    }
}

impl Source for PipeSource {
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        let before = bytes.len();
        let ended = self.feed.read(count, bytes);
        self.untouched &= bytes.len() == before;
        ended.with_context(|| format!("cannot read {}", self.name))
    }

    fn rewind(&mut self) -> Result<()> {
        ensure!(
            self.untouched,
            "the other user restarted, and {} cannot be read again",
            self.name
        );
        Ok(())
    }
}

/// Bytes leave as they arrive, each packet checked; the checksum of the whole comes only at the end.
#[derive(Default)]
pub(crate) struct StandardOutput {
    started: bool,
}

impl Sink for StandardOutput {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.started |= !bytes.is_empty();
        let mut output = io::stdout().lock();
        output
            .write_all(bytes)
            .and_then(|()| output.flush())
            .context("cannot write to standard output")
    }

    fn complete(&mut self) -> Result<()> {
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        ensure!(
            !self.started,
            "the other user restarted, and standard output already holds part of its old stream"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_idle_pipe_gives_nothing_at_once_and_a_used_one_cannot_be_rewound() {
        let (reader, mut writer) = io::pipe().unwrap();
        let (mut source, mut bytes) = (PipeSource::new("the pipe".into(), reader), Vec::new());
        assert!(!source.read(100, &mut bytes).unwrap() && bytes.is_empty());
        source.rewind().unwrap();
        writer.write_all(b"hello").unwrap();
        drop(writer);
        while !source.read(100, &mut bytes).unwrap() {
            std::thread::yield_now();
        }
        assert_eq!(bytes, b"hello");
        assert!(
            source
                .rewind()
                .unwrap_err()
                .to_string()
                .contains("the pipe cannot be read again")
        );
    }
}
