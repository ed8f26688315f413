//! Sockets and files on Windows. It has had Unix sockets since Windows 10, version 1803.

use std::fs::{File, Metadata};
use std::io;
use std::os::windows::fs::MetadataExt;
use std::path::PathBuf;

pub(crate) use uds_windows::{UnixListener, UnixStream};

/// `FILE_ATTRIBUTE_REPARSE_POINT`.
const REPARSE_POINT: u32 = 0x400;

/// A socket's file is an empty reparse point that is not a link.
pub(crate) fn is_socket(found: &Metadata) -> bool {
    found.file_attributes() & REPARSE_POINT != 0 && found.is_file() && found.len() == 0
}

/// Does nothing: a new file inherits its access rights from its folder.
pub(crate) fn copy_permissions(_older: &Metadata, _file: &File) -> io::Result<()> {
    Ok(())
}

/// The temporary folder, which on Windows lies in the user's own profile.
pub(crate) fn runtime_folder() -> io::Result<PathBuf> {
    Ok(std::env::temp_dir())
}
