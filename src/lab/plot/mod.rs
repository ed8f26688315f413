//! Plots of error rates and goodput, from our own results and from other people's tables.
//!
//! `results` reads a file into points (`row`), if need be by finding its tables (`table`, `section`)
//! and the meaning of their columns (`columns`, `heading`). `curve` and `runs` sort the points into
//! curves, `panels` chooses the quantities to show, and `draw` makes the picture.

mod axis;
mod chart;
mod columns;
mod contents;
mod curve;
mod draw;
mod gains;
mod heading;
mod number;
mod page;
mod panels;
mod results;
mod row;
mod runs;
mod section;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use axis::{Axis, Quantity};
pub(crate) use chart::{Chart, Line, Panel};
pub(crate) use draw::Plot;
pub(crate) use page::check_ending;
pub(crate) use results::Results;
