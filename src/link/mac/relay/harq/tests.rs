//! The process table, the two forwarding queues and the kept downlinks, each by itself.

use super::downlinks::SentDownlinks;
use super::processes::ProcessTable;
use super::queue::{Packets, Queued};
use super::relayed::RelayedPackets;
use crate::link::stats::RelayRound;
use crate::link::tests::network::link_of;
use crate::phy::{Decoded, DownlinkRates, FramePlan, ParityDeficit};
use crate::units::User::{A, B};
use crate::units::{PerUser, Station, User};
use crate::wire::{
    Coding, DownlinkRequest, DownlinkRequests, Grant, Help, ItemKind, Need, Needs, Piece, RoundTag,
    Split, UplinkRequest,
};

/// Its frames hold 2304 bits.
const QPSK_1_2: u8 = 5;
const FRAME: usize = 2304;

fn tag(round: u64) -> RoundTag {
    RoundTag::new(5, round)
}

fn grant(packets: u8) -> Grant {
    Grant {
        coding: PerUser::both(Coding::of(QPSK_1_2)),
        packets: PerUser::both(packets),
        ..Grant::default()
    }
}

fn kept(round: u64, user: User, frame: u8, steps: u8) -> ParityDeficit {
    ParityDeficit {
        tag: tag(round),
        frame,
        sender: Station::User(user),
        steps,
    }
}

fn request(user: User, age: u8, slots: u32, steps: u8) -> UplinkRequest {
    UplinkRequest {
        user,
        age,
        slots,
        steps,
    }
}

/// Round 0 had four slots. B's are settled, A's slot 0 was lost, and the others are kept.
fn table_with_failures() -> ProcessTable {
    let mut processes = ProcessTable::default();
    processes.open(tag(0), &grant(4), &[], PerUser::both(0), 0);
    processes.note_burst(tag(0), B, 0);
    processes.deficits = vec![kept(0, A, 1, 9), kept(0, A, 2, 4), kept(0, A, 3, 10)];
    assert!(processes.due(tag(1)).is_empty(), "its uplink is not over");
    assert_eq!(
        processes.close(Some(tag(0)), tag(2)),
        [request(A, 2, 0b1, 0)]
    );
    processes
}

#[test]
fn frames_with_like_needs_share_a_request() {
    let processes = table_with_failures();
    assert_eq!(
        processes.due(tag(2)),
        [request(A, 2, 0b1010, 10), request(A, 2, 0b100, 4)]
    );
    assert!(processes.awaits_data(A) && !processes.awaits_data(B));
}

#[test]
fn a_frame_is_not_asked_for_while_its_increment_may_still_decode() {
    let mut processes = table_with_failures();
    let first = processes.due(tag(2));
    assert_eq!(processes.generation(tag(2), &first), 1);
    processes.open(tag(2), &grant(1), &first, PerUser { a: 1, b: 0 }, 1);
    processes.note_burst(tag(2), B, 0);
    processes.deficits.push(kept(2, A, 0, 7));
    assert!(processes.close(Some(tag(2)), tag(4)).is_empty());
    let second = processes.due(tag(4));
    assert_eq!(second, [request(A, 2, 0b1, 7)]);
    assert_eq!(processes.generation(tag(4), &second), 2);

    // Once the decoder gives the increment up, the frames are asked for again.
    processes.deficits.pop();
    assert!(
        processes.close(Some(tag(3)), tag(5)).is_empty(),
        "an increment is no user's data"
    );
    assert_eq!(
        processes.due(tag(5)),
        [request(A, 5, 0b1010, 10), request(A, 5, 0b100, 4)]
    );
}

#[test]
fn data_that_collides_with_the_other_users_increments_continues_their_chain() {
    let mut processes = ProcessTable::default();
    processes.open(tag(0), &grant(2), &[], PerUser { a: 1, b: 0 }, 3);
    processes.deficits = vec![kept(0, B, 0, 9), kept(0, A, 0, 0), kept(0, B, 1, 20)];
    assert_eq!(processes.kept_frames(), 2);
    let generation = |slots| processes.generation(tag(2), &[request(B, 2, slots, 9)]);
    assert_eq!([generation(0b01), generation(0b10)], [4, 1]);
}

#[test]
fn a_packet_is_accepted_once_and_only_as_it_was_granted() {
    let mut processes = table_with_failures();
    let mut accepts = |round, slot, mcs| {
        processes
            .accept(tag(round), A, &Decoded::empty(A, slot, mcs))
            .is_some()
    };
    assert!(
        !accepts(1, 1, QPSK_1_2)
            && !accepts(0, 1, 9)
            && !accepts(0, 0, QPSK_1_2)
            && !accepts(0, 200, QPSK_1_2)
    );
    assert!(accepts(0, 1, QPSK_1_2) && !accepts(0, 1, QPSK_1_2));
}

