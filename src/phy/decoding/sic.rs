//! Successive interference cancellation (SIC): decoding a collision one user at a time.
//!
//! A cell of a collision is `y = h x + h' x' + n`, where the primes mark the other user.
//!
//! 1. The first user is decoded with the other as interference ([`first_stage`]). That can work
//!    only at a rate up to about its [`capacity`].
//! 2. Its message is encoded and mapped again ([`remodulate`]).
//! 3. Those cells are subtracted ([`cancel`]), and the second user is decoded in the noise alone.
//!
//! Each step gives the observation of a lone sender, which any scheme can decode.
//! `Slot::decode_by_sic` in `relay/slot.rs` chooses the order and runs the steps.

use num_complex::Complex32;

use crate::modem::demap::{Demapper, FixedPointDemapper, Labelling};
use crate::modem::{
    Combining, Constellation, Gains, Modulation, Observation, combine, mmse, split_along_other,
};
use crate::scheme::Scheme;
use crate::simd::*;
use crate::units::{PerUser, Station, User};

/// Encodes and maps a decoded message, which gives the cells that were sent.
pub(in crate::phy) fn remodulate(
    scheme: &dyn Scheme,
    sender: Station,
    message: &[u8],
) -> Vec<Complex32> {
    let (mut labels, points) = (Vec::new(), scheme.constellation(sender).points());
    scheme.encode(sender, message, &mut labels);
    labels
        .iter()
        .map(|&label| points[usize::from(label)])
        .collect()
}

/// The observation of `user` once the other's cells are subtracted: `y - h' x' = h x + n`.
pub(in crate::phy) fn cancel(
    collision: &Observation,
    user: User,
    other_cells: &[Complex32],
) -> Observation {
    let Gains::Pair(gains) = &collision.gains else {
        return collision.clone();
    };
    let mut received = collision.received.clone();
    vectorised(
        #[inline(always)]
        || {
            let cells = received.iter_mut().zip(&gains[user.other()]);
            for ((received, gain), cell) in cells.zip(other_cells) {
                *received -= gain * cell;
            }
        },
    );
    let gains = Gains::Single(Station::User(user), gains[user].clone());
    let main = Observation::new(received, gains, collision.noise_variance);
    match &collision.orthogonal {
        None => main,
        Some(second) => combine(
            [main, cancel(second, user, other_cells)],
            Combining::Separable,
        ),
    }
}

/// The observation of `user` with the other treated as Gaussian noise.
///
/// A cell's noise variance is then `N0 + |h'|²`. Scaling `y` and `h` by `1 / sqrt(1 + |h'|² / N0)`
/// whitens it to `N0`. With two antennas, the MMSE combiner rejects part of the other user first.
fn interference_as_noise(collision: &Observation, user: User) -> Observation {
    let Gains::Pair(gains) = &collision.gains else {
        return collision.clone();
    };
    if let Some(equalised) = mmse(collision, user) {
        return equalised;
    }
    let (mut received, mut own) = (collision.received.clone(), gains[user].clone());
    let noise = collision.noise_variance;
    vectorised(
        #[inline(always)]
        || {
            let cells = received.iter_mut().zip(&gains[user.other()]);
            for ((received, gain), own) in cells.zip(&mut own) {
                let scale = (noise / (noise + gain.norm_sqr())).sqrt();
                (*received, *own) = (*received * scale, *own * scale);
            }
        },
    );
    Observation::new(
        received,
        Gains::Single(Station::User(user), own),
        collision.noise_variance,
    )
}

/// The observation of the user that is decoded first.
///
/// QAM interference does less harm than Gaussian noise of the same power. So a QPSK user's LLRs are
/// computed by joint detection, over all of the other's points. A user with any other constellation
/// has the other treated as Gaussian noise.
pub(in crate::phy) fn first_stage(
    collision: &Observation,
    user: User,
    constellations: PerUser<&Constellation>,
) -> Observation {
    if *constellations[user] != Modulation::Qpsk.constellation() {
        return interference_as_noise(collision, user);
    }
    let (cells, mut llrs) = (collision.received.len(), Vec::new());
    let labelling = |station| Labelling {
        constellation: if station == Station::User(User::A) {
            constellations.a
        } else {
            constellations.b
        },
        flips: &[],
    };
    let demapper = |observation| Demapper::new(observation, cells, labelling);
    // With two antennas, the LLRs from the dimension that holds this user alone serve as priors in
    // the dimension that both share.
    let split = split_along_other(collision, user);
    let shared = split.as_ref().map_or(collision, |[shared, _]| shared);
    match (FixedPointDemapper::new(demapper(shared), user), &split) {
        (Some(fixed_point), Some([_, alone])) => {
            demapper(alone).bit_llrs(&mut llrs);
            fixed_point.add_listed_llrs(&mut llrs);
        }
        (Some(fixed_point), None) => fixed_point.listed_llrs(&mut llrs),
        (None, _) => demapper(collision).bit_llrs(&mut llrs),
    }
    let first = if user == User::A {
        0
    } else {
        llrs.len() - 2 * cells
    };
    let axes = llrs[first..][..cells].iter().zip(&llrs[first + cells..]);
    with_qpsk_llrs(user, axes.map(|(&i, &q)| Complex32::new(i, q)))
}

