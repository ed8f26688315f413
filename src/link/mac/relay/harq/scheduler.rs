//! Turns the rate policy's choices into rounds of HARQ, and composes their downlinks.
//!
//! An aggressive round carries the increments for earlier ones, and new data in the rest of its
//! slots. If it fails, those earlier rounds must wait too. To bound that delay, a *conservative*
//! round ends a long chain: it has only increments, in separate slots and at rates that will very
//! likely decode. Conservative rounds also drain what is left when the relay leaves HARQ.

use std::collections::VecDeque;

use super::downlinks::{IncrementPacket, SentDownlinks};
use super::generously;
use super::outbox::{DownlinkBudget, DownlinkData, DownlinkFrames, Outbox};
use super::processes::ProcessTable;
use super::queue::Queued;
use crate::link::adaptation::{ConservativeRates, HarqMode, RateChoice};
use crate::link::stats::{PacketRecord, RelayHelp, RelayRound};
use crate::modem::TrailerSize;
use crate::phy::{Decoded, FramePlan, Key, ParityDeficit, PhyConfig, SOFT_BUFFER_FRAMES};
use crate::units::{PerUser, Station, User};
use crate::wire::{
    Coding, DownlinkRequests, Grant, HarqControl, Help, Increment, MAX_HARQ_AGE, Needs, RoundTag,
    Split, Target, UplinkRequest, pack_increments, slots_of,
};

/// A round is conservative if it would make a chain of increments this long, or if it asks for a frame
/// of this age in rounds. Tuned on flat Rician fading of 1 and 10 Hz, from 8 to 20 dB.
const LONGEST_CHAIN: u8 = 5;
const OVERDUE: u8 = 28;

/// The same for the increments of a downlink, and for those that a destination asks of the sources.
/// Each of these takes about twice as many rounds to come.
const LONGEST_DIRECT_CHAIN: u8 = 3;
const LONGEST_DOWNLINK_CHAIN: u8 = 3;

/// Rounds are also conservative while the soft buffer holds so many frames. That leaves it room for the
/// rounds in flight.
const CROWDED: usize = SOFT_BUFFER_FRAMES * 3 / 4;

/// No new data is granted while a decoded packet of this age waits, since the downlink is behind.
const CONGESTED: u8 = 48;

/// A trailer has room for at least so many requests. A round needs one for each user and MCS, and
/// a few for frames whose increments were too small.
const REQUEST_ROOM: usize = 6;

/// A downlink with fewer frames is sent at the conservative rate. It would gain less from an
/// aggressive one than waiting for its increments costs.
const AGGRESSIVE_FRAMES: usize = 6;

/// The content of a downlink that has its airtime, and has yet to be sent.
struct Reservation {
    content: DownlinkData,
    plan: FramePlan,
    data_frames: usize,
    increments: Vec<IncrementPacket>,
    trailer: TrailerSize,
    cells: usize,
}

/// A downlink of HARQ, whose trailer still lacks the requests of the round that it grants.
pub(in crate::link::mac::relay) struct HarqDownlink {
    pub(in crate::link::mac::relay) plan: FramePlan,
    /// The messages of all its frames.
    pub(in crate::link::mac::relay) bits: Vec<u8>,
    pub(in crate::link::mac::relay) control: HarqControl,
    /// The uplink MCS of each packet that it forwards, and what it holds for a destination.
    pub(in crate::link::mac::relay) packets: PerUser<Vec<u8>>,
    pub(in crate::link::mac::relay) help: RelayHelp,
    /// The most requests that its trailer can hold.
    room: usize,
    /// The packets that have been given up, which are reported if there is room.
    lost: Vec<UplinkRequest>,
}

impl HarqDownlink {
    pub(in crate::link::mac::relay) fn into_trailer(mut self) -> Vec<u8> {
        self.control.requests.extend(self.lost);
        self.control.requests.truncate(self.room);
        self.control.encode()
    }
}

/// A round of HARQ that has yet to get its place on the timeline.
pub(in crate::link::mac::relay) struct PlannedRound {
    requests: Vec<UplinkRequest>,
    increment_slots: PerUser<u8>,
    generation: u8,
    /// The data cells of the downlink that will close it.
    pub(in crate::link::mac::relay) downlink_cells: usize,
}

