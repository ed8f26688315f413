//! The demapper against sums over every pair of labels in double precision.

use num_complex::{Complex32, Complex64};
use rand::Rng;

use super::fixed_point::FixedPointDemapper;
use super::separable::Pam;
use super::*;
use crate::modem::Modulation::{self, Bpsk, Qam16, Qam64, Qpsk};
use crate::modem::{Constellation, Gains, Observation};
use crate::simd::Backend;
use crate::testing::{noise, rng};
use crate::units::{PerUser, Station, User};

/// Not a whole number of vectors.
const SYMBOLS: usize = 37;

struct Case {
    constellations: PerUser<Constellation>,
    flips: PerUser<Vec<u8>>,
    observation: Observation,
}

impl Case {
    fn new(a: Modulation, b: Modulation, noise_variance: f32) -> Self {
        let mut rng = rng(1);
        let constellations = PerUser { a, b }.map(Modulation::constellation);
        let flips = PerUser { a, b }.map(|modulation| {
            let flip = |_| rng.random_range(0..1 << modulation.bits());
            (0..SYMBOLS).map(flip).collect()
        });
        let gains: PerUser<Vec<_>> =
            PerUser::from_fn(|_| (0..SYMBOLS).map(|_| noise(&mut rng, 1.0)).collect());
        let received = (0..SYMBOLS).map(|symbol| {
            let signal = |user: User| gains[user][symbol] * constellations[user].points()[1];
            signal(User::A) + signal(User::B) + noise(&mut rng, noise_variance)
        });
        let observation = Observation {
            orthogonal: None,
            received: received.collect(),
            gains: Gains::Pair(gains),
            noise_variance,
        };
        Self {
            constellations,
            flips,
            observation,
        }
    }

    /// A alone, at any of its points.
    fn alone(modulation: Modulation, noise_variance: f32) -> Self {
        let (mut case, mut rng) = (Self::new(modulation, Bpsk, noise_variance), rng(3));
        let points = case.constellations.a.points();
        let gains: Vec<_> = (0..SYMBOLS).map(|_| noise(&mut rng, 1.0)).collect();
        for (received, gain) in case.observation.received.iter_mut().zip(&gains) {
            let point = points[rng.random_range(0..points.len())];
            *received = gain * point + noise(&mut rng, noise_variance);
        }
        case.observation.gains = Gains::Single(Station::User(User::A), gains);
        case
    }

    fn demapper(&self, backend: Backend) -> Demapper<'_> {
        let labelling = |station| {
            let Station::User(user) = station else {
                unreachable!()
            };
            Labelling {
                constellation: &self.constellations[user],
                flips: &self.flips[user],
            }
        };
        Demapper {
            backend,
            ..Demapper::new(&self.observation, SYMBOLS, labelling)
        }
    }

    /// Indexed by A's label with B's above it, and scaled so that the best is one.
    fn likelihoods(&self, symbol: usize) -> Vec<f64> {
        let wide = |z: Complex32| Complex64::new(z.re.into(), z.im.into());
        let signals = PerUser::from_fn(|user| {
            let gain = match &self.observation.gains {
                Gains::Pair(gains) => gains[user][symbol],
                Gains::Single(_, gains) if user == User::A => gains[symbol],
                Gains::Single(..) => return vec![Complex64::ZERO],
            };
            let (points, flip) = (self.constellations[user].points(), self.flips[user][symbol]);
            let signal = |label| wide(gain * points[label ^ usize::from(flip)]);
            (0..points.len()).map(signal).collect::<Vec<_>>()
        });
        let received = wide(self.observation.received[symbol]);
        let errors = (signals.b.iter()).flat_map(|b| signals.a.iter().map(move |a| a + b));
        let distances: Vec<_> = errors.map(|sum| (received - sum).norm_sqr()).collect();
        let least = distances.iter().copied().fold(f64::MAX, f64::min);
        let variance = f64::from(self.observation.noise_variance);
        let likelihood = |distance: f64| ((least - distance) / variance).exp();
        distances.into_iter().map(likelihood).collect()
    }
}

