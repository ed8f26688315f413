//! Rayleigh and Rician fading with Jakes's Doppler spectrum.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rand::Rng;

use super::multipath::{DelayProfile, Ray};
use crate::channel::{Oscillator, TrueTime};
use crate::simd::vectorised;
use crate::units::{CyclesPerSample, Decibels, SampleTime};

/// Waves that add up to one ray. The envelope's distribution is then within 0.002 of Rayleigh's.
const WAVES: usize = 64;

/// A gain is computed this often in a period of the greatest Doppler shift, and is a straight line
/// in between. That errs by less than -70 dB.
const KNOTS_PER_PERIOD: f64 = 100.0;

/// Samples between knots, however slow the fading.
const MAX_STEP: f64 = 4096.0;

/// One scatterer's share of a ray.
#[derive(Clone, Copy, Debug)]
struct Wave {
    shift: CyclesPerSample,
    /// At true time zero.
    phase: f64,
}

/// One echo's gain, by Clarke's sum-of-sinusoids model: waves of equal strength that arrive from all
/// around. `g(t) = steady + a * sum of exp(j (2 pi f_D cos(angle) t + phase))`.
#[derive(Debug)]
struct FadingRay {
    steady: Complex64,
    wave_amplitude: f64,
    waves: [Wave; WAVES],
    /// The taps that it reaches, and its weight in each.
    weights: Vec<(usize, f32)>,
}

impl Wave {
    /// One wave in each sector gives every draw Jakes's spectrum. Its random place there keeps any
    /// two waves, of this ray or another, from moving together.
    fn draw(sector: usize, doppler: CyclesPerSample, rng: &mut impl Rng) -> Self {
        let angle = PI * (sector as f64 + rng.random::<f64>()) / WAVES as f64;
        Self {
            shift: CyclesPerSample(doppler.0 * angle.cos()),
            phase: rng.random_range(0.0..TAU),
        }
    }
}

impl FadingRay {
    /// The gain at `count` times, `step` apart.
    fn gains(&self, first: TrueTime, step: TrueTime, count: usize) -> Vec<Complex32> {
        let turn = |wave: Wave, time: TrueTime| TAU * (wave.shift.0 * time.0).fract();
        let steps = self.waves.map(|wave| Complex64::cis(turn(wave, step)));
        let mut phasors = self
            .waves
            .map(|wave| Complex64::from_polar(self.wave_amplitude, wave.phase + turn(wave, first)));
        let next = |_| {
            let mut gain = self.steady;
            for (phasor, step) in phasors.iter_mut().zip(&steps) {
                gain += *phasor;
                *phasor *= step;
            }
            Complex32::new(gain.re as f32, gain.im as f32)
        };
        (0..count).map(next).collect()
    }
}

/// An impulse response that moves, with a mean power gain of one. It depends on true time alone,
/// so both directions of a link can share it.
#[derive(Debug)]
pub(crate) struct Fading {
    rays: Vec<FadingRay>,
    /// The length of the tapped delay line.
    taps: usize,
    /// Samples between knots.
    step: usize,
}

impl Fading {
    /// `k_factor` is the power of the profile's steady part, the line of sight, over all that is
    /// scattered.
    pub(crate) fn draw(
        profile: &DelayProfile,
        doppler: CyclesPerSample,
        k_factor: Option<Decibels>,
        rng: &mut impl Rng,
    ) -> Self {
        let scattered = scattered_share(k_factor);
        let total: f64 = profile.rays.iter().map(|ray| ray.power).sum();
        let fading = |ray: &Ray| FadingRay {
            steady: Complex64::new(ray.steady_gain.re.into(), ray.steady_gain.im.into())
                * (1.0 - scattered).sqrt(),
            wave_amplitude: (scattered * ray.power / total / WAVES as f64).sqrt(),
            waves: std::array::from_fn(|sector| Wave::draw(sector, doppler, rng)),
            weights: profile.weights(ray).collect(),
        };
        Self {
            rays: profile.rays.iter().map(fading).collect(),
            taps: profile.taps(),
            step: (KNOTS_PER_PERIOD * doppler.0).recip().clamp(1.0, MAX_STEP) as usize,
        }
    }

    /// The power gain that a receiver should leave room for: the line of sight and twice the rms
    /// of the rest. A front end's usual margin covers the rarer peaks.
    pub(crate) fn crest(k_factor: Option<Decibels>) -> f64 {
        let scattered = scattered_share(k_factor);
        ((1.0 - scattered).sqrt() + 2.0 * scattered.sqrt()).powi(2)
    }

