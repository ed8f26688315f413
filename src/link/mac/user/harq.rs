//! HARQ at a user: the increments that it sends for its own packets, and those that it asks for.

use std::collections::{HashMap, VecDeque};

use crate::phy::{Key, OwnPacket, OwnPackets, ParityDeficit, PhyConfig, Sent};
use crate::units::User;
use crate::wire::{
    DownlinkControl, DownlinkRequest, DownlinkRequests, Increment, RoundTag, UplinkRequest,
    pack_increments, slots_of,
};

/// The packets that a user has sent in rounds of HARQ, for as long as the relay may ask for more.
#[derive(Default)]
pub(super) struct IncrementSource {
    sent: Sent,
    /// The next step of further parity, by round and slot, for the packets that have had some.
    next: HashMap<(RoundTag, u8), u8>,
}

impl IncrementSource {
    pub(super) fn push(&mut self, own: OwnPackets) {
        self.next.retain(|(tag, _), _| *tag != own.tag);
        self.sent.push(own);
    }

    /// Forgets the rounds that lie more than `age` before `now`.
    pub(super) fn forget(&mut self, age: u8, now: RoundTag) {
        self.sent.forget(age, now);
        self.next.retain(|(tag, _), _| tag.is_within(age, now));
    }

    /// The packets that answer a downlink's `requests`, for the first slots of its grant. Also
    /// gives the number of increments in them.
    pub(super) fn answer(
        &mut self,
        phy: &PhyConfig,
        user: User,
        control: &DownlinkControl,
        requests: &[UplinkRequest],
    ) -> (Vec<OwnPacket>, u64) {
        let (now, coding) = (control.tag, control.grant.coding[user]);
        let (mut frames, mut demands) = (Vec::new(), Vec::new());
        for request in requests.iter().filter(|it| it.user == user && it.steps > 0) {
            for slot in slots_of(request.slots) {
                let packet = self.sent.get(now.earlier_by(request.age), slot);
                if let Some((packet, code)) =
                    packet.and_then(|it| Some((it, phy.modes.get(it.mcs)?.harq.as_ref()?)))
                {
                    frames.push((request.age, slot, packet, code));
                    demands.push(code.demand(request.steps));
                }
            }
        }
        let formats: Vec<_> = phy
            .formats_in(user, coding, 0..control.grant.slots(user))
            .collect();
        let layout = pack_increments(&demands, formats.iter().map(|it| it.body_bytes(user)));
        let mut increment = |(index, steps): (usize, u8)| {
            let (age, frame, packet, code) = frames[index];
            let next = self.next.entry((now.earlier_by(age), frame)).or_default();
            Increment {
                age,
                frame,
                first: *next,
                bytes: code.increment(&packet.bits, next, steps),
            }
        };
        let count = layout.iter().map(|pieces| pieces.len() as u64).sum();
        let packets = (0..)
            .zip(formats)
            .zip(layout)
            .map(|((slot, format), pieces)| {
                let increments: Vec<_> = pieces.into_iter().map(&mut increment).collect();
                let key = Key::of(user, now, slot).for_increments();
                OwnPacket {
                    bits: format.attach_crc(user, key, &Increment::encode_all(&increments)),
                    mcs: coding.in_slot(user, slot.into()),
                    origin: None,
                }
            });
        (packets.collect(), count)
    }
}

/// How far the request for one downlink has come. The relay reads a request when it closes the
/// round that brought it. The round that it opens then gets room for the answer, which so comes in
/// the downlink that closes that one.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Progress {
    /// A request is due.
    Unasked,
    /// It went with the uplink of this round.
    Sent(RoundTag),
    /// The answer comes when this round is closed.
    Reserved(RoundTag),
    /// The answer was in this downlink, whose increments have yet to be decoded.
    Answered(RoundTag),
}

/// Decides which downlinks a user asks further parity for.
#[derive(Default)]
pub(super) struct Requester {
    /// The decoder's latest list of what it keeps.
    deficits: Vec<ParityDeficit>,
    /// For each downlink in that list, oldest first.
    progress: VecDeque<(RoundTag, Progress)>,
}

