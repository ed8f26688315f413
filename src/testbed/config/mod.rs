//! The TOML file that all nodes of a testbed share.
//!
//! `source` parses the text and keeps each key's line number for error messages. `file` has the
//! schema, and validates it into a [`Testbed`]. `proposal` writes a new config for the radios that
//! `pnc setup` has found.

mod file;
mod proposal;
mod source;

pub(crate) use file::{NodeName, Testbed};
pub(crate) use proposal::Proposal;
