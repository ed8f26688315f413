//! The rate policies, as the relay uses them.

use super::*;
use crate::link::adaptation::{RateChoice, RatePolicy, RoundOutcome, Situation, UserOutcome};
use crate::units::Ppm;
use crate::wire::{Coding, Grant, RateMode, Target};

const NO_LOAD: Decibels = Decibels(0.0);

fn situation(may_collide: bool) -> Situation<'static> {
    Situation {
        backlog: PerUser::both(1 << 30),
        most_packets: 30,
        may_collide,
        backoff: PerUser {
            a: Decibels(3.0),
            b: Decibels(0.0),
        },
        prospect: None,
        has_room: true,
        may_use_harq: false,
        is_using_harq: false,
        has_open_packets: false,
    }
}

/// A round in time division, with four packets from each user. `decoded` is a mask of their slots.
fn round(mcs: u8, snrs: &[f32], decoded: u32) -> RoundOutcome<'_> {
    let cqi = flat(Decibels::from_power(snrs[0].into()).0);
    RoundOutcome {
        grant: Grant {
            coding: PerUser::both(Coding::of(mcs)),
            packets: PerUser::both(4),
            ..Grant::default()
        },
        users: PerUser::both(UserOutcome {
            slots: 4,
            decoded,
            predicted: 0.0,
            sfo: None,
            snrs,
            array: None,
            unprecoded_snrs: None,
            snr_factors: [1.0; 2],
            has_faded: false,
            cqi,
        }),
        aligned_snr: None,
        is_late: false,
        timing: TIMING,
    }
}

fn collided(mut round: RoundOutcome) -> RoundOutcome {
    round.grant.collide = true;
    round
}

/// The adaptive policy after six rounds like this one.
fn adaptive_after(round: &RoundOutcome, load_margin: Decibels) -> RatePolicy {
    let mut policy = RatePolicy::new(RateMode::Adaptive);
    (0..6).for_each(|_| policy.learn(&ADAPTIVE, round, load_margin));
    policy
}

fn time_division_mcs_after(round: &RoundOutcome, load_margin: Decibels) -> u8 {
    let choice = adaptive_after(round, load_margin).choose(&ADAPTIVE, &situation(false));
    choice.coding.a.mcs
}

#[test]
fn a_fixed_rate_grants_the_packets_that_a_backlog_needs_up_to_a_full_burst() {
    // A packet of QPSK at rate 1/2 holds 274 bytes, and twelve fill a burst.
    let (link, mut policy) = (link_of(""), RatePolicy::new(RateMode::Fixed));
    for (bytes, packets) in [(0, 1), (274, 1), (275, 2), (1 << 30, 12)] {
        let situation = Situation {
            backlog: PerUser { a: bytes, b: 0 },
            ..situation(true)
        };
        assert_eq!(
            policy.choose(&link, &situation).packets,
            PerUser { a: packets, b: 1 }
        );
    }
    for (may_collide, backoff) in [(true, 3.0), (false, 0.0)] {
        let choice = policy.choose(&link, &situation(may_collide));
        assert_eq!((choice.collide, choice.backoff.a.0), (may_collide, backoff));
    }
}

#[test]
fn a_fixed_rate_precodes_if_the_phases_hold_or_it_is_forced_and_the_feedback_has_room() {
    let (auto, on) = (link_of("--precoding auto"), link_of("--precoding on"));
    for (link, holds, has_room, expected) in [
        (&auto, true, true, (true, true)),
        (&auto, true, false, (false, true)),
        (&auto, false, true, (false, false)),
        (&on, false, true, (true, true)),
    ] {
        let prospect = prospect(20.0, holds);
        let situation = Situation {
            prospect: Some(&prospect),
            has_room,
            ..situation(true)
        };
        let choice = RatePolicy::new(RateMode::Fixed).choose(link, &situation);
        assert_eq!((choice.precoded, choice.may_precode_later), expected);
    }
}

#[test]
fn a_fixed_rate_shortens_its_bursts_if_the_phases_would_then_hold() {
    let prospect = AlignmentProspect {
        packets: 5,
        settled: prospect(20.0, true).settled,
        ..prospect(20.0, false)
    };
    let situation = Situation {
        prospect: Some(&prospect),
        ..situation(true)
    };
    let choice = RatePolicy::new(RateMode::Fixed).choose(&link_of("--precoding auto"), &situation);
    assert_eq!(
        (choice.packets.a, choice.precoded, choice.may_precode_later),
        (5, false, true)
    );
}