#[test]
fn a_surplus_waits_for_its_partners_but_not_for_ever() {
    let link = link_of("--rate auto");
    let taken = |most_frames, now, more_will_come| {
        let mut queue = Packets::default();
        for (user, slot) in (0..5).map(|slot| (A, slot)).chain([(B, 0), (B, 1)]) {
            let packet = Queued {
                tag: tag(0),
                coding: Coding::of(QPSK_1_2),
                slot,
                collided: false,
                bits: vec![0; FRAME],
            };
            queue.push(user, packet, tag(0));
        }
        let taken = queue.take(
            &link.phy,
            DownlinkRates::uniform(QPSK_1_2),
            most_frames,
            tag(now),
            more_will_come,
        );
        assert_eq!(taken.bits().a + queue.bits().a, 5 * FRAME);
        taken
            .groups(tag(now))
            .iter()
            .map(|group| (group.user, group.slots))
            .collect::<Vec<_>>()
    };
    assert_eq!(taken(60, 3, true), [(A, 0b11), (B, 0b11)]);
    assert_eq!(taken(60, 3, false), [(A, 0b11111), (B, 0b11)]);
    assert_eq!(taken(60, 45, true), [(A, 0b11111), (B, 0b11)]);
    assert_eq!(taken(1, 3, false), [(A, 0b1), (B, 0b1)]);
}

#[test]
fn a_downlinks_frame_gets_the_larger_request_once_and_is_kept_until_nobody_waits() {
    let (link, mut sent) = (link_of("--rate auto"), SentDownlinks::default());
    let plan = FramePlan::plain(Station::Relay, Coding::of(QPSK_1_2));
    sent.push(&link.phy, tag(0), plan, &[1; 3 * FRAME], &[]);
    let asking = |age, first, frames, steps| {
        let earlier = DownlinkRequest {
            first,
            frames,
            steps,
        };
        Some(DownlinkRequests {
            earlier,
            age,
            ..DownlinkRequests::default()
        })
    };
    let requests = |age| PerUser {
        a: asking(age, 0, 2, 3),
        b: asking(age, 1, 2, 5),
    };
    sent.note_requests(tag(1), requests(1), tag(3), false);
    assert_eq!(sent.generation(), 1);
    let packets = sent.increments(&link.phy, QPSK_1_2, 10);
    // A step has 32 bits of each of two codewords.
    let steps = packets
        .iter()
        .flatten()
        .map(|(_, it)| (it.frame, it.bytes.len() / 8));
    assert!(steps.eq([(0, 3), (1, 5), (2, 5)]));

    // Requests that were made before those increments arrived are ignored.
    sent.note_requests(tag(2), requests(2), tag(4), false);
    let increments = Some(Split {
        after: 0,
        mcs: QPSK_1_2,
    });
    sent.push(
        &link.phy,
        tag(5),
        FramePlan { increments, ..plan },
        &[1; FRAME],
        &packets,
    );
    sent.note_requests(tag(4), requests(4), tag(6), false);
    assert_eq!(sent.generation(), 0);
    sent.note_requests(
        tag(6),
        PerUser {
            a: asking(1, 0, 1, 2),
            b: None,
        },
        tag(8),
        false,
    );
    assert_eq!(sent.generation(), 2);

    sent.note_requests(
        tag(7),
        PerUser::both(Some(DownlinkRequests::default())),
        tag(9),
        false,
    );
    assert!(sent.is_empty());
}

/// A report that covers one round, which is the one before it.
fn needs_of_the_last_round(list: &[(User, u32, Help)]) -> Needs {
    let list = list
        .iter()
        .map(|&(user, slots, help)| Need::new(user, 1, slots, help));
    Needs {
        newest: 1,
        rounds: 1,
        list: list.collect(),
        acknowledgement: None,
    }
}

#[test]
fn a_destination_that_is_the_target_settles_the_packets_that_it_does_not_list() {
    let (mut processes, mut record) = (ProcessTable::default(), RelayRound::default());
    processes.open(
        tag(0),
        &Grant {
            collide: true,
            ..grant(4)
        },
        &[],
        PerUser::both(0),
        0,
    );
    let mut needs =
        needs_of_the_last_round(&[(A, 0b0010, Help::Parity(7)), (B, 0b1000, Help::Lost)]);
    needs.list[0].blocks_other = true;
    processes.note_needs(tag(1), &needs, &mut record);
    // B's packet in slot 1 waits for A's.
    assert_eq!(
        record.users.each_ref().map(|it| it.decoded.len()),
        PerUser { a: 3, b: 2 }
    );
    assert_eq!(processes.close(None, tag(2)), [request(B, 2, 0b1000, 0)]);
    assert_eq!(processes.due(tag(2)), [request(A, 2, 0b0010, 7)]);
}

