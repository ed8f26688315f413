//! Combines two ports' cells, `y = h_A x_A + h_B x_B + n`, where `y`, each `h` and `n` have an
//! element for each port. A user's `h` is its *signature*.
//!
//! Every combiner is a unit vector `u`. It gives the cell `uᴴy`, with the gains `uᴴh` and the same
//! noise variance:
//!
//! | Signal | `u` is along | Method |
//! | --- | --- | --- |
//! | one sender | `h` | maximum-ratio combining (MRC) |
//! | a collision | the bisector of `h_A` and `h_B` | the rest is kept too, as a second dimension |
//! | an aligned collision | `(N0 I + d dᴴ)⁻¹ (h_A + h_B)`, with `d = h_A − h_B` | keeps the users' gains equal |
//! | SIC's first stage | `(N0 I + h' h'ᴴ)⁻¹ h` | MMSE, against the other user's `h'` |

use num_complex::Complex32;

use crate::modem::observation::{Gains, Observation};
use crate::units::{PerUser, Station, User};

/// A collision's second dimension is dropped if it holds less signal than this many times the
/// noise. Errors of the channel estimates alone give about a tenth of that.
const USEFUL_SNR: f32 = 0.15;

/// A value for each port.
pub(in crate::modem) type Vector = [Complex32; 2];

/// `aᴴb`.
pub(in crate::modem) fn inner(a: Vector, b: Vector) -> Complex32 {
    a[0].conj() * b[0] + a[1].conj() * b[1]
}

fn energy(vector: Vector) -> f32 {
    vector[0].norm_sqr() + vector[1].norm_sqr()
}

/// `a + factor · b`.
fn plus(a: Vector, factor: Complex32, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

/// The unit vector along this one, or the first port if it has no direction.
pub(in crate::modem) fn unit(vector: Vector) -> Vector {
    match energy(vector) {
        energy if energy.is_normal() => vector.map(|value| value * energy.sqrt().recip()),
        _ => [Complex32::ONE, Complex32::ZERO],
    }
}

pub(in crate::modem) fn perpendicular([first, second]: Vector) -> Vector {
    [-second.conj(), first.conj()]
}

/// `N0 (N0 I + d dᴴ)⁻¹ h`, by the matrix inversion lemma.
fn suppressing(h: Vector, d: Vector, noise: f32) -> Vector {
    plus(h, -inner(d, h) / (noise + energy(d)), d)
}

/// How the users of a collision are to be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combining {
    /// In any way, so nothing may be lost.
    Separable,
    /// As a sum, for which they have been precoded to arrive in phase.
    Aligned,
}

fn values_at(
    ports: &[Observation; 2],
    cell: usize,
    of: impl Fn(&Observation) -> &[Complex32],
) -> Vector {
    [of(&ports[0])[cell], of(&ports[1])[cell]]
}

fn gains_of(observation: &Observation, user: User) -> &[Complex32] {
    match &observation.gains {
        Gains::Single(_, gains) => gains,
        Gains::Pair(gains) => &gains[user],
    }
}

/// Applies a combiner to each cell.
fn project(ports: &[Observation; 2], combiners: &[Vector]) -> Observation {
    let along = |[first, second]: [&[Complex32]; 2]| -> Vec<_> {
        let cells = combiners.iter().zip(first.iter().zip(second));
        cells
            .map(|(&u, (&first, &second))| inner(u, [first, second]))
            .collect()
    };
    let gains = |user| along(ports.each_ref().map(|port| gains_of(port, user)));
    let gains = match ports[0].lone_sender() {
        Some(sender) => Gains::Single(sender, gains(User::A)),
        None => Gains::Pair(PerUser::from_fn(gains)),
    };
    let received = along(ports.each_ref().map(|port| &port.received[..]));
    Observation::new(received, gains, ports[0].noise_variance)
}

/// One observation from two ports with the same senders, and with independent noise of the same
/// variance.
pub(crate) fn combine(ports: [Observation; 2], combining: Combining) -> Observation {
    let (cells, noise) = (ports[0].received.len(), ports[0].noise_variance);
    let signatures =
        |cell| User::BOTH.map(|user| values_at(&ports, cell, |port| gains_of(port, user)));
    let is_pair = ports[0].lone_sender().is_none();
    let combiner = |[a, b]: [Vector; 2]| match combining {
        _ if !is_pair => unit(a),
        Combining::Aligned => unit(suppressing(
            plus(a, Complex32::ONE, b),
            plus(a, -Complex32::ONE, b),
            noise,
        )),
        Combining::Separable => {
            let turn = inner(b, a);
            unit(plus(
                a,
                turn / turn.norm_sqr().sqrt().max(f32::MIN_POSITIVE),
                b,
            ))
        }
    };
    let mut combiners: Vec<_> = (0..cells).map(signatures).map(combiner).collect();
    let mut combined = project(&ports, &combiners);
    if is_pair && combining == Combining::Separable {
        combiners.iter_mut().for_each(|u| *u = perpendicular(*u));
        let rest = project(&ports, &combiners);
        let gains = User::BOTH
            .into_iter()
            .flat_map(|user| gains_of(&rest, user));
        let is_useful =
            gains.map(Complex32::norm_sqr).sum::<f32>() > USEFUL_SNR * noise * cells as f32;
        combined.orthogonal = is_useful.then(|| Box::new(rest));
    }
    combined
}

