//! Reading what people saved, and writing without ever leaving half a file.

mod assumed;
mod bytes;
mod cells;
mod ends;
mod npy;
mod output;
mod pipe;
mod saved_form;
mod signature;
mod spreadsheet;
mod stream;
mod text;
mod tunnel;

pub(crate) use assumed::{on_assumption, tell_assumption};
pub(crate) use bytes::{gunzip, read_bytes};
pub(crate) use cells::{Delimiter, MAX_COLUMNS, comment, read_number, records};
pub(crate) use ends::{Nothing, Sink, Source};
pub(crate) use npy::{NpyArray, NpyHeader};
pub(crate) use output::{OutputFile, check_outputs, create_folder, names_a_file};
pub(crate) use pipe::{PipeSource, StandardOutput};
pub(crate) use saved_form::SavedForm;
pub(crate) use signature::Signature;
pub(crate) use spreadsheet::starts_with_spreadsheet_error;
pub(crate) use stream::{FileSink, FileSource};
pub(crate) use text::{as_text, read_text};
pub(crate) use tunnel::open_tunnel;