/// Both users' packets in the first `slots` of these rounds. A's bits are ones, and B's alternate.
fn relayed(rounds: std::ops::Range<u64>, slots: u8) -> RelayedPackets {
    let mut queue = RelayedPackets::default();
    for (round, slot) in rounds.flat_map(|round| (0..slots).map(move |slot| (round, slot))) {
        for (user, pattern) in [(A, [1, 1]), (B, [1, 0])] {
            let bits = pattern.repeat(FRAME / 2);
            queue.push(
                user,
                Queued {
                    tag: tag(round),
                    coding: Coding::of(QPSK_1_2),
                    slot,
                    collided: true,
                    bits,
                },
            );
        }
    }
    queue
}

/// All that the queue sends in the round `now`, in one large frame.
fn served(queue: &mut RelayedPackets, protocol: &str, now: u64) -> Vec<Piece> {
    let link = link_of(&format!("--scheme marc --rate auto --protocol {protocol}"));
    queue.serve(&link.phy, tag(now), false, |_, _| false);
    queue.take(10_000, 1, tag(now), false).concat()
}

#[test]
fn the_relay_sends_a_destination_only_what_it_asks_for() {
    let mut queue = relayed(0..1, 4);
    assert!(
        served(&mut queue, "pnc", 1).is_empty(),
        "no report has come"
    );
    let list = [
        (A, 0b0001, Help::Packet),
        (B, 0b0010, Help::Parity(2)),
        (A, 0b0100, Help::Xor(0)),
        (B, 0b0101, Help::Parity(0)),
    ];
    queue.note_needs(tag(1), &needs_of_the_last_round(&list));
    let pieces = served(&mut queue, "pnc", 2);
    let sent: Vec<_> = pieces
        .iter()
        .map(|it| (it.item.kind, it.item.slot, it.bytes.len()))
        .collect();
    // A step has 4 bytes for each of a QPSK frame's two codewords.
    assert_eq!(
        sent,
        [
            (ItemKind::Packet(A), 0, FRAME / 8),
            (ItemKind::Parity(B), 1, 16),
            (ItemKind::Xor, 2, FRAME / 8)
        ]
    );
    assert!(pieces[2].bytes.iter().all(|byte| byte.count_ones() == 4));
    assert!(!queue.holds_packets());
}

#[test]
fn the_relay_forwards_all_packets_in_two_hops_and_those_of_a_round_whose_report_was_lost() {
    assert_eq!(served(&mut relayed(0..1, 2), "two-hop", 1).len(), 4);
    let mut queue = relayed(0..3, 1);
    queue.note_needs(tag(1), &needs_of_the_last_round(&[]));
    queue.note_needs(tag(3), &needs_of_the_last_round(&[]));
    let sent: Vec<_> = served(&mut queue, "pnc", 4)
        .iter()
        .map(|it| (it.item.tag, it.item.kind))
        .collect();
    assert_eq!(
        sent,
        [(tag(1), ItemKind::Packet(A)), (tag(1), ItemKind::Packet(B))]
    );
}

#[test]
fn items_are_cut_to_fill_the_frames_and_a_remainder_waits_for_more() {
    let (link, mut queue) = (
        link_of("--scheme marc --rate auto --protocol two-hop"),
        relayed(0..1, 1),
    );
    queue.serve(&link.phy, tag(1), false, |_, _| false);
    let lengths = |frames: Vec<Vec<Piece>>| -> Vec<Vec<_>> {
        frames
            .iter()
            .map(|frame| frame.iter().map(|it| (it.offset, it.bytes.len())).collect())
            .collect()
    };
    // Two packets of 288 bytes, in frames of 250. Each piece has a header of 6.
    assert_eq!(
        lengths(queue.take(250, 9, tag(1), true)),
        [vec![(0, 244)], vec![(244, 44), (0, 194)]]
    );
    assert_eq!(
        lengths(queue.take(250, 9, tag(1), false)),
        [vec![(194, 94)]]
    );
}

#[test]
fn the_last_packets_of_a_transfer_get_more_parity_than_was_asked_for() {
    let (link, mut queue) = (link_of("--scheme marc --rate auto"), relayed(0..1, 1));
    queue.note_needs(tag(1), &needs_of_the_last_round(&[(B, 1, Help::Parity(2))]));
    queue.serve(&link.phy, tag(2), true, |_, _| false);
    assert_eq!(
        queue.take(10_000, 1, tag(2), false)[0][0].bytes.len(),
        (2 + 4) * 8
    );
}
