//! A recording's bytes: in a file, or unpacked into memory.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use crate::error::bad_input;
use crate::files::{Signature, gunzip};

/// A larger recording has to be unpacked first.
const MAX_UNPACKED: u64 = 256 << 20;

pub(crate) trait Bytes: Read + Seek + Send {}

impl<T: Read + Seek + Send> Bytes for T {}

#[derive(Clone)]
pub(crate) struct Source {
    name: String,
    bytes: Arc<Mutex<dyn Bytes>>,
    length: u64,
}

impl Source {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let name = path.display().to_string();
        let unreadable = |cause| bad_input!("cannot read {name}: {cause}");
        let found = std::fs::metadata(path).map_err(unreadable)?;
        if !found.is_file() {
            return Err(bad_input!("cannot read {name}: it is not a regular file"));
        }
        let file = Self {
            bytes: Arc::new(Mutex::new(File::open(path).map_err(unreadable)?)),
            length: found.len(),
            name: name.clone(),
        };
        if file.signature()? != Some(Signature::Gzip) {
            return Ok(file);
        }
        let packed = File::open(path).map_err(unreadable)?;
        let bytes = gunzip(path, packed, MAX_UNPACKED)?.ok_or_else(|| {
            bad_input!("{name}: unpacks to over the limit of {MAX_UNPACKED} bytes; gunzip it first")
        })?;
        Ok(Self {
            length: bytes.len() as u64,
            bytes: Arc::new(Mutex::new(Cursor::new(bytes))),
            name,
        })
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    pub(crate) fn signature(&self) -> Result<Option<Signature>> {
        Ok(Signature::of(&self.at_most(0, Signature::BYTES as u64)?))
    }

    /// `count` bytes, or as many as there are.
    pub(crate) fn at_most(&self, first: u64, count: u64) -> Result<Vec<u8>> {
        let first = first.min(self.length);
        let mut bytes = vec![0; count.min(self.length - first) as usize];
        let read = self.read_at(first, &mut bytes);
        read.map_err(|cause| bad_input!("cannot read {}: {cause}", self.name))?;
        Ok(bytes)
    }

    pub(crate) fn read_at(&self, first: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.reading_from(first, |source| source.read_exact(bytes))
    }

    pub(crate) fn reading_from<T>(
        &self,
        first: u64,
        read: impl FnOnce(&mut dyn Bytes) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut source = self.bytes.lock().unwrap_or_else(PoisonError::into_inner);
        source.seek(SeekFrom::Start(first))?;
        read(&mut *source)
    }
}
