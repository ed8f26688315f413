use std::ops::ControlFlow;
use std::sync::{Arc, Barrier, Mutex};

use anyhow::{Result, bail};

use super::*;
use crate::lab::Cluster;
use crate::lab::cluster::Transport;
use crate::scheme::{Purpose, SchemeSettings};

const UNCODED_PAIR: &str = "scheme = 'uncoded'\nmessage_bits = 1";
const UNCODED_ALONE: &str = "scheme = 'p2p'\ncode = 'none'\nmessage_bits = 1";

fn experiment(link: &str) -> Experiment {
    let settings: SchemeSettings = toml::from_str(link).unwrap();
    Experiment {
        link: settings.build(Purpose::Lab).unwrap(),
        fading: Fading::None,
        csi_error: 0.0,
        csi_error_per_symbol: false,
        second_antenna: None,
        is_interference_free: false,
        seed: 1,
    }
}

fn at(experiment: &Experiment, ebn0: f64, phase: &str, power_ratio: f64) -> Conditions {
    let Values(phases) = phase.parse().unwrap();
    let sweep = Sweep {
        levels: Levels::EbN0(vec![ebn0]),
        phases,
        power_ratios: vec![power_ratio],
    };
    sweep.points(experiment.bits_per_symbol()).unwrap()[0]
}

fn count(
    cluster: &Cluster,
    experiment: &Experiment,
    conditions: Conditions,
    rule: StopRule,
) -> Tally {
    let engine = Engine::new(1, cluster).unwrap();
    engine
        .measure(experiment, conditions, rule, Tally::default(), |_| {
            Ok(ControlFlow::Continue(()))
        })
        .unwrap()
}

/// Frames of one bit are independent trials, so 5000 errors fix their rate to 1.4%.
fn assert_error_rate(experiment: &Experiment, conditions: Conditions, expected: f64) {
    let rule = StopRule {
        frame_errors: 5000,
        max_frames: 1_000_000,
    };
    let rate = count(&Cluster::over(None), experiment, conditions, rule)
        .frame_error_rate()
        .rate;
    assert!(
        (rate / expected - 1.0).abs() < 0.05,
        "{rate}, not {expected}"
    );
}

/// The midpoint rule.
fn mean_over(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    (0..1000)
        .map(|step| function(from + (to - from) * (f64::from(step) + 0.5) / 1000.0))
        .sum::<f64>()
        / 1000.0
}

/// The Gaussian tail.
fn q(x: f64) -> f64 {
    (9.0 - x) * mean_over(x, 9.0, |t| (-t * t / 2.0).exp()) / std::f64::consts::TAU.sqrt()
}

/// At 3 dB, of each component of the noise.
fn deviation() -> f64 {
    (0.5 / 10f64.powf(0.3)).sqrt()
}

#[test]
fn an_uncoded_bpsk_pair_matches_its_closed_form() {
    // The sum is 0 or ±2, and the best threshold lies a little beyond 1.
    let sigma = deviation();
    let threshold = sigma * sigma / 2.0 * (2.0 / (sigma * sigma)).exp().acosh();
    let expected =
        q(threshold / sigma) + (q((2.0 - threshold) / sigma) - q((2.0 + threshold) / sigma)) / 2.0;
    let pair = experiment(UNCODED_PAIR);
    assert_error_rate(&pair, at(&pair, 3.0, "0", 1.0), expected);
}

/// The exact bit error rate of eight Gray-coded levels on each axis.
#[test]
fn one_uncoded_64_qam_user_matches_the_closed_form_of_gray_labels() {
    let alone = experiment("scheme = 'p2p'\ncode = 'none'\nmodulation = '64qam'");
    for (ebn0, frames) in [(6.0, 100), (10.0, 300), (14.0, 3000)] {
        let half_spacing = (6.0 * 10f64.powf(ebn0 / 10.0) / 21.0).sqrt();
        let terms = [
            (7.0, 1.0),
            (6.0, 3.0),
            (-1.0, 5.0),
            (1.0, 9.0),
            (-1.0, 13.0),
        ];
        let tails = terms.map(|(weight, distance)| weight * q(distance * half_spacing));
        let expected = tails.iter().sum::<f64>() / 12.0;
        let rule = StopRule {
            frame_errors: frames,
            max_frames: frames,
        };
        let tally = count(
            &Cluster::over(None),
            &alone,
            at(&alone, ebn0, "0", 1.0),
            rule,
        );
        // Some 15000 errors or more fix their rate to 0.8%.
        let rate = tally.bit_errors as f64 / (2304 * frames) as f64;
        assert!(
            (rate / expected - 1.0).abs() < 0.025,
            "{rate}, not {expected}"
        );
    }
}

#[test]
fn in_quadrature_the_xor_is_wrong_when_exactly_one_user_is() {
    let [a, b] = [1.6f64, 0.4].map(|power| q(power.sqrt() / deviation()));
    let pair = experiment(UNCODED_PAIR);
    assert_error_rate(&pair, at(&pair, 3.0, "90", 4.0), a + b - 2.0 * a * b);
}

#[test]
fn rayleigh_fading_matches_its_closed_form_and_poor_knowledge_lowers_it_as_theory_says() {
    for (fading, csi_error) in [
        (Fading::Block, 0.0),
        (Fading::Fast, 0.0),
        (Fading::Fast, 0.2f64),
    ] {
        // The correlation of the received symbol with the estimate, at an Eb/N0 of ten.
        let correlation = (1.1 * (1.0 + csi_error)).sqrt().recip();
        let alone = Experiment {
            fading,
            csi_error,
            ..experiment(UNCODED_ALONE)
        };
        assert_error_rate(
            &alone,
            at(&alone, 10.0, "0", 1.0),
            (1.0 - correlation) / 2.0,
        );
    }
}