/// The LLR of the parity of the state's bits in `mask`.
fn llr(weights: &[f64], mask: usize) -> f64 {
    let total = |parity| {
        let states = (0..weights.len()).filter(|state| (state & mask).count_ones() % 2 == parity);
        states.map(|state| weights[state]).sum::<f64>()
    };
    (total(0) / total(1)).ln()
}

fn assert_llr(found: f32, expected: f64) {
    let error = f64::from(found.clamp(-40.0, 40.0)) - expected.clamp(-40.0, 40.0);
    assert!(error.abs() < 2e-3, "{found} for {expected}");
}

fn cases() -> impl Iterator<Item = (Case, Backend)> {
    let pairs = [
        (Bpsk, Bpsk),
        (Qpsk, Bpsk),
        (Bpsk, Qpsk),
        (Qam16, Qam16),
        (Qam64, Qam64),
        (Qpsk, Qam64),
    ];
    let at_each_snr = |(a, b)| [10.0, 0.1, 0.01, 1e-4].map(|variance| (a, b, variance));
    let senders = pairs
        .map(|(a, b)| (a, Some(b)))
        .into_iter()
        .chain([(Qam16, None), (Qam64, None)]);
    senders.flat_map(at_each_snr).flat_map(|(a, b, variance)| {
        let case =
            move || b.map_or_else(|| Case::alone(a, variance), |b| Case::new(a, b, variance));
        let backends = Backend::available().into_iter();
        backends.map(move |backend| (case(), backend))
    })
}

#[test]
fn likelihoods_and_xor_llrs_are_exact_from_minus_10_to_40_db() {
    for (case, backend) in cases() {
        let demapper = case.demapper(backend);
        let (mut likelihoods, mut llrs) = (Vec::new(), Vec::new());
        demapper.likelihoods(&mut likelihoods);
        demapper.xor_llrs(&mut llrs);
        let (a_bits, b_bits) = (demapper.frame.a.bits(), demapper.frame.b.bits());
        for symbol in 0..SYMBOLS {
            let expected = case.likelihoods(symbol);
            for (state, expected) in expected.iter().enumerate() {
                assert_llr(likelihoods[state * SYMBOLS + symbol].ln(), expected.ln());
            }
            for bit in 0..a_bits.max(b_bits) {
                let mask = ((1 << bit) % (1 << a_bits)) | (1 << (a_bits + bit));
                assert_llr(llrs[bit * SYMBOLS + symbol], llr(&expected, mask));
            }
        }
    }
}

#[test]
fn an_extrinsic_llr_uses_every_prior_but_its_own() {
    let mut rng = rng(2);
    for (case, backend) in cases() {
        let demapper = case.demapper(backend);
        let bits = demapper.frame.a.bits() + demapper.frame.b.bits();
        let prior = |_| rng.random_range(-8.0..8.0);
        let (priors, mut llrs): (Vec<f32>, _) = ((0..bits * SYMBOLS).map(prior).collect(), vec![]);
        demapper.extrinsic_llrs(&priors, &mut llrs);
        for (index, &found) in llrs.iter().enumerate() {
            let (own, symbol) = (index / SYMBOLS, index % SYMBOLS);
            let mut weights = case.likelihoods(symbol);
            for (state, weight) in weights.iter_mut().enumerate() {
                let ones = (0..bits).filter(|&bit| bit != own && state >> bit & 1 == 1);
                let cost: f32 = ones.map(|bit| priors[bit * SYMBOLS + symbol]).sum();
                *weight *= f64::from(-cost).exp();
            }
            assert_llr(found, llr(&weights, 1 << own));
        }
    }
}

#[test]
fn only_square_qam_separates_into_axes() {
    for modulation in [Qam16, Qam64] {
        let mut points = modulation.constellation().points().to_vec();
        assert!(Pam::of(&points).is_some());
        points.swap(1, 2);
        assert!(Pam::of(&points).is_none());
    }
}

