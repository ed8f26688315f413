//! Draws the oscillators and paths of a testbed from its settings and a seed.

use std::f64::consts::TAU;

use num_complex::Complex32;
use rand::{Rng, SeedableRng};

use super::ChannelSettings;
use super::antenna::Antenna;
use crate::channel::{FrontEnd, Generator, Oscillator, Path, Propagation, TrueTime};
use crate::modem::numerology::{BURST_POWER, CELL_POWER, data_frequencies};
use crate::units::{PerUser, Ppm, SampleTime, Station, Tuning, User};

/// Each node's antenna. The users hear the relay but not each other, and paths are reciprocal.
pub(super) fn antennas(
    settings: &ChannelSettings,
    tuning: Tuning,
    seed: u64,
) -> Vec<(Station, Antenna)> {
    let rng = &mut Generator::seed_from_u64(seed);
    // Clocks start anywhere, so that no node can lean on a shared time.
    let mut oscillator = |error| Oscillator {
        error,
        epoch: SampleTime(rng.random_range(0..1 << 30)),
    };
    let relay = oscillator(Ppm(0.0));
    let users = settings.ppm.map(oscillator);

    let phase_a = rng.random_range(0.0..TAU);
    let drawn = rng.random_range(0.0..TAU);
    let phase_b = phase_a + settings.phase.map_or(drawn, |phase| phase.radians());
    let phases = PerUser {
        a: phase_a,
        b: phase_b,
    };
    let powers = settings.power_ratio.powers();
    let noise = f64::from(CELL_POWER) * settings.snr.noise_variance();
    let front_end = |power: f64, rng: &mut Generator| {
        FrontEnd::new(
            power * f64::from(BURST_POWER),
            noise,
            Generator::from_rng(rng),
        )
    };

    let mut antennas = Vec::new();
    let mut uplinks = Vec::new();
    for user in User::BOTH {
        let gain = Complex32::from_polar(powers[user].sqrt() as f32, phases[user] as f32);
        let echoes = settings.multipath.draw(&data_frequencies(), rng);
        let uplink = Propagation {
            transmitter: users[user],
            receiver: relay,
            carrier: tuning.frequency.0 / tuning.sample_rate.0,
            delay: TrueTime(settings.delay[user]),
            taps: echoes.iter().map(|echo| echo * gain).collect(),
            drop: settings.drop,
        };
        let downlink = Propagation {
            transmitter: relay,
            receiver: users[user],
            ..uplink.clone()
        };
        uplinks.push((Station::User(user), Path::new(uplink, rng)));
        let paths = vec![(Station::Relay, Path::new(downlink, rng))];
        let antenna = Antenna::new(users[user], paths, front_end(powers[user], rng));
        antennas.push((Station::User(user), antenna));
    }
    let antenna = Antenna::new(relay, uplinks, front_end(powers.a + powers.b, rng));
    antennas.push((Station::Relay, antenna));
    antennas
}
