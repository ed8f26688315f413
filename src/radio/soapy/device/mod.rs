//! Opens and configures one SoapySDR device. Every setting is read back.
//!
//! `board` opens the device, and `clocks` selects its frequency reference and time source.
//! `rf_chain` sets the antenna, sample rate, frequency and `gains` of one direction. `timebase`
//! converts between the device's timestamps and sample indices.

pub(super) mod board;
pub(super) mod clocks;
pub(super) mod gains;
pub(super) mod rf_chain;
pub(super) mod timebase;
pub(super) mod two_channels;
