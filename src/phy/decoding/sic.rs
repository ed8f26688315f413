//! SIC (successive interference cancellation): one user of a collision at a time.

use num_complex::Complex32;

use crate::modem::demap::{Demapper, FixedPointDemapper, Labelling};
use crate::modem::{Constellation, Gains, Modulation, Observation};
use crate::scheme::Scheme;
use crate::units::{PerUser, Station, User};

/// The cells that carry a frame's message.
pub(crate) fn cells_of(scheme: &dyn Scheme, sender: Station, message: &[u8]) -> Vec<Complex32> {
    let (mut labels, points) = (Vec::new(), scheme.constellation(sender).points());
    scheme.encode(sender, message, &mut labels);
    labels
        .iter()
        .map(|&label| points[usize::from(label)])
        .collect()
}

/// One user's side of a collision. The other's cells are subtracted if they are known, and
/// otherwise count as noise.
pub(crate) fn isolate(
    collision: &Observation,
    user: User,
    other: Option<&[Complex32]>,
) -> Observation {
    let Gains::Pair(gains) = &collision.gains else {
        return collision.clone();
    };
    let (mut received, mut own) = (collision.received.clone(), gains[user].clone());
    let cells = received.iter_mut().zip(&gains[user.other()]);
    match other {
        Some(other) => cells
            .zip(other)
            .for_each(|((received, gain), cell)| *received -= gain * cell),
        None => {
            for ((received, gain), own) in cells.zip(&mut own) {
                let scale = (1.0 + gain.norm_sqr() / collision.noise_variance)
                    .sqrt()
                    .recip();
                (*received, *own) = (*received * scale, *own * scale);
            }
        }
    }
    Observation::new(
        received,
        Gains::Single(Station::User(user), own),
        collision.noise_variance,
    )
}

/// One user's side of a collision in which the other's cells are unknown points of its constellation.
///
/// A square of points hides far less than Gaussian noise of its power would. So the bits of a QPSK
/// user get their own LLRs, in the form of the cells of a clean channel that would give those.
pub(crate) fn isolate_first(
    collision: &Observation,
    user: User,
    constellations: PerUser<&Constellation>,
) -> Observation {
    if *constellations[user] != Modulation::Qpsk.constellation() {
        return isolate(collision, user, None);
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
    let exact = || Demapper::new(collision, cells, labelling);
    match FixedPointDemapper::new(exact(), user) {
        Some(rough) => rough.listed_llrs(&mut llrs),
        None => exact().bit_llrs(&mut llrs),
    }
    let first = if user == User::A {
        0
    } else {
        llrs.len() - 2 * cells
    };
    let axes = llrs[first..][..cells].iter().zip(&llrs[first + cells..]);
    let received = axes
        .map(|(&i, &q)| Complex32::new(i, q) * 0.125f32.sqrt())
        .collect();
    Observation::new(
        received,
        Gains::Single(Station::User(user), vec![Complex32::ONE; cells]),
        1.0,
    )
}

/// Bits in a cell that no code could exceed for one user, with the other as Gaussian noise.
pub(crate) fn capacity(collision: &Observation, user: User) -> f64 {
    /// A prime, so that the cells which are looked at lie anywhere.
    const STRIDE: usize = 11;
    let Gains::Pair(gains) = &collision.gains else {
        return f64::INFINITY;
    };
    let cells = gains[user].iter().zip(&gains[user.other()]).step_by(STRIDE);
    let bits = cells.map(|(own, other)| {
        (1.0 + own.norm_sqr() / (other.norm_sqr() + collision.noise_variance)).log2()
    });
    f64::from(bits.clone().sum::<f32>()) / bits.len() as f64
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
            let cell =
                isolate_first(&collision, User::B, PerUser { a: &qam, b: &qpsk }).received[0];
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
        let Gains::Single(_, first) = isolate(&collision, User::A, None).gains else {
            panic!("not one sender")
        };
        assert!((first[0].norm_sqr() / 5.0 - 1.0).abs() < 1e-6);
        let second = isolate(&collision, User::B, Some(&[Complex32::ONE]));
        assert_eq!(second.received, [Complex32::new(0.0, -2.0)]);
    }
}
