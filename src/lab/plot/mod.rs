//! Plots of error rates and goodput, from our own results and from other people's tables.
//!
//! `read/` turns a file into points. `curve` and `runs` sort the points into curves, and `draw/`
//! makes the picture.

mod axis;
mod curve;
mod draw;
mod read;
mod runs;
#[cfg(test)]
mod tests;

pub(crate) use axis::{Axis, Quantity};
pub(crate) use draw::chart::{Chart, Line, Panel};
pub(crate) use draw::figure::Plot;
pub(crate) use draw::page::check_ending;
pub(crate) use read::results::Results;
