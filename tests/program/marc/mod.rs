//! The multiple-access relay channel, as a user runs it.

mod collect;
mod laboratory;
