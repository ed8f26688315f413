//! `rounds.csv`: a `row` for each round and user.
//!
//! The `maker` turns one node's record into its part of a round's rows. The `merger` joins the
//! parts of all nodes, and the `writer` appends each round once it is whole.

mod maker;
mod merger;
mod row;
mod writer;

pub(super) use maker::{RoundPart, RowMaker};
pub(super) use writer::{FILE, RoundWriter};
