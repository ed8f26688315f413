//! Output that appears under its name only once it is complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use super::partial;
use crate::error::bad_input;
use crate::platform::copy_permissions;

/// A hidden file beside the target. [`commit`](Self::commit) renames it; dropping it deletes it.
#[derive(Debug)]
pub(crate) struct OutputFile {
    target: PathBuf,
    partial: BufWriter<NamedTempFile>,
}

impl OutputFile {
    /// Fails at once if the target cannot be written. Its folder must exist. As with a plain
    /// write, a link is followed, and an older file's permissions stay.
    pub(crate) fn create(target: &Path) -> Result<Self> {
        Self::beside(target)
            .map_err(|cause| bad_input!("cannot write {}: {cause}", target.display()))
    }

    fn beside(target: &Path) -> io::Result<Self> {
        let older = match fs::metadata(target) {
            Ok(found) if found.is_file() => Some(found),
            Ok(_) => return Err(io::Error::other("it exists and is not a regular file")),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => return Err(cause),
            Err(_) if !names_a_file(target) => return Err(io::Error::other("give a file's name")),
            Err(_) => None,
        };
        let target = match target.is_symlink() {
            true => target.canonicalize()?,
            false => target.to_owned(),
        };
        let folder = match target.parent() {
            Some(parent) if !parent.as_os_str().is_empty() => parent,
            _ => Path::new("."),
        };
        let partial = partial::create_in(folder)?;
        if let Some(older) = older {
            // Some file systems have no permissions to set.
            let _ = copy_permissions(&older, partial.as_file());
        }
        Ok(Self {
            target,
            partial: BufWriter::new(partial),
        })
    }

    /// The name that the file gets once it is complete.
    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// Puts the finished file under its name, replacing any older one.
    pub(crate) fn commit(self) -> Result<()> {
        self.rename_after(File::sync_all)
    }

    /// The same without waiting for the disk, which for a large file can take many seconds.
    pub(crate) fn commit_unsynced(self) -> Result<()> {
        self.rename_after(|_| Ok(()))
    }

    fn rename_after(self, settle: fn(&File) -> io::Result<()>) -> Result<()> {
        let finish = || -> io::Result<()> {
            let file = self.partial.into_inner()?;
            settle(file.as_file())?;
            file.persist(&self.target)?;
            Ok(())
        };
        finish().with_context(|| format!("cannot write {}", self.target.display()))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.partial.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.partial.flush()
    }
}

/// False for what can only be a folder's name, such as `out/`.
pub(crate) fn names_a_file(path: &Path) -> bool {
    let whole = path.as_os_str().as_encoded_bytes();
    path.file_name()
        .is_some_and(|name| whole.ends_with(name.as_encoded_bytes()))
}

/// Makes a folder for outputs, and any above it.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .map_err(|cause| bad_input!("cannot create the folder {}: {cause}", folder.display()))
}

/// Fails before any work if an output cannot be written, or would replace an input or another.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item: AsRef<Path>>,
) -> Result<()> {
    let mut taken: Vec<_> = inputs
        .into_iter()
        .filter_map(|path| canonical_path(path.as_ref()).ok())
        .collect();
    for output in outputs {
        OutputFile::create(output)?;
        let place = canonical_path(output)?;
        if taken.contains(&place) {
            return Err(bad_input!(
                "{} is named twice, and writing it would destroy the other use",
                output.display()
            ));
        }
        taken.push(place);
    }
    Ok(())
}

/// One form for every spelling of a path, whether or not the file exists yet.
fn canonical_path(path: &Path) -> Result<PathBuf> {
    let absolute =
        std::path::absolute(path).map_err(|cause| bad_input!("cannot write {path:?}: {cause}"))?;
    let in_canonical_folder = || {
        Some(
            absolute
                .parent()?
                .canonicalize()
                .ok()?
                .join(absolute.file_name()?),
        )
    };
    Ok(absolute
        .canonicalize()
        .ok()
        .or_else(in_canonical_folder)
        .unwrap_or(absolute))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_has_its_name_only_after_commit() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("result");
        let mut file = OutputFile::create(&target).unwrap();
        file.write_all(b"whole").unwrap();
        file.flush().unwrap();
        assert!(!target.exists());
        file.commit().unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"whole");
    }

    #[test]
    fn an_abandoned_file_leaves_the_older_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("result");
        fs::write(&target, "older").unwrap();
        let mut file = OutputFile::create(&target).unwrap();
        file.write_all(b"half").unwrap();
        drop(file);
        assert_eq!(fs::read(&target).unwrap(), b"older");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_followed_and_a_private_file_stays_private() {
        use std::fs::Permissions;
        use std::os::unix::fs::PermissionsExt;

        let folder = tempfile::tempdir().unwrap();
        let (link, real) = (folder.path().join("link"), folder.path().join("real"));
        fs::write(&real, "older").unwrap();
        fs::set_permissions(&real, Permissions::from_mode(0o600)).unwrap();
        std::os::unix::fs::symlink("real", &link).unwrap();
        let mut file = OutputFile::create(&link).unwrap();
        file.write_all(b"newer").unwrap();
        file.commit().unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&real).unwrap(), b"newer");
        assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }

    #[test]
    fn a_name_that_no_file_can_have_is_refused_before_the_work() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["absent/", "absent/.", &"long".repeat(100)] {
            assert!(
                OutputFile::create(&folder.path().join(name)).is_err(),
                "{name}"
            );
        }
        assert!(OutputFile::create(Path::new("")).is_err());
    }
}
