//! File input and output.
//!
//! - `input` turns a user's file into bytes, text or an array, and `table` splits such text into
//!   cells.
//! - `output` writes files atomically, so that a failed run never leaves half a file. Until it is
//!   complete, an output is a hidden `partial` file.
//! - `growing_npy` writes a trace's arrays, which must outlast a crash.
//! - `transfer` has the sources and sinks of the data that the link carries.

mod growing_npy;
mod input;
mod output;
mod partial;
mod table;
mod transfer;

pub(crate) use growing_npy::{GrowingNpy, NpyNumber};
pub(crate) use input::assumptions::{on_assumption, tell_assumption};
pub(crate) use input::bytes::{gunzip, read_bytes};
pub(crate) use input::log::read_log;
pub(crate) use input::npy::{NpyArray, NpyHeader};
pub(crate) use input::saved_form::SavedForm;
pub(crate) use input::signature::Signature;
pub(crate) use input::text::{as_text, read_text};
pub(crate) use output::{OutputFile, check_outputs, create_folder, names_a_file};
pub(crate) use table::cells::{Delimiter, MAX_COLUMNS, comment, read_number, records};
pub(crate) use table::spreadsheet::starts_with_spreadsheet_error;
pub(crate) use transfer::file::{FileSink, FileSource};
pub(crate) use transfer::interface::{Nothing, Sink, Source};
pub(crate) use transfer::pipe::{PipeSource, StandardOutput};
pub(crate) use transfer::tunnel::open_tunnel;
#[cfg(test)]
pub(crate) use transfer::tunnel::tunnel_ends;
