//! Which package manager a host's user is sent to.

use std::path::Path;

/// conda-forge has SoapySDR and its modules for Windows, macOS and any Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PackageManager {
    Apt,
    Conda,
}

impl PackageManager {
    /// apt on Debian and its descendants, and conda on any other host.
    pub(crate) fn of_host() -> Self {
        match Path::new("/etc/debian_version").exists() {
            true => Self::Apt,
            false => Self::Conda,
        }
    }

    /// The command that installs the packages, which are given by their names for each manager.
    pub(crate) fn command(self, apt: &str, conda: &str) -> String {
        match self {
            Self::Apt => format!("apt install {apt}"),
            Self::Conda => format!("conda install -c conda-forge {conda}"),
        }
    }
}
