//! The soft buffer and the overheard frames, on frames that have crossed a known channel.

use num_complex::Complex32;
use rand::Rng;

use super::*;
use crate::link::tests::network::link_of;
use crate::modem::{Gains, Observation};
use crate::phy::decoding::{Effort, sic};
use crate::phy::format::{FrameDemapper, Modes};
use crate::testing::{noise, random_bits, rng};
use crate::units::{Decibels, PerUser, Station, User};
use crate::wire::{Help, Increment, MAX_HARQ_AGE, RoundTag, STEP_BITS};

const A: Station = Station::User(User::A);
const B: Station = Station::User(User::B);

/// One bit in a cell, two, and three.
const QPSK_1_2: u8 = 5;
const QAM16_1_2: u8 = 10;
const QAM16_3_4: u8 = 13;

fn tag(round: u64) -> RoundTag {
    RoundTag::new(5, round)
}

/// A sender's frame, and the next step of its parity.
struct Sent {
    sender: Station,
    mcs: u8,
    message: Vec<u8>,
    cells: Vec<Complex32>,
    next: u8,
}

impl Sent {
    fn new(modes: &Modes, sender: Station, mcs: u8, rng: &mut impl Rng) -> Self {
        let scheme = &*modes.get(mcs).unwrap().scheme;
        let message = random_bits(rng, scheme.message_bits(sender));
        let cells = sic::remodulate(scheme, sender, &message);
        Self {
            sender,
            mcs,
            message,
            cells,
            next: 0,
        }
    }

    fn alone(&self, snr: Decibels, rng: &mut impl Rng) -> Observation {
        let variance = snr.power().recip() as f32;
        let received = self
            .cells
            .iter()
            .map(|cell| cell + noise(rng, variance))
            .collect();
        Observation::new(
            received,
            Gains::Single(self.sender, vec![Complex32::ONE; self.cells.len()]),
            variance,
        )
    }

    /// The body of a packet, one round after the frame, with so many further steps.
    fn increment(&mut self, modes: &Modes, steps: u8) -> Vec<u8> {
        let (code, first) = (
            modes.get(self.mcs).unwrap().harq.as_ref().unwrap(),
            self.next,
        );
        let bytes = code.increment(&self.message, &mut self.next, steps);
        Increment::encode_all(&[Increment {
            age: 1,
            frame: 0,
            first,
            bytes,
        }])
    }
}

/// Two users' frames at these amplitudes, with random phases on each cell.
fn collide(
    sent: &[Sent; 2],
    amplitudes: [f32; 2],
    variance: f32,
    rng: &mut impl Rng,
) -> Observation {
    let cells = sent[0].cells.len();
    let gains = PerUser::from_fn(|user| {
        let gain = |_| Complex32::from_polar(amplitudes[user as usize], rng.random_range(0.0..6.3));
        (0..cells).map(gain).collect::<Vec<_>>()
    });
    let sum = |n: usize| {
        gains.a[n] * sent[0].cells[n] + gains.b[n] * sent[1].cells[n] + noise(rng, variance)
    };
    Observation::new((0..cells).map(sum).collect(), Gains::Pair(gains), variance)
}

/// Answers each request until nothing is kept. Returns the senders in the order of their recovery,
/// and the number of answers.
fn serve(buffer: &mut SoftBuffer, modes: &Modes, frames: &mut [Sent]) -> (Vec<Station>, usize) {
    let (mut order, mut answers) = (Vec::new(), 0);
    while !buffer.deficits().is_empty() {
        for ParityDeficit { sender, steps, .. } in buffer.deficits() {
            let sent = frames.iter_mut().find(|it| it.sender == sender).unwrap();
            buffer.add(modes, sender, tag(1), &sent.increment(modes, steps));
        }
        answers += 1;
        for frame in buffer.decode(
            modes,
            &FrameDemapper::default(),
            &mut Effort::default(),
            |_| true,
        ) {
            assert!(
                frames
                    .iter()
                    .any(|it| it.sender == frame.sender && it.message == frame.bits)
            );
            order.push(frame.sender);
        }
    }
    (order, answers)
}

