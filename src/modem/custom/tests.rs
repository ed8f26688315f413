//! A receiver whose every stage is written here, from the public interface and the manual alone.

use std::f32::consts::TAU;

use num_complex::Complex32;

use crate::modem::*;
use crate::testing::{noise, rng};
use crate::units::{CyclesPerSample, SampleTime, Station, User};

const OFFSET: CyclesPerSample = CyclesPerSample(0.013);

fn cells(user: User) -> Vec<Complex32> {
    (0..30 * 96)
        .map(|cell| Complex32::cis((cell * (2 + user as usize)) as f32))
        .collect()
}

/// A collision from time 500 on, in which B has half of A's amplitude.
fn stream() -> Waveform {
    let mut rng = rng(1);
    let mut samples: Vec<_> = (0..12_000).map(|_| noise(&mut rng, 1e-6)).collect();
    for (user, start, gain) in [
        (User::A, 500, Complex32::ONE),
        (User::B, 500 + STAGGER as usize, Complex32::I * 0.5),
    ] {
        let mut burst = Burst::new(Station::User(user), SampleTime(0), cells(user));
        (burst.staggered, burst.offset) = (user == User::A, OFFSET);
        let sent = Modulator::default().modulate(&burst).unwrap().samples;
        samples[start..]
            .iter_mut()
            .zip(sent)
            .for_each(|(sum, sample)| *sum += sample * gain);
    }
    Waveform::new(SampleTime(0), samples)
}

fn transform(samples: &[Complex32]) -> Vec<Subcarriers> {
    let symbol = |start: usize| {
        std::array::from_fn(|carrier| {
            let cycles = |n: usize| {
                let subcarrier = carrier as i32 - 52 + i32::from(carrier >= 52);
                (OFFSET.0 * (start + n) as f64 + f64::from(subcarrier) * n as f64 / 128.0).fract()
                    as f32
            };
            (0..128)
                .map(|n| samples[start + n] * Complex32::cis(-TAU * cycles(n)))
                .sum()
        })
    };
    (9..samples.len()).step_by(144).map(symbol).collect()
}

fn least_squares((header, received): (&Header, &[Subcarriers])) -> ChannelEstimate {
    let sent = header.training();
    let mean = |carrier: usize| {
        received
            .iter()
            .zip(&sent)
            .map(|(y, x)| y[carrier] / x[carrier])
            .sum::<Complex32>()
            / 15.0
    };
    ChannelEstimate::new(std::array::from_fn(mean), 128e-6)
}

/// The response, turned so as to fit each symbol's pilots.
fn follow(sender: &BurstMeasurements, payload: &[Subcarriers]) -> Vec<Subcarriers> {
    let gains = |(symbol, cells): (usize, &Subcarriers)| {
        let matched = |(carrier, pilot): (usize, Complex32)| {
            cells[carrier] / (sender.response()[carrier] * pilot)
        };
        let turn = Complex32::cis(
            sender
                .header
                .pilots(symbol)
                .map(matched)
                .sum::<Complex32>()
                .arg(),
        );
        std::array::from_fn(|carrier| sender.response()[carrier] * turn)
    };
    payload.iter().enumerate().map(gains).collect()
}

#[test]
fn stages_of_ones_own_explain_a_collision_down_to_the_noise() {
    let (stream, known) = (stream(), preamble());
    let likeness = |start: &usize| {
        let terms = (0..).zip(&known).zip(&stream.samples[*start..]);
        let sum: Complex32 = terms
            .map(|((n, x), y)| y * (x * Complex32::cis(TAU * 0.013 * n as f32)).conj())
            .sum();
        (sum.norm() * 1e3) as u32
    };
    // The lead-in is 288 samples.
    assert_eq!((770..810).max_by_key(likeness), Some(788));
    let preambles = [788, 788 + STAGGER].map(|start| (SampleTime(start), OFFSET));
    let capture = Capture::cut(&stream, &preambles).unwrap();
    let heads: Vec<_> = capture
        .heads()
        .map(|(samples, _)| transform(samples))
        .collect();
    let spectra = Spectra::new(&capture, &heads, transform(capture.payload()), OFFSET).unwrap();
    let estimates: Vec<_> = spectra.heads().map(least_squares).collect();
    let estimated = Estimated::new(spectra, &estimates).unwrap();
    let gains = estimated
        .senders()
        .iter()
        .map(|sender| follow(sender, estimated.symbols()))
        .collect();
    let noise = estimated.noise_variance();
    let own = Tracked::new(estimated.clone(), gains, noise).unwrap();
    for tracked in [own, track(estimated)] {
        let observation = tracked.observation(0..tracked.cells()).unwrap();
        let (Gains::Pair(gains), sent) = (&observation.gains, User::BOTH.map(cells)) else {
            panic!("not a collision");
        };
        let error = |cell: usize| {
            (observation.received[cell]
                - gains.a[cell] * sent[0][cell]
                - gains.b[cell] * sent[1][cell])
                .norm_sqr()
        };
        let mean = (0..30 * 96).map(error).sum::<f32>() / (30.0 * 96.0);
        assert!((0.9..1.6).contains(&(mean / noise)), "{}", mean / noise);
    }
}

#[test]
fn a_bad_argument_is_named() {
    let (stream, at) = (stream(), |time| (SampleTime(time), OFFSET));
    let capture = Capture::cut(&stream, &[at(788)]).unwrap();
    let spectra = Demodulator::default().demodulate(&capture);
    let unknown = ChannelEstimate::new([Complex32::ONE; 104], f32::NAN);
    for (error, words) in [
        (Capture::cut(&stream, &[]).err(), "preambles is empty"),
        (Capture::cut(&stream, &[at(-5)]).err(), "stream lacks"),
        (
            Capture::cut(&stream, &[at(788), at(7000)]).err(),
            "preambles[1]",
        ),
        (
            Capture::cut(&stream, &[at(788), at(788)]).err(),
            "start together",
        ),
        (
            Spectra::new(&capture, &[Vec::new()], Vec::new(), OFFSET).err(),
            "payload has 0 symbols",
        ),
        (
            Estimated::new(spectra.clone(), &[]).err(),
            "estimates has 0",
        ),
        (
            Estimated::new(spectra.clone(), &[unknown]).err(),
            "estimates[0]",
        ),
        (
            Tracked::new(estimate(spectra), vec![Vec::new()], 1.0).err(),
            "gains[0] has 0 symbols, but must have 30",
        ),
    ] {
        let message = error.unwrap().to_string();
        assert!(message.contains(words), "{message}");
    }
}