pub(in crate::link::mac::relay) struct HarqScheduler {
    processes: ProcessTable,
    /// The target of all the rounds in that table.
    target: Target,
    /// The packets that a destination has given up although the relay helped, with their rounds.
    lost: Vec<(RoundTag, UplinkRequest)>,
    outbox: Outbox,
    downlinks: SentDownlinks,
    /// One for each open round of HARQ, oldest first.
    reserved: VecDeque<Reservation>,
    /// One for the round that is being planned. It stays if the timeline leaves that round out.
    planned: Option<Reservation>,
    /// The policy's latest.
    conservative: ConservativeRates,
    /// Whether the policy has stopped choosing aggressive rounds, as it does near the end of a backlog.
    is_ending: bool,
}

impl HarqScheduler {
    pub(in crate::link::mac::relay) fn new(phy: &PhyConfig) -> Self {
        Self {
            processes: ProcessTable::default(),
            target: Target::default(),
            lost: Vec::new(),
            outbox: Outbox::new(phy),
            downlinks: SentDownlinks::default(),
            reserved: VecDeque::new(),
            planned: None,
            conservative: ConservativeRates::default(),
            is_ending: false,
        }
    }

    /// Whether anything is still under way, so that the next round must be one of HARQ.
    pub(in crate::link::mac::relay) fn is_active(&self) -> bool {
        let has_content = |it: &Reservation| !(it.content.is_empty() && it.increments.is_empty());
        self.has_open_packets()
            || self.outbox.is_active()
            || !self.downlinks.is_empty()
            || self.reserved.iter().chain(&self.planned).any(has_content)
    }

    /// Whether any uplink packet may still need further parity from its sender.
    pub(in crate::link::mac::relay) fn has_open_packets(&self) -> bool {
        !self.processes.is_empty()
    }

    /// The target of the round that was planned last.
    pub(in crate::link::mac::relay) fn target(&self) -> Target {
        self.target
    }

    /// Takes the destination's report of the round `now`. Says whether any packet was new, and enters
    /// those in the `record`.
    pub(in crate::link::mac::relay) fn note_needs(
        &mut self,
        now: RoundTag,
        needs: &Needs,
        record: &mut RelayRound,
    ) -> bool {
        if let Outbox::Destination(relayed) = &mut self.outbox {
            relayed.note_needs(now, needs);
        }
        if self.target == Target::Destination {
            self.processes.note_needs(now, needs, record);
        } else {
            let lost = needs.list.iter().filter(|it| it.help == Help::Lost);
            self.lost.extend(lost.map(|it| {
                (
                    now.earlier_by(it.age),
                    UplinkRequest {
                        user: it.user,
                        age: 0,
                        slots: it.slots,
                        steps: 0,
                    },
                )
            }));
        }
        record.help.packets_direct > 0
    }

    /// Notes that a user has filled so many slots of a round. Returns how many of them hold data.
    pub(in crate::link::mac::relay) fn note_burst(
        &mut self,
        tag: RoundTag,
        user: User,
        slots: u8,
    ) -> u8 {
        self.processes.note_burst(tag, user, slots)
    }

    /// Takes what the decoder has made of an uplink of the round `now`: packets with their rounds,
    /// and all that it keeps. Says whether any packet was new, and enters those in the `record`.
    pub(in crate::link::mac::relay) fn receive(
        &mut self,
        now: RoundTag,
        packets: impl Iterator<Item = (RoundTag, Decoded)>,
        deficits: Vec<ParityDeficit>,
        record: &mut RelayRound,
    ) -> bool {
        if self.target == Target::Destination {
            return false;
        }
        self.processes.deficits = deficits;
        if matches!(self.outbox, Outbox::Destination(_)) {
            self.processes.drop_other_rounds();
        }
        let mut is_progress = false;
        for (tag, packet) in packets {
            let Some(user) = packet.lone_user else {
                continue;
            };
            let Some(accepted) = self.processes.accept(tag, user, &packet) else {
                continue;
            };
            is_progress = true;
            record.collisions_decoded += u64::from(accepted.completes_collision);
            if !packet.has_increments {
                let Decoded {
                    slot,
                    mcs,
                    collided,
                    bits,
                    ..
                } = packet;
                record.users[user]
                    .decoded
                    .push(PacketRecord { mcs, collided });
                record.users[user].recovered += u64::from(tag != now);
                self.outbox.push(
                    user,
                    Queued {
                        tag,
                        coding: accepted.coding,
                        slot,
                        collided,
                        bits,
                    },
                    now,
                );
            }
        }
        is_progress
    }

