//! The requests with which a user or a destination asks for further parity of the relay's downlinks.

use std::collections::VecDeque;

use crate::phy::ParityDeficit;
use crate::wire::{DownlinkRequest, DownlinkRequests, RoundTag};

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

/// Decides which downlinks a receiver asks further parity for.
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
