//! The constellation and the channel responses.

use std::f32::consts::SQRT_2;

use num_complex::Complex32;
use serde::Serialize;

use crate::blocks::Snapshot;
use crate::link::Link;
use crate::modem::{BurstMeasurements, Gains, Observation};
use crate::phy::ShownFrame;
use crate::scheme::Scheme;
use crate::units::{Decibels, PerUser, Station, User};

/// The most symbols that are drawn.
const POINTS: usize = 2000;

/// Symbols beyond this multiple of the rms amplitude are not drawn. They are noise divided by a
/// gain near zero, and would shrink the rest of the plot.
const MAX_RADIUS: f32 = 4.0;

/// A symbol's I and Q, and the network-coded combination of the nearest pair of labels.
#[derive(Debug, Serialize)]
struct Point(f32, f32, usize);

#[derive(Debug, Serialize)]
struct Response {
    name: String,
    /// The Es/N0 on each used subcarrier.
    snr_db: Vec<f64>,
}

#[derive(Debug, Default, Serialize)]
pub(super) struct Picture {
    collided: bool,
    aligned: bool,
    constellation: Vec<Point>,
    responses: Vec<Response>,
}

impl Picture {
    pub(super) fn of(snapshot: &Snapshot, link: &Link) -> Self {
        let mut picture = Self {
            responses: snapshot.senders.iter().map(response).collect(),
            ..Self::default()
        };
        picture.responses.sort_by(|a, b| a.name.cmp(&b.name));
        if let Some(ShownFrame {
            observation,
            mcs,
            aligned,
        }) = &snapshot.frame
            && let PerUser {
                a: Some(a),
                b: Some(b),
            } = mcs.map(|mcs| link.modes().schemes().nth(mcs.into()))
        {
            picture.collided = matches!(observation.gains, Gains::Pair(_));
            picture.aligned = *aligned;
            picture.constellation =
                constellation(observation, PerUser { a: &**a, b: &**b }, *aligned);
        }
        picture
    }
}

fn response(sender: &BurstMeasurements) -> Response {
    let level = |snr: f32| (Decibels::from_power(snr.into()).0 * 10.0).round() / 10.0;
    Response {
        name: sender.header.sender().to_string(),
        snr_db: sender.subcarrier_snrs().map(level).collect(),
    }
}

/// The received symbols as they would be if each sender's gain were real and constant.
///
/// No single division equalises two different gains `g` and `h`. So each symbol `y` is decided to
/// the nearest pair `(a, b)`, and drawn at `rms(g) a + rms(h) b + (y - g a - h b)`. Users that are
/// `aligned` should have one gain, so their symbols are drawn at `y / (g + h)`, where any
/// misalignment shows. Both are scaled to a mean energy of about one.
fn constellation(
    observation: &Observation,
    schemes: PerUser<&dyn Scheme>,
    aligned: bool,
) -> Vec<Point> {
    let silence = vec![Complex32::ZERO; observation.received.len()];
    let points = |station| {
        let scheme = if station == Station::User(User::B) {
            schemes.b
        } else {
            schemes.a
        };
        scheme.constellation(station).points()
    };
    let ([first, second], [first_points, second_points]) = match &observation.gains {
        Gains::Pair(gains) => (
            [&gains.a, &gains.b],
            User::BOTH.map(|user| points(Station::User(user))),
        ),
        Gains::Single(station, gains) => {
            ([gains, &silence], [points(*station), &[Complex32::ZERO]])
        }
    };
    let powers = [first, second]
        .map(|gains| gains.iter().map(Complex32::norm_sqr).sum::<f32>() / gains.len() as f32);
    let scale = (powers[0] + powers[1]).sqrt().recip();
    let modulus = schemes.a.simulation().modulus();
    let point = |((y, g), h): ((&Complex32, &Complex32), &Complex32)| {
        let pairs =
            (0..first_points.len()).flat_map(|a| (0..second_points.len()).map(move |b| (a, b)));
        let errors = pairs.map(|(a, b)| (a, b, y - g * first_points[a] - h * second_points[b]));
        let (a, b, error) = errors.min_by(|x, y| x.2.norm_sqr().total_cmp(&y.2.norm_sqr()))?;
        let position = match aligned {
            true => y * SQRT_2 / (g + h),
            false => {
                (first_points[a] * powers[0].sqrt() + second_points[b] * powers[1].sqrt() + error)
                    * scale
            }
        };
        let [x, y] = [position.re, position.im].map(|value| (value * 1000.0).round() / 1000.0);
        let combination = modulus.map_or(a ^ b, |modulus| modulus.add_labels(a, b));
        (x.hypot(y) < MAX_RADIUS).then_some(Point(x, y, combination))
    };
    observation
        .received
        .iter()
        .zip(first)
        .zip(second)
        .take(POINTS)
        .filter_map(point)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::link::tests::network::link_of;

    #[test]
    fn two_bpsk_users_at_any_phases_make_three_points_with_the_xor_in_the_middle() {
        let gains = PerUser { a: 0.7, b: 1.9 }.map(|phase_step| {
            (1..40)
                .map(|n| Complex32::from_polar(3.0, phase_step * n as f32))
                .collect::<Vec<_>>()
        });
        let signs = |n: usize| [n % 2, n / 2 % 2].map(|bit| 1.0 - 2.0 * bit as f32);
        let received = (0..39)
            .map(|n| gains.a[n] * signs(n)[0] + gains.b[n] * signs(n)[1])
            .collect();
        let observation = Observation {
            orthogonal: None,
            received,
            gains: Gains::Pair(gains),
            noise_variance: 0.01,
        };
        let points = constellation(
            &observation,
            PerUser::both(&**link_of("--modulation bpsk").modes().most_robust()),
            false,
        );
        assert_eq!(points.len(), 39);
        for (n, Point(x, y, xor)) in points.into_iter().enumerate() {
            let sum = signs(n)[0] + signs(n)[1];
            assert!(
                (x - sum / 2f32.sqrt()).abs() < 2e-3 && y.abs() < 2e-3,
                "symbol {n} is at {x}, {y}"
            );
            assert_eq!(xor, usize::from(sum == 0.0));
        }
    }

    #[test]
    fn aligned_users_are_drawn_with_the_error_that_they_have() {
        let link = link_of("--scheme modular --modulation 16qam");
        let scheme = &**link.modes().most_robust();
        // A sends the levels (3, 1) and B (1, 3), over the root of 10.
        let sent = PerUser {
            a: Complex32::new(3.0, 1.0),
            b: Complex32::new(1.0, 3.0),
        }
        .map(|cell| cell / 10f32.sqrt());
        for (half_error, excess) in [(0.0f32, 0.0), (0.02, 2.0 * 0.02f32.tan())] {
            let gains = PerUser {
                a: 1.0 + half_error,
                b: 1.0 - half_error,
            }
            .map(|phase| vec![Complex32::from_polar(5.0, phase)]);
            let received = vec![gains.a[0] * sent.a + gains.b[0] * sent.b];
            let observation = Observation::new(received, Gains::Pair(gains), 0.01);
            let [Point(x, y, sum)] = constellation(&observation, PerUser::both(scheme), true)[..]
            else {
                panic!("not one point");
            };
            let expected = (4.0 + excess) / 20f32.sqrt();
            assert!(
                (x - expected).abs() < 1e-3 && (y - expected).abs() < 1e-3,
                "{x}, {y}"
            );
            // The digits 3 + 2 and 2 + 3 are both 1 modulo 4.
            assert_eq!(sum, 1 + 4);
        }
    }
}
