//! Recordings: SigMF, WAV and other files with a header, and bare samples.

mod description;
mod headers;
mod level;
mod meta;
mod name;
mod open;
mod playback;
mod recorder;
mod segments;
mod sigmf;
mod source;
#[cfg(test)]
mod tests;
mod tuning;
mod wav;

pub(crate) use playback::Recording;
pub(crate) use recorder::Recorder;
