//! The impairments together, from one antenna to another.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use num_complex::Complex32;

use super::ChannelSettings;
use super::antenna::{BLOCK, Sent};
use super::scene::Scene;
use crate::channel::TrueTime;
use crate::modem::numerology::BURST_POWER;
use crate::testing::{noise, rng};
use crate::units::{Antennas, Decibels, Hertz, Station, Tuning, User};

const A: Station = Station::User(User::A);
const B: Station = Station::User(User::B);
const RELAY: Station = Station::Relay;

const LENGTH: usize = 200_000;

/// One ray between perfect crystals, with next to no noise.
const PLAIN: &str =
    "snr = 100\nmultipath = 'none'\nwander = '0,0'\nppm = {a = 0, b = 0}\ndelay = {a = 0, b = 0}";

/// What `to` hears while `from` sends a burst at true time zero, on a plain channel with `keys`.
fn heard(keys: &str, from: Station, to: Station, burst: &[Complex32]) -> Vec<Complex32> {
    let settings: ChannelSettings = toml::from_str(&format!("{PLAIN}\n{keys}")).unwrap();
    settings.check(Tuning::default()).unwrap();
    let mut scene = Scene::draw(&settings, Tuning::default(), 1).unwrap();
    listen(&mut scene, from, to, burst)
}

fn listen(scene: &mut Scene, from: Station, to: Station, burst: &[Complex32]) -> Vec<Complex32> {
    let oscillator = scene
        .antenna(from, None, Antennas::One, TrueTime(0.0))
        .oscillator;
    let mut antenna = scene.antenna(to, None, Antennas::One, TrueTime(0.0));
    antenna.hear(&Sent {
        from,
        oscillator,
        start: oscillator.epoch,
        samples: burst.into(),
    });
    let mut samples = Vec::new();
    while samples.len() < LENGTH {
        antenna.listen(&mut samples, &mut Vec::new());
    }
    samples.truncate(LENGTH);
    samples
}

/// At a burst's power, and a quarter of the sample rate above the carrier.
fn carrier() -> Vec<Complex32> {
    let sample = |n| Complex32::I.powu(n as u32 % 4) * BURST_POWER.sqrt();
    (0..LENGTH).map(sample).collect()
}

/// The power at a multiple of a quarter of the sample rate, in every four samples.
fn powers_at(quarters: u32, samples: &[Complex32]) -> Vec<f64> {
    let power = |four: &[Complex32]| {
        let turned = (0..4).map(|n| four[n as usize] / Complex32::I.powu(quarters * n));
        f64::from((turned.sum::<Complex32>() / 4.0).norm_sqr())
    };
    samples.chunks(4).map(power).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// Pearson's coefficient.
fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let covariance = |a: &[f64], b: &[f64]| {
        let products: Vec<_> = a.iter().zip(b).map(|(a, b)| a * b).collect();
        mean(&products) - mean(a) * mean(b)
    };
    covariance(a, b) / (covariance(a, a) * covariance(b, b)).sqrt()
}

/// The power at one frequency over that of the [`carrier`], in dB.
fn against_carrier(quarters: u32, samples: &[Complex32]) -> f64 {
    let [power, carrier] = [quarters, 1].map(|at| mean(&powers_at(at, samples)));
    Decibels::from_power(power / carrier).0
}

#[test]
fn impairments_of_zero_leave_every_sample_as_it_is() {
    let zeros = "doppler = 0\nk_factor = 6\nlinewidth = 0\nwideband = '10@0'\nsettling = '0s'";
    assert!(heard(zeros, A, RELAY, &carrier()) == heard("", A, RELAY, &carrier()));
}

#[test]
fn a_link_fades_alike_both_ways_and_apart_from_the_other() {
    let [up, down, other] = [(A, RELAY), (RELAY, A), (B, RELAY)]
        .map(|(from, to)| powers_at(1, &heard("doppler = 1000", from, to, &carrier())));
    assert!(correlation(&up, &down) > 0.9999);
    assert!(correlation(&up, &other).abs() < 0.15);
}

