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

/// Makes a folder for outputs, and any above it.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    std::fs::create_dir_all(folder)
        .map_err(|cause| bad_input!("cannot create the folder {}: {cause}", folder.display()))
}

/// Fails before any work if an output cannot be written, or would replace an input or another.
pub(crate) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item: AsRef<Path>>,
) -> Result<()> {
    let mut taken: Vec<_> = inputs
        .into_iter()
        .filter_map(|path| true_place(path.as_ref()).ok())
        .collect();
    for output in outputs {
        OutputFile::create(output)?;
        let place = true_place(output)?;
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

/// The same for every spelling of a path, whether or not the file is there yet.
fn true_place(path: &Path) -> Result<PathBuf> {
    let absolute =
        std::path::absolute(path).map_err(|cause| bad_input!("cannot write {path:?}: {cause}"))?;
    let in_true_folder = || {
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
        .or_else(in_true_folder)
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
