//! The choice of a whole round.

use super::*;
use crate::link::adaptation::choice::{HarqMode, RateChoice};
use crate::link::adaptation::goodput_search::{GoodputSearch, Options};
use crate::link::adaptation::multiple_access::MultipleAccess;
use crate::link::adaptation::track_record::TrackRecords;
use crate::units::Ppm;

const ENDLESS: u64 = 1 << 30;

/// Both kinds of collision have passed their trials.
static PROVEN: LazyLock<TrackRecords> = LazyLock::new(|| {
    let mut records = TrackRecords::default();
    for access in [MultipleAccess::Unaligned, MultipleAccess::Aligned] {
        records.learn(access, Some(1.0), 30, TIMING);
    }
    records
});

fn time_division() -> Options<'static> {
    Options {
        unaligned: false,
        aligned: None,
        records: &PROVEN,
        most_packets: 30,
        has_room: false,
        sfo: Ppm(0.0),
        harq: None,
    }
}

fn choose(forecast: &Forecast, backlog: u64, options: Options) -> RateChoice {
    let search = GoodputSearch::new(&ADAPTIVE, forecast).unwrap();
    search.choose(PerUser::both(backlog), options).unwrap()
}

#[test]
fn there_is_no_search_before_a_round_is_measured() {
    assert!(GoodputSearch::new(&ADAPTIVE, &Forecast::default()).is_none());
}

#[test]
fn each_hop_gets_the_fastest_mcs_that_it_carries_and_the_broadcast_serves_the_weaker_user() {
    let choice = choose(
        &forecast_of([9.6, 4.7], [14.8, 7.0]),
        ENDLESS,
        time_division(),
    );
    assert!(!choice.collide && !choice.precoded);
    assert_eq!(
        choice.coding.map(|coding| coding.mcs),
        PerUser {
            a: QAM16_2_3,
            b: QPSK_3_4
        }
    );
    assert_eq!(
        choice.downlink.to,
        PerUser {
            a: QAM64_2_3,
            b: QAM16_1_2
        }
    );
    assert_eq!(choice.downlink.both, QAM16_1_2);
}

#[test]
fn a_risky_downlink_is_worth_it_only_if_a_loss_wastes_little_uplink() {
    // 16-QAM at rate 2/3 decodes with probability 0.95 here, and at 7/12 surely. With u cells of
    // uplink, 0.95 / (3/8 + u) and 1 / (3/7 + u) tie at u = 0.64.
    let forecast = forecast_of([20.0; 2], [8.89 + 0.14 * 19f64.ln(); 2]);
    let search = GoodputSearch::new(&ADAPTIVE, &forecast).unwrap();
    assert_eq!(search.downlink(0.5, 1).both, QAM16_2_3);
    assert_eq!(search.downlink(0.8, 1).both, QAM16_7_12);
    // A packet that spans two frames arrives with probability 0.90, which ties at u = 0.12.
    assert_eq!(search.downlink(0.5, 2).both, QAM16_7_12);
}

#[test]
fn a_burst_holds_the_backlog_but_no_nearly_empty_packet() {
    // A packet of 16-QAM at rate 2/3 holds 754 bytes, and 40 are allowed for the acknowledgement.
    let forecast = forecast_of([9.6; 2], [9.6; 2]);
    for (backlog, packets) in [(0, 1), (2976, 4), (3100, 4), (3730, 5), (ENDLESS, 30)] {
        let choice = choose(&forecast, backlog, time_division());
        assert_eq!(choice.packets, PerUser::both(packets), "{backlog} bytes");
    }
}

#[test]
fn a_burst_ends_before_the_sfo_has_moved_it_by_three_samples() {
    // A frame is 24 symbols of 144 samples, so 40 ppm allow 21.7 frames. Twelve are always allowed.
    let forecast = forecast_of([9.6; 2], [9.6; 2]);
    for (sfo, packets) in [(40.0, 20), (500.0, 12)] {
        let choice = choose(
            &forecast,
            ENDLESS,
            Options {
                sfo: Ppm(sfo),
                ..time_division()
            },
        );
        assert_eq!(choice.packets, PerUser::both(packets), "{sfo} ppm");
    }
}

