//! Matrix files. The content tells the formats apart, whatever the file's ending.

mod alist;
mod lines;
mod qc;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result};

use self::lines::Lines;
use super::construct::drawn_by_name;
use super::{BuiltIn, Code, ParityMatrix, Profile};
use crate::error::bad_input;
use crate::files::{OutputFile, read_text};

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
    /// Reads an alist file, or one in AFF3CT's quasi-cyclic format. An error names the line.
    pub fn read(path: &Path) -> Result<Self> {
        parse(
            &path.display().to_string(),
            &read_text(path, MAX_FILE_BYTES)?,
        )
    }

    /// The built-in code of this name, or else the file.
    pub(crate) fn named(name: &str) -> Result<Arc<Self>> {
        if let Some(built_in) = BuiltIn::named(name) {
            return Ok(built_in.code());
        }
        if let Some(matrix) = drawn_by_name(name) {
            return matrix
                .and_then(Self::new)
                .map(Arc::new)
                .context(name.to_owned());
        }
        if Path::new(name).try_exists().is_ok_and(|exists| !exists) {
            let names: Vec<_> = BuiltIn::ALL
                .iter()
                .map(|code| code.name())
                .chain(Profile::names())
                .collect();
            return Err(bad_input!(
                "{name}: no such file, and no built-in code of that name (there are {})",
                names.join(", ")
            ));
        }
        Self::read(Path::new(name)).map(Arc::new)
    }

    /// Writes the format that the name asks for.
    pub(crate) fn write(&self, path: &Path) -> Result<()> {
        let mut file = OutputFile::create(path)?;
        let written = match (Format::to_write(path), self.matrix().circulants()) {
            (Format::QuasiCyclic, Some(circulants)) => {
                qc::write(circulants, self.sent_columns(), &mut file)
            }
            (Format::QuasiCyclic, None) => {
                let cause = "the code did not come as circulants; write an .alist file";
                return Err(bad_input!("cannot write {}: {cause}", path.display()));
            }
            (Format::Alist, _) => alist::write(self.matrix(), &mut file),
        };
        written.with_context(|| format!("cannot write {}", path.display()))?;
        file.commit()
    }
}

fn parse(name: &str, text: &str) -> Result<Code> {
    let lines = Lines::new(name, text);
    let code = if is_quasi_cyclic(lines.clone())? {
        let (circulants, is_sent) = qc::read(lines)?;
        let size = circulants.size;
        let matrix = ParityMatrix::from_circulants(circulants)?;
        Code::punctured(matrix, |column| is_sent[column / size])
    } else {
        let is_mark = |line: &str| line.trim().eq_ignore_ascii_case(alist::COLUMNS_FIRST_MARK);
        Code::new(alist::read(lines, text.lines().any(is_mark))?)
    };
    code.with_context(|| name.to_owned())
}

/// A third number in the header is either the size of a circulant or that of a field.
fn is_quasi_cyclic(mut lines: Lines<'_>) -> Result<bool> {
    let [columns, rows, third] = lines.require("its header: it holds no matrix")?[..] else {
        return Ok(false);
    };
    let header = lines.clone();
    let mut next_length = || anyhow::Ok(lines.next()?.map_or(0, |line| line.len() as i64));
    let lengths = [next_length()?, next_length()?];
    // Non-binary files go on with their weights, with or without the line of the largest two.
    let has_weights = lengths == [2, columns] || lengths == [columns, rows];
    if has_weights && lengths[0] != lengths[1] && third > 2 {
        return Err(header.error(format_args!(
            "this is a matrix over GF({third}); only binary matrices are supported"
        )));
    }
    Ok(true)
}