#[test]
fn fading_keeps_the_mean_power_against_a_tone_of_a_stated_level() {
    for (keys, tolerance) in [("", 0.02), ("doppler = 1000", 0.5)] {
        let keys = format!("{keys}\ntone = ['7@-250k']");
        let level = against_carrier(3, &heard(&keys, A, RELAY, &carrier()));
        assert!((level - 7.0).abs() < tolerance, "{level} with {keys}");
    }
}

#[test]
fn both_users_are_hit_by_the_same_packets() {
    for keys in ["wideband = '10@30%'", "narrowband = '10@30%'"] {
        let [a, b] = [A, B].map(|user| powers_at(1, &heard(keys, RELAY, user, &[])));
        assert!(correlation(&a, &b) > 0.9999, "{keys}");
    }
}

#[test]
fn the_converter_has_room_for_fading_peaks_tones_and_packets() {
    let mut rng = rng(1);
    let burst: Vec<_> = (0..LENGTH).map(|_| noise(&mut rng, BURST_POWER)).collect();
    for keys in [
        "doppler = 1000",
        "tone = ['30@96k', '30@-11k']",
        "wideband = '30@10%'",
        "narrowband = '30@10%'",
    ] {
        let samples = heard(keys, RELAY, A, &burst);
        let peaks = samples.iter().map(|x| x.re.abs().max(x.im.abs()));
        let peak = peaks.fold(0.0, f32::max);
        assert!((0.19..0.99).contains(&peak), "{peak} with {keys}");
    }
}

#[test]
fn each_flaw_of_the_radios_reaches_the_samples() {
    let through = |keys| heard(keys, A, RELAY, &carrier());
    let plain = through("");
    let power = |samples: &[Complex32]| mean(&powers_at(1, samples));

    // Rapp's curve at saturation.
    let compressed = power(&through("compression = 0")) / power(&plain);
    assert!((compressed - 0.5f64.sqrt()).abs() < 0.005, "{compressed}");

    let late = through("settling = '20 us'");
    assert!(power(&late[..20]) < 1e-6 && late[20..] == plain[20..]);

    let echoed = through("echo = '0@40'");
    assert!((power(&echoed[..40]) / power(&plain) - 0.5).abs() < 0.03);

    // Two oscillators each add 2 pi times their linewidth to the variance of a step.
    let noisy = through("linewidth = 1000");
    let turns: Vec<_> = noisy.windows(3).map(|x| x[2] - x[0]).collect();
    let step = |x: &[Complex32]| f64::from((x[100] / x[0]).arg()).powi(2);
    let variance = mean(&turns.windows(101).map(step).collect::<Vec<_>>());
    assert!((variance / 1.2566 - 1.0).abs() < 0.12, "{variance}");

    // A tone passes only the receiver's mixer, where 3 dB makes an image of -15.34 dB.
    let tone = heard("iq_imbalance = '3,0'\ntone = ['0@250k']", A, RELAY, &[]);
    assert!((against_carrier(3, &tone) + 15.34).abs() < 0.1);
    assert!((against_carrier(3, &through("iq_imbalance = '3,0'")) + 15.34).abs() > 0.5);
}

/// The phase of a [`carrier`] every 10 ms, in radians, from one antenna of a scene to another.
fn phases(scene: &mut Scene, routes: &[(Station, Station)]) -> Vec<Vec<f64>> {
    let antennas =
        [A, B, RELAY].map(|at| (at, scene.antenna(at, None, Antennas::One, TrueTime(0.0))));
    let clocks = antennas.each_ref().map(|(at, it)| (*at, it.oscillator));
    let mut antennas = antennas.map(Some);
    let follow = |&(from, to): &(Station, Station)| {
        let place = |station| clocks.iter().position(|(at, _)| *at == station).unwrap();
        let (oscillator, (_, mut antenna)) =
            (clocks[place(from)].1, antennas[place(to)].take().unwrap());
        let pulse: Arc<[Complex32]> = carrier()[..BLOCK].into();
        let mut phase = |step: i64| {
            let (start, samples) = (oscillator.epoch + step * 10_000, pulse.clone());
            antenna.hear(&Sent {
                from,
                oscillator,
                start,
                samples,
            });
            antenna.next = antenna.oscillator.epoch + step * 10_000;
            let mut heard = Vec::new();
            antenna.listen(&mut heard, &mut Vec::new());
            // The difference is free of the DC offset.
            f64::from((heard[100] - heard[102]).arg())
        };
        (0..=20).map(&mut phase).collect()
    };
    routes.iter().map(follow).collect()
}

