//! The accumulator on records that are written by hand. The sample rate is 1 MS/s, the carrier
//! 915 MHz, and the default link's packet is one frame of 2304 bits that holds 274 bytes of a file.

use super::*;
use crate::link::stats::record::{BurstRecord, PacketRecord, RoundEnd, TransferProgress};
use crate::link::tests::network::link_of;
use crate::modem::TrailerSize;
use crate::phy::{Effort, FramePlan};
use crate::units::{CyclesPerSample, Decibels, Hertz, PerUser};
use crate::wire::Coding;

fn burst(snr: f64) -> BurstRecord {
    BurstRecord {
        snr: Snr(snr),
        cfo: CyclesPerSample(1.0 / 64.0),
        ..BurstRecord::default()
    }
}

/// An open round in which A sent three packets at this SNR, and two were decoded from a collision.
fn open_round(snr: f64) -> RelayRound {
    let mut round = RelayRound {
        grant: Some(Grant {
            collide: true,
            packets: PerUser::both(3),
            ..Grant::default()
        }),
        effort: Effort {
            frames: 3,
            iterations: 20,
        },
        ..RelayRound::default()
    };
    round.users.a.bursts = vec![burst(snr)];
    round.users.a.packets = 3;
    round.users.a.decoded = vec![
        PacketRecord {
            mcs: 0,
            collided: true
        };
        2
    ];
    round
}

fn status_of<R: Record>(flags: &str, rounds: &[R]) -> R::Status {
    let mut stats = Accumulator::new(link_of(flags));
    rounds.iter().for_each(|round| stats.close(round));
    stats.update([]);
    stats.status().clone()
}

#[test]
fn an_open_round_counts_once_however_often_the_status_is_updated() {
    let (mut stats, rounds) = (Accumulator::new(link_of("")), [10.0, 14.0].map(open_round));
    stats.close(&rounds[0]);
    stats.update([&rounds[1]]);
    stats.update([&rounds[1]]);
    let while_open = stats.status().clone();
    let a = &while_open.users.a;
    assert_eq!((while_open.rounds, while_open.decoder.iterations), (2, 40));
    assert_eq!((a.bursts, a.packets, a.packets_decoded), (2, 6, 4));
    assert_eq!(
        (a.snr_db, a.residual_offset_hz),
        (Some(Snr(12.0)), Some(Hertz(15_625.0)))
    );
    stats.close(&rounds[1]);
    stats.update([]);
    assert_eq!(*stats.status(), while_open);
}

#[test]
fn a_burst_outside_any_round_is_counted_but_makes_no_round() {
    let mut late = RelayRound {
        late_uplinks: 1,
        ..RelayRound::default()
    };
    late.users.b.bursts.push(burst(7.0));
    let status = status_of("", &[late]);
    assert_eq!(
        (status.rounds, status.late_uplinks, status.users.b.bursts),
        (0, 1, 1)
    );
}

#[test]
fn the_timing_error_is_that_of_the_latest_closed_round_with_a_burst() {
    let closed = |round, a| RelayRound {
        end: Some(RoundEnd {
            timing_error: PerUser { a, b: None },
            ..RoundEnd::default()
        }),
        ..round
    };
    let rounds = [
        closed(open_round(9.0), Some(-2)),
        closed(RelayRound::default(), None),
        open_round(9.0),
    ];
    assert_eq!(status_of("", &rounds).users.a.residual_timing, Some(-2));
}

#[test]
fn only_collided_packets_of_a_precoded_round_are_aligned() {
    let mut precoded = open_round(9.0);
    precoded.grant.as_mut().unwrap().feedback = TrailerSize(1);
    precoded.users.a.decoded[0].collided = false;
    let a = status_of("", &[open_round(9.0), precoded]).users.a;
    assert_eq!(
        (a.packets_decoded, a.packets_collided, a.packets_aligned),
        (4, 3, 1)
    );
}

#[test]
fn a_downlink_counts_its_frames_and_each_users_packets_and_bytes() {
    let downlink = ForwardingRecord {
        packets: PerUser {
            a: vec![0; 3],
            b: vec![0],
        },
        plan: FramePlan::plain(Station::Relay, Coding::of(0)),
        message_bits: 3 * 2304,
    };
    let end = Some(RoundEnd {
        downlink: Some(downlink),
        ..RoundEnd::default()
    });
    let status = status_of(
        "",
        &[RelayRound {
            end,
            ..open_round(9.0)
        }],
    );
    let forwarded = status
        .users
        .map(|user| (user.packets_forwarded, user.bytes_forwarded));
    assert_eq!((forwarded.a, forwarded.b), ((3, 822), (1, 274)));
    let frames: Vec<_> = status
        .rates
        .iter()
        .map(|rate| (rate.leg, rate.frames))
        .collect();
    assert_eq!(frames, [(Leg::A, 2), (Leg::Down, 3)]);
}

