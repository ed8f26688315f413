//! Three nodes on a perfect channel, stepped by hand, with a record of what each stage saw.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use num_complex::Complex32;

pub(crate) use crate::link::arq::{Delivered, in_memory, random_file};
use crate::link::config::{Link, LinkSettings, TICK, Timing};
use crate::link::mac::{Node, Relay, Step, Terminal};
use crate::modem::{
    Burst, Demodulator, Listening, Modulator, Synchroniser, Waveform, estimate, track,
};
use crate::phy::{
    Deadline, Demapped, DownlinkDecoder, Messages, OwnPackets, UplinkDecoder, demap, encode, map,
};
use crate::radio::Capabilities;
use crate::units::{PerUser, SampleTime, Station, Tuning, User};

const STEP: usize = TICK as usize;

pub(crate) fn link_of(flags: &str) -> Arc<Link> {
    link_with_timeout(flags, Duration::from_secs(3))
}

fn link_with_timeout(flags: &str, patience: Duration) -> Arc<Link> {
    let timing = Timing {
        patience: Some(patience),
        ..Timing::default()
    };
    link_with(flags, timing, Tuning::default())
}

pub(crate) fn link_with(flags: &str, timing: Timing, tuning: Tuning) -> Arc<Link> {
    #[derive(clap::Parser)]
    struct Line {
        #[command(flatten)]
        settings: LinkSettings,
    }
    let line: Line = clap::Parser::parse_from(["pnc"].into_iter().chain(flags.split_whitespace()));
    Link::new(&line.settings, timing, tuning).unwrap()
}

/// One step of one node: the captures that ended in it, and the time after it.
pub(crate) struct Moment<R> {
    pub(crate) received: Vec<(Demapped, R)>,
    pub(crate) now: SampleTime,
}

pub(crate) struct TestNode<N: Node> {
    pub(crate) node: N,
    link: Arc<Link>,
    synchroniser: Synchroniser,
    /// On their way to this node.
    pub(crate) incoming: Vec<Waveform>,
    pub(crate) moments: Vec<Moment<N::Received>>,
    pub(crate) sent: Vec<Burst<Messages>>,
    pub(crate) ended: Option<Result<()>>,
}

impl<N: Node<Received: Clone>> TestNode<N> {
    fn new(node: N, link: &Arc<Link>, listening: Listening, now: SampleTime) -> Self {
        let mut synchroniser = Synchroniser::new(listening);
        synchroniser.jump_to(now);
        Self {
            node,
            link: link.clone(),
            synchroniser,
            incoming: Vec::new(),
            moments: Vec::new(),
            sent: Vec::new(),
            ended: None,
        }
    }

    fn listen(&mut self) -> Vec<Demapped> {
        let (start, mut samples) = (self.synchroniser.now(), [Complex32::ZERO; STEP]);
        self.incoming
            .retain(|wave| wave.start + wave.samples.len() as i64 > start);
        for wave in &self.incoming {
            let (early, late) = ((start - wave.start).max(0), (wave.start - start).max(0));
            let overlap = samples
                .iter_mut()
                .skip(late as usize)
                .zip(&wave.samples[early as usize..]);
            overlap.for_each(|(sum, sample)| *sum += sample);
        }
        let mut demapped = Vec::new();
        self.synchroniser.push(&samples, &mut |capture| {
            demapped.push(demap(
                self.link.modes(),
                track(estimate(Demodulator::default().demodulate(&capture))),
            ));
        });
        demapped
    }

    fn step(
        &mut self,
        mut decode: impl FnMut(&mut N, Demapped) -> Option<N::Received>,
    ) -> Vec<Waveform> {
        if self.ended.is_some() {
            return Vec::new();
        }
        let (mut received, mut bursts, mut outcome) = (Vec::new(), Vec::new(), Ok(()));
        for demapped in self.listen() {
            let Some(decoded) = decode(&mut self.node, demapped.clone()) else {
                continue;
            };
            outcome = outcome.and_then(|()| self.node.receive(decoded.clone(), &mut bursts));
            received.push((demapped, decoded));
        }
        let now = self.synchroniser.now();
        self.moments.push(Moment { received, now });
        self.ended = match outcome.and_then(|()| self.node.tick(now, &mut bursts)) {
            Ok(Step::IdleUntil(_)) => None,
            ended => Some(ended.map(drop)),
        };
        self.sent.extend_from_slice(&bursts);
        bursts
            .into_iter()
            .map(|burst| modulate(&self.link, burst))
            .collect()
    }
}

/// What a node's transmit chain makes of a burst.
pub(crate) fn modulate(link: &Link, burst: Burst<Messages>) -> Waveform {
    let labels = encode(link.modes(), burst).unwrap();
    let cells = map(link.modes(), labels.sender, &labels).unwrap();
    Modulator::default()
        .modulate(&labels.map(|_| cells))
        .unwrap()
}

/// What a node that only listens makes of these bursts, up to their soft values.
pub(crate) fn overhear(link: &Arc<Link>, bursts: Vec<Waveform>) -> Vec<Demapped> {
    let end = bursts
        .iter()
        .map(|burst| burst.start.0 as usize + burst.samples.len())
        .max();
    let mut station = Network::relay(link, 0, SampleTime(0));
    (station.synchroniser, station.incoming) = (Synchroniser::new(Listening::Both), bursts);
    (0..=end.unwrap_or(0) / STEP)
        .flat_map(|_| station.listen())
        .collect()
}

pub(crate) struct TestUser {
    pub(crate) station: TestNode<Terminal>,
    decoder: DownlinkDecoder,
    pub(crate) own: Vec<OwnPackets>,
    pub(crate) delivered: Delivered,
}

