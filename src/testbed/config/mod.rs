//! The TOML file that all nodes of a testbed share.
//!
//! `source` parses the text and keeps each key's line number for error messages. `file` has the
//! schema, and validates it into a [`Testbed`]. `socket` gives the default address of the software
//! air. `proposal` writes a new config for the radios that `pnc setup` has found.

mod file;
mod proposal;
mod socket;
mod source;

pub(crate) use file::{NodeName, Testbed};
pub(crate) use proposal::Proposal;
