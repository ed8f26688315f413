//! Stands in for `linux.rs` on other systems.

use std::io;

use anyhow::Result;
use memmap2::MmapMut;

use crate::error::bad_input;

pub(crate) enum TunInterface {}

impl TunInterface {
    pub(crate) fn open(_name: &str) -> Result<Self> {
        Err(bad_input!(
            "--tun works only on Linux; here, use --send and --receive with files or pipes"
        ))
    }

    pub(crate) fn receive(&self, _packet: &mut [u8]) -> io::Result<usize> {
        match *self {}
    }

    pub(crate) fn send(&self, _packet: &[u8]) -> io::Result<usize> {
        match *self {}
    }
}

pub(crate) fn advise_huge_pages(_pages: &MmapMut) {}
