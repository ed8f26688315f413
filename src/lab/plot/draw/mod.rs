//! From curves to a picture.
//!
//! `panels` chooses the quantities to show, and `figure` draws them on a `page`. `contents` gives the
//! same as numbers. A `chart` is a simpler picture, of lines that were computed and not read.

pub(super) mod chart;
pub(super) mod contents;
pub(super) mod figure;
pub(super) mod page;
pub(super) mod panels;
