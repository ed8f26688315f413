//! Matrix files. The content tells the formats apart, whatever the file's ending.
//!
//! `detect` picks the reader: `alist`, `qc`, `market`, `pchk`, `coordinates`, or for a table with no header `npy`
//! or `table_text`, whose numbers `table` or `addresses` interprets. Each gives a
//! matrix and the assumptions that it made (`parsed`), which becomes a [`Code`]. `lines` splits text
//! into numbers.

mod addresses;
mod alist;
mod coordinates;
mod detect;
mod lines;
mod market;
mod npy;
mod parsed;
mod pchk;
mod qc;
mod table;
mod table_text;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use super::construct::drawn_by_name;
use super::{BuiltIn, Code, Profile, standard};
use crate::error::bad_input;
use crate::files::{OutputFile, read_bytes, tell_assumption};

/// Room for the largest matrix that is allowed.
const MAX_FILE_BYTES: u64 = 256 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Alist,
    QuasiCyclic,
}

impl Format {
    /// Quasi-cyclic if the name ends in `.qc`, and alist otherwise.
    pub(crate) fn to_write(path: &Path) -> Self {
        match path.extension() {
            Some(ending) if ending.eq_ignore_ascii_case("qc") => Self::QuasiCyclic,
            _ => Self::Alist,
        }
    }
}

impl Code {
    /// Reads a parity matrix: alist, AFF3CT's .qc, zeros and ones as text or .npy, MatrixMarket,
    /// Neal's .pchk or a DVB table of addresses, any of them gzipped. An error names the line.
    ///
    /// Whatever had to be guessed is among the code's [`assumptions`](Self::assumptions).
    pub fn read(path: &Path) -> Result<Self> {
        Self::read_lifted(path, None)
    }

    /// `lifting` is the size of the circulants in a table of shifts that has no header.
    fn read_lifted(path: &Path, lifting: Option<usize>) -> Result<Self> {
        let bytes = read_bytes(path, MAX_FILE_BYTES)?;
        detect::parse(&path.display().to_string(), &bytes, lifting)
    }

    /// Whether this is the name of a code, and so not that of a file.
    pub(crate) fn is_name(name: &str) -> bool {
        BuiltIn::named(name).is_some()
            || Profile::with_length(name).is_some()
            || standard::is_name(name)
    }

    /// What `--code` would give: the built-in or standard code of this name, or else the one in this
    /// file. `lifting` is the size of the circulants in a table of shifts that has no header.
    pub fn open(name: &str, lifting: Option<usize>) -> Result<Arc<Self>> {
        let is_missing = Path::new(name).try_exists().is_ok_and(|exists| !exists);
        if !Self::is_name(name) && !is_missing {
            return Self::read_lifted(Path::new(name), lifting).map(Arc::new);
        }
        let code = Self::of_name(name)?;
        match lifting {
            Some(_) => Err(bad_input!(
                "--lifting goes with a file that is a table of shifts, and not with {name}"
            )),
            None => Ok(code),
        }
    }

    /// The same, and the user is told of assumptions.
    pub(crate) fn named(name: &str, lifting: Option<usize>) -> Result<Arc<Self>> {
        let code = Self::open(name, lifting)?;
        for assumption in code.assumptions() {
            tell_assumption(&format!("{name}: {assumption}"));
        }
        Ok(code)
    }

    fn of_name(name: &str) -> Result<Arc<Self>> {
        if let Some(built_in) = BuiltIn::named(name) {
            return Ok(built_in.code());
        }
        let drawn = drawn_by_name(name).map(|matrix| matrix.and_then(Self::new));
        if let Some(code) = drawn.or_else(|| standard::named(name)) {
            return code.map(Arc::new).context(name.to_owned());
        }
        let built_in = BuiltIn::ALL.iter().map(|code| code.name());
        let names: Vec<_> = built_in
            .chain(Profile::names())
            .chain(standard::FORMS)
            .collect();
        Err(bad_input!(
            "{name}: no such file, and no built-in code of that name (there are {})",
            names.join(", ")
        ))
    }

    /// Writes the format that the name asks for.
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let mut file = OutputFile::create(path)?;
        let refusal = |cause| {
            bad_input!(
                "cannot write {}: {cause}; write an .alist file",
                path.display()
            )
        };
        let sent = self.sent_columns();
        let written = match (Format::to_write(path), self.matrix().circulants()) {
            (Format::QuasiCyclic, Some(circulants)) if qc::can_mark(circulants, sent) => {
                qc::write(circulants, sent, &mut file)
            }
            (Format::QuasiCyclic, Some(_)) => {
                return Err(refusal("the code sends only a part of a circulant"));
            }
            (Format::QuasiCyclic, None) => {
                return Err(refusal("the code did not come as circulants"));
            }
            (Format::Alist, _) => alist::write(self.matrix(), &mut file),
        };
        written.with_context(|| format!("cannot write {}", path.display()))?;
        file.commit()
    }
}
