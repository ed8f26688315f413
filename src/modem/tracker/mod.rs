//! Channel tracking through the payload: from `Estimated` to `Tracked`, which holds each sender's
//! gain and the noise on every cell.
//!
//! `tracked` runs the stage on each `port`. `pilots` gives an LS channel estimate on each pilot, and `model` fits
//! the channel to those in four parts: `sfo`, `cfo`, `flat_fading` (a Kalman smoother) and
//! `selective_fading` (a basis expansion). `quality` measures the result for the link's statistics.
//!
//! For code-aided estimation, `soft_grid` gives LS estimates on the data cells as well, from a
//! decoder's soft decisions, and the same model is fitted again.
//!
//! Both kinds of `estimates` lie on a `pattern` of cells, and `normal_equations` sums them for the MMSE fit.

mod cfo;
mod estimates;
mod flat_fading;
mod model;
mod normal_equations;
mod pattern;
mod pilots;
mod port;
mod quality;
mod raw;
mod selective_fading;
mod sfo;
mod soft_grid;
mod tracked;

pub(crate) use raw::RawCells;
pub use tracked::Tracked;
pub(crate) use tracked::track;
