//! A receiver's report on each burst.

use crate::modem::BurstMeasurements;
use crate::units::{CyclesPerSample, SampleTime, Snr, Station};

/// One received burst, for logs and recordings.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BurstNote {
    /// Who sent it.
    pub sender: Station,
    /// When its first sample arrived.
    pub start: SampleTime,
    /// Its length in samples.
    pub samples: usize,
    /// The round that it belongs to, modulo 4096; `None` if its sender's settings differ.
    pub round: Option<u16>,
    /// Its Es/N0.
    pub snr: Snr,
    /// Its carrier frequency offset (CFO) from the receiver.
    pub offset: CyclesPerSample,
    /// For each packet that was tried, the CRC-32 of the decoded body, or `None` if it failed.
    /// In a collision both users' notes show the combination.
    pub packets: Vec<Option<u32>>,
}

impl BurstNote {
    pub(crate) fn new(
        sender: &BurstMeasurements,
        round: Option<u16>,
        packets: Vec<Option<u32>>,
    ) -> Self {
        Self {
            sender: sender.header.sender(),
            start: sender.arrival,
            samples: sender.header.burst_samples(),
            round,
            snr: sender.snr,
            offset: sender.offset,
            packets,
        }
    }
}
