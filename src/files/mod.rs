//! Reading what people saved, and writing without ever leaving half a file.

mod output;
mod text;

pub(crate) use output::OutputFile;
pub(crate) use text::read_text;