    /// Closes the round `closed`, in which the users made these `requests`, with the downlink `now`.
    pub(in crate::link::mac::relay) fn close(
        &mut self,
        phy: &PhyConfig,
        [closed, now]: [RoundTag; 2],
        requests: PerUser<Option<DownlinkRequests>>,
    ) -> Option<HarqDownlink> {
        // If the destination is the target, its reports close the rounds.
        let mut lost =
            (self.processes).close((self.target == Target::Relay).then_some(closed), now);
        let reported = self.lost.drain(..).map(|(tag, it)| UplinkRequest {
            age: tag.age(now),
            ..it
        });
        lost.extend(reported.filter(|it| it.age <= MAX_HARQ_AGE));
        self.downlinks
            .note_requests(closed, requests, now, self.is_ending);
        // A packet must still be young enough when the downlink that is reserved next is sent.
        self.outbox
            .expire(now.later_by(2 * closed.age(now).min(32)));
        let reservation = self.reserved.pop_front()?;
        let DownlinkFrames {
            mut bits,
            groups,
            packets,
            help,
        } = (reservation.content).compose(phy, now, reservation.plan, reservation.data_frames)?;
        for (frame, packet) in (reservation.data_frames..).zip(&reservation.increments) {
            let dated = |(tag, it): (RoundTag, Increment)| Increment {
                age: tag.age(now),
                ..it
            };
            let body =
                Increment::encode_all(&packet.iter().cloned().map(dated).collect::<Vec<_>>());
            let key = Key::of(User::A, now, frame as u8).for_increments();
            bits.extend(
                phy.format(reservation.plan.mcs(frame))?
                    .attach_crc(User::A, key, &body),
            );
        }
        self.downlinks
            .push(phy, now, reservation.plan, &bits, &reservation.increments);
        let waiting = self.reserved.iter().chain(&self.planned);
        let ages = (waiting.map(|it| it.content.oldest(now))).chain([self.outbox.oldest(now)]);
        let oldest = ages.fold(self.processes.oldest(now).max(closed.age(now) - 1), u8::max);
        let fits =
            |&requests: &usize| reservation.content.trailer(now, requests) <= reservation.trailer;
        Some(HarqDownlink {
            plan: reservation.plan,
            bits,
            room: (0..=HarqControl::MOST_ENTRIES).take_while(fits).last()?,
            control: HarqControl {
                oldest,
                groups,
                ..HarqControl::default()
            },
            packets,
            help,
            lost,
        })
    }

    /// Makes `choice` a round of HARQ, with slots for the increments that the `granting` downlink
    /// can ask for.
    pub(in crate::link::mac::relay) fn plan(
        &mut self,
        phy: &PhyConfig,
        now: RoundTag,
        choice: &mut RateChoice,
        granting: Option<&HarqDownlink>,
        has_backlog: PerUser<bool>,
    ) -> PlannedRound {
        self.is_ending = choice.harq != HarqMode::Aggressive;
        self.conservative = choice.conservative.unwrap_or(self.conservative);
        if choice.conservative.is_some() {
            self.target = choice.target;
        }
        let mut requests = self.processes.due(now);
        // Users who are not ready get no slots at all.
        requests.truncate(
            granting
                .filter(|_| choice.conservative.is_some())
                .map_or(0, |it| it.room),
        );
        let generation = self.processes.generation(now, &requests);
        let longest = match self.target {
            Target::Relay => LONGEST_CHAIN,
            Target::Destination => LONGEST_DIRECT_CHAIN,
        };
        let must_end_chain = generation >= longest
            || self.processes.kept_frames() >= CROWDED
            || requests.iter().any(|it| it.age >= OVERDUE);
        if choice.harq == HarqMode::Off
            || choice.harq == HarqMode::Aggressive && must_end_chain
            || self.outbox.oldest(now) >= CONGESTED
        {
            *choice = RateChoice {
                coding: self.conservative.uplink.map(Coding::of),
                ..RateChoice::default()
            };
        }
        let is_aggressive = choice.harq == HarqMode::Aggressive;
        if !is_aggressive {
            requests
                .iter_mut()
                .for_each(|it| it.steps = generously(it.steps));
        }
        let most = phy.wire.most_packets().min(self.conservative.most_frames);
        let increment_slots = PerUser::from_fn(|user| {
            self.fit(
                phy,
                now,
                &mut requests,
                (user, choice.coding[user], most),
                is_aggressive,
            )
        });
        requests.retain(|request| request.slots != 0);
        // An aggressive choice has allowed for increments, and any other is for new data alone.
        choice.packets = PerUser::from_fn(|user| match is_aggressive {
            true => choice.packets[user].max(increment_slots[user]),
            false => most.min(choice.packets[user] + increment_slots[user]),
        });
        let reservation = self
            .planned
            .take()
            .unwrap_or_else(|| self.reserve(phy, now, has_backlog));
        PlannedRound {
            requests,
            increment_slots,
            generation: if is_aggressive { generation } else { 0 },
            downlink_cells: self.planned.insert(reservation).cells,
        }
    }

