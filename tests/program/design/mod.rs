//! `pnc code threshold`, `optimize` and `build`, and `pnc reproduce`.

mod build;
mod optimize;
mod reproduce;
mod threshold;