#[test]
fn one_bpsk_sender_gives_the_textbook_llr() {
    let mut case = Case::new(Bpsk, Bpsk, 0.5);
    let gain = Complex32::new(0.6, -0.8);
    case.observation.gains = Gains::Single(Station::User(User::B), vec![gain; SYMBOLS]);
    case.flips.b.clear();
    let mut llrs = Vec::new();
    case.demapper(Backend::best()).bit_llrs(&mut llrs);
    assert_eq!(llrs.len(), SYMBOLS);
    for (found, received) in llrs.into_iter().zip(&case.observation.received) {
        assert_llr(found, (4.0 * (received * gain.conj()).re / 0.5).into());
    }
}

#[test]
fn unusable_symbols_are_erased_and_no_noise_variance_gives_nan() {
    for backend in Backend::available() {
        for variance in [0.1, 0.0, -1.0, f32::NAN, f32::INFINITY] {
            for mut case in [Case::new(Qpsk, Qpsk, 0.1), Case::alone(Qam64, 0.1)] {
                case.observation.noise_variance = variance;
                let bad = [f32::NAN, f32::INFINITY, 3e38].map(Complex32::from);
                case.observation.received.splice(30.., bad);
                let mut llrs = Vec::new();
                case.demapper(backend).xor_llrs(&mut llrs);
                assert!(llrs.iter().all(|llr| llr.is_finite()), "{variance}");
                assert_eq!(llrs[30..SYMBOLS], [0.0; 7], "{variance}");
            }
        }
    }
}

/// LLRs are compared after clipping at 8, since the 8-bit decoders take no more.
fn assert_near(fixed_point: &[f32], exact: &[f32], case: &str) {
    assert_eq!(fixed_point.len(), exact.len(), "{case}");
    let errors = fixed_point
        .iter()
        .zip(exact)
        .map(|(fixed_point, exact)| (fixed_point.clamp(-8.0, 8.0) - exact.clamp(-8.0, 8.0)).abs());
    let (worst, mean) = (
        errors.clone().fold(0.0, f32::max),
        errors.sum::<f32>() / exact.len() as f32,
    );
    assert!(
        worst < 0.7 && mean < 0.17,
        "{case}: {worst} at worst, {mean} on average"
    );
}

#[test]
fn the_fixed_point_demapper_is_near_the_exact_one_on_every_back_end() {
    let (mut fixed_point, mut exact, mut rng) = (Vec::new(), Vec::new(), rng(4));
    for (backend, noise) in Backend::available()
        .into_iter()
        .flat_map(|backend| [3.0, 0.3, 0.01, 1e-3].map(|noise| (backend, noise)))
    {
        for other in [Qpsk, Qam16, Qam64] {
            let (case, name) = (
                Case::new(Qpsk, other, noise),
                format!("beside {other:?} in {noise}"),
            );
            FixedPointDemapper::new(case.demapper(backend), User::A)
                .unwrap()
                .listed_llrs(&mut fixed_point);
            case.demapper(backend).bit_llrs(&mut exact);
            assert_near(&fixed_point, &exact[..2 * SYMBOLS], &name);
        }
        for both in [Qpsk, Qam16] {
            let (case, name) = (Case::new(both, both, noise), format!("{both:?} in {noise}"));
            let demapper = FixedPointDemapper::new(case.demapper(backend), User::B).unwrap();
            demapper.xor_llrs(&mut fixed_point);
            case.demapper(backend).xor_llrs(&mut exact);
            assert_near(&fixed_point, &exact, &name);

            let (mut costs, stride) = (PairCosts::default(), demapper.stride());
            let priors: Vec<i8> = (0..2 * both.bits() * stride)
                .map(|_| rng.random_range(-20..=20))
                .collect();
            let nats = |steps: &[i8]| {
                Vec::from_iter(
                    steps
                        .chunks(stride)
                        .flat_map(|plane| &plane[..SYMBOLS])
                        .map(|&step| f32::from(step) / 6.0),
                )
            };
            let mut detected = priors.clone();
            demapper.compute_costs(&mut costs);
            demapper.detect(&costs, &priors, &mut detected);
            case.demapper(backend)
                .extrinsic_llrs(&nats(&priors), &mut exact);
            assert_near(&nats(&detected), &exact, &name);
        }
    }
}

