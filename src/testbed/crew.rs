//! All the nodes of a testbed in one process, for one exchange.

use std::sync::atomic::AtomicBool;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::radios::Pending;
use super::stop::{POLL, check_stop};
use super::team::{Team, blame};
use super::{NodeName, Session, Testbed};
use crate::blocks::{Control, Snapshot, Watch};
use crate::error::is_bad_input;
use crate::flowgraphs::{Node, destination, relay, user};
use crate::lab::sweep::Paths;
use crate::link::{DestinationStatus, RelayStatus, Transfer, UserStatus};
use crate::radio::Radio;
use crate::units::{Decibels, PerUser, Station, User};

/// The software air may take this long to notice that the last exchange's node has left.
const RELEASE: Duration = Duration::from_secs(3);

/// What is asked of the nodes.
pub(crate) struct Job {
    pub(crate) users: PerUser<Transfer>,
    /// For a link that has one.
    pub(crate) destination: Option<PerUser<Transfer>>,
    pub(crate) backoff: Paths<Decibels>,
}

/// One node, which can be read while it runs and afterwards.
pub(crate) struct Member<S> {
    pub(crate) session: Session,
    pub(crate) status: Watch<S>,
    pub(crate) snapshot: Watch<Snapshot>,
}

pub(crate) struct Crew {
    pub(crate) relay: Member<RelayStatus>,
    pub(crate) users: PerUser<Member<UserStatus>>,
    pub(crate) destination: Option<Member<DestinationStatus>>,
}

/// The nodes' threads. Dropping this stops them.
pub(crate) struct Running(Team<()>);

impl Running {
    /// Until all have ended, or one has failed.
    pub(crate) fn wait(self, interrupt: &AtomicBool) -> Result<()> {
        self.0.wait(interrupt).map(drop)
    }
}

impl Crew {
    /// Nothing is transmitted unless every device opens and suits its role.
    pub(crate) fn start(
        testbed: &Testbed,
        job: Job,
        interrupt: &AtomicBool,
        log: fn(String),
    ) -> Result<(Self, Running)> {
        let (link, backoff) = (&testbed.link, job.backoff);
        testbed.check_apart(&testbed.nodes())?;
        let open = |node| testbed.open(node, interrupt, log);
        let [relay, a, b] = [NodeName::Relay, NodeName::UserA, NodeName::UserB];
        let (relay, a, b) = (open(relay)?, open(a)?, open(b)?);
        let fourth = job.destination.map(|transfers| {
            let pending = open(NodeName::Destination);
            pending.map(|pending| (pending, transfers))
        });
        let fourth = fourth.transpose()?;

        let mut starter = Starter {
            testbed,
            interrupt,
            log,
            team: Team::new(),
        };
        let destination = fourth.map(|(pending, transfers)| {
            starter.launch(pending, |radio, control| {
                destination::flowgraph(link, radio, transfers, control)
            })
        });
        let destination = destination.transpose()?;
        let mut launch = |id, pending, transfer| {
            starter.launch(pending, |radio, control| {
                user::flowgraph(
                    link,
                    id,
                    radio.backed_off(backoff.uplink),
                    transfer,
                    control,
                )
            })
        };
        let users = PerUser {
            a: launch(User::A, a, job.users.a)?,
            b: launch(User::B, b, job.users.b)?,
        };
        // The relay comes last, so that no airtime is spent waiting for another radio.
        let relay = starter.launch(relay, |radio, control| {
            let radio = radio.backed_off(backoff.downlink);
            relay::flowgraph(link, radio, rand::random(), control)
        })?;
        let crew = Self {
            relay,
            users,
            destination,
        };
        Ok((crew, Running(starter.team)))
    }

    /// Bytes that have arrived of each user's file.
    pub(crate) fn arrived(&self) -> PerUser<u64> {
        PerUser::from_fn(|user| match &self.destination {
            Some(destination) => destination.status.get().users[user].bytes_received,
            None => self.users[user.other()].status.get().bytes_received,
        })
    }

    pub(crate) fn sessions(&self) -> Vec<(Station, &Session)> {
        let mut sessions = vec![(Station::Relay, &self.relay.session)];
        sessions.extend(User::BOTH.map(|user| (Station::User(user), &self.users[user].session)));
        let fourth = self.destination.as_ref();
        sessions.extend(fourth.map(|it| (Station::Destination, &it.session)));
        sessions
    }

    /// The longest that any node has heard bursts for.
    pub(crate) fn air_seconds(&self) -> f64 {
        let spans = self.sessions().into_iter().map(|(_, it)| it.air_seconds());
        spans.fold(0.0, f64::max)
    }
}

struct Starter<'a> {
    testbed: &'a Testbed,
    interrupt: &'a AtomicBool,
    log: fn(String),
    team: Team<()>,
}

impl Starter<'_> {
    fn launch<S: Send + 'static>(
        &mut self,
        pending: Pending,
        flowgraph: impl FnOnce(Radio, Control) -> Result<Node<S>>,
    ) -> Result<Member<S>> {
        let (name, stop) = (pending.node, &self.team.stop);
        let session = Session::new(self.testbed.link.tuning(), None, stop);
        let radio = match pending.devices {
            Some(devices) => devices.start(stop),
            None => self.attach(name),
        };
        let node = flowgraph(radio.map_err(|it| blame(name, it))?, session.control())?;
        let (status, snapshot) = (node.status(), node.snapshot());
        self.team.launch(name, || node.run());
        Ok(Member {
            session,
            status,
            snapshot,
        })
    }

    fn attach(&self, node: NodeName) -> Result<Radio> {
        let began = Instant::now();
        loop {
            check_stop(self.interrupt)?;
            match self.testbed.attach(node, self.interrupt, self.log) {
                Err(error) if !is_bad_input(&error) && began.elapsed() < RELEASE => {
                    thread::sleep(4 * POLL)
                }
                outcome => return outcome,
            }
        }
    }
}
