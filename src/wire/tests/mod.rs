//! Each version of the air interface, pinned. If a test of an old version fails, old recordings no
//! longer replay. If one of the current version fails, undo the change or add a version.
//!
//! `layout` checks the bits of each structure, and `samples` the waveform of each scheme. Both use
//! the values in `fixtures`.
//!
//! The bytes were computed apart from this crate, from docs/air-interface.md, and so were version
//! 1's values for each LDPC modulation and `--rate auto`. The other stored values are what was
//! sent.

mod destination;
mod fixtures;
mod layout;
mod samples;
