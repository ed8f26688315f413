//! Recordings: SigMF, and the headerless files of `hackrf_transfer` and GNU Radio.

mod meta;
mod playback;
mod recorder;

pub(crate) use playback::Recording;
pub(crate) use recorder::Recorder;
