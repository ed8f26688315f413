//! Reading what people saved, and writing without ever leaving half a file.

mod output;
mod stream;
mod text;

pub(crate) use output::OutputFile;
pub(crate) use stream::{FileSink, FileSource, Sink, Source};
pub(crate) use text::read_text;
