//! What spreadsheets leave in the files that they save.

const ERRORS: [&str; 7] = [
    "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
];

/// Whether the first cell is an error value such as `#N/A`. Such a row looks like a comment.
pub(crate) fn starts_with_spreadsheet_error(line: &str) -> bool {
    let cell = line.trim_start().trim_start_matches('"');
    ERRORS.iter().any(|error| cell.starts_with(error))
}
