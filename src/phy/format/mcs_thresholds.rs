//! Measures the SNR thresholds of the MCS table, prints them beside the table's, and fails if one
//! differs by more than sampling error.
//!
//! `cargo test --release --lib mcs_thresholds -- --nocapture` takes about 20 s of processor time.
//! To set an entry, measure more finely with `PNC_THRESHOLD_EFFORT=25`, which simulates 25 times as
//! many frames.

use std::sync::Arc;

use super::mcs_table::{LDPC_TABLE, MODULAR_TABLE};
use crate::ber::{Phase, Simulation};
use crate::modem::Modulation;
use crate::scheme::{Modulations, Purpose, Rate, RelayStrategy, Scheme, SchemeSettings};
use crate::units::{Decibels, Degrees, Snr};

const IN_PHASE: Phase = Phase::Fixed(Degrees(0.0));

/// How one threshold is measured.
#[derive(Clone, Copy)]
struct Method {
    /// As `--scheme` names it.
    scheme: &'static str,
    /// B's phase against A's. `None` if there is one sender.
    phase: Option<Phase>,
    /// The scale `s` of the waterfall, `FER = 1 / (1 + exp((SNR − threshold) / s))`, which sets the
    /// step and the tolerance. Each value is typical of its entries, as measured with `pnc ber` at
    /// an SNR on either side of each threshold.
    scale: Decibels,
    /// Frames at each SNR. Slow decoders get fewer.
    frames: u64,
}

impl Method {
    /// Four standard errors. A frame error rate near 1/2 has a standard error of `1 / (2 √n)` and a
    /// slope of `1 / (4 s)`, which makes `2 s / √n` in the SNR.
    fn tolerance(self) -> Decibels {
        Decibels(4.0 * 2.0 * self.scale.0 / (self.frames as f64).sqrt())
    }

    /// The SNR at which half of the frames are lost.
    ///
    /// It steps from `guess` until two neighbouring SNRs lie on either side of that, and
    /// interpolates their log-odds, which are linear in the SNR for a logistic waterfall.
    fn measure(self, scheme: &Arc<dyn Scheme>, guess: Snr) -> Snr {
        let frames = self.frames * effort();
        let simulation = Simulation {
            single_user: self.phase.is_none(),
            phase: self.phase.unwrap_or_default(),
            frame_errors: frames,
            max_frames: frames,
            threads: Some(1),
            ..Simulation::default()
        };
        let log_odds_of_loss = |snr: f64| {
            let lost = simulation.run(scheme, &[Snr(snr)]).unwrap()[0].frame_errors;
            // The halves keep it finite if all frames are lost, or none.
            ((lost as f64 + 0.5) / ((frames - lost) as f64 + 0.5)).ln()
        };
        let mut snr = guess.0 - self.scale.0;
        let mut odds = log_odds_of_loss(snr);
        let step = 2.0 * self.scale.0 * if odds > 0.0 { 1.0 } else { -1.0 };
        while (snr - guess.0).abs() < 10.0 {
            let next = log_odds_of_loss(snr + step);
            if (next > 0.0) != (odds > 0.0) {
                return Snr(snr + step * odds / (odds - next));
            }
            (snr, odds) = (snr + step, next);
        }
        panic!("the frame error rate does not cross 1/2 within 10 dB of {guess:?}");
    }
}

fn effort() -> u64 {
    std::env::var("PNC_THRESHOLD_EFFORT").map_or(1, |text| {
        let effort = text
            .parse()
            .ok()
            .filter(|effort| (1..=100_000).contains(effort));
        effort.unwrap_or_else(|| panic!("PNC_THRESHOLD_EFFORT is {text:?}, but takes 1 to 100000"))
    })
}

