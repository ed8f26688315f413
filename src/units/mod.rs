//! Units and conventions, each defined once as a type.
//!
//! Levels are [`Decibels`], [`Snr`] and [`EbN0`]. Times and frequencies are [`SampleTime`],
//! [`Hertz`] and [`Ppm`]. [`Station`], [`User`] and [`PerUser`] name the nodes, and [`Tuning`] is
//! the carrier and sample rate that they share.

mod antennas;
mod level;
mod station;
mod text;
mod time;
mod tuning;

pub use antennas::Antennas;
pub use level::{Decibels, Degrees, EbN0, PowerRatio, Snr};
pub use station::{PerUser, Station, User};
pub use time::{CyclesPerSample, Hertz, Ppm, SampleTime};
pub use tuning::Tuning;