#[test]
fn a_frame_that_lacks_some_decibels_opens_with_little_more_parity_than_the_capacity_asks() {
    let (link, mut rng) = (link_of("--rate auto"), rng(1));
    // The capacity of 16-QAM at these SNRs, in bits a cell (Ungerboeck, 1982). The frame holds 3.
    for (snr, capacity) in [(8.0, 2.68), (5.0, 1.97)] {
        let mut sent = [Sent::new(link.modes(), A, QAM16_3_4, &mut rng)];
        let mut buffer = SoftBuffer::default();
        buffer.store(
            link.modes(),
            (tag(0), 0),
            PerUser::both(QAM16_3_4),
            sent[0].alone(Decibels(snr), &mut rng),
            false,
        );
        let (order, answers) = serve(&mut buffer, link.modes(), &mut sent);
        assert!(
            order == [A] && answers <= 2,
            "{answers} answers at {snr} dB"
        );
        let parity = f64::from(sent[0].next) * (4 * STEP_BITS) as f64 / sent[0].cells.len() as f64;
        assert!(
            (0.0..0.8).contains(&(parity - (3.0 - capacity))),
            "{parity} bits a cell at {snr} dB"
        );
    }
}

#[test]
fn parity_for_one_user_of_a_collision_opens_both() {
    let (link, mut rng) = (link_of("--rate auto"), rng(2));
    let mut sent = [A, B].map(|sender| Sent::new(link.modes(), sender, QAM16_1_2, &mut rng));
    let collision = collide(&sent, [0.8, 1.0], 0.05, &mut rng);
    let mut buffer = SoftBuffer::default();
    buffer.store(
        link.modes(),
        (tag(0), 0),
        PerUser::both(QAM16_1_2),
        collision,
        true,
    );
    // The stronger user goes first. Alone, the other has 11 dB, and needs 6.3.
    assert_eq!(serve(&mut buffer, link.modes(), &mut sent).0, [B, A]);
    assert!(sent[0].next == 0 && sent[1].next > 0);
}

#[test]
fn a_frame_is_dropped_if_it_is_hopeless_or_old_or_keeps_failing() {
    let (link, mut rng) = (link_of("--rate auto"), rng(3));
    let (modes, mut buffer) = (link.modes(), SoftBuffer::default());
    let mut sent = Sent::new(modes, A, QAM16_1_2, &mut rng);
    let mut store = |buffer: &mut SoftBuffer, sent: &Sent, snr| {
        buffer.store(
            modes,
            (tag(0), 0),
            PerUser::both(QAM16_1_2),
            sent.alone(Decibels(snr), &mut rng),
            false,
        );
        buffer.deficits().len()
    };
    assert_eq!(store(&mut buffer, &sent, -15.0), 0);
    assert_eq!(store(&mut buffer, &sent, 5.0), 1);
    buffer.expire(tag(MAX_HARQ_AGE.into()), |_| true);
    assert_eq!(buffer.deficits().len(), 1);
    buffer.expire(tag(u64::from(MAX_HARQ_AGE) + 1), |_| true);
    assert!(buffer.deficits().is_empty());

    store(&mut buffer, &sent, 5.0);
    for _ in 0..8 {
        buffer.add(modes, A, tag(1), &sent.increment(modes, 20));
        assert!(
            buffer
                .decode(
                    modes,
                    &FrameDemapper::default(),
                    &mut Effort::default(),
                    |_| false
                )
                .is_empty()
        );
    }
    assert!(buffer.deficits().is_empty());
}

#[test]
fn the_buffer_keeps_only_its_newest_frames() {
    let (link, mut rng) = (link_of("--rate auto"), rng(4));
    let observation =
        Sent::new(link.modes(), A, QAM16_1_2, &mut rng).alone(Decibels(5.0), &mut rng);
    let mut buffer = SoftBuffer::default();
    for number in 0..690 {
        let id = (tag(number / 30), (number % 30) as u8);
        buffer.store(
            link.modes(),
            id,
            PerUser::both(QAM16_1_2),
            observation.clone(),
            false,
        );
    }
    let kept = buffer.deficits();
    assert_eq!((kept.len(), kept[0].tag, kept[0].frame), (640, tag(1), 20));
}

