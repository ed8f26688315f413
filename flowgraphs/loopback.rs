//! Both users and the relay in one process, over the software channel.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::thread::ScopedJoinHandle;

use anyhow::{Context, Result};
use rand::{Rng, SeedableRng};
use serde::Serialize;

use super::{Node, relay, user};
use crate::blocks::{Control, Snapshot, Stages, Watch};
use crate::channel::Generator;
use crate::error::bad_input;
use crate::link::{GaveUp, Link, Loss, RelayStatus, Transfer, UserStatus, goodput};
use crate::radio::air::Air;
use crate::radio::{ChannelSettings, Radio};
use crate::units::{PerUser, Station, User};

/// The three nodes of an exchange, ready to run. They follow sample time, so the result depends
/// on the seed and not on the machine's speed.
pub struct Loopback {
    users: PerUser<Node<UserStatus>>,
    relay: Node<RelayStatus>,
    meter: Meter,
}

impl Loopback {
    /// Wires the nodes to a channel that is drawn from `seed`. Raising `stop` ends the run early.
    pub fn new(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        transfers: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
    ) -> Result<Self> {
        Self::with_stages(link, channel, seed, transfers, stop, &Stages::default())
    }

    /// The same, with stages of your own in all three receivers.
    pub fn with_stages(
        link: &Arc<Link>,
        channel: &ChannelSettings,
        seed: u64,
        transfers: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
        stages: &Stages,
    ) -> Result<Self> {
        Self::check(link, channel)?;
        Self::on(
            link,
            Air::new(channel, link.tuning(), seed)?,
            seed,
            transfers,
            stop,
            stages,
        )
    }

    /// Refuses what [`Self::new`] would, before any file is opened for it.
    pub(crate) fn check(link: &Link, channel: &ChannelSettings) -> Result<()> {
        if link.has_destination() || channel.destination.is_some() {
            return Err(bad_input!(
                "the scheme marc sends both files to a destination; use `pnc collect`"
            ));
        }
        channel.check(link.tuning())
    }

    /// The three nodes on an air that may hold another.
    pub(crate) fn on(
        link: &Arc<Link>,
        (air, mut radios): (Arc<Air>, Vec<(Station, Radio)>),
        seed: u64,
        transfers: PerUser<Transfer>,
        stop: &Arc<AtomicBool>,
        stages: &Stages,
    ) -> Result<Self> {
        let mut radio = |station| take_radio(&mut radios, station);
        let control = || Control::new(stop.clone()).with_stages(stages.clone());
        let mut user = |user, transfer| {
            user::flowgraph(link, user, radio(Station::User(user))?, transfer, control())
        };
        let users = PerUser {
            a: user(User::A, transfers.a)?,
            b: user(User::B, transfers.b)?,
        };
        let epoch = Self::epoch(seed);
        let relay = relay::flowgraph(link, radio(Station::Relay)?, epoch, control())?;
        let meter = Meter {
            link: link.clone(),
            air,
            users: users.each_ref().map(Node::status),
            relay: relay.status(),
        };
        Ok(Self {
            users,
            relay,
            meter,
        })
    }

    /// The relay's. One that is run again on what this one heard needs the same.
    pub(crate) fn epoch(seed: u64) -> u64 {
        Generator::seed_from_u64(seed).random()
    }

    /// Measures the exchange, while it runs and after it has ended.
    pub fn meter(&self) -> Meter {
        self.meter.clone()
    }

    /// What the relay sees.
    pub(crate) fn snapshot(&self) -> Watch<Snapshot> {
        self.relay.snapshot()
    }

    /// Runs until both files have arrived, or the nodes give up.
    pub fn run(self) -> Result<()> {
        let (a, b, relay) = std::thread::scope(|scope| {
            let users = self.users.map(|user| scope.spawn(|| user.run()));
            let relay = self.relay.run();
            let users = users.map(join);
            (users.a, users.b, relay)
        });
        if a.is_ok() && b.is_ok() {
            return Ok(());
        }
        first_cause([a, b, relay])
    }
}

pub(super) fn take_radio(radios: &mut Vec<(Station, Radio)>, station: Station) -> Result<Radio> {
    let found = radios.extract_if(.., |(owner, _)| *owner == station).next();
    found
        .map(|(_, radio)| radio)
        .with_context(|| format!("the air has no radio for {station}"))
}

pub(super) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| resume_unwind(panic))
}

/// When one node fails the others soon give up, so a failure of another kind is the cause.
pub(super) fn first_cause<const N: usize>(outcomes: [Result<()>; N]) -> Result<()> {
    let failures = outcomes.into_iter().filter_map(Result::err);
    failures
        .min_by_key(|failure| failure.is::<GaveUp>())
        .map_or(Ok(()), Err)
}

/// Reads the figures of a [`Loopback`].
#[derive(Clone)]
pub struct Meter {
    link: Arc<Link>,
    air: Arc<Air>,
    users: PerUser<Watch<UserStatus>>,
    relay: Watch<RelayStatus>,
}

/// What an exchange has achieved.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Simulated time, from the first sample that anyone sent to the last.
    pub air_seconds: f64,
    /// The bits of both files that have arrived, over `air_seconds`.
    pub goodput_bps: f64,
    /// See [`Link::raw_bits_per_second`].
    pub raw_rate_bps: f64,
    /// The share of the users' packets that the relay missed or failed on.
    pub uplink_loss: f64,
    /// The share of forwarded packets that a user missed or failed on.
    pub downlink_loss: f64,
    /// The share of the packets that the relay decoded which came in a collision.
    pub collision_share: f64,
    /// Of the same packets, the share that came in a collision of precoded users.
    pub aligned_share: f64,
    /// Packets that repeated lost bytes.
    pub retransmissions: u64,
    /// Each user's own view.
    pub users: PerUser<UserStatus>,
    /// The relay's.
    pub relay: RelayStatus,
}

impl Meter {
    /// The figures so far.
    pub fn figures(&self) -> Figures {
        let (users, relay) = (self.users.each_ref().map(Watch::get), self.relay.get());
        let air_seconds = self.air.busy_samples() / self.link.tuning().sample_rate.0;
        Figures {
            air_seconds,
            goodput_bps: goodput(users.a.bytes_received + users.b.bytes_received, air_seconds),
            raw_rate_bps: self.link.raw_bits_per_second(),
            uplink_loss: Loss::uplink(&users, &relay).share(),
            downlink_loss: Loss::downlink(&users, &relay).share(),
            collision_share: relay.collision_share(),
            aligned_share: relay.aligned_share(),
            retransmissions: users.a.retransmissions + users.b.retransmissions,
            users,
            relay,
        }
    }
}
