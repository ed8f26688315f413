//! Units and conventions, each defined once.

mod level;
mod station;
mod text;
mod time;
mod tuning;

pub use level::{Decibels, Degrees, EbN0, PowerRatio, Snr};
pub use station::{PerUser, Station, User};
pub use time::{CyclesPerSample, Hertz, Ppm, SampleTime};
pub use tuning::Tuning;
