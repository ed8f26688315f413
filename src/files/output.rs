//! Output that appears under its name only once it is complete.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::NamedTempFile;

use crate::error::bad_input;

/// A hidden file beside the target. [`commit`](Self::commit) renames it; dropping it deletes it.
#[derive(Debug)]
pub(crate) struct OutputFile {
    target: PathBuf,
    partial: BufWriter<NamedTempFile>,
}

impl OutputFile {
    /// Fails at once if the target cannot be written. Its folder must exist.
    pub(crate) fn create(target: &Path) -> Result<Self> {
        if target.exists() && !target.is_file() {
            return Err(bad_input!(
                "cannot write {}: it exists and is not a regular file",
                target.display()
            ));
        }
        let folder = match target.parent() {
            Some(parent) if !parent.as_os_str().is_empty() => parent,
            _ => Path::new("."),
        };
        // A plain `create_new` keeps the user's umask; tempfile's own default is private.
        let partial = tempfile::Builder::new()
            .prefix(".pnc-")
            .suffix(".partial")
            .make_in(folder, |path| std::fs::File::create_new(path))
            .map_err(|cause| bad_input!("cannot write {}: {cause}", target.display()))?;
        Ok(Self {
            target: target.to_owned(),
            partial: BufWriter::new(partial),
        })
    }

    /// The name that the file gets once it is complete.
    pub(crate) fn target(&self) -> &Path {
        &self.target
    }

    /// Puts the finished file under its name, replacing any older one.
    pub(crate) fn commit(self) -> Result<()> {
        self.rename_after(std::fs::File::sync_all)
    }

    /// The same without waiting for the disk, which for a large file can take many seconds.
    pub(crate) fn commit_unsynced(self) -> Result<()> {
        self.rename_after(|_| Ok(()))
    }

    fn rename_after(self, settle: fn(&std::fs::File) -> io::Result<()>) -> Result<()> {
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
        assert_eq!(std::fs::read(&target).unwrap(), b"whole");
    }

    #[test]
    fn an_abandoned_file_leaves_the_older_one_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("result");
        std::fs::write(&target, "older").unwrap();
        let mut file = OutputFile::create(&target).unwrap();
        file.write_all(b"half").unwrap();
        drop(file);
        assert_eq!(std::fs::read(&target).unwrap(), b"older");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