#[test]
fn users_collide_where_that_takes_less_airtime_than_time_division() {
    // At 7 dB, a bit of each takes 2 × 1/2 cells in time division, and 3/4 with joint decoding.
    let options = Options {
        unaligned: true,
        ..time_division()
    };
    let choice = choose(&forecast_of([7.0; 2], [20.0; 2]), ENDLESS, options);
    assert!(choice.collide && !choice.precoded);
    assert_eq!(
        choice.coding.map(|coding| coding.mcs),
        PerUser::both(QPSK_2_3)
    );
}

#[test]
fn users_are_precoded_if_that_pays_and_the_feedback_has_room() {
    let (forecast, olla) = (forecast_of([20.0; 2], [20.0; 2]), OuterLoops::default());
    // Aligned at 20 dB they carry 5 bits in a cell, and at 3 dB one. Time division carries 2.5.
    for (snr, has_room, expected) in [
        (20.0, true, (true, true)),
        (20.0, false, (false, true)),
        (3.0, true, (false, false)),
    ] {
        let prospect = prospect(snr, true);
        let options = Options {
            aligned: Some((&olla, &prospect)),
            has_room,
            ..time_division()
        };
        let choice = choose(&forecast, ENDLESS, options);
        assert_eq!(
            (choice.precoded, choice.may_precode_later),
            expected,
            "{snr} dB"
        );
        assert_eq!(choice.coding.a.mcs == MODULAR_QAM64_5_6, choice.precoded);
    }
}

#[test]
fn bursts_are_shortened_if_precoding_will_pay_once_they_are_short() {
    let (forecast, olla) = (forecast_of([20.0; 2], [20.0; 2]), OuterLoops::default());
    for (settled, expected) in [(20.0, (8, true)), (3.0, (30, false))] {
        let prospect = AlignmentProspect {
            packets: 8,
            settled: prospect(settled, true).settled,
            ..prospect(3.0, false)
        };
        let options = Options {
            aligned: Some((&olla, &prospect)),
            has_room: true,
            ..time_division()
        };
        let choice = choose(&forecast, ENDLESS, options);
        assert!(!choice.precoded);
        assert_eq!((choice.packets.a, choice.may_precode_later), expected);
    }
}

#[test]
fn the_traffic_limits_every_burst_and_a_trial_only_a_collision() {
    let (forecast, untried) = (forecast_of([7.0; 2], [20.0; 2]), TrackRecords::default());
    for (unaligned, most_packets, expected) in [(false, 30, 30), (false, 6, 6), (true, 30, 4)] {
        let options = Options {
            unaligned,
            most_packets,
            records: &untried,
            ..time_division()
        };
        let choice = choose(&forecast, ENDLESS, options);
        assert!(
            (expected - 2..=expected).contains(&choice.packets.a),
            "{choice:?}"
        );
    }
}

#[test]
fn harq_is_chosen_in_fading_for_a_long_backlog_and_its_rates_are_more_aggressive() {
    let mut fading = Forecast::default();
    for round in 0..200 {
        // Levels from 6 to 14 dB, in an order that no predictor follows.
        let level = 6.0 + f64::from(round * round * 37 % 101) * 0.08;
        add_round(&mut fading, [level; 2], [level; 2]);
    }
    let with_harq = |is_in_use| Options {
        harq: Some(is_in_use),
        ..time_division()
    };
    let (plain, aggressive) = (
        choose(&fading, ENDLESS, time_division()),
        choose(&fading, ENDLESS, with_harq(false)),
    );
    assert_eq!(
        [plain.harq, aggressive.harq],
        [HarqMode::Off, HarqMode::Aggressive]
    );
    assert!(
        aggressive.coding.a.mcs > plain.coding.a.mcs
            && aggressive.downlink.both > plain.downlink.both,
        "{aggressive:?}"
    );
    assert_eq!(choose(&fading, 2000, with_harq(false)).harq, HarqMode::Off);
    assert_eq!(
        choose(&fading, 2000, with_harq(true)).harq,
        HarqMode::Conservative
    );
    let still = forecast_of([9.7; 2], [9.7; 2]);
    assert_eq!(
        choose(&still, ENDLESS, with_harq(false)).harq,
        HarqMode::Off
    );
}
