//! Measures how far in phase the two users of a collision arrived.

use num_complex::Complex32;

use super::gain_mismatch::GainMismatch;
use crate::link::config::Link;
use crate::link::stats::CollisionRecord;
use crate::modem::{BurstMeasurements, Response};
use crate::units::{Degrees, PerUser, PowerRatio, Station, User};

/// `None` unless the `bursts` of one capture are those of both users, and each has a payload.
pub(crate) fn measure_collision<'a>(
    link: &Link,
    bursts: impl IntoIterator<Item = &'a BurstMeasurements>,
) -> Option<CollisionRecord> {
    let mut users = PerUser::both(None);
    for burst in bursts.into_iter().filter(|it| it.header.cells() > 0) {
        if let Station::User(user) = burst.header.sender() {
            users[user] = Some(burst);
        }
    }
    let (a, b) = (users[User::A]?, users[User::B]?);
    // The longer burst has estimates at times when the shorter one has ended.
    let at_same_time = a.csi.iter().filter_map(|a| {
        let b = b.csi.iter().min_by_key(|b| (b.time - a.time).abs())?;
        Some(PerUser {
            a: &a.response,
            b: &b.response,
        })
    });
    let (phase_difference, phase_error) = compare(at_same_time, link.power_ratio())?;
    Some(CollisionRecord {
        is_aligned: a.header.is_precoded() && b.header.is_precoded(),
        phase_difference,
        phase_error,
    })
}

/// The mean phase difference, `arg Σ h_B conj(h_A)`, and the phase error of the mean mismatch.
fn compare<'a>(
    gains: impl Iterator<Item = PerUser<&'a Response>>,
    ratio: PowerRatio,
) -> Option<(Degrees, Degrees)> {
    let (mut count, mut mismatch, mut correlation) = (0.0, 0.0, Complex32::ZERO);
    for gains in gains {
        count += 1.0;
        mismatch += GainMismatch::between(gains, ratio).0;
        correlation += (gains.a.0.iter().zip(&gains.b.0))
            .map(|(a, b)| b * a.conj())
            .sum::<Complex32>();
    }
    let difference = Degrees(correlation.arg().to_degrees().into());
    (count > 0.0).then(|| (difference, GainMismatch(mismatch / count).degrees()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opposite_errors_cancel_in_the_difference_and_not_in_the_rms() {
        let [early, late] = [-10.0, 10.0].map(|degrees| Response::FLAT.turned(degrees / 360.0));
        let of = |bs: &[&Response]| {
            let gains = bs.iter().map(|&b| PerUser {
                a: &Response::FLAT,
                b,
            });
            compare(gains, PowerRatio(1.0))
                .map(|(difference, error)| [difference.0.round(), error.0.round()])
        };
        assert_eq!(of(&[&early]), Some([-10.0, 10.0]));
        assert_eq!(of(&[&early, &late]), Some([0.0, 10.0]));
        assert_eq!(of(&[]), None);
    }
}
