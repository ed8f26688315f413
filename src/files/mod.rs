//! Reading what people saved, and writing without ever leaving half a file.

mod ends;
mod output;
mod pipe;
mod saved_form;
mod stream;
mod text;
mod tunnel;

pub(crate) use ends::{Nothing, Sink, Source};
pub(crate) use output::{OutputFile, check_outputs, create_folder, names_a_file};
pub(crate) use pipe::{PipeSource, StandardOutput};
pub(crate) use saved_form::SavedForm;
pub(crate) use stream::{FileSink, FileSource};
pub(crate) use text::read_text;
pub(crate) use tunnel::open_tunnel;