/// The observation from which a QPSK demapper gets these LLRs, given as `LLR_I + j LLR_Q`. Its cells
/// are those over `sqrt(8)`, on a channel with `h = 1` and `N0 = 1`.
pub(super) fn with_qpsk_llrs(user: User, llrs: impl Iterator<Item = Complex32>) -> Observation {
    let received: Vec<_> = llrs.map(|llrs| llrs * 0.125f32.sqrt()).collect();
    let gains = Gains::Single(Station::User(user), vec![Complex32::ONE; received.len()]);
    Observation::new(received, gains, 1.0)
}

/// What decides one user's SINR on a cell of a collision.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SicSnrs {
    /// The linear SNRs of this user and of the other, summed over the antennas.
    pub(crate) own: f32,
    pub(crate) other: f32,
    /// `ρ² = |hᴴ h'|² / (‖h‖² ‖h'‖²)`, the squared correlation of the users' signatures across the
    /// antennas. With one antenna it is one.
    pub(crate) correlation: f32,
}

impl SicSnrs {
    /// The SINR in the first stage, for labels of so many bits: `γ (1 − ρ² + g ρ² / (1 + γ'))`.
    ///
    /// `g` is one, except for QPSK. A QAM interferer harms a QPSK user less than Gaussian noise of
    /// the same power does, and `g` is fitted to the mutual information beside 64-QAM, the most
    /// harmful interferer.
    pub(crate) fn first_stage(self, label_bits: u32) -> f32 {
        let Self {
            own,
            other,
            correlation,
        } = self;
        let discrete_gain = match label_bits {
            2 => (1.0 + 0.15 * other / (other + 5.0) + 0.004 * other).min(1.7),
            _ => 1.0,
        };
        own * (1.0 - correlation + discrete_gain * correlation / (1.0 + other))
    }
}

/// A sender's SNRs on the cells of a frame: on one run of eight cells in every `stride` runs.
pub(in crate::phy) fn cell_snrs(
    observation: &Observation,
    sender: Station,
    stride: usize,
) -> Vec<SicSnrs> {
    fn gains(port: &Observation, sender: Station) -> [&[Complex32]; 2] {
        match (&port.gains, sender) {
            (Gains::Single(_, gains), _) => [gains, &[]],
            (Gains::Pair(gains), Station::User(User::A)) => [&gains.a, &gains.b],
            (Gains::Pair(gains), _) => [&gains.b, &gains.a],
        }
    }
    let ports: Vec<_> = observation
        .ports()
        .map(|port| gains(port, sender))
        .collect();
    let (cells, scale) = (
        observation.received.len(),
        observation.noise_variance.recip(),
    );
    let mut snrs = Vec::with_capacity(cells / stride + EIGHT);
    eight_lanes!(|simd| for start in (0..cells).step_by(EIGHT * stride) {
        let mut inner = ComplexLanes::zero(simd);
        let (mut own, mut other, one) = (inner.re, inner.re, inner.re + 1.0);
        for [h, g] in &ports {
            let (h, g) = (
                ComplexLanes::load_padded(simd, h, start),
                ComplexLanes::load_padded(simd, g, start),
            );
            (own, other, inner) = (
                own + h.norm_sqr(),
                other + g.norm_sqr(),
                inner + g.times_conjugate(h),
            );
        }
        let correlation = inner.norm_sqr() / (own * other);
        let correlation = if ports.len() > 1 {
            correlation.simd_lt(1.0).select(correlation, one)
        } else {
            one
        };
        let [own, other, correlation] = [
            (own * scale).to_array(),
            (other * scale).to_array(),
            correlation.to_array(),
        ];
        snrs.extend((0..EIGHT.min(cells - start)).map(|lane| SicSnrs {
            own: own[lane],
            other: other[lane],
            correlation: correlation[lane],
        }));
    });
    snrs
}

/// A user's capacity in bits per cell, with the other as Gaussian noise: the mean of
/// `log2(1 + SINR)` over a sample of the cells.
pub(in crate::phy) fn capacity(collision: &Observation, user: User) -> f64 {
    if collision.lone_sender().is_some() {
        return f64::INFINITY;
    }
    mean_bits(collision, user, |cell| 1.0 + cell.first_stage(GAUSSIAN))
}

/// A user's capacity once the other is cancelled.
pub(in crate::phy) fn lone_capacity(collision: &Observation, user: User) -> f64 {
    mean_bits(collision, user, |cell| 1.0 + cell.own)
}