pub(crate) struct Network {
    pub(crate) link: Arc<Link>,
    pub(crate) relay: TestNode<Relay>,
    relay_decoder: UplinkDecoder,
    /// The relay's, which is never missed unless a test says so.
    pub(crate) deadline: Deadline,
    pub(crate) users: PerUser<TestUser>,
    /// What others have put on the air.
    pub(crate) forged: Vec<Waveform>,
    pub(crate) now: SampleTime,
}

impl Network {
    /// The relay's epoch is 0, and the users' sessions are 0 and 1.
    pub(crate) fn new(flags: &str, files: &PerUser<Vec<u8>>) -> Self {
        Self::starting(link_of(flags), files, SampleTime(0))
    }

    /// As [`Self::new`], but the relay has called for users in vain for so many rounds.
    pub(crate) fn after_idle_rounds(flags: &str, files: &PerUser<Vec<u8>>, rounds: u64) -> Self {
        let (link, mut now) = (
            link_with_timeout(flags, Duration::from_secs(600)),
            SampleTime(0),
        );
        let mut relay = Relay::new(link.clone(), Capabilities::Timed, 0);
        while relay.status().rounds < rounds {
            now = now + STEP as i64;
            relay.tick(now, &mut Vec::new()).unwrap();
        }
        let mut network = Self::starting(link, files, now);
        network.relay.node = relay;
        network
    }

    pub(crate) fn starting(link: Arc<Link>, files: &PerUser<Vec<u8>>, now: SampleTime) -> Self {
        let deadline = Deadline::default();
        Self {
            relay: Self::relay(&link, 0, now),
            relay_decoder: UplinkDecoder::new(link.clone(), deadline.clone()),
            deadline,
            users: PerUser::from_fn(|user| Self::user(&link, user, &files[user], user as u64, now)),
            forged: Vec::new(),
            link,
            now,
        }
    }

    fn relay(link: &Arc<Link>, epoch: u64, now: SampleTime) -> TestNode<Relay> {
        TestNode::new(
            Relay::new(link.clone(), Capabilities::Timed, epoch),
            link,
            Listening::Uplink,
            now,
        )
    }

    fn user(link: &Arc<Link>, user: User, file: &[u8], session: u64, now: SampleTime) -> TestUser {
        let (transfer, delivered) = in_memory(file, session);
        let terminal = Terminal::new(link.clone(), user, Capabilities::Timed, transfer);
        let station = TestNode::new(terminal, link, Listening::Downlink, now);
        TestUser {
            station,
            decoder: DownlinkDecoder::new(link.clone(), user),
            own: Vec::new(),
            delivered,
        }
    }

    pub(crate) fn restart_relay(&mut self, epoch: u64) {
        self.relay = Self::relay(&self.link, epoch, self.now);
    }

    pub(crate) fn restart_user(&mut self, link: &Arc<Link>, user: User, file: &[u8], session: u64) {
        self.users[user] = Self::user(link, user, file, session, self.now);
    }

    /// Forgets what each stage has seen so far, which a long run has no room for.
    pub(crate) fn forget(&mut self) {
        self.relay.moments.clear();
        self.relay.sent.clear();
        for user in User::BOTH {
            let TestUser { station, own, .. } = &mut self.users[user];
            station.moments.clear();
            station.sent.clear();
            own.clear();
        }
    }

    /// `arrives` is asked for each burst and each receiver, with the sender and the user at the
    /// near or far end.
    pub(crate) fn step(&mut self, arrives: &mut impl FnMut(Station, User) -> bool) {
        self.now = self.now + STEP as i64;
        let downlinks = self
            .relay
            .step(|_, demapped| Some(self.relay_decoder.decode(demapped)));
        for user in User::BOTH {
            let TestUser {
                station,
                decoder,
                own,
                ..
            } = &mut self.users[user];
            station.incoming.extend(
                downlinks
                    .iter()
                    .filter(|_| arrives(Station::Relay, user))
                    .cloned(),
            );
            let uplinks = station.step(|terminal, demapped| {
                let sent = std::iter::from_fn(|| terminal.take_own());
                own.extend(sent.inspect(|own| decoder.remember(own.clone())));
                decoder.decode(demapped)
            });
            self.relay.incoming.extend(
                uplinks
                    .into_iter()
                    .filter(|_| arrives(Station::User(user), user)),
            );
        }
    }

    /// Runs until every node has ended, as each must once its patience runs out.
    pub(crate) fn run(&mut self, mut arrives: impl FnMut(Station, User) -> bool) {
        while self.relay.ended.is_none()
            || User::BOTH
                .iter()
                .any(|&user| self.users[user].station.ended.is_none())
        {
            self.step(&mut arrives);
        }
    }

    /// What a fourth node would have made of every burst so far, up to its soft values.
    pub(crate) fn overheard(&self) -> Vec<Demapped> {
        let sent = [
            &self.relay.sent,
            &self.users.a.station.sent,
            &self.users.b.station.sent,
        ];
        let sent = sent
            .into_iter()
            .flatten()
            .filter(|burst| burst.start < self.now);
        let sent = sent.map(|burst| modulate(&self.link, burst.clone()));
        overhear(
            &self.link,
            sent.chain(self.forged.iter().cloned()).collect(),
        )
    }

    /// A whole exchange without loss, and the files that were sent.
    pub(crate) fn finished(flags: &str, lengths: PerUser<usize>) -> (Self, PerUser<Vec<u8>>) {
        let files = PerUser::from_fn(|user| random_file(user as u64, lengths[user]));
        let mut network = Self::new(flags, &files);
        network.run(|_, _| true);
        (network, files)
    }
}
