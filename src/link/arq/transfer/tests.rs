//! Two ends of a transfer, joined by a pipe that delays and loses packets.

use std::collections::VecDeque;
use std::io::{Cursor, Read};
use std::sync::{Arc, Mutex};

use proptest::prelude::*;
use rand::{Rng, RngCore};

use super::*;
use crate::testing::{rng, seeded};
use crate::wire::Body;

impl Source for Cursor<Vec<u8>> {
    fn read(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<bool> {
        Ok(self.take(count as u64).read_to_end(bytes)? < count)
    }

    fn rewind(&mut self) -> Result<()> {
        self.set_position(0);
        Ok(())
    }
}

/// Every file that a transfer has completed.
pub(crate) type Delivered = Arc<Mutex<Vec<Vec<u8>>>>;

struct MemorySink {
    partial: Vec<u8>,
    delivered: Delivered,
}

impl Sink for MemorySink {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.partial.extend(bytes);
        Ok(())
    }

    fn complete(&mut self) -> Result<()> {
        self.delivered.lock().unwrap().push(self.partial.clone());
        Ok(())
    }

    fn restart(&mut self) -> Result<()> {
        self.partial.clear();
        Ok(())
    }
}

pub(crate) fn in_memory(file: &[u8], session: u64) -> (Transfer, Delivered) {
    let delivered = Delivered::default();
    let sink = MemorySink {
        partial: Vec::new(),
        delivered: delivered.clone(),
    };
    (
        Transfer::new(
            Box::new(Cursor::new(file.to_vec())),
            Box::new(sink),
            session,
        ),
        delivered,
    )
}

pub(crate) fn random_file(seed: u64, length: usize) -> Vec<u8> {
    let mut file = vec![0; length];
    rng(seed).fill_bytes(&mut file);
    file
}

/// Rounds from sending to receiving.
const AGE: usize = 3;

/// Runs until both ends have finished, and gives the number of packets lost on the way.
fn run(
    ends: &mut [Transfer; 2],
    mut passes: impl FnMut(&mut Vec<u8>) -> bool,
    mut body_bytes: impl FnMut() -> usize,
) -> Result<u64> {
    let mut pipe = VecDeque::from(vec![[Vec::new(), Vec::new()]; AGE]);
    let mut lost = 0;
    // The round numbers wrap on the way.
    for round in 4090..9000 {
        let [from_first, from_second]: [Vec<Vec<u8>>; 2] = pipe.pop_front().unwrap();
        for (end, bodies) in ends.iter_mut().zip([from_second, from_first]) {
            end.advance(round - AGE as u64, Some(round - AGE as u64));
            for mut body in bodies {
                if passes(&mut body) {
                    end.receive(&body)?
                } else {
                    lost += 1
                }
            }
        }
        if ends.iter().all(Transfer::is_finished) {
            return Ok(lost);
        }
        pipe.push_back(ends.each_mut().map(|end| {
            let size = body_bytes();
            end.read_ahead(10_000).unwrap();
            let bodies = end.compose(round, 0..12, 1, |_| size);
            assert!(bodies.iter().all(|body| body.len() <= size));
            bodies
        }));
    }
    panic!("the transfer never finished");
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn files_arrive_whatever_is_lost_and_however_packet_sizes_change(
        lengths in [0..20_000usize, 0..300usize],
        loss in 0.0..0.7,
        seed: u64,
    ) {
        let files = lengths.map(|length| random_file(seed, length));
        let [(a, at_a), (b, at_b)] = [0, 1].map(|end| in_memory(&files[end], end as u64));
        let (mut losses, mut sizes) = (rng(seed), rng(!seed));
        run(&mut [a, b], |_| !losses.random_bool(loss), || sizes.random_range(124..900)).unwrap();
        prop_assert!(*at_b.lock().unwrap() == files[..1]);
        prop_assert!(*at_a.lock().unwrap() == files[1..]);
    }
}

#[test]
fn hardly_anything_is_sent_again_that_was_not_lost() {
    let mut ends = [0, 1].map(|session| in_memory(&random_file(session, 300_000), session).0);
    let mut losses = rng(1);
    let lost = run(&mut ends, |_| !losses.random_bool(0.1), || 284).unwrap();
    let again = ends[0].retransmissions + ends[1].retransmissions;
    // A lost packet's bytes may spill into a second one beside an acknowledgement.
    assert!(lost > 150 && again < 2 * lost, "{again} for {lost} lost");
}

#[test]
fn a_wrong_byte_that_passed_every_check_is_never_delivered() {
    let [(a, _), (b, at_b)] =
        [(5000, 0), (0, 1)].map(|(length, session)| in_memory(&random_file(1, length), session));
    let corrupt = |body: &mut Vec<u8>| {
        if let Some(byte) = body.get_mut(200) {
            *byte ^= 1;
        }
        true
    };
    let error = run(&mut [a, b], corrupt, || 284).unwrap_err();
    assert!(error.to_string().contains("checksum"), "{error}");
    assert!(at_b.lock().unwrap().is_empty());
}

#[test]
fn a_sender_stops_a_window_ahead_of_a_silent_receiver() {
    let (mut sender, _) = in_memory(&vec![0; 5 << 20], 0);
    let mut sent = 0;
    for round in 0..500 {
        sender.read_ahead(100_000).unwrap();
        let bodies = sender.compose(round, 0..15, 1, |_| 1000);
        sent += bodies
            .iter()
            .flat_map(|body| Body::decode(body).unwrap().segments)
            .map(|segment| segment.bytes.len())
            .sum::<usize>();
    }
    assert_eq!(sent, 4 << 20);
}

#[test]
fn every_byte_of_a_stream_that_goes_on_is_delivered_at_once() {
    let [(mut sender, _), (mut receiver, _)] = [0, 1].map(|session| in_memory(&[7; 1000], session));
    sender.read_ahead(84).unwrap();
    receiver
        .receive(&sender.compose(0, 0..1, 1, |_| 284)[0])
        .unwrap();
    assert_eq!(receiver.progress().bytes_received, 84);
}

#[test]
fn a_source_sends_again_once_a_destination_that_has_had_nothing_has_passed_its_round() {
    let (mut source, mut destination) = (in_memory(b"x", 1).0, in_memory(b"", 2).0);
    source.expect_no_stream();
    source.read_ahead(100).unwrap();
    let waiting = source.backlog();
    // This burst is lost after the relay has decoded it.
    source.compose(5, 0..1, 1, |_| 100);
    for (settled, backlog) in [(4, 0), (5, waiting)] {
        source.advance(9, None);
        destination.advance(9, Some(settled));
        source.receive(&destination.acknowledgement(32)).unwrap();
        assert_eq!(source.backlog(), backlog, "after round {settled}");
    }
}
