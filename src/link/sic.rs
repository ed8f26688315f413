//! SIC (successive interference cancellation): one user of a collision at a time.

use num_complex::Complex32;

use crate::modem::{Gains, Observation};
use crate::scheme::Scheme;
use crate::units::{Station, User};

/// The cells that carry a frame's message.
pub(super) fn cells_of(scheme: &dyn Scheme, sender: Station, message: &[u8]) -> Vec<Complex32> {
    let (mut labels, points) = (Vec::new(), scheme.constellation(sender).points());
    scheme.encode(sender, message, &mut labels);
    labels
        .iter()
        .map(|&label| points[usize::from(label)])
        .collect()
}

/// One user's side of a collision. The other's cells are subtracted if they are known, and
/// otherwise count as noise.
pub(super) fn isolate(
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

/// Bits in a cell that no code could exceed for one user, with the other as Gaussian noise.
pub(super) fn capacity(collision: &Observation, user: User) -> f64 {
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
    use crate::units::PerUser;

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
