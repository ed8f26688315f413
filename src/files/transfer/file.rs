//! The two ends of a file transfer.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use super::interface::{Sink, Source};
use super::pipe::PipeSource;
use crate::error::bad_input;
use crate::files::output::OutputFile;

pub(crate) struct FileSource {
    path: PathBuf,
    file: BufReader<File>,
    size: Option<u64>,
}

impl FileSource {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let unreadable = |cause: io::Error| bad_input!("cannot read {}: {cause}", path.display());
        let file = File::open(path).map_err(unreadable)?;
        let metadata = file.metadata().map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(bad_input!("cannot read {}: it is a folder", path.display()));
        }
        let size = metadata.is_file().then_some(metadata.len());
        Ok(Self {
            path: path.to_owned(),
            file: BufReader::new(file),
            size,
        })
    }

    pub(crate) fn into_pipe(self) -> PipeSource {
        PipeSource::new(self.path.display().to_string(), self.file)
    }
}

impl Source for FileSource {
    fn size(&self) -> Option<u64> {
        self.size
    }

    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        let read = self.file.by_ref().take(count as u64).read_to_end(bytes);
        read.map(|read| read < count)
            .with_context(|| format!("cannot read {}", self.path.display()))
    }

    fn rewind(&mut self) -> Result<()> {
        let path = self.path.display();
        self.file
            .rewind()
            .with_context(|| format!("the other user restarted, and {path} cannot be read again"))
    }
}

pub(crate) struct FileSink {
    path: PathBuf,
    /// `None` once the file is complete.
    output: Option<OutputFile>,
}

impl FileSink {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        Ok(Self {
            path: path.to_owned(),
            output: Some(OutputFile::create(path)?),
        })
    }
}

impl Sink for FileSink {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let written = self
            .output
            .as_mut()
            .map_or(Ok(()), |output| output.write_all(bytes));
        written.with_context(|| format!("cannot write {}", self.path.display()))
    }

    fn complete(&mut self) -> Result<()> {
        self.output.take().map_or(Ok(()), OutputFile::commit)
    }

    fn restart(&mut self) -> Result<()> {
        *self = Self::create(&self.path)?;
        Ok(())
    }
}