#[test]
fn whole_vectors_of_bpsk_and_qpsk_are_exact_and_erase_what_is_unusable() {
    const WHOLE: usize = 32;
    for (modulation, backend) in [Bpsk, Qpsk].into_iter().flat_map(|it| {
        Backend::available()
            .into_iter()
            .map(move |backend| (it, backend))
    }) {
        let (mut case, mut planes) = (Case::alone(modulation, 0.5), Vec::new());
        case.observation.received[5].im = f32::NAN;
        let mut demapper = case.demapper(backend);
        demapper.frame.symbols = WHOLE;
        demapper.bit_llrs(&mut planes);
        for (bit, plane) in planes.chunks(WHOLE).enumerate() {
            assert_eq!(plane[5], 0.0);
            for symbol in (0..WHOLE).filter(|&symbol| symbol != 5) {
                assert_llr(plane[symbol], llr(&case.likelihoods(symbol), 1 << bit));
            }
        }
    }
}

#[test]
fn a_frames_soft_cells_are_the_means_over_all_labels() {
    let mut rng = rng(4);
    for modulation in [Qpsk, Qam16, Qam64] {
        let case = Case::alone(modulation, 1.0);
        let labelling = Labelling {
            constellation: &case.constellations.a,
            flips: &case.flips.a,
        };
        let planes: Vec<f32> = (0..modulation.bits() * SYMBOLS)
            .map(|_| rng.random_range(-5.0..5.0))
            .collect();
        let cells = labelling.soft_cells(&planes, SYMBOLS);
        assert_eq!(cells.len(), SYMBOLS);
        for (symbol, found) in cells.into_iter().enumerate() {
            let llrs = planes[symbol..].iter().step_by(SYMBOLS).copied();
            let expected =
                soft_cell::SoftCell::of_bits(llrs, |label| labelling.point(symbol, label));
            assert!(
                (found.mean - expected.mean).norm() < 1e-4
                    && (found.variance - expected.variance).abs() < 1e-4
            );
        }
    }
}

#[test]
fn a_lone_senders_fixed_point_llrs_are_near_the_exact_ones_on_every_back_end() {
    let (mut fixed_point, mut exact) = (Vec::new(), Vec::new());
    for (backend, modulation) in Backend::available()
        .into_iter()
        .flat_map(|it| [(it, Qam16), (it, Qam64)])
    {
        for noise in [1.0, 0.1, 0.01, 1e-3] {
            let case = Case::alone(modulation, noise);
            let demapper = FixedPointDemapper::of_lone_sender(case.demapper(backend));
            demapper.unwrap().xor_llrs(&mut fixed_point);
            case.demapper(backend).xor_llrs(&mut exact);
            assert_near(&fixed_point, &exact, &format!("{modulation:?} in {noise}"));
        }
    }
    let collision = Case::new(Qam16, Qam16, 0.1);
    assert!(FixedPointDemapper::of_lone_sender(collision.demapper(Backend::best())).is_none());
}

#[test]
fn the_costs_of_a_qpsk_pairs_states_are_their_log_likelihoods_on_every_back_end() {
    let (case, mut costs) = (Case::new(Qpsk, Qpsk, 0.5), Vec::new());
    for backend in Backend::available() {
        let demapper = FixedPointDemapper::new(case.demapper(backend), User::B).unwrap();
        demapper.state_costs(&mut PairCosts::default(), &mut costs);
        for symbol in 0..SYMBOLS {
            let likelihoods = case.likelihoods(symbol);
            let best = likelihoods.iter().copied().fold(0.0, f64::max);
            for (state, likelihood) in likelihoods.iter().enumerate() {
                let (found, exact) = (
                    f64::from(costs[state * SYMBOLS + symbol]) / 6.0,
                    (best / likelihood).ln(),
                );
                assert!(
                    (found.min(9.0) - exact.min(9.0)).abs() < 0.5,
                    "{symbol} {state}: {found} {exact}"
                );
            }
        }
    }
}
