//! Parses tables of numbers, as CSV writers and spreadsheets save them.
//!
//! `cells` splits text into records and cells, and reads their numbers. `spreadsheet` tells it
//! which lines hold an error value such as `#N/A`, and so are not comments.

pub(super) mod cells;
pub(super) mod spreadsheet;
