//! The burst format: what a transmitter and a receiver must agree on. docs/air-interface.md
//! specifies it.
//!
//! A payload's data cells, followed by any control `trailer`, are put in order by the
//! `interleaver`. `layout` says which subcarriers hold them and which hold pilots. Every cell is
//! then rotated by a known phase from `sequences`, which also holds the preamble.

pub(super) mod interleaver;
pub(super) mod layout;
pub(super) mod sequences;
pub(super) mod trailer;
