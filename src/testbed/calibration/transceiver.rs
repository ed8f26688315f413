//! Sends and detects beacons on a radio, and measures the received level.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};

use super::beacon::Beacon;
use super::trial::SharedRadio;
use crate::flowgraphs::network::check_stop;
use crate::modem::numerology::{CARRIERS, FFT_SIZE};
use crate::modem::{Burst, Demodulator, Listening, Modulator, Synchroniser, ToneFilter, estimate};
use crate::radio::Radio;
use crate::testbed::level_meter::LevelMeter;
use crate::units::{Decibels, SampleTime, Snr, Station};

/// Converts a subcarrier's power after an unscaled N-point FFT to the power per sample. By
/// Parseval's theorem the factor is K / N^2, for K used subcarriers.
const CELLS_TO_SAMPLES: f64 = CARRIERS as f64 / (FFT_SIZE * FFT_SIZE) as f64;

/// A beacon that has come in.
pub(super) struct ReceivedBeacon {
    pub(super) sender: Station,
    pub(super) beacon: Beacon,
    pub(super) arrival: SampleTime,
    pub(super) snr: Snr,
    /// The received power, in dBFS.
    pub(super) level: Decibels,
}

/// The received levels since the last gain change, in dBFS.
pub(super) struct Levels {
    pub(super) peak: Decibels,
    /// The power between bursts: `steady` with any tones, and `noise` after they are cancelled.
    pub(super) steady: Decibels,
    pub(super) noise: Decibels,
}

pub(super) struct Transceiver {
    pub(super) radio: SharedRadio,
    pub(super) stop: Arc<AtomicBool>,
    station: Station,
    /// No beacon starts sooner than this many samples after the last one that was received.
    reaction_time: i64,
    tones: ToneFilter,
    synchroniser: Synchroniser,
    demodulator: Demodulator,
    modulator: Modulator,
    /// Before the tone filter and after it.
    meters: [LevelMeter; 2],
    metered_from: SampleTime,
}

impl Transceiver {
    pub(super) fn new(
        radio: Radio,
        station: Station,
        reaction_time: i64,
        stop: Arc<AtomicBool>,
    ) -> Self {
        Self {
            radio: SharedRadio::new(radio),
            stop,
            station,
            reaction_time,
            tones: ToneFilter::default(),
            synchroniser: Synchroniser::new(match station {
                Station::Relay => Listening::UplinkAndReports,
                _ => Listening::Downlink,
            }),
            demodulator: Demodulator::default(),
            modulator: Modulator::default(),
            meters: Default::default(),
            metered_from: SampleTime(0),
        }
    }

    pub(super) fn now(&self) -> SampleTime {
        self.synchroniser.now()
    }

    /// Reads one block of samples, and returns the beacons that end in it.
    pub(super) fn listen(&mut self) -> Result<Vec<ReceivedBeacon>> {
        check_stop(&self.stop)?;
        // An air in lockstep gives out samples only for times at which every node is known to be idle.
        self.radio
            .transmitter()
            .idle_until(self.now() + self.reaction_time)?;
        let mut samples = Vec::new();
        let start = self.radio.receive(&mut samples)?;
        let start = start.context("the radio's stream has ended")?;
        if start != self.now() {
            self.tones.skip();
            self.synchroniser.jump_to(start);
        }
        let early = (self.metered_from - start).clamp(0, samples.len() as i64) as usize;
        self.meters[0].push(&samples[early..]);
        self.tones.filter(&mut samples);
        self.meters[1].push(&samples[early..]);

        let mut heard = Vec::new();
        self.synchroniser.push(&samples, &mut |capture| {
            let estimated = estimate(self.demodulator.demodulate(&capture));
            heard.extend(estimated.senders().iter().filter_map(|burst| {
                Some(ReceivedBeacon {
                    sender: burst.header.sender(),
                    beacon: Beacon::decode(&burst.header.content())?,
                    arrival: burst.arrival,
                    snr: burst.snr,
                    level: Decibels::from_power(f64::from(burst.cell_power()) * CELLS_TO_SAMPLES),
                })
            }));
        });
        Ok(heard)
    }

    pub(super) fn listen_until(&mut self, time: SampleTime) -> Result<Vec<ReceivedBeacon>> {
        let mut heard = self.listen()?;
        while self.now() < time {
            heard.extend(self.listen()?);
        }
        Ok(heard)
    }

    /// Sends the beacons, and declares the transmitter idle until `silence` samples after the last
    /// one starts.
    pub(super) fn send(&mut self, beacons: &[(SampleTime, Beacon)], silence: i64) -> Result<()> {
        let mut transmitter = self.radio.transmitter();
        for &(start, beacon) in beacons {
            let mut burst = Burst::new(self.station, start, Vec::new());
            burst.content = beacon.encode();
            transmitter.transmit(start, &self.modulator.modulate(&burst)?.samples)?;
        }
        let last = beacons.last().map_or(self.now(), |&(start, _)| start);
        transmitter.idle_until(last + silence)
    }

    /// Gives the levels so far, if anything was measured, and starts to measure again at `next`.
    pub(super) fn take_levels(&mut self, next: SampleTime) -> Option<Levels> {
        let [raw, filtered] = std::mem::take(&mut self.meters);
        self.metered_from = next;
        (raw.samples > 0).then(|| Levels {
            peak: raw.peak(),
            steady: raw.floor(),
            noise: filtered.floor(),
        })
    }
}
