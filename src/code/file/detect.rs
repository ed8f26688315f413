//! Detects a file's format from its content, and calls its reader.

use anyhow::{Context, Result};

use super::lines::{FORMS, Lines};
use super::parsed::ParsedMatrix;
use super::{addresses, alist, coordinates, market, npy, pchk, qc, table_text};
use crate::code::Code;
use crate::error::{bad_input, within};
use crate::files::{Signature, as_text};

pub(super) fn parse(name: &str, bytes: &[u8], lifting: Option<usize>) -> Result<Code> {
    if let Some(size) = lifting {
        within("--lifting", size as f64, 1.0..=f64::from(1 << 20))?;
    }
    let parsed = if Signature::of(bytes) == Some(Signature::Npy) {
        npy::read(name, bytes)?.matrix(lifting)?
    } else if bytes.starts_with(pchk::MARK) {
        pchk::read(name, bytes)?
    } else {
        let text = as_text(bytes).map_err(|cause| bad_input!("{name}: {cause}. {FORMS}"))?;
        from_text(name, &text, lifting)?
    };
    let size = parsed.matrix.circulants().map(|blocks| blocks.size);
    match (lifting, size) {
        (Some(lifting), Some(size)) if lifting != size => Err(bad_input!(
            "{name}: --lifting is {lifting}, but the file's header says {size}"
        )),
        (Some(_), None) => Err(bad_input!(
            "{name}: this is a whole matrix, and no table of shifts; leave --lifting out"
        )),
        _ => parsed.code().with_context(|| name.to_owned()),
    }
}

/// The formats with a header are tried first. They are so redundant that no bare table is mistaken
/// for one.
fn from_text(name: &str, text: &str, lifting: Option<usize>) -> Result<ParsedMatrix> {
    if market::has_banner(text) {
        return market::read(name, text, lifting);
    }
    let lines = Lines::new(name, text);
    let start = first_lines(lines.clone());
    let header_error = match with_header(lines, text, &start) {
        Ok(parsed) => return Ok(parsed),
        Err(header_error) => header_error,
    };
    if let Some(parsed) = lifting
        .is_none()
        .then(|| coordinates::read(name, text))
        .flatten()
    {
        return parsed;
    }
    let lengths: Vec<_> = start.iter().map(Vec::len).collect();
    let has_header = match (&start[..], &lengths[..]) {
        (_, [2, 2, (3..), ..] | [2 | 3] | [3, 2, ..]) => true,
        ([header, ..], &[3, second, third, ..]) if second != 3 || third != 3 => {
            header[..2].contains(&(second as i64)) && header.iter().all(|&number| number > 0)
        }
        _ => false,
    };
    if has_header {
        return Err(header_error);
    }
    let table = table_text::read(name, text);
    match table {
        Ok(table) if table.rows.is_empty() => Err(header_error),
        Ok(table) if lifting.is_none() && table.may_be_damaged_header() => Err(bad_input!(
            "{header_error}, if this is an alist or .qc file. {FORMS}"
        )),
        Ok(table) => match addresses::read(&table).filter(|_| lifting.is_none()) {
            Some(parsed) => parsed,
            None => table.matrix(lifting),
        },
        Err(_) if matches!(lengths[..], [2 | 3, ..]) => Err(header_error),
        Err(error) => Err(error),
    }
}

/// The first three lines, or as many of them as hold only numbers.
fn first_lines(mut lines: Lines<'_>) -> Vec<Vec<i64>> {
    std::iter::from_fn(|| lines.next().ok()?).take(3).collect()
}

/// A third number in the header is either the size of a circulant or that of a field.
fn with_header(lines: Lines<'_>, text: &str, start: &[Vec<i64>]) -> Result<ParsedMatrix> {
    let mut after = lines.clone();
    let [columns, rows, third] = after.require("its header: it holds no matrix")?[..] else {
        return alist::read(lines, text, alist::Header::Plain);
    };
    let lengths = [1, 2].map(|line| start.get(line).map_or(0, |numbers| numbers.len() as i64));
    // Such files go on with their weights, with or without the line of the largest two.
    let has_largest = lengths == [2, columns];
    let has_weights = has_largest || lengths == [columns, rows];
    match third {
        2 if has_weights && lengths[0] != lengths[1] => {
            alist::read(lines, text, alist::Header::WithField { has_largest })
        }
        3.. if has_weights && lengths[0] != lengths[1] => Err(after.error(format_args!(
            "this is a matrix over GF({third}); only binary matrices are supported"
        ))),
        _ => qc::read(lines),
    }
}