#[test]
fn precoding_is_left_if_it_delivers_nothing_although_its_measured_snr_explains_that() {
    let (snrs, prospect) = (cells(20.0), prospect(20.0, true));
    let situation = Situation {
        prospect: Some(&prospect),
        ..situation(true)
    };
    let mut policy = adaptive_after(&round(QPSK_1_2, &snrs, 0b1111), NO_LOAD);
    let first = policy.choose(&ADAPTIVE, &situation);
    assert!(first.precoded && first.packets.a == 4);
    let mut failed = collided(round(first.coding.a.mcs, &snrs, 0));
    (failed.grant.feedback, failed.aligned_snr) = (TrailerSize(1), Some(flat(3.0)));
    [failed.users.a.predicted, failed.users.b.predicted] = [first.predicted.a; 2];
    failed.users.b.has_faded = true;
    assert_eq!(failed.delivery_ratio(), None);
    failed.users.b.has_faded = false;
    policy.learn(&ADAPTIVE, &failed, NO_LOAD);
    assert!(!policy.choose(&ADAPTIVE, &situation).precoded);
}

#[test]
fn the_adaptive_policy_starts_in_the_first_mcs_without_precoding() {
    let prospect = prospect(20.0, true);
    let situation = Situation {
        prospect: Some(&prospect),
        ..situation(true)
    };
    let choice = RatePolicy::new(RateMode::Adaptive).choose(&ADAPTIVE, &situation);
    assert_eq!((choice.coding.a.mcs, choice.precoded), (0, false));
}

#[test]
fn losses_and_load_lower_the_mcs_but_a_late_decoders_losses_do_not() {
    let snrs = cells(9.6);
    let (decoded, lost) = (round(QAM16_2_3, &snrs, 0b1111), round(QAM16_2_3, &snrs, 0));
    assert_eq!(time_division_mcs_after(&decoded, NO_LOAD), QAM16_2_3);
    assert_eq!(time_division_mcs_after(&decoded, Decibels(1.5)), QAM16_7_12);
    assert_eq!(time_division_mcs_after(&lost, NO_LOAD), QAM16_7_12);
    let late = RoundOutcome {
        is_late: true,
        ..lost
    };
    assert_eq!(time_division_mcs_after(&late, NO_LOAD), QAM16_2_3);
}

#[test]
fn a_round_is_sounded_as_if_it_had_no_back_off_and_no_precoding() {
    let (received, plain) = (cells(3.6), cells(9.6));
    let mut backed_off = round(QPSK_1_2, &received, 0b1111);
    backed_off.grant.backoff = PerUser::both(Decibels(6.0));
    backed_off.users.b.unprecoded_snrs = Some(&plain);
    backed_off.users.b.snrs = &[0.0; 4];
    let soundings = backed_off.soundings(&[]);
    assert_near(soundings.a.alone[0], plain[0].into(), 1e-4);
    assert_eq!(soundings.b.collided, plain);
}

#[test]
fn losses_under_joint_decoding_lower_its_mcs_and_not_that_of_time_division() {
    let snrs = cells(7.0);
    let collides_in_qpsk_2_3 = |decoded| {
        let round = collided(round(QPSK_2_3, &snrs, decoded));
        assert_eq!(time_division_mcs_after(&round, NO_LOAD), QAM16_1_2);
        let choice = adaptive_after(&round, NO_LOAD).choose(&ADAPTIVE, &situation(true));
        choice.collide && choice.coding == PerUser::both(Coding::of(QPSK_2_3))
    };
    assert!(collides_in_qpsk_2_3(0b1111) && !collides_in_qpsk_2_3(0));
}

#[test]
fn losses_in_the_second_stage_of_sic_lower_the_weaker_users_mcs() {
    let (strong, weak) = (cells(30.0), cells(9.6));
    let mcs_of_b = |decoded| {
        let mut round = collided(round(QAM16_2_3, &strong, 0b1111));
        (round.users.b.snrs, round.users.b.decoded) = (&weak, decoded);
        let choice = adaptive_after(&round, NO_LOAD).choose(&ADAPTIVE, &situation(true));
        assert!(choice.collide);
        choice.coding.b.mcs
    };
    assert_eq!((mcs_of_b(0b1111), mcs_of_b(0)), (QAM16_2_3, QAM16_7_12));
}

#[test]
fn losses_of_a_precoded_sum_lower_the_mcs_of_precoded_rounds() {
    let (snrs, prospect) = (cells(11.1), prospect(11.1, true));
    let situation = Situation {
        prospect: Some(&prospect),
        ..situation(true)
    };
    let mcs_after = |decoded| {
        let mut round = collided(round(MODULAR_QAM16_3_4, &snrs, decoded));
        (round.grant.feedback, round.aligned_snr) = (TrailerSize::LARGEST, Some(flat(11.1)));
        let choice = adaptive_after(&round, NO_LOAD).choose(&ADAPTIVE, &situation);
        assert!(choice.precoded);
        choice.coding.a.mcs
    };
    assert_eq!(mcs_after(0b1111), MODULAR_QAM16_3_4);
    // 64-QAM at rate 1/2 is as fast and has an outer loop of its own, but too little margin.
    assert_eq!(mcs_after(0), MODULAR_QAM16_2_3);
}

