//! Sockets and files on Linux and macOS.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
pub(crate) use std::os::unix::net::{UnixListener, UnixStream};

pub(crate) use super::private_folder::runtime_folder;

pub(crate) fn is_socket(found: &Metadata) -> bool {
    found.file_type().is_socket()
}

/// Gives `file` the read, write and execute bits of the `older` one that it is to replace.
pub(crate) fn copy_permissions(older: &Metadata, file: &File) -> io::Result<()> {
    file.set_permissions(Permissions::from_mode(older.permissions().mode() & 0o777))
}
