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
//! | the same for a QPSK user | `h'` | the rest is kept too, and is free of the other user |

use num_complex::Complex32;

use crate::modem::dsp::dot::dot;
use crate::modem::observation::{Gains, Observation};
use crate::simd::vectorised;
use crate::units::{Station, User};

/// A collision's second dimension is dropped if it holds less signal than this many times the
/// noise. Errors of the channel estimates alone give about a tenth of that.
const USEFUL_SNR: f32 = 0.15;

/// A value for each port.
pub(in crate::modem) type Vector = [Complex32; 2];

/// `aᴴb`.
#[inline(always)]
pub(in crate::modem) fn inner(a: Vector, b: Vector) -> Complex32 {
    a[0].conj() * b[0] + a[1].conj() * b[1]
}

#[inline(always)]
fn energy(vector: Vector) -> f32 {
    vector[0].norm_sqr() + vector[1].norm_sqr()
}

/// `a + factor · b`.
#[inline(always)]
fn plus(a: Vector, factor: Complex32, b: Vector) -> Vector {
    [a[0] + factor * b[0], a[1] + factor * b[1]]
}

/// The unit vector along this one, or the first port if it has no direction.
#[inline(always)]
pub(in crate::modem) fn unit(vector: Vector) -> Vector {
    let energy = energy(vector);
    let (has_direction, scale) = (
        (f32::MIN_POSITIVE..=f32::MAX).contains(&energy),
        energy.sqrt().recip(),
    );
    let part = |value: f32, otherwise| {
        if has_direction {
            value * scale
        } else {
            otherwise
        }
    };
    [
        Complex32::new(part(vector[0].re, 1.0), part(vector[0].im, 0.0)),
        Complex32::new(part(vector[1].re, 0.0), part(vector[1].im, 0.0)),
    ]
}

#[inline(always)]
pub(in crate::modem) fn perpendicular([first, second]: Vector) -> Vector {
    [-second.conj(), first.conj()]
}

/// `N0 (N0 I + d dᴴ)⁻¹ h`, by the matrix inversion lemma.
#[inline(always)]
fn suppressing(h: Vector, d: Vector, noise: f32) -> Vector {
    plus(h, -inner(d, h) * (noise + energy(d)).recip(), d)
}

/// How the users of a collision are to be decoded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Combining {
    /// In any way, so nothing may be lost.
    Separable,
    /// As a sum, for which they have been precoded to arrive in phase.
    Aligned,
}

fn gains_of(observation: &Observation, user: User) -> &[Complex32] {
    match &observation.gains {
        Gains::Single(_, gains) => gains,
        Gains::Pair(gains) => &gains[user],
    }
}

/// A value on each cell of each port.
type Ports<'a> = [&'a mut [Complex32]; 2];

/// The received cells and the gains of one port. A lone sender has no second gains.
pub(in crate::modem) fn values(observation: &mut Observation) -> [&mut [Complex32]; 3] {
    match &mut observation.gains {
        Gains::Single(_, gains) => [&mut observation.received, gains, &mut []],
        Gains::Pair(gains) => [&mut observation.received, &mut gains.a, &mut gains.b],
    }
}

/// One observation from two ports with the same senders, and with independent noise of the same
/// variance.
pub(crate) fn combine(
    [mut first, mut second]: [Observation; 2],
    combining: Combining,
) -> Observation {
    let (cells, noise) = (first.received.len(), first.noise_variance);
    let is_pair = first.lone_sender().is_none();
    let ([y0, a0, b0], [y1, a1, b1]) = (values(&mut first), values(&mut second));
    let (y, a, b) = ([y0, y1], [a0, a1], [b0, b1]);
    vectorised(
        #[inline(always)]
        || match combining {
            _ if !is_pair => maximum_ratio(y, a),
            Combining::Aligned => rotate(
                y,
                a,
                b,
                #[inline(always)]
                |a, b| {
                    suppressing(
                        plus(a, Complex32::ONE, b),
                        plus(a, -Complex32::ONE, b),
                        noise,
                    )
                },
            ),
            Combining::Separable => rotate(
                y,
                a,
                b,
                #[inline(always)]
                |a, b| {
                    let turn = inner(b, a);
                    plus(
                        a,
                        turn * turn.norm_sqr().sqrt().max(f32::MIN_POSITIVE).recip(),
                        b,
                    )
                },
            ),
        },
    );
    first.orthogonal = None;
    if is_pair && combining == Combining::Separable {
        let energy = |user| dot(gains_of(&second, user), gains_of(&second, user)).re;
        if energy(User::A) + energy(User::B) > USEFUL_SNR * noise * cells as f32 {
            second.noise_variance = noise;
            first.orthogonal = Some(Box::new(second));
        }
    }
    first
}

