//! Records IQ samples, and plays them back.
//!
//! `recorder` taps a radio's receiver and writes SigMF. For playback, `open` picks one of the
//! `formats` and divides the file into gapless `segments`, and `tuning` fills in a missing sample
//! rate or centre frequency. `playback` then reads the samples, scales them by the gain from
//! `level`, erases any `damage`, and downconverts them to the link's rate, as a
//! [`Receiver`](crate::radio::Receiver).
//! `sample_file` gives the samples to other programs as they are.

mod damage;
mod formats;
mod level;
mod open;
mod playback;
mod recorder;
mod sample_file;
mod segments;
#[cfg(test)]
mod tests;
mod tuning;

pub(crate) use playback::{Playback, Recording};
pub(crate) use recorder::Recorder;
pub use sample_file::SampleFile;