impl Requester {
    /// Takes the downlink `now`, which closes the round of this `age`, and what the decoder keeps
    /// after it. The increments of the downlinks `late` are among that.
    pub(super) fn update(
        &mut self,
        now: RoundTag,
        age: u8,
        deficits: Vec<ParityDeficit>,
        late: &[RoundTag],
    ) {
        let is_kept = |tag| deficits.iter().any(|it| it.tag == tag);
        self.progress.retain(|&(tag, _)| is_kept(tag) && tag != now);
        for (_, progress) in &mut self.progress {
            *progress = match *progress {
                Progress::Sent(round) if round.age(now) >= age => Progress::Reserved(now),
                Progress::Reserved(round) if round.age(now) >= age => Progress::Answered(now),
                unchanged => unchanged,
            };
            if matches!(*progress, Progress::Answered(round) if !late.contains(&round)) {
                *progress = Progress::Unasked;
            }
        }
        self.progress
            .extend(is_kept(now).then_some((now, Progress::Unasked)));
        self.deficits = deficits;
    }

    /// The requests for the uplink that the downlink `now` grants: one for that downlink, and one
    /// for the oldest other that is due.
    pub(super) fn requests(&mut self, now: RoundTag) -> DownlinkRequests {
        let mut requests = DownlinkRequests::default();
        for (tag, progress) in &mut self.progress {
            let is_due = *progress == Progress::Unasked;
            if *tag == now {
                (requests.latest, *progress) = (request(&self.deficits, now), Progress::Sent(now));
            } else if requests.earlier.steps == 0 {
                requests.age = tag.age(now);
                if is_due {
                    (requests.earlier, *progress) =
                        (request(&self.deficits, *tag), Progress::Sent(now));
                }
            }
        }
        requests
    }
}

/// One request that covers every kept frame of a downlink.
fn request(deficits: &[ParityDeficit], tag: RoundTag) -> DownlinkRequest {
    let own = deficits.iter().filter(|it| it.tag == tag);
    let frames = own.clone().map(|it| it.frame);
    let (first, last) = frames.clone().min().zip(frames.max()).unwrap_or_default();
    let steps = own.map(|it| it.steps).max().unwrap_or(0);
    DownlinkRequest {
        first,
        frames: last - first + 1,
        steps,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::Station;

    fn tag(round: u64) -> RoundTag {
        RoundTag::new(7, round)
    }

    fn kept(round: u64, frame: u8, steps: u8) -> ParityDeficit {
        ParityDeficit {
            tag: tag(round),
            frame,
            sender: Station::Relay,
            steps,
        }
    }

    #[test]
    fn one_request_covers_all_failed_frames_with_the_largest_need() {
        let mut requester = Requester::default();
        requester.update(tag(10), 2, vec![kept(10, 3, 4), kept(10, 7, 40)], &[]);
        let latest = DownlinkRequest {
            first: 3,
            frames: 5,
            steps: 40,
        };
        assert_eq!(
            requester.requests(tag(10)),
            DownlinkRequests {
                latest,
                ..DownlinkRequests::default()
            }
        );
    }

    #[test]
    fn a_downlink_is_asked_for_again_only_when_its_answer_has_come_and_failed() {
        let mut requester = Requester::default();
        let rounds = (10..=18).map(|round| {
            requester.update(tag(round), 2, vec![kept(10, 0, 5)], &[]);
            let requests = requester.requests(tag(round));
            assert!(requests.is_waiting());
            requests.latest.steps + requests.earlier.steps
        });
        // With two rounds in flight, an answer takes two loops of two rounds.
        assert!(rounds.eq([5, 0, 0, 0, 5, 0, 0, 0, 5]));
        requester.update(tag(19), 2, Vec::new(), &[]);
        assert!(!requester.requests(tag(19)).is_waiting());
    }

    #[test]
    fn nothing_is_asked_for_while_the_answer_itself_waits_for_parity() {
        let mut requester = Requester::default();
        let rounds = (10..=18).map(|round| {
            let late = [tag(14)].into_iter().filter(|_| (14..17).contains(&round));
            requester.update(
                tag(round),
                2,
                vec![kept(10, 0, 5)],
                &late.collect::<Vec<_>>(),
            );
            requester.requests(tag(round)).earlier.steps
        });
        assert!(rounds.eq([0, 0, 0, 0, 0, 0, 0, 5, 0]));
    }
}