fn scene(keys: &str, tuning: Tuning, seed: u64) -> Scene {
    let keys = format!("{}\n{keys}", PLAIN.replace("wander = '0,0'", ""));
    Scene::draw(&toml::from_str(&keys).unwrap(), tuning, seed).unwrap()
}

/// The changes of a phase from its first value, without wrapping.
fn changes(phases: &[f64]) -> Vec<f64> {
    let add = |sum: &mut f64, pair: &[f64]| {
        *sum += (pair[1] - pair[0] + PI).rem_euclid(TAU) - PI;
        Some(*sum)
    };
    phases.windows(2).scan(0.0, add).collect()
}

#[test]
fn the_phase_between_two_free_crystals_wanders_by_twice_the_variance_of_one() {
    const SCENES: u64 = 600;
    for frequency in [915e6, 2.44e9] {
        let tuning = Tuning {
            frequency: Hertz(frequency),
            ..Tuning::default()
        };
        let draw = |seed| changes(&phases(&mut scene("", tuning, seed), &[(A, RELAY)])[0]);
        let draws: Vec<_> = (0..SCENES).map(draw).collect();
        for steps in [1, 2, 5, 10, 20] {
            let squares: Vec<_> = draws.iter().map(|it| it[steps - 1].powi(2)).collect();
            let t = steps as f64 * 0.01;
            let one = (TAU * frequency).powi(2) * (8.47e-22 * t + 5.51e-18 * t.powi(3) / 3.0);
            // The estimate's own standard deviation is sqrt(2 / 600), or 6%.
            let ratio = mean(&squares) / (2.0 * one);
            assert!(
                (ratio - 1.0).abs() < 0.2,
                "{ratio} at {t} s, {frequency} Hz"
            );
        }
    }
}

#[test]
fn a_crystals_wander_turns_the_uplink_one_way_and_the_downlink_the_other() {
    let routes = [(A, RELAY), (RELAY, A), (RELAY, B)];
    let phases = phases(&mut scene("", Tuning::default(), 3), &routes);
    let [up, down, other] = [0, 1, 2].map(|route| changes(&phases[route]));
    let greatest = |a: &[f64], b: &[f64]| {
        a.iter()
            .zip(b)
            .map(|(a, b)| (a + b).abs())
            .fold(0.0, f64::max)
    };
    assert!(greatest(&up, &down) < 0.01);
    assert!(greatest(&up, &other) > 0.2);
}

#[test]
fn on_a_shared_reference_no_preset_lets_the_phase_walk_away() {
    let keys = "preset = 'cables'\nreference = 'shared'";
    let square = |seed| {
        changes(&phases(&mut scene(keys, Tuning::default(), seed), &[(A, RELAY)])[0])[19].powi(2)
    };
    let rms = mean(&(0..200).map(square).collect::<Vec<_>>())
        .sqrt()
        .to_degrees();
    // Two synthesisers, each with 1 degree of jitter at both times and 0.6 of drift in 200 ms.
    assert!((rms - 4.7f64.sqrt()).abs() < 0.35, "{rms}");
}

#[test]
fn an_office_adds_no_delay_of_its_own_whether_it_fades_or_not() {
    let mut pulse = vec![Complex32::ZERO; 200];
    pulse[100] = Complex32::new(0.2, 0.0);
    for keys in ["", "doppler = 10\nk_factor = 10"] {
        let keys = format!("{}\n{keys}", PLAIN.replace("'none'", "'office'"));
        let mut scene = Scene::draw(&toml::from_str(&keys).unwrap(), Tuning::default(), 1).unwrap();
        let heard = listen(&mut scene, A, RELAY, &pulse);
        let level = |&at: &usize| (heard[at] - heard[500]).norm();
        assert_eq!(
            (0..200).max_by(|a, b| level(a).total_cmp(&level(b))),
            Some(100)
        );
    }
}
