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

/// A lattice of constellations this large has too many combinations to give each a colour.
const LARGE: usize = 16;

/// A symbol's I and Q, the network-coded combination of the nearest pair of labels, and its colour.
#[derive(Debug, Serialize)]
struct Point(f32, f32, usize, usize);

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
    received: Vec<Point>,
    /// The same symbols, redrawn around the decisions unless the users are aligned.
    constellation: Vec<Point>,
    responses: Vec<Response>,
}

impl Picture {
    pub(super) fn of(snapshot: &Snapshot, frame: Option<&ShownFrame>, link: &Link) -> Self {
        let mut picture = Self {
            responses: snapshot.senders.iter().map(response).collect(),
            ..Self::default()
        };
        picture.responses.sort_by(|a, b| a.name.cmp(&b.name));
        if let Some(ShownFrame {
            observation,
            mcs,
            aligned,
            ..
        }) = frame
            && let PerUser {
                a: Some(a),
                b: Some(b),
            } = mcs.map(|mcs| link.modes().schemes().nth(mcs.into()))
        {
            picture.collided = matches!(observation.gains, Gains::Pair(_));
            picture.aligned = *aligned;
            (picture.received, picture.constellation) =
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

/// The symbols as received, and as they would be if each sender's gain were real and constant.
///
/// Users that are `aligned` should have one gain, so their symbols are drawn at `y / (g + h)`, where
/// any misalignment shows. Otherwise no single division equalises the two gains `g` and `h`. The
/// received symbol is then `y g* / |g|`. For the redrawn one, `y` is decided to the nearest pair
/// `(a, b)`, and drawn at `rms(g) a + rms(h) b + (y - g a - h b)`. All are scaled to a mean energy of
/// about one.
fn constellation(
    observation: &Observation,
    schemes: PerUser<&dyn Scheme>,
    aligned: bool,
) -> (Vec<Point>, Vec<Point>) {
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
        let (sent_a, sent_b) = (first_points[a], second_points[b]);
        let positions = match aligned {
            true => [y * SQRT_2 / (g + h); 2],
            false => [
                y * g.conj() / g.norm(),
                sent_a * powers[0].sqrt() + sent_b * powers[1].sqrt() + error,
            ]
            .map(|it| it * scale),
        };
        let combination = modulus.map_or(a ^ b, |modulus| modulus.add_labels(a, b));
        let colour = match second_points.len() {
            1 => 0,
            LARGE.. if aligned => checkerboard(sent_a + sent_b, first_points),
            _ => combination,
        };
        let [received, redrawn] = positions.map(|position| {
            let [x, y] = [position.re, position.im].map(|value| (value * 1000.0).round() / 1000.0);
            (x.hypot(y) < MAX_RADIUS).then_some(Point(x, y, combination, colour))
        });
        received.zip(redrawn)
    };
    observation
        .received
        .iter()
        .zip(first)
        .zip(second)
        .take(POINTS)
        .filter_map(point)
        .unzip()
}

/// One of four colours for a sum of two points of a square QAM, by the parities of its two
/// coordinates in the lattice. So all eight neighbours have other colours.
fn checkerboard(sum: Complex32, qam: &[Complex32]) -> usize {
    let spacing = 2.0
        * qam
            .iter()
            .map(|point| point.re.abs())
            .fold(f32::MAX, f32::min);
    let parity = |value: f32| ((value / spacing).round() as i32 & 1) as usize;
    parity(sum.re) + 2 * parity(sum.im)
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
        let (received, points) = constellation(
            &observation,
            PerUser::both(&**link_of("--modulation bpsk").modes().most_robust()),
            false,
        );
        assert_eq!(points.len(), 39);
        for (n, Point(x, y, ..)) in received.into_iter().enumerate() {
            // B's phase gains 1.2 on A's with each symbol.
            let expected =
                (signs(n)[0] + signs(n)[1] * Complex32::cis(1.2 * (n + 1) as f32)) / 2f32.sqrt();
            assert!(
                (Complex32::new(x, y) - expected).norm() < 2e-3,
                "symbol {n}"
            );
        }
        for (n, Point(x, y, xor, _)) in points.into_iter().enumerate() {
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
            let [Point(x, y, sum, _)] =
                constellation(&observation, PerUser::both(scheme), true).0[..]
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
