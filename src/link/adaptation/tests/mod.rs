//! Tests of each decision on flat channels, where an effective SNR is the cells' own SNR, so that
//! the expected MCS can be read from the table. This file has the inputs that they share.

mod candidates;
mod goodput_search;
mod policies;
mod prediction;

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use super::choice::{AlignmentForecast, AlignmentProspect};
use super::forecast::{Forecast, Sounding};
use super::olla::OuterLoops;
use super::round_timing::RoundTiming;
use crate::link::config::Link;
use crate::link::tests::network::link_of;
use crate::modem::TrailerSize;
use crate::units::{Decibels, PerUser, Snr};
use crate::wire::EffectiveSnr;

static ADAPTIVE: LazyLock<Arc<Link>> = LazyLock::new(|| link_of("--rate auto"));

// MCS numbers of that link, each with the Es/N0 that one sender needs.
const QPSK_1_2: u8 = 5; // 0.87 dB, and 3.13 dB jointly
const QPSK_2_3: u8 = 7; // 2.96 dB, and 6.16 dB jointly
const QPSK_3_4: u8 = 8; // 4.06 dB, and 7.88 dB jointly
const QAM16_1_2: u8 = 10; // 6.26 dB
const QAM16_7_12: u8 = 11; // 7.56 dB
const QAM16_2_3: u8 = 12; // 8.89 dB; rate 3/4 needs 10.24 dB
const QAM64_2_3: u8 = 16; // 13.96 dB; rate 3/4 needs 15.6 dB

// And with the Es/N0 that an aligned pair needs.
const MODULAR_QAM16_2_3: u8 = 25; // 9.32 dB
const MODULAR_QAM16_3_4: u8 = 26; // 10.46 dB; rate 5/6 needs 11.7 dB
const MODULAR_QAM64_5_6: u8 = 32; // 16.89 dB

const TIMING: RoundTiming = RoundTiming {
    elapsed: Duration::from_millis(100),
    depth: 2,
};

/// Precoded bursts of any length would have this SNR, now and later.
fn prospect(snr_db: f64, holds: bool) -> AlignmentProspect {
    let forecast = AlignmentForecast {
        snrs: vec![(flat(snr_db), 1.0)],
        holds,
    };
    AlignmentProspect {
        packets: 30,
        feedback: TrailerSize(1),
        now: forecast.clone(),
        settled: forecast,
        is_converged: true,
    }
}

/// The linear SNRs of a flat channel's cells.
fn cells(snr_db: f64) -> Vec<f32> {
    vec![Decibels(snr_db).power() as f32; 4]
}

fn flat(snr_db: f64) -> EffectiveSnr {
    EffectiveSnr([Snr(snr_db); 4])
}

/// Adds a round with these SNRs in dB, for A and for B.
fn add_round(forecast: &mut Forecast, uplink: [f64; 2], downlink: [f64; 2]) {
    let soundings = PerUser::from_fn(|user| Sounding {
        alone: cells(uplink[user as usize]),
        collided: cells(uplink[user as usize]),
        correlations: Vec::new(),
        downlink: flat(downlink[user as usize]),
    });
    forecast.add(&ADAPTIVE, &OuterLoops::default(), &soundings, true, TIMING);
}

fn forecast_of(uplink: [f64; 2], downlink: [f64; 2]) -> Forecast {
    let mut forecast = Forecast::default();
    add_round(&mut forecast, uplink, downlink);
    forecast
}

#[track_caller]
fn assert_near(found: impl Into<f64>, expected: f64, tolerance: f64) {
    let found = found.into();
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}
