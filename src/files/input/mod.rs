//! Reads the files that users supply.
//!
//! `bytes` reads a whole file up to a size limit, and unpacks gzip. `signature` identifies its type
//! by magic number. The bytes then go to `text`, which handles encodings and line endings, or to
//! `npy`. `saved_form` writes an edited text back in its original encoding, and `assumptions` tells
//! the user what a reader had to guess. `log` cleans a program's output of colours and progress lines.

pub(super) mod assumptions;
pub(super) mod bytes;
pub(super) mod log;
pub(super) mod npy;
pub(super) mod saved_form;
pub(super) mod signature;
pub(super) mod text;