/// Has a destination overhear a collision of equal powers, and gives it the help that it asks for.
/// Returns that help, and whose packets it has then decoded from the collision.
fn overhear(mcs: [u8; 2], snr: Decibels, seed: u64) -> (Vec<Help>, Vec<User>) {
    let (link, mut rng) = (link_of("--rate auto"), rng(seed));
    let (modes, id, mut frames) = (link.modes(), (tag(0), 0), OverheardFrames::default());
    let sent =
        User::BOTH.map(|user| Sent::new(modes, Station::User(user), mcs[user as usize], &mut rng));
    let collision = collide(&sent, [1.0; 2], snr.power().recip() as f32, &mut rng);
    frames.store(
        modes,
        id,
        PerUser::from_fn(|user| mcs[user as usize]),
        collision,
    );
    let lacks = frames.lacks();
    for &MissingPacket { user, help, .. } in &lacks {
        let own = &sent[user as usize];
        if let Help::Xor(_) = help {
            frames.add_xor(
                modes,
                id,
                crate::bits::xor(&sent[0].message, &sent[1].message),
            );
        }
        match help {
            Help::Parity(steps) | Help::Xor(steps) => {
                let code = modes.get(own.mcs).unwrap().harq.as_ref().unwrap();
                frames.add_parity(modes, id, user, code.increment(&own.message, &mut 0, steps));
            }
            Help::Packet | Help::Lost => frames.add_packet(modes, id, user, &own.message),
        }
    }
    let mut decoded = Vec::new();
    let lost = frames.decode(
        modes,
        &FrameDemapper::default(),
        &mut Effort::default(),
        |_, user, _, bits| {
            decoded.extend((bits == sent[user as usize].message).then_some(user));
            true
        },
    );
    assert!(lost.is_empty() && frames.lacks().is_empty(), "{lacks:?}");
    (lacks.iter().map(|it| it.help).collect(), decoded)
}

#[test]
fn a_destination_asks_for_the_fast_sources_packet_and_decodes_the_slow_source_itself() {
    // QPSK at rate 1/2 needs 0.9 dB alone.
    let (help, decoded) = overhear([QAM16_3_4, QPSK_1_2], Decibels(3.0), 4);
    assert_eq!(
        (help, decoded),
        (vec![Help::Packet, Help::Parity(0)], vec![User::B])
    );
}

#[test]
fn with_the_xor_a_destination_decodes_two_sources_that_are_each_too_weak_alone() {
    // QPSK at rate 1/2 needs 0.9 dB, and both sources together bring 3 dB more than one.
    let (help, decoded) = overhear([QPSK_1_2; 2], Decibels(-0.5), 5);
    assert!(
        matches!(help[..], [Help::Xor(_), Help::Parity(0)]),
        "{help:?}"
    );
    assert_eq!(decoded, User::BOTH);
}

#[test]
fn a_destination_that_lacks_little_asks_for_parity_alone() {
    // The sum of the rates is 2 bits a cell. At 2.5 dB each, a Gaussian channel would carry 2.19.
    let (help, decoded) = overhear([QPSK_1_2; 2], Decibels(2.5), 6);
    assert!(
        help.iter().all(|it| matches!(it, Help::Parity(_))),
        "{help:?}"
    );
    assert_eq!(decoded.len(), 2);
}

#[test]
fn an_overheard_frame_that_fails_with_its_parity_is_given_up() {
    let (link, mut rng) = (link_of("--rate auto"), rng(7));
    let (modes, id, mut frames) = (link.modes(), (tag(0), 3), OverheardFrames::default());
    let sent = Sent::new(modes, B, QAM16_3_4, &mut rng);
    frames.store(
        modes,
        id,
        PerUser::both(QAM16_3_4),
        sent.alone(Decibels(8.0), &mut rng),
    );
    let decode = |frames: &mut OverheardFrames| {
        frames.decode(
            modes,
            &FrameDemapper::default(),
            &mut Effort::default(),
            |_, _, _, _| false,
        )
    };
    let [
        asked @ MissingPacket {
            help: Help::Parity(steps),
            ..
        },
    ] = frames.lacks()[..]
    else {
        panic!("{:?}", frames.lacks())
    };
    assert!(decode(&mut frames).is_empty(), "its help has not come");
    let code = modes.get(QAM16_3_4).unwrap().harq.as_ref().unwrap();
    frames.add_parity(
        modes,
        id,
        User::B,
        code.increment(&sent.message, &mut 0, steps),
    );
    assert_eq!(
        decode(&mut frames),
        [MissingPacket {
            help: Help::Lost,
            ..asked
        }]
    );
    assert!(frames.lacks().is_empty());
}