#[test]
fn the_most_used_mcs_comes_first_and_the_last_bytes_do_not_set_the_rate() {
    let round = |mcs, has_backlog| {
        let mut round = RelayRound {
            has_backlog,
            ..open_round(9.0)
        };
        round.grant.as_mut().unwrap().coding = PerUser::both(Coding::of(mcs));
        round
            .users
            .a
            .decoded
            .iter_mut()
            .for_each(|packet| packet.mcs = mcs);
        round
    };
    // MCS 1 is QPSK at 1/4, 5 is QPSK at 1/2, and 10 is 16-QAM at 1/2.
    let rounds = [
        round(5, true),
        round(10, true),
        round(10, true),
        round(1, false),
    ];
    let status = status_of("--scheme ldpc --rate auto", &rounds);
    assert_eq!((status.bits_per_symbol, status.colliding), (2.0, true));
    let rates: Vec<_> = status
        .rates
        .iter()
        .map(|rate| rate.bits_per_symbol)
        .collect();
    assert_eq!(rates, [2.0, 1.0, 0.5]);
}

#[test]
fn a_user_sums_its_counts_and_keeps_its_latest_state_through_a_missed_grant() {
    let round = |snr, response, transfer| UserRound {
        snr: Snr(snr),
        cfo: CyclesPerSample(0.0183),
        downlink_packets: 12,
        downlink_failures: 1,
        response,
        transfer,
        ..UserRound::default()
    };
    let sent = |timing_advance| GrantResponse::Sent {
        new_packets: 10,
        increments: 2,
        timing_advance,
        backoff: Decibels(1.5),
    };
    let progress = |bytes_received| {
        Some(TransferProgress {
            bytes_received,
            ..TransferProgress::default()
        })
    };
    let rounds = [
        round(6.0, sent(40), progress(500)),
        round(8.0, sent(41), progress(900)),
        round(13.0, GrantResponse::Missed, None),
    ];
    let status = status_of("", &rounds);
    assert_eq!(
        (
            status.downlinks,
            status.downlink_packets,
            status.downlink_failures
        ),
        (3, 36, 3)
    );
    assert_eq!(
        (
            status.packets_sent,
            status.increments_sent,
            status.missed_grants
        ),
        (20, 4, 1)
    );
    assert_eq!((status.timing_advance, status.bytes_received), (41, 900));
    assert_eq!(status.downlink_snr_db, Some(Snr(9.0)));
    assert!((status.oscillator_ppm.unwrap().0 - 20.0).abs() < 1e-3);
}

#[test]
fn a_destination_keeps_a_files_length_through_a_round_that_delivers_nothing() {
    let round = |snr, packets_decoded, bytes_received| {
        let mut round = DestinationRound {
            downlink: Some(burst(20.0)),
            ..DestinationRound::default()
        };
        let b = &mut round.users.b;
        (b.burst, b.packets) = (Some(burst(snr)), 4);
        (b.packets_decoded, b.bytes_received) = (packets_decoded, bytes_received);
        round
    };
    let status = status_of("", &[round(1.0, 3, Some(700)), round(3.0, 0, None)]);
    let b = &status.users.b;
    assert_eq!(
        (b.packets, b.packets_decoded, b.bytes_received),
        (8, 3, 700)
    );
    assert_eq!((b.snr_db, status.users.a.snr_db), (Some(Snr(2.0)), None));
    assert_eq!(
        (status.downlinks, status.relay_snr_db),
        (2, Some(Snr(20.0)))
    );
}

#[test]
fn a_survey_of_the_band_outlasts_the_next_update() {
    let mut stats = Accumulator::<RelayRound>::new(link_of(""));
    stats.survey(BandSurvey {
        noise: 1e-3,
        busy: 0.5,
        busy_power: 0.1,
        ..BandSurvey::default()
    });
    stats.update([&open_round(9.0)]);
    assert_eq!(stats.status().reception.interference[0].share, 0.5);
}