/// Measures one column of a table. Each entry is a modulation, a rate, a threshold and its method.
fn check(title: &str, entries: impl Iterator<Item = (Modulation, [usize; 2], f64, Method)>) {
    let mut report = format!("\n{title:<24} table  measured  difference  tolerance (dB)\n");
    let mut wrong = Vec::new();
    for (modulation, [bits, per], listed, method) in entries {
        let settings = SchemeSettings {
            scheme: Some(method.scheme.to_owned()),
            modulation: Some(modulation.into()),
            rate: Some(Rate::of(bits, per)),
            decoder: (method.scheme == "ldpc").then_some(RelayStrategy::Auto),
            ..SchemeSettings::default()
        };
        let scheme = settings.build(Purpose::Lab).unwrap().scheme();
        let measured = method.measure(&scheme, Snr(listed)).0;
        let (difference, tolerance) = (measured - listed, method.tolerance().0);
        let name = format!("{} {bits}/{per}", Modulations::from(modulation));
        report +=
            &format!("{name:<24}{listed:6.2}{measured:10.2}{difference:+12.2}{tolerance:11.2}\n");
        if difference.abs() > tolerance {
            wrong.push(name);
        }
    }
    print!("{report}");
    assert!(wrong.is_empty(), "{title}: the table is off for {wrong:?}");
}

#[test]
fn one_sender_loses_half_of_its_frames_at_each_threshold() {
    let method = Method {
        scheme: "p2p",
        phase: None,
        scale: Decibels(0.13),
        frames: 48,
    };
    let entries = LDPC_TABLE
        .iter()
        .map(|&(modulation, rate, _, listed, ..)| (modulation, rate, listed, method));
    check("one sender", entries);
}

#[test]
fn a_pair_at_random_phases_loses_half_of_its_frames_at_each_threshold() {
    let entries = LDPC_TABLE
        .iter()
        .filter_map(|&(modulation, rate, _, _, listed, _)| {
            // Above 10 dB the other user does more harm than the noise, and the waterfall is shallower.
            let scale = Decibels(if listed? > 10.0 { 0.25 } else { 0.12 });
            let method = Method {
                scheme: "ldpc",
                phase: Some(Phase::Dither),
                scale,
                frames: 32,
            };
            Some((modulation, rate, listed?, method))
        });
    check("pair at random phases", entries);
}

#[test]
fn a_pair_in_phase_loses_half_of_its_frames_at_each_threshold() {
    let method = Method {
        scheme: "ldpc",
        phase: Some(IN_PHASE),
        scale: Decibels(0.12),
        frames: 32,
    };
    let entries = LDPC_TABLE
        .iter()
        .filter_map(|&(modulation, rate, .., listed)| Some((modulation, rate, listed?, method)));
    check("pair in phase", entries);
}

#[test]
fn a_pair_with_a_modular_code_loses_half_of_its_frames_at_each_threshold() {
    let method = Method {
        scheme: "modular",
        phase: Some(IN_PHASE),
        scale: Decibels(0.1),
        frames: 32,
    };
    let entries = MODULAR_TABLE
        .iter()
        .map(|&(modulation, rate, listed)| (modulation, rate, listed, method));
    check("pair in phase, modular", entries);
}

#[test]
fn the_threshold_of_uncoded_bpsk_is_found_from_a_wrong_guess_on_either_side() {
    // Half of all frames of 100 bits are lost where (1 − Q(√(2 Es/N0)))^100 = 1/2, at 4.82 dB.
    let settings = SchemeSettings {
        scheme: Some("uncoded".into()),
        message_bits: Some(100),
        ..SchemeSettings::default()
    };
    let scheme = settings.build(Purpose::Lab).unwrap().scheme();
    let method = Method {
        scheme: "uncoded",
        phase: None,
        scale: Decibels(0.45),
        frames: 400,
    };
    for guess in [2.0, 7.0] {
        let measured = method.measure(&scheme, Snr(guess));
        assert!(
            (measured.0 - 4.82).abs() < method.tolerance().0,
            "{measured:?}"
        );
    }
}