#[test]
fn bursts_are_short_until_the_sfo_is_measured_and_then_follow_the_worse_user() {
    let snrs = cells(9.6);
    let packets = |sfo: Option<[f64; 2]>| {
        let mut round = round(QAM16_2_3, &snrs, 0b1111);
        [round.users.a.sfo, round.users.b.sfo] = [0, 1].map(|user| sfo.map(|sfo| Ppm(sfo[user])));
        adaptive_after(&round, NO_LOAD)
            .choose(&ADAPTIVE, &situation(false))
            .packets
            .a
    };
    assert_eq!(
        [None, Some([1.0, -40.0]), Some([1.0, 1.0])].map(packets),
        [12, 20, 30]
    );
}

#[test]
fn harq_steps_down_one_mcs_for_a_lost_round_and_up_one_for_ten_good_ones() {
    let (link, snrs) = (link_of("--scheme ra --rate auto"), cells(4.0));
    // The change in the MCS after so many rounds like this one.
    let change = |rounds: usize, outcome: RoundOutcome| {
        let mut policy = RatePolicy::new(RateMode::Punctured);
        assert_eq!(policy.choose(&link, &situation(true)).coding.a.mcs, 0);
        policy.learn(&link, &round(0, &snrs, 0b1111), NO_LOAD);
        let first = policy.choose(&link, &situation(true));
        assert_eq!(first.coding.a.mcs, first.downlink.both);
        (0..rounds).for_each(|_| policy.learn(&link, &outcome, NO_LOAD));
        let mcs = policy.choose(&link, &situation(true)).coding.a.mcs;
        (i32::from(mcs) - i32::from(first.coding.a.mcs), mcs)
    };
    let pair = |decoded| collided(round(0, &snrs, decoded));
    assert_eq!(change(2, pair(0)).0, -2);
    assert_eq!(change(10, pair(0b1111)).0, 1);
    // One loss in four: 6 × (0.1 × 3/4 − 1/4) = −1.05. Unpaired, it weighs as much as all four.
    assert_eq!(change(6, pair(0b0111)).0, -1);
    assert_eq!(change(2, round(0, &snrs, 0b0111)).0, -2);
    // Neither a late decoder's losses nor those of increments count.
    assert_eq!(
        change(
            2,
            RoundOutcome {
                is_late: true,
                ..pair(0)
            }
        )
        .0,
        0
    );
    let mut with_increments = pair(0b1100);
    with_increments.grant.coding = PerUser::both(Coding {
        increments: 2,
        ..Coding::of(0)
    });
    assert_eq!(change(10, with_increments).0, 1);
    // It stays within the sixteen MCSs.
    assert_eq!(
        (change(20, pair(0)).1, change(160, pair(0b1111)).1),
        (0, 15)
    );
}

/// The choice for a destination that hears the sources at `direct_db`, while the relay's three paths
/// have `relay_db`.
fn collecting(protocol: &str, direct_db: f64, relay_db: f64) -> RateChoice {
    let link = link_of(&format!("--scheme marc --rate auto --protocol {protocol}"));
    let (mut policy, direct, relayed) = (RatePolicy::of(&link), cells(direct_db), cells(relay_db));
    for _ in 0..6 {
        policy.learn(&link, &round(0, &relayed, 0b1111), NO_LOAD);
        policy.learn_from_destination(&link, &round(0, &direct, 0b1111));
    }
    policy.choose(
        &link,
        &Situation {
            may_use_harq: true,
            is_using_harq: true,
            ..situation(true)
        },
    )
}

#[test]
fn a_strong_relay_is_the_target_and_the_sources_send_faster_than_the_destination_can_decode() {
    let choice = collecting("pnc", 3.0, 13.0);
    assert!(choice.target == Target::Relay && choice.collide);
    // At 3 dB each, no collision carries more than log2(1 + 2 + 2) = 2.3 bits in a cell.
    let bits = choice.coding.map(|it| ADAPTIVE.efficiency(it.mcs));
    assert!(bits.a + bits.b > 3.0, "{bits:?}");
}

#[test]
fn a_relay_that_hears_no_better_than_the_destination_is_left_out() {
    assert_eq!(collecting("pnc", 10.0, 10.0).target, Target::Destination);
}

#[test]
fn each_baseline_keeps_its_target_whatever_the_channel() {
    assert_eq!(collecting("direct", 0.0, 25.0).target, Target::Destination);
    assert_eq!(collecting("two-hop", 10.0, 10.0).target, Target::Relay);
}

#[test]
fn sources_that_the_target_can_hardly_hear_get_the_most_robust_mcs() {
    let choice = collecting("direct", -15.0, 10.0);
    assert_eq!(choice.coding.map(|it| it.mcs), PerUser::both(0));
}