/// One user of a collision through the MMSE combiner, scaled so that the noise and what remains of
/// the other user together have the observation's noise variance. `None` without a second dimension.
pub(crate) fn mmse(collision: &Observation, user: User) -> Option<Observation> {
    let (ports, noise) = (
        [collision, collision.orthogonal.as_deref()?],
        collision.noise_variance,
    );
    let equalise = |cell: usize| {
        let [own, other] =
            [user, user.other()].map(|user| ports.map(|port| gains_of(port, user)[cell]));
        let weights = suppressing(own, other, noise);
        let gain = inner(weights, own).re.max(f32::MIN_POSITIVE).sqrt();
        (
            inner(weights, ports.map(|port| port.received[cell])) / gain,
            Complex32::from(gain),
        )
    };
    let (received, gains) = (0..collision.received.len()).map(equalise).unzip();
    Some(Observation::new(
        received,
        Gains::Single(Station::User(user), gains),
        noise,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NOISE: f32 = 0.01;

    fn complex(re: f32, im: f32) -> Complex32 {
        Complex32::new(re, im)
    }

    /// One noiseless cell on each port.
    fn collision(a: Vector, b: Vector, sent: [Complex32; 2]) -> [Observation; 2] {
        [0, 1].map(|port| {
            let gains = PerUser { a, b }.map(|signature| vec![signature[port]]);
            Observation::new(
                vec![a[port] * sent[0] + b[port] * sent[1]],
                Gains::Pair(gains),
                NOISE,
            )
        })
    }

    #[test]
    fn one_senders_snrs_add_up() {
        let (gains, sent) = ([complex(3.0, 0.0), complex(0.0, -4.0)], complex(0.6, 0.8));
        let ports = gains.map(|h| {
            Observation::new(
                vec![h * sent],
                Gains::Single(Station::Relay, vec![h]),
                NOISE,
            )
        });
        let combined = combine(ports, Combining::Separable);
        assert!((gains_of(&combined, User::A)[0] - 5.0).norm() < 1e-5);
        assert!((combined.received[0] - 5.0 * sent).norm() < 1e-5);
    }

    #[test]
    fn a_collision_keeps_all_its_energy_and_identical_signatures_need_one_dimension() {
        let (a, sent) = (
            [complex(1.0, 0.5), complex(-0.3, 0.9)],
            [Complex32::ONE, Complex32::I],
        );
        let ports = collision(a, [complex(0.2, -1.0), complex(0.7, 0.7)], sent);
        let before = energy(values_at(&ports, 0, |port| &port.received));
        let combined = combine(ports, Combining::Separable);
        let after: f32 = combined
            .ports()
            .map(|port| port.received[0].norm_sqr())
            .sum();
        assert!(combined.orthogonal.is_some() && (after - before).abs() < 1e-5);

        let alike = combine(
            collision(a, a.map(|h| h * Complex32::cis(2.0)), sent),
            Combining::Separable,
        );
        assert!(alike.orthogonal.is_none());
        assert!((gains_of(&alike, User::B)[0].norm_sqr() - energy(a)).abs() < 1e-5);
    }

    #[test]
    fn the_mmse_combiner_has_the_textbook_sinr() {
        let (a, b) = ([Complex32::ONE; 2], [Complex32::ONE, Complex32::I]);
        let combined = combine(
            collision(a, b, [Complex32::ONE, Complex32::ZERO]),
            Combining::Separable,
        );
        let first = mmse(&combined, User::A).unwrap();
        let gain = gains_of(&first, User::A)[0];
        // γ (1 − ρ² γ' / (1 + γ')), with γ = γ' = 200 and ρ² = 1/2.
        assert!((gain.norm_sqr() / NOISE - 200.0 * (1.0 - 0.5 * 200.0 / 201.0)).abs() < 0.01);
        assert!((first.received[0] - gain).norm() < 1e-5);
    }

    #[test]
    fn users_who_are_aligned_on_one_port_stay_aligned() {
        for (second, snr_gain) in [(Complex32::ONE, 2.0), (-Complex32::ONE, 1.0)] {
            let ports = collision(
                [Complex32::ONE; 2],
                [Complex32::ONE, second],
                [Complex32::ONE; 2],
            );
            let combined = combine(ports, Combining::Aligned);
            let [a, b] = User::BOTH.map(|user| gains_of(&combined, user)[0]);
            assert!(
                (a - b).norm() < 1e-3 && (a.norm_sqr() - snr_gain).abs() < 1e-3,
                "{a} {b}"
            );
        }
    }
}