/// MRC, with the result in the first port.
#[inline(always)]
fn maximum_ratio([y0, y1]: Ports, [h0, h1]: Ports) {
    for ((y0, y1), (h0, h1)) in y0.iter_mut().zip(&*y1).zip(h0.iter_mut().zip(&*h1)) {
        let u = unit([*h0, *h1]);
        (*y0, *h0) = (inner(u, [*y0, *y1]), inner(u, [*h0, *h1]));
    }
}

/// Turns each cell of a collision, so that the first port lies along the `direction` that the two
/// signatures give, and the second port is perpendicular to it.
#[inline(always)]
fn rotate(y: Ports, a: Ports, b: Ports, direction: impl Fn(Vector, Vector) -> Vector) {
    /// The combiners of so many cells stay in the fastest cache.
    const BLOCK: usize = 256;
    let (cells, mut all) = (y[0].len(), [y, a, b]);
    let mut combiners = [[Complex32::ZERO; BLOCK]; 2];
    for start in (0..cells).step_by(BLOCK) {
        let length = BLOCK.min(cells - start);
        let [_, [a0, a1], [b0, b1]] = &all;
        let (a0, a1) = (&a0[start..][..length], &a1[start..][..length]);
        let (b0, b1) = (&b0[start..][..length], &b1[start..][..length]);
        for cell in 0..length {
            [combiners[0][cell], combiners[1][cell]] =
                unit(direction([a0[cell], a1[cell]], [b0[cell], b1[cell]]));
        }
        for [first, second] in &mut all {
            let (first, second) = (
                &mut first[start..][..length],
                &mut second[start..][..length],
            );
            for cell in 0..length {
                let (u, value) = (
                    [combiners[0][cell], combiners[1][cell]],
                    [first[cell], second[cell]],
                );
                (first[cell], second[cell]) = (inner(u, value), inner(perpendicular(u), value));
            }
        }
    }
}

/// Splits a collision into two independent observations: the dimension along the other user's
/// signature, which holds both users, and the one perpendicular to it, which holds `user` alone (zero
/// forcing). `None` without a second dimension.
pub(crate) fn split_along_other(collision: &Observation, user: User) -> Option<[Observation; 2]> {
    let mut both = collision.clone();
    let mut alone = *both.orthogonal.take()?;
    let ([y0, a0, b0], [y1, a1, b1]) = (values(&mut both), values(&mut alone));
    let (mut own, mut other) = ([a0, a1], [b0, b1]);
    if user == User::B {
        std::mem::swap(&mut own, &mut other);
    }
    vectorised(
        #[inline(always)]
        || {
            rotate(
                [y0, y1],
                own,
                other,
                #[inline(always)]
                |_, other| other,
            )
        },
    );
    if let Gains::Pair(gains) = &mut alone.gains {
        alone.gains = Gains::Single(Station::User(user), std::mem::take(&mut gains[user]));
    }
    Some([both, alone])
}

/// One user of a collision through the MMSE combiner, scaled so that the noise and what remains of
/// the other user together have the observation's noise variance. `None` without a second dimension.
pub(crate) fn mmse(collision: &Observation, user: User) -> Option<Observation> {
    let (second, noise) = (collision.orthogonal.as_deref()?, collision.noise_variance);
    let (mut received, mut gains) = (
        collision.received.clone(),
        gains_of(collision, user).to_vec(),
    );
    vectorised(
        #[inline(always)]
        || {
            let own = gains.iter_mut().zip(gains_of(second, user));
            let other = gains_of(collision, user.other())
                .iter()
                .zip(gains_of(second, user.other()));
            let cells = received.iter_mut().zip(&second.received);
            for ((y0, y1), ((h0, h1), (g0, g1))) in cells.zip(own.zip(other)) {
                let weights = suppressing([*h0, *h1], [*g0, *g1], noise);
                let gain = inner(weights, [*h0, *h1]).re.max(f32::MIN_POSITIVE).sqrt();
                (*y0, *h0) = (inner(weights, [*y0, *y1]) * gain.recip(), gain.into());
            }
        },
    );
    Some(Observation::new(
        received,
        Gains::Single(Station::User(user), gains),
        noise,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::PerUser;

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
        let before = energy(ports.each_ref().map(|port| port.received[0]));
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