    /// Opens the round that was planned, once it has its place on the timeline.
    pub(in crate::link::mac::relay) fn open(
        &mut self,
        now: RoundTag,
        grant: &Grant,
        round: PlannedRound,
        granting: Option<&mut HarqDownlink>,
    ) {
        self.processes.open(
            now,
            grant,
            &round.requests,
            round.increment_slots,
            round.generation,
        );
        self.reserved.extend(self.planned.take());
        if let Some(downlink) = granting {
            downlink.control.requests = round.requests;
        }
    }

    /// The slots that a user's increments take, of at most `most`. Frames that do not fit are
    /// struck from the requests. If `may_defer`, so are those that would leave a slot half empty.
    fn fit(
        &self,
        phy: &PhyConfig,
        now: RoundTag,
        requests: &mut [UplinkRequest],
        (user, coding, most): (User, Coding, u8),
        may_defer: bool,
    ) -> u8 {
        let own = requests
            .iter()
            .enumerate()
            .filter(|(_, request)| request.user == user);
        let frames = own.flat_map(|(number, request)| {
            slots_of(request.slots).filter_map(move |slot| {
                let code = phy
                    .modes
                    .get(self.processes.mcs(now, request, slot)?)?
                    .harq
                    .as_ref()?;
                Some(((number, slot), code.demand(request.steps)))
            })
        });
        let (places, demands): (Vec<_>, Vec<_>) = frames.unzip();
        let sizes: Vec<_> = phy
            .formats_in(user, coding, 0..most)
            .map(|it| it.body_bytes(user))
            .collect();
        let mut packets = pack_increments(&demands, sizes.iter().copied());
        if let [_, .., last] = &packets[..] {
            let bytes: usize = last
                .iter()
                .map(|&(index, steps)| demands[index].bytes(steps))
                .sum();
            if may_defer && 2 * bytes < sizes[packets.len() - 1] {
                packets.pop();
            }
        }
        let mut steps = vec![0; demands.len()];
        packets
            .iter()
            .flatten()
            .for_each(|&(index, more)| steps[index] += more);
        let whole = steps
            .iter()
            .zip(&demands)
            .take_while(|(steps, demand)| **steps == demand.steps)
            .count();
        // The first frame stays even if it is cut, so that every request makes progress.
        let kept = whole.max(1).min(places.len());
        for &(number, slot) in &places[kept..] {
            requests[number].slots &= !(1 << slot);
        }
        pack_increments(&demands[..kept], sizes).len() as u8
    }

    /// Fills a downlink with the increments that the users want, and then with packets.
    fn reserve(
        &mut self,
        phy: &PhyConfig,
        now: RoundTag,
        has_backlog: PerUser<bool>,
    ) -> Reservation {
        let ConservativeRates {
            downlink: conservative,
            aggressive_downlink: aggressive,
            most_frames,
            ..
        } = self.conservative;
        let most_frames = usize::from(most_frames);
        let is_long = self
            .outbox
            .prepare(phy, now, &self.processes, aggressive, has_backlog)
            >= AGGRESSIVE_FRAMES;
        let rates = if is_long { aggressive } else { conservative };
        let must_end_chain =
            self.is_ending || self.downlinks.generation() >= LONGEST_DOWNLINK_CHAIN;
        let mcs = if must_end_chain {
            conservative.both
        } else {
            aggressive.both
        };
        let increments = self.downlinks.increments(phy, mcs, most_frames * 3 / 4);
        let room = DownlinkBudget {
            rates,
            frames: most_frames - increments.len(),
            more_will_come: PerUser::from_fn(|user| {
                has_backlog[user] || self.processes.awaits_data(user)
            }),
        };
        let (content, plan, data_frames) = self.outbox.take(phy, now, room);
        let section = Split {
            after: data_frames as u8,
            mcs,
        };
        let trailer = content.trailer(now, REQUEST_ROOM);
        let frame = phy.modes.all()[usize::from(conservative.both)].symbols(Station::Relay);
        Reservation {
            plan: FramePlan {
                increments: Some(section),
                ..plan
            },
            data_frames,
            cells: (data_frames + increments.len()) * frame + trailer.cells(),
            content,
            increments,
            trailer,
        }
    }
}
