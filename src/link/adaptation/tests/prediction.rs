//! Margins in a collision, the forecast, and the CQI.

use super::*;
use crate::link::adaptation::collision::Collision;
use crate::link::adaptation::cqi::Cqi;
use crate::link::adaptation::forecast::Reception;
use crate::phy::Mcs;
use crate::units::User;

fn mcs(number: u8) -> &'static Mcs {
    ADAPTIVE.modes().get(number).unwrap()
}

fn collision(a_db: f64, b_db: f64, backoff_of_a: f64) -> Collision {
    let (a, b) = (&cells(a_db)[..], &cells(b_db)[..]);
    let backoffs = PerUser {
        a: Decibels(backoff_of_a),
        b: Decibels(0.0),
    };
    Collision::new(PerUser { a, b }, &[], backoffs, false)
}

#[test]
fn a_margin_is_the_snr_less_the_threshold_the_offset_and_the_load_margin() {
    let mut olla = OuterLoops {
        load_margin: Decibels(0.5),
        ..OuterLoops::default()
    };
    olla.single_user.offset = Decibels(1.0);
    olla.aligned[EffectiveSnr::index(4)].offset = Decibels(2.0);
    let single_user = olla.single_user_margin(flat(12.0), mcs(QAM16_2_3));
    assert_near(single_user.0, 12.0 - 8.89 - 1.0 - 0.5, 1e-9);
    let aligned = olla.aligned_margin(flat(12.0), mcs(MODULAR_QAM16_2_3));
    assert_near(aligned.unwrap().0, 12.0 - 9.32 - 2.0 - 0.5, 1e-9);
    assert_eq!(olla.aligned_margin(flat(12.0), mcs(QAM16_2_3)), None);
}

#[test]
fn sic_has_the_margin_of_its_weaker_stage_in_the_better_order() {
    let margin = |collision: Collision| {
        collision
            .sic_margin(&OuterLoops::default(), mcs(QAM16_1_2))
            .0
    };
    // The first stage has 1000 / 11, which is 19.6 dB, and the second 10 dB.
    assert_near(margin(collision(30.0, 10.0, 0.0)), 10.0 - 6.26, 0.01);
    assert_near(margin(collision(10.0, 30.0, 0.0)), 10.0 - 6.26, 0.01);
    // Backed off by 10 dB, it has 100 / 11.
    assert_near(margin(collision(30.0, 10.0, 10.0)), 9.586 - 6.26, 0.01);
}

#[test]
fn joint_decoding_is_bounded_by_the_sum_and_by_the_weaker_user() {
    let olla = OuterLoops::default();
    let margin = |a, b, number| collision(a, b, 0.0).joint_margin(&olla, mcs(number)).0;
    assert_near(margin(8.0, 8.0, QPSK_1_2), 8.0 - 3.13, 0.01);
    assert_near(margin(15.0, 2.0, QPSK_1_2), 2.0 - 0.87, 0.01);
    assert_eq!(margin(30.0, 30.0, QAM64_2_3), f64::NEG_INFINITY);
}

#[test]
fn users_in_one_mcs_get_the_better_of_joint_decoding_and_sic() {
    let olla = OuterLoops::default();
    let margin = |a, b, number| collision(a, b, 0.0).same_mcs_margin(&olla, mcs(number)).0;
    // At equal powers, SIC's first stage is near 0 dB.
    assert_near(margin(8.0, 8.0, QPSK_2_3), 8.0 - 6.16, 0.01);
    // Joint decoding has 55 for each user, which is 17.4 dB, and needs 20.33 dB.
    assert_near(margin(20.0, 10.0, QAM16_2_3), 9.586 - 8.89, 0.01);
}

#[test]
fn the_first_forecast_follows_the_logistic_waterfall() {
    let reception = Reception::SingleUser(User::A);
    assert!(Forecast::default().probabilities(reception).is_empty());
    // At the threshold, and one scale of 0.14 dB above and below it: 1 / (1 + e^∓1).
    for (snr, expected) in [(4.06, 0.5), (4.2, 0.731), (3.92, 0.269)] {
        let forecast = forecast_of([snr, 20.0], [20.0, snr]);
        for reception in [reception, Reception::Downlink(User::B)] {
            assert_near(
                forecast.probabilities(reception)[usize::from(QPSK_3_4)],
                expected,
                0.002,
            );
        }
    }
}

#[test]
fn in_a_steady_channel_each_round_halves_the_weight_of_the_past() {
    let mut forecast = Forecast::default();
    (0..12).for_each(|_| add_round(&mut forecast, [15.0; 2], [15.0; 2]));
    for expected in [0.5, 0.25, 0.125] {
        add_round(&mut forecast, [0.0; 2], [15.0; 2]);
        let probabilities = forecast.probabilities(Reception::SingleUser(User::B));
        assert_near(probabilities[usize::from(QPSK_3_4)], expected, 1e-4);
    }
}

#[test]
fn back_offs_follow_the_mean_imbalance() {
    // Power ratio 1 asks for equal powers.
    let mut forecast = forecast_of([20.0, 10.0], [20.0; 2]);
    assert_eq!(
        forecast.backoffs(&ADAPTIVE, 1).map(|backoff| backoff.0),
        PerUser { a: 10.0, b: 0.0 }
    );
    (0..12).for_each(|_| add_round(&mut forecast, [20.0, 10.0], [20.0; 2]));
    add_round(&mut forecast, [10.0, 10.0], [20.0; 2]);
    assert_eq!(forecast.backoffs(&ADAPTIVE, 1).a, Decibels(0.7 * 10.0));
}

#[test]
fn the_cqi_is_the_effective_snr_less_the_offset_that_losses_have_taught() {
    let report = |frames: &[(u8, bool)]| {
        let mut cqi = Cqi::default();
        cqi.update_from_snrs(ADAPTIVE.modes(), &cells(8.0), frames);
        cqi.report().of(4).0
    };
    assert_near(report(&[(QPSK_1_2, true)]), 8.0, 0.01);
    // A loss that was not expected costs one step of the outer loop, and one that was costs nothing.
    assert_near(report(&[(QPSK_1_2, false)]), 8.0 - 0.6, 0.01);
    assert_near(report(&[(QAM64_2_3, false)]), 8.0, 0.01);
    // An MCS that the table lacks is ignored.
    assert_near(report(&[(200, false)]), 8.0, 0.01);
}

#[test]
fn a_fixed_rate_reports_no_cqi() {
    let mut cqi = Cqi::default();
    cqi.update_from_snrs(link_of("").modes(), &cells(8.0), &[(0, true)]);
    assert_eq!(cqi.report(), EffectiveSnr::default());
}
