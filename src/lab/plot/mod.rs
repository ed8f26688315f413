//! Plots of error rates and goodput, from our own results and from other people's tables.

mod axis;
mod chart;
mod curve;
mod draw;
mod number;
mod page;
mod results;

pub(crate) use axis::{Axis, Quantity};
pub(crate) use chart::{Chart, Line, Panel};
pub(crate) use draw::Plot;
pub(crate) use page::check_ending;
pub(crate) use results::Results;