    /// What becomes of a burst that starts at `start` on this clock.
    pub(crate) fn apply(
        &self,
        clock: Oscillator,
        start: SampleTime,
        burst: &[Complex32],
    ) -> Vec<Complex32> {
        let first = clock.true_time(start);
        let step = TrueTime(self.step as f64 / clock.speed());
        let knots = burst.len().div_ceil(self.step) + 1;
        // Each tap's gain at the knots. Taps that no ray reaches stay empty.
        let mut taps = vec![Vec::new(); self.taps];
        for ray in &self.rays {
            let gains = ray.gains(first, step, knots);
            for &(tap, weight) in &ray.weights {
                taps[tap].resize(knots, Complex32::ZERO);
                for (sum, gain) in taps[tap].iter_mut().zip(&gains) {
                    *sum += gain * weight;
                }
            }
        }
        let mut faded = vec![Complex32::ZERO; burst.len() + self.taps - 1];
        for (delay, gains) in taps.iter().enumerate() {
            add_weighted(&mut faded[delay..], burst, gains, self.step);
        }
        faded
    }
}

fn scattered_share(k_factor: Option<Decibels>) -> f64 {
    (1.0 + k_factor.map_or(0.0, Decibels::power)).recip()
}

/// Adds `samples` times a gain that runs straight between `knots`, which are `step` apart.
fn add_weighted(sums: &mut [Complex32], samples: &[Complex32], knots: &[Complex32], step: usize) {
    vectorised(
        #[inline(always)]
        || {
            let runs = sums.chunks_mut(step).zip(samples.chunks(step));
            for ((sums, samples), ends) in runs.zip(knots.windows(2)) {
                let (gain, slope) = (ends[0], (ends[1] - ends[0]) / step as f32);
                for (index, (sum, sample)) in sums.iter_mut().zip(samples).enumerate() {
                    *sum += sample * (gain + slope * index as i32 as f32);
                }
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::Multipath;
    use crate::testing::rng;
    use crate::units::{Hertz, Ppm};

    /// Samples in a period of the greatest Doppler shift.
    const PERIOD: usize = 200;
    const DOPPLER: CyclesPerSample = CyclesPerSample(1.0 / PERIOD as f64);

    fn flat() -> DelayProfile {
        Multipath::None.profile(Hertz(1e6))
    }

    /// What one draw of flat fading does to a constant, over this many periods.
    fn flat_gains(k_factor: Option<Decibels>, periods: usize, seed: u64) -> Vec<Complex32> {
        let fading = Fading::draw(&flat(), DOPPLER, k_factor, &mut rng(seed));
        let ones = vec![Complex32::ONE; periods * PERIOD];
        fading.apply(Oscillator::default(), SampleTime(0), &ones)
    }

    fn mean(values: impl ExactSizeIterator<Item = Complex32>) -> Complex64 {
        let count = values.len() as f64;
        let widened = values.map(|x| Complex64::new(x.re.into(), x.im.into()));
        widened.sum::<Complex64>() / count
    }

    fn correlation(a: &[Complex32], b: &[Complex32]) -> Complex64 {
        mean(a.iter().zip(b).map(|(a, b)| a * b.conj()))
    }

    fn share_under(gains: &[Complex32], power: f64) -> f64 {
        let under = gains.iter().filter(|x| f64::from(x.norm_sqr()) < power);
        under.count() as f64 / gains.len() as f64
    }

    #[test]
    fn the_envelope_has_rayleighs_distribution() {
        let gains = flat_gains(None, 4000, 1);
        for power in [0.01f64, 0.1, 0.5, 1.0, 2.0, 4.0] {
            let (found, expected) = (share_under(&gains, power), 1.0 - (-power).exp());
            let tail = expected.min(1.0 - expected);
            assert!((found - expected).abs() < 0.12 * tail, "{found} at {power}");
        }
    }

    #[test]
    fn five_seconds_of_a_walker_come_close_to_rayleighs_statistics_on_every_seed() {
        for seed in 0..20 {
            let gains = flat_gains(None, 50, seed);
            let (power, faded) = (correlation(&gains, &gains).re, share_under(&gains, 0.1));
            assert!((0.75..1.3).contains(&power), "power {power}, seed {seed}");
            assert!((0.05..0.16).contains(&faded), "{faded} faded, seed {seed}");
        }
    }

    #[test]
    fn the_autocorrelation_is_bessels_j0() {
        let gains = flat_gains(None, 4000, 2);
        // J0(2 pi periods).
        for (periods, j0) in [
            (0.0, 1.0),
            (0.1, 0.9037),
            (0.25, 0.4720),
            (0.5, -0.3042),
            (1.0, 0.2203),
            (2.0, 0.1575),
        ] {
            let found = correlation(&gains[(periods * PERIOD as f64) as usize..], &gains);
            assert!((found - j0).norm() < 0.04, "{found} after {periods}");
        }
    }

    #[test]
    fn levels_are_crossed_at_rices_rate() {
        let gains = flat_gains(None, 4000, 3);
        for level in [0.1f32, 0.3, 0.7, 1.0, 1.5] {
            let rises = |pair: &&[Complex32]| pair[0].norm() < level && pair[1].norm() >= level;
            let found = gains.windows(2).filter(rises).count() as f32 / 4000.0;
            let expected = (TAU as f32).sqrt() * level * (-level * level).exp();
            assert!((found / expected - 1.0).abs() < 0.08, "{found} at {level}");
        }
    }

    #[test]
    fn the_envelopes_moments_give_the_k_factor_back() {
        for k_factor in [3.0, 6.0, 15.0] {
            let gains = flat_gains(Some(Decibels(k_factor)), 4000, 4);
            let second = correlation(&gains, &gains).re;
            let fourth = mean(gains.iter().map(|x| x.norm_sqr().powi(2).into())).re;
            let direct = (2.0 * second * second - fourth).sqrt();
            let found = Decibels::from_power(direct / (second - direct)).0;
            assert!((second - 1.0).abs() < 0.03, "power {second}");
            assert!((found - k_factor).abs() < 0.4, "{found} for {k_factor}");
        }
    }

    #[test]
    fn indoor_taps_fade_apart_each_with_half_the_power_of_the_one_before() {
        let profile = Multipath::Indoor.profile(Hertz(1e6));
        let fading = Fading::draw(&profile, DOPPLER, Some(Decibels(0.0)), &mut rng(5));
        let mut pulses = vec![Complex32::ZERO; 2000 * PERIOD];
        pulses.iter_mut().step_by(8).for_each(|x| x.re = 1.0);
        let faded = fading.apply(Oscillator::default(), SampleTime(0), &pulses);
        let mut earlier: Vec<Vec<Complex32>> = Vec::new();
        for delay in 0..8 {
            let direct = if delay == 0 { 0.5f32.sqrt() } else { 0.0 };
            let rms = (0.5 * 0.5f32.powi(delay as i32) * 128.0 / 255.0).sqrt();
            let gains = faded[delay..].iter().step_by(8);
            let tap: Vec<_> = gains.map(|gain| (gain - direct) / rms).collect();
            let power = correlation(&tap, &tap).re;
            assert!((power - 1.0).abs() < 0.06, "tap {delay} has {power}");
            for other in &earlier {
                assert!(correlation(&tap, other).norm() < 0.08, "tap {delay}");
            }
            earlier.push(tap);
        }
    }

    #[test]
    fn an_office_fades_with_unit_power_and_the_coherence_bandwidth_of_50_nanoseconds() {
        let (profile, mut rng) = (Multipath::Office.profile(Hertz(10e6)), rng(7));
        let (mut high, mut low) = (Vec::new(), Vec::new());
        for _ in 0..100 {
            let fading = Fading::draw(&profile, DOPPLER, None, &mut rng);
            // Tones at a quarter of the sample rate, above and below the carrier.
            for (gains, step) in [(&mut high, Complex32::I), (&mut low, -Complex32::I)] {
                let tone: Vec<_> = (0..20 * PERIOD as u32).map(|n| step.powu(n % 4)).collect();
                let faded = fading.apply(Oscillator::default(), SampleTime(0), &tone);
                gains.extend(
                    faded
                        .iter()
                        .zip(&tone)
                        .skip(profile.taps())
                        .map(|(y, x)| y / x),
                );
            }
        }
        let (power, coherence) = (
            correlation(&high, &high).re,
            correlation(&high, &low).norm(),
        );
        assert!((power - 1.0).abs() < 0.06, "{power}");
        // 1 / |1 + j 2 pi 5 MHz 50 ns|
        assert!((coherence - 0.537).abs() < 0.05, "{coherence}");
    }

    #[test]
    fn any_burst_on_any_clock_meets_the_sum_of_the_waves_at_its_true_time() {
        let fading = Fading::draw(&flat(), CyclesPerSample(3e-5), None, &mut rng(6));
        let tap = &fading.rays[0];
        for (error, start) in [(0.0, 0), (100.0, 12_345), (-40.0, 1 << 40)] {
            let clock = Oscillator {
                error: Ppm(error),
                epoch: SampleTime(777),
                ..Oscillator::default()
            };
            let start = SampleTime(start);
            let faded = fading.apply(clock, start, &vec![Complex32::ONE; 40_001]);
            for (index, gain) in faded.iter().enumerate().step_by(50) {
                let time = clock.true_time(start + index as i64).0;
                let phases = tap.waves.iter().map(|w| w.phase + TAU * w.shift.0 * time);
                let exact = phases.map(Complex64::cis).sum::<Complex64>() / 8.0;
                let error = (exact - Complex64::new(gain.re.into(), gain.im.into())).norm();
                assert!(error < 1e-3, "{error} at {index}");
            }
        }
    }
}
