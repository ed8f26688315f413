//! Everything that differs between operating systems. No other folder tests for one.
//!
//! `unix`, with its `private_folder`, and `windows` give the same names for sockets and files.
//! `linux` has what only that system offers, and `not_linux` stands in for it elsewhere. `packages`
//! words the advice on what to install.

#[cfg_attr(not(target_os = "linux"), path = "not_linux.rs")]
mod linux;
mod packages;
#[cfg(unix)]
mod private_folder;
#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(windows, path = "windows.rs")]
mod system;

pub(crate) use linux::{TunInterface, advise_huge_pages};
pub(crate) use packages::PackageManager;
pub(crate) use system::{UnixListener, UnixStream, copy_permissions, is_socket, runtime_folder};
