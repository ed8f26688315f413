//! The file formats of IQ recordings.
//!
//! `source` gives random access to a file's bytes. `sigmf` (with the schema in `sigmf_meta`), `wav`,
//! `gnu_radio` and `headers` each turn a source into a `Description`: where the samples lie, their
//! format, their rate and their centre frequency. `file_name` infers the last three from the file's name.

pub(super) mod description;
pub(super) mod file_name;
pub(super) mod gnu_radio;
pub(super) mod headers;
pub(super) mod sigmf;
pub(super) mod sigmf_meta;
pub(super) mod source;
pub(super) mod wav;
