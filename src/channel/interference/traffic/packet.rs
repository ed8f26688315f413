//! What one interfering packet looks like.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use num_complex::Complex32;
use rand::Rng;
use rand_distr::StandardNormal;

use crate::channel::Oscillator;
use crate::units::{Hertz, Tuning};

/// The band that holds 99% of an FSK packet's power, where the sample rate is at least ten times it.
const FSK_WIDTH: Hertz = Hertz(100e3);

/// That band over the symbol rate, for minimum-shift keying.
const MSK_WIDTH_PER_BAUD: f64 = 1.2;

/// The two kinds of neighbour.
#[derive(Clone, Copy, Debug)]
pub(crate) enum PacketKind {
    /// Far wider than the receiver's band, and so white in it, as Wi-Fi is.
    Wideband,
    /// FSK that hops, as Bluetooth does, to anywhere within `reach` of the carrier.
    Narrowband { reach: Hertz },
}

impl PacketKind {
    /// How long a packet lasts. All lengths are equally likely.
    pub(super) fn seconds(self) -> RangeInclusive<f64> {
        match self {
            Self::Wideband => 0.2e-3..=2e-3,
            Self::Narrowband { .. } => 5e-3..=5e-3,
        }
    }

    /// One packet of unit power, as `receiver` hears it.
    pub(super) fn draw(
        self,
        tuning: Tuning,
        receiver: Oscillator,
        rng: &mut impl Rng,
    ) -> Vec<Complex32> {
        let rate = tuning.sample_rate.0;
        let length = (rng.random_range(self.seconds()) * rate).round() as usize;
        match self {
            Self::Wideband => white(length, rng),
            Self::Narrowband { reach } => {
                let centre = Hertz(rng.random_range(-reach.0..=reach.0));
                let baud = FSK_WIDTH.0.min(rate / 10.0) / MSK_WIDTH_PER_BAUD;
                msk(length, receiver.hears(centre, tuning).0, baud / rate, rng)
            }
        }
    }
}

fn white(length: usize, rng: &mut impl Rng) -> Vec<Complex32> {
    let mut axis = || rng.sample::<f32, _>(StandardNormal) * FRAC_1_SQRT_2;
    (0..length)
        .map(|_| Complex32::new(axis(), axis()))
        .collect()
}

/// Random bits with a continuous phase. `centre` and `baud` are fractions of the sample rate.
fn msk(length: usize, centre: f64, baud: f64, rng: &mut impl Rng) -> Vec<Complex32> {
    let symbol = baud.recip().round() as usize;
    let mut cycles: f64 = rng.random();
    let mut samples = vec![Complex32::ZERO; length];
    for symbol in samples.chunks_mut(symbol) {
        let frequency = centre + if rng.random() { baud } else { -baud } / 4.0;
        for sample in symbol {
            *sample = Complex32::cis((TAU * cycles) as f32);
            cycles = (cycles + frequency).fract();
        }
    }
    samples
}

#[cfg(test)]
mod tests {
    use rustfft::FftPlanner;

    use super::*;
    use crate::testing::rng;

    /// Each frequency's share of the power, from zero upwards.
    fn spectrum(mut samples: Vec<Complex32>) -> Vec<f32> {
        let length = samples.len();
        let transform = FftPlanner::new().plan_fft_forward(length);
        transform.process(&mut samples);
        let share = |bin: &Complex32| (bin / length as f32).norm_sqr();
        samples.iter().map(share).collect()
    }

    #[test]
    fn wideband_packets_are_white_and_last_from_200_to_2000_microseconds() {
        let mut rng = rng(1);
        let draw =
            |_| PacketKind::Wideband.draw(Tuning::default(), Oscillator::default(), &mut rng);
        let packets: Vec<_> = (0..200).map(draw).collect();
        let lengths = packets.iter().map(Vec::len);
        assert!((200..260).contains(&lengths.clone().min().unwrap()));
        assert!((1940..=2000).contains(&lengths.max().unwrap()));
        for eighth in spectrum(packets.concat()[..1 << 16].to_vec()).chunks(1 << 13) {
            let share: f32 = eighth.iter().sum();
            assert!((share - 0.125).abs() < 0.005, "{share}");
        }
    }

    #[test]
    fn narrowband_packets_hop_and_are_100_kilohertz_wide_or_a_tenth_of_a_low_sample_rate() {
        // Five milliseconds make bins of 200 Hz.
        for (rate, width) in [(4e6, 500), (1e6, 500), (4e5, 200)] {
            let tuning = Tuning {
                sample_rate: Hertz(rate),
                ..Tuning::default()
            };
            let reach = Hertz(0.4 * rate);
            let centres = (0..20).map(|seed| {
                let kind = PacketKind::Narrowband { reach };
                let packet = kind.draw(tuning, Oscillator::default(), &mut rng(seed));
                assert_eq!(packet.len() as f64, rate / 200.0);
                let turn: Complex32 = packet.windows(2).map(|x| x[1] / x[0]).sum();
                let centre = f64::from(turn.arg()) / TAU;
                let mut bins = spectrum(packet);
                let middle = (centre.rem_euclid(1.0) * bins.len() as f64) as usize;
                bins.rotate_left(middle);
                bins.rotate_right(width / 2);
                let share = |from: usize, to: usize| bins[from..to].iter().sum::<f32>();
                assert!(share(0, width) > 0.98, "{}", share(0, width));
                assert!(share(width / 4, 3 * width / 4) < 0.92);
                centre
            });
            let (low, high) = centres.fold((0.0, 0.0), |(a, b), x| (x.min(a), x.max(b)));
            assert!((-0.41..-0.2).contains(&low) && (0.2..0.41).contains(&high));
        }
    }
}
