//! The shortlists of uplinks.

use super::*;
use crate::link::adaptation::candidates::{Candidates, best_by};
use crate::link::adaptation::collision::POWER_RATIOS;
use crate::link::adaptation::forecast::Reception::{SameMcs, SicFirst, SicSecond};
use crate::link::adaptation::multiple_access::MultipleAccess;
use crate::units::User::{self, A, B};

const DOWNLINK_EFFICIENCY: f64 = 4.0;

fn candidates(forecast: &Forecast) -> Candidates<'_> {
    Candidates {
        link: &ADAPTIVE,
        forecast,
        downlink_efficiency: DOWNLINK_EFFICIENCY,
    }
}

/// The goodput of a user whose two slots have these MCSs, if both decode with this probability.
fn goodput(slots: [u8; 2], probability: f32) -> f64 {
    let [even, odd] = slots.map(|mcs| ADAPTIVE.modes().get(mcs).unwrap().efficiency());
    f64::from(probability) / (2.0 / (even + odd) + 1.0 / DOWNLINK_EFFICIENCY)
}

/// The slower user's goodput in the best of all collisions that a grant can describe.
fn brute_force(forecast: &Forecast) -> f64 {
    let p = |reception, mcs: u8| forecast.probabilities(reception)[usize::from(mcs)];
    let (count, mut best) = (ADAPTIVE.modes().general().len() as u8, 0.0f64);
    for ratio in 0..POWER_RATIOS {
        for (one, two) in (0..count).flat_map(|one| (0..count).map(move |two| (one, two))) {
            // The probabilities of SIC's first stage in MCS `one`, and of both with the second in
            // `two`.
            let first = |user| p(SicFirst(ratio, user), one);
            let both = |user: User| first(user) * p(SicSecond(ratio, user.other()), two);
            best = best.max(goodput([one; 2], p(SameMcs(ratio), one).powi(2)));
            for user in User::BOTH {
                let leading = goodput([one; 2], first(user).powi(2));
                best = best.max(leading.min(goodput([two; 2], both(user).powi(2))));
            }
            if one > 0 {
                best = best.max(goodput(
                    [one, two],
                    (first(A) * both(B)).min(first(B) * both(A)),
                ));
            }
        }
    }
    best
}

#[test]
fn the_first_of_equally_good_items_wins() {
    assert_eq!(
        best_by([1, -3, 3, 2], |item: i32| item.abs().into()),
        Some((-3, 3.0))
    );
    assert_eq!(best_by(0..0, f64::from), None);
}

#[test]
fn in_a_steady_channel_a_bundle_needs_two_independent_successes() {
    let forecast = forecast_of([4.06, 10.0], [20.0; 2]);
    let candidate = candidates(&forecast).time_division(PerUser::both(QPSK_3_4));
    assert_eq!(candidate.access, MultipleAccess::TimeDivision);
    assert_near(candidate.probabilities.a, 0.25, 0.002);
    assert_near(candidate.probabilities.b, 1.0, 1e-6);
}

#[test]
fn in_fading_a_bundles_packets_share_one_fate() {
    // With a period of three rounds, the level four rounds ago is a poor predictor.
    let mut forecast = Forecast::default();
    for snr in [-10.0, 15.0, 25.0].repeat(10) {
        add_round(&mut forecast, [snr; 2], [20.0; 2]);
    }
    assert!(forecast.is_fading());
    let candidate = candidates(&forecast).time_division(PerUser::both(QPSK_1_2));
    assert_near(candidate.probabilities.a, 2.0 / 3.0, 0.03);
}

#[test]
fn the_shortlist_begins_with_the_collision_that_brute_force_finds() {
    for snrs in [
        [1.0, 1.0],
        [7.0, 7.0],
        [12.0, 12.0],
        [20.0, 10.0],
        [6.0, 25.0],
        [28.0, 28.0],
    ] {
        let forecast = forecast_of(snrs, [20.0; 2]);
        let shortlist = candidates(&forecast).unaligned();
        let [a, b] = User::BOTH.map(|user| {
            let slots = [0, 1].map(|slot| shortlist[0].coding[user].in_slot(user, slot));
            goodput(slots, shortlist[0].probabilities[user])
        });
        assert_near(a.min(b), brute_force(&forecast), 1e-5);
        for (rank, candidate) in shortlist.iter().enumerate() {
            assert!(
                shortlist[..rank]
                    .iter()
                    .all(|other| other.coding != candidate.coding)
            );
        }
    }
}

#[test]
fn an_aligned_pair_gets_the_mcs_with_the_highest_expected_goodput() {
    let forecast = Forecast::default();
    let best = |snrs: &[(EffectiveSnr, f32)]| {
        let best = candidates(&forecast).aligned(&OuterLoops::default(), snrs)[0];
        assert_eq!(
            (best.access, best.coding.a),
            (MultipleAccess::Aligned, best.coding.b)
        );
        (best.coding.a.mcs, best.probabilities.a)
    };
    // 5 bits with probability p give p / 0.45, and 3 bits for sure 1 / 0.583. They tie at p = 0.77.
    let (mcs, probability) = best(&[(flat(25.0), 0.8), (flat(11.3), 0.2)]);
    assert_eq!(mcs, MODULAR_QAM64_5_6);
    assert_near(probability, 0.8, 1e-6);
    assert_eq!(
        best(&[(flat(25.0), 0.7), (flat(11.3), 0.3)]).0,
        MODULAR_QAM16_3_4
    );
}
