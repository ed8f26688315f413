//! A folder that only this user can enter, on Unix.

use std::fs::{self, DirBuilder};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirBuilderExt, MetadataExt};
use std::path::{Path, PathBuf};

const OWNER_ONLY: u32 = 0o700;
const ANYONE_WRITES: u32 = 0o002;
/// Only an entry's owner may rename or remove it.
const STICKY: u32 = 0o1000;

/// `$XDG_RUNTIME_DIR`, or else `pnc-UID` in the temporary folder. The name is short, since a
/// socket's whole path may have only about 100 bytes.
pub(crate) fn runtime_folder() -> io::Result<PathBuf> {
    let runtime = std::env::var_os("XDG_RUNTIME_DIR").map(PathBuf::from);
    if let Some(folder) = runtime.filter(|folder| folder.is_dir()) {
        return Ok(folder);
    }
    let shared = std::env::temp_dir();
    own_user(&shared).and_then(|user| private_folder(&shared, user))
}

/// The standard library has no `geteuid`, but a new file has its maker for an owner.
fn own_user(folder: &Path) -> io::Result<u32> {
    Ok(tempfile::tempfile_in(folder)?.metadata()?.uid())
}

/// Makes the user's folder in `shared`, or checks the one that is there.
fn private_folder(shared: &Path, user: u32) -> io::Result<PathBuf> {
    if fs::metadata(shared)?.mode() & (ANYONE_WRITES | STICKY) == ANYONE_WRITES {
        return Err(io::Error::other("anyone may replace what is in it"));
    }
    let name = format!("pnc-{user}");
    let folder = shared.join(&name);
    match DirBuilder::new().mode(OWNER_ONLY).create(&folder) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
        _ => {}
    }
    let found = fs::symlink_metadata(&folder)?;
    let problem = if !found.is_dir() {
        "is not a folder"
    } else if found.uid() != user {
        "belongs to another user"
    } else if found.mode() & 0o777 != OWNER_ONLY {
        "must have mode 700"
    } else {
        return Ok(folder);
    };
    Err(io::Error::other(format!("{name} there {problem}")))
}

#[cfg(test)]
mod tests {
    use std::fs::Permissions;
    use std::os::unix::fs::{PermissionsExt, symlink};

    use super::*;

    /// A stand-in for `/tmp`, and the user who runs the test.
    fn shared() -> (tempfile::TempDir, u32) {
        let shared = tempfile::tempdir().unwrap();
        set_mode(shared.path(), 0o1777);
        let user = own_user(shared.path()).unwrap();
        (shared, user)
    }

    fn set_mode(path: &Path, mode: u32) {
        fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
    }

    #[track_caller]
    fn assert_refused(shared: &Path, user: u32, cause: &str) {
        let message = private_folder(shared, user).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }

    #[test]
    fn the_folder_is_made_for_its_user_alone_and_is_found_again() {
        let (shared, user) = shared();
        let folder = private_folder(shared.path(), user).unwrap();
        assert_eq!(fs::metadata(&folder).unwrap().mode() & 0o777, 0o700);
        assert_eq!(private_folder(shared.path(), user).unwrap(), folder);
    }

    #[test]
    fn a_folder_that_someone_else_made_first_is_refused() {
        let (shared, maker) = shared();
        let user = maker + 1;
        let folder = shared.path().join(format!("pnc-{user}"));
        DirBuilder::new().mode(0o700).create(folder).unwrap();
        assert_refused(shared.path(), user, "belongs to another user");
    }

    #[test]
    fn a_folder_that_others_can_enter_or_replace_is_refused() {
        let (shared, user) = shared();
        let folder = private_folder(shared.path(), user).unwrap();
        set_mode(&folder, 0o755);
        assert_refused(shared.path(), user, "mode 700");
        set_mode(&folder, 0o700);
        set_mode(shared.path(), 0o777);
        assert_refused(shared.path(), user, "anyone may replace");
    }

    #[test]
    fn a_link_is_refused_even_to_a_private_folder() {
        let (shared, user) = shared();
        let folder = private_folder(shared.path(), user).unwrap();
        let moved = shared.path().join("moved");
        fs::rename(&folder, &moved).unwrap();
        symlink(moved, folder).unwrap();
        assert_refused(shared.path(), user, "not a folder");
    }
}
