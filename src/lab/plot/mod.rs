//! Plots of error rates, from our own results and from other people's tables.

mod axis;
mod chart;
mod curve;
mod draw;
mod page;
mod results;

pub(crate) use axis::{Axis, ErrorRate};
pub(crate) use chart::{Chart, Line, Panel};
pub(crate) use draw::Plot;
pub(crate) use page::check_ending;
pub(crate) use results::Results;
