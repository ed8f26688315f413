//! Defences against DC offset and other people's signals.
//!
//! Before synchronisation, `dc` removes the DC offset from the samples, and `tones` subtracts
//! steady tones. After the FFT, `noise_map` estimates the noise and interference that remain on
//! each cell, so that channel estimation and demapping give little weight to cells that were hit.

pub(super) mod dc;
pub(super) mod noise_map;
pub(super) mod tones;