/// The sum capacity of a collision, in bits per cell: that of the first stage and of the second.
pub(in crate::phy) fn sum_capacity(collision: &Observation) -> f64 {
    mean_bits(collision, User::A, |cell| {
        (1.0 + cell.first_stage(GAUSSIAN)) * (1.0 + cell.other)
    })
}

/// Labels of this size get no credit for discrete interference.
const GAUSSIAN: u32 = 6;

/// The mean of `log2(of(cell))`, over a sample of the cells.
fn mean_bits(collision: &Observation, user: User, of: impl Fn(SicSnrs) -> f32) -> f64 {
    /// One run of cells in so many is sampled. A prime, so that they fall on all subcarriers.
    const STRIDE: usize = 11;
    let cells = cell_snrs(collision, Station::User(user), STRIDE);
    let mut nats: Vec<_> = cells.into_iter().map(of).collect();
    take_logarithms(&mut nats);
    f64::from(nats.iter().sum::<f32>()) * std::f64::consts::LOG2_E / nats.len() as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_qpsk_user_is_sure_of_its_bits_where_only_one_pair_of_points_fits() {
        let (qpsk, qam) = (
            Modulation::Qpsk.constellation(),
            Modulation::Qam16.constellation(),
        );
        let gains = PerUser {
            a: vec![Complex32::cis(0.4)],
            b: vec![Complex32::ONE],
        };
        for (label, signs) in [(1, (-1.0, 1.0)), (2, (1.0, -1.0))] {
            let received = vec![gains.a[0] * qam.points()[12] + qpsk.points()[label]];
            let collision = Observation::new(received, Gains::Pair(gains.clone()), 1e-4);
            let cell = first_stage(&collision, User::B, PerUser { a: &qam, b: &qpsk }).received[0];
            assert!(cell.re * signs.0 > 5.0 && cell.im * signs.1 > 5.0, "{cell}");
        }
    }

    #[test]
    fn the_other_user_is_noise_until_it_is_subtracted() {
        let gains = PerUser {
            a: vec![Complex32::new(3.0, 0.0)],
            b: vec![Complex32::new(0.0, 2.0)],
        };
        let collision = Observation::new(vec![Complex32::new(3.0, -2.0)], Gains::Pair(gains), 5.0);
        // An SINR of 9 / (4 + 5).
        assert!((capacity(&collision, User::A) - 1.0).abs() < 1e-6);
        let Gains::Single(_, first) = interference_as_noise(&collision, User::A).gains else {
            panic!("not one sender")
        };
        assert!((first[0].norm_sqr() / 5.0 - 1.0).abs() < 1e-6);
        let second = cancel(&collision, User::B, &[Complex32::ONE]);
        assert_eq!(second.received, [Complex32::new(0.0, -2.0)]);
    }

    #[test]
    fn with_two_antennas_a_qpsk_user_gets_nearly_the_exact_llrs() {
        use crate::testing::{noise, rng};

        const CELLS: usize = 256;
        let (qpsk, qam, mut rng) = (
            Modulation::Qpsk.constellation(),
            Modulation::Qam16.constellation(),
            rng(1),
        );
        let ports = [(); 2].map(|()| {
            let gains =
                PerUser::from_fn(|_| (0..CELLS).map(|_| noise(&mut rng, 0.5)).collect::<Vec<_>>());
            let received = (0..CELLS).map(|cell| {
                gains.a[cell] * qam.points()[cell % 16]
                    + gains.b[cell] * qpsk.points()[cell / 16 % 4]
                    + noise(&mut rng, 0.3)
            });
            Observation::new(received.collect(), Gains::Pair(gains), 0.3)
        });
        let collision = combine(ports.clone(), Combining::Separable);
        let found = first_stage(&collision, User::B, PerUser { a: &qam, b: &qpsk }).received;
        let error = |cell: usize| {
            let likelihood = |b: usize| {
                let distance = |a: &Complex32, port: &Observation| {
                    let Gains::Pair(gains) = &port.gains else {
                        panic!("not a collision")
                    };
                    (port.received[cell] - gains.a[cell] * a - gains.b[cell] * qpsk.points()[b])
                        .norm_sqr()
                };
                let of_point =
                    |a| (-f64::from(distance(a, &ports[0]) + distance(a, &ports[1])) / 0.3).exp();
                qam.points().iter().map(of_point).sum::<f64>()
            };
            let exact =
                ((likelihood(0) + likelihood(2)) / (likelihood(1) + likelihood(3))).ln() as f32;
            (found[cell].re * 8f32.sqrt() - exact).abs() / (1.0 + exact.abs())
        };
        let mean = (0..CELLS).map(error).sum::<f32>() / CELLS as f32;
        assert!(mean < 0.08, "{mean}");
    }
}
