//! The target for channels with one strong echo.

use super::*;
use crate::link::precoding::target_response::{Channels, Precoded};
use crate::units::PowerRatio;

/// Rays at these delays, with these gains.
fn rays(rays: &[(f64, Complex32)]) -> Response {
    let add = |sum: Response, &(delay, gain): &(f64, Complex32)| {
        sum.zip(&Response::FLAT.delayed(delay), |sum, ray| sum + ray * gain)
    };
    rays.iter().fold(Response::FLAT.scaled(0.0), add)
}

/// At an SNR of 25 dB.
fn precoded(a: Response, b: Response) -> Precoded {
    let channels = Channels {
        responses: PerUser { a, b },
        noise: 0.003,
        ratio: PowerRatio(1.0),
    };
    channels.precoded(&channels.target(), channels.responses.each_ref())
}

#[test]
fn flat_channels_lose_no_power() {
    let result = precoded(Response::FLAT, Response::FLAT.turned(0.3));
    assert!(
        result
            .common
            .0
            .iter()
            .all(|gain| (gain.norm() - 1.0).abs() < 1e-2)
    );
}

#[test]
fn equal_channels_are_left_as_they_are_although_their_product_is_twice_as_long() {
    let channel = rays(&[(-5.0, Complex32::ONE), (7.0, Complex32::new(0.0, 0.7))]);
    let result = precoded(channel, channel);
    assert!(
        result.common.power() > 0.97 * channel.power(),
        "{}",
        result.common.power()
    );
    assert!(result.leakage < 0.003);
}

#[test]
fn different_late_echoes_give_a_common_response_within_the_prefix() {
    for turn in [1.0, 2.0, 3.0] {
        let [a, b] = [0.0, turn].map(|phase| {
            rays(&[
                (-4.0, Complex32::ONE),
                (5.0, Complex32::from_polar(0.5, phase)),
            ])
        });
        let result = precoded(a, b);
        // Both errors stay below the noise. The power is no more than 0.3 dB under the 0.75 that
        // inverting each channel would leave.
        assert!(
            result.leakage < 0.003 && result.mismatch.0 < 0.003,
            "{turn}: {} {}",
            result.leakage,
            result.mismatch.0
        );
        assert!(
            result.common.centre().abs() < 1.5 && result.common.power() > 0.7,
            "{turn}: {} {}",
            result.common.centre(),
            result.common.power()
        );
    }
}