#[test]
fn a_channel_drawn_for_each_frame_bunches_its_errors_and_one_drawn_for_each_symbol_does_not() {
    let rule = StopRule {
        frame_errors: 300,
        max_frames: 300,
    };
    for (fading, phase, is_bunched) in [
        (Fading::None, "random", true),
        (Fading::None, "dither", false),
        (Fading::Block, "0", true),
        (Fading::Fast, "0", false),
    ] {
        let pair = Experiment {
            fading,
            ..experiment("scheme = 'uncoded'\nmodulation = 'qpsk'")
        };
        let tally = count(
            &Cluster::over(None),
            &pair,
            at(&pair, 10.0, phase, 1.0),
            rule,
        );
        let mean = tally.bit_errors as f64 / 300.0;
        let spread = (tally.bit_error_squares as f64 / 300.0 - mean * mean) / mean;
        assert_eq!(spread > 5.0, is_bunched, "{fading:?}, {phase}: {spread}");
    }
}

/// Without noise, a bit is wrong if the estimate 1 + e has a negative real part.
#[test]
fn an_estimation_error_for_each_symbol_spreads_wrong_bits_over_all_frames() {
    let rule = StopRule {
        frame_errors: 100,
        max_frames: 100,
    };
    let [by_frame, by_symbol] = [false, true].map(|csi_error_per_symbol| {
        let alone = Experiment {
            csi_error: 2.0,
            csi_error_per_symbol,
            ..experiment("scheme = 'p2p'\ncode = 'none'\nmessage_bits = 500")
        };
        count(
            &Cluster::over(None),
            &alone,
            at(&alone, 60.0, "0", 1.0),
            rule,
        )
    });
    assert!(by_frame.frame_errors < 30 && by_symbol.frame_errors == 100);
    let rate = by_symbol.bit_error_rate(500).rate;
    assert!((rate / q(1.0) - 1.0).abs() < 0.04, "{rate}");
}

/// Threads that stand in for processes.
struct Rendezvous {
    rank: usize,
    shared: Arc<(Barrier, Mutex<Vec<Vec<u8>>>)>,
}

impl Transport for Rendezvous {
    fn rank(&self) -> usize {
        self.rank
    }

    fn all_gather(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let (barrier, slots) = &*self.shared;
        slots.lock().unwrap()[self.rank] = bytes.to_vec();
        barrier.wait();
        let all = slots.lock().unwrap().clone();
        barrier.wait();
        all
    }
}

fn on_three_ranks<T: Send>(work: impl Fn(&Cluster) -> T + Sync) -> [T; 3] {
    let shared = &Arc::new((Barrier::new(3), Mutex::new(vec![Vec::new(); 3])));
    let cluster = |rank| {
        Cluster::over(Some(Box::new(Rendezvous {
            rank,
            shared: shared.clone(),
        })))
    };
    let work = &work;
    std::thread::scope(|scope| {
        [0, 1, 2]
            .map(|rank| scope.spawn(move || work(&cluster(rank))))
            .map(|thread| thread.join().unwrap())
    })
}

#[test]
fn three_ranks_count_what_one_does_under_either_stop_rule() {
    let coded = experiment("code = 'qc-1152-288'\niterations = 8");
    let conditions = at(&coded, 2.0, "0", 1.0);
    for (frame_errors, max_frames) in [(30, 10_000), (10_000, 101), (10, 2)] {
        let rule = StopRule {
            frame_errors,
            max_frames,
        };
        let alone = count(&Cluster::over(None), &coded, conditions, rule);
        assert!(alone.frame_errors == frame_errors || alone.frames == max_frames);
        assert_eq!(
            on_three_ranks(|cluster| count(cluster, &coded, conditions, rule)),
            [alone; 3]
        );
    }
}

#[test]
fn a_failure_on_one_rank_ends_them_all_with_its_cause() {
    let pair = experiment(UNCODED_PAIR);
    let endless = StopRule {
        frame_errors: u64::MAX,
        max_frames: 1 << 50,
    };
    let messages = on_three_ranks(|cluster| {
        let watch = |tally: Tally| -> Result<_> {
            if cluster.rank() == 1 && tally.frames > 100 {
                bail!("disk full");
            }
            Ok(ControlFlow::Continue(()))
        };
        let engine = Engine::new(1, cluster).unwrap();
        let outcome = engine.measure(
            &pair,
            at(&pair, 3.0, "0", 1.0),
            endless,
            Tally::default(),
            watch,
        );
        outcome.unwrap_err().to_string()
    });
    assert_eq!(
        messages,
        [
            "rank 1 failed: disk full",
            "disk full",
            "rank 1 failed: disk full"
        ]
    );
}

#[test]
fn a_bpsk_frames_llrs_are_those_that_its_observation_gives() {
    let experiment = experiment("scheme = 'p2p'\nadapters = false");
    let (scheme, conditions) = (experiment.link.scheme(), at(&experiment, 1.0, "0", 1.0));
    let mut source = model::channel::FrameSource::new(&experiment, &*scheme, conditions);
    assert!(source.is_bpsk_in_noise());
    let (mut direct, mut demapped) = (Vec::new(), Vec::new());
    let sent = source.bpsk_frame(11, &mut direct);
    let (observation, also_sent) = source.frame(11);
    scheme.demap(observation, &mut demapped);
    assert_eq!((sent, direct.len()), (also_sent, demapped.len()));
    assert!(
        (direct.iter().zip(demapped)).all(|(direct, demapped)| (direct - demapped).abs() < 1e-4)
    );
}
