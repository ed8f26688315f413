//! The hidden files in which outputs grow, and the removal of those that a killed run has left.
//!
//! A writer holds a lock on its file. The operating system releases that however the process ends,
//! so a file that nobody has locked is abandoned.

use std::collections::BTreeSet;
use std::fs::{self, DirEntry, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use tempfile::NamedTempFile;

const PREFIX: &str = ".pnc-out-";
const SUFFIX: &str = ".partial";

/// Earlier releases used this prefix and took no lock, and one of them may still be running. So
/// their files count as abandoned only once they have not changed for [`UNLOCKED_AGE`].
const UNLOCKED_PREFIX: &str = ".pnc-";
const UNLOCKED_AGE: Duration = Duration::from_secs(24 * 3600);

/// Makes a locked file in `folder`. A process's first file in a folder also tidies that up.
pub(super) fn create_in(folder: &Path) -> io::Result<NamedTempFile> {
    static TIDIED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    if TIDIED
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .insert(folder.to_owned())
    {
        remove_abandoned(folder);
    }
    loop {
        // A plain `create_new` keeps the user's umask; tempfile's own default is private.
        let file = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .make_in(folder, |path| File::create_new(path))?;
        // On a file system without locks nobody else gets one either, so nothing is removed.
        let _ = file.as_file().lock();
        // Another process may have taken the file for abandoned just before it was locked.
        if file.path().try_exists()? {
            return Ok(file);
        }
    }
}

fn remove_abandoned(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries.filter(may_be_abandoned) {
        if let Ok(file) = File::options().write(true).open(entry.path())
            && file.try_lock().is_ok()
        {
            // It may be another user's, and then stays.
            let _ = fs::remove_file(entry.path());
        }
    }
}

fn may_be_abandoned(entry: &DirEntry) -> bool {
    let name = entry.file_name();
    let Some(stem) = name.to_str().and_then(|name| name.strip_suffix(SUFFIX)) else {
        return false;
    };
    let age = || entry.metadata().ok()?.modified().ok()?.elapsed().ok();
    entry.file_type().is_ok_and(|kind| kind.is_file())
        && (stem.starts_with(PREFIX)
            || stem.starts_with(UNLOCKED_PREFIX) && age() > Some(UNLOCKED_AGE))
}

#[cfg(test)]
mod tests {
    use std::time::SystemTime;

    use super::*;

    #[test]
    fn only_files_that_no_run_is_writing_are_removed() {
        let folder = tempfile::tempdir().unwrap();
        let growing = create_in(folder.path()).unwrap();
        let files = [
            (".pnc-out-killed.partial", 0, false),
            (".pnc-recent.partial", 1, true),
            (".pnc-oldest.partial", 25, false),
            ("download.partial", 25, true),
        ];
        for (name, hours, _) in files {
            let changed = SystemTime::now() - Duration::from_secs(3600 * hours);
            File::create(folder.path().join(name))
                .unwrap()
                .set_modified(changed)
                .unwrap();
        }
        remove_abandoned(folder.path());
        assert!(growing.path().exists());
        for (name, _, stays) in files {
            assert_eq!(folder.path().join(name).exists(), stays, "{name}");
        }
    }
}
