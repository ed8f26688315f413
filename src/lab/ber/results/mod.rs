//! A point's counts (`tally`), and the `report` and the `checkpoint` that hold all points.

pub(super) mod checkpoint;
pub(super) mod report;
pub(super) mod tally;
