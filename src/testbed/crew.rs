//! Both users and the relay of a testbed in one process, for one exchange.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::{self, Scope};
use std::time::{Duration, Instant};

use anyhow::Result;

use super::stop::{POLL, check_stop};
use super::{NodeName, Session, Testbed};
use crate::blocks::Watch;
use crate::error::is_bad_input;
use crate::flowgraphs::{Node, relay, user};
use crate::lab::sweep::{Outcome, Paths};
use crate::link::{GaveUp, RelayStatus, Transfer, UserStatus};
use crate::radio::Radio;
use crate::units::{Decibels, PerUser, Station, User};

/// A radio that the last exchange has only just let go of may be busy for this long.
const RELEASE: Duration = Duration::from_secs(3);

/// What is asked of the three nodes.
pub(crate) struct Trio<'a> {
    pub(crate) testbed: &'a Testbed,
    pub(crate) backoff: Paths<Decibels>,
    pub(crate) interrupt: &'a AtomicBool,
    pub(crate) log: fn(String),
    /// Is told, now and then, how many bytes have arrived.
    pub(crate) progress: &'a dyn Fn(u64),
}

/// The nodes that have been started.
struct Running<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    stop: Arc<AtomicBool>,
    ended: mpsc::Sender<Result<()>>,
    sessions: Vec<Session>,
}

impl Running<'_, '_> {
    fn launch<S: Send + 'static>(&mut self, session: Session, node: Node<S>) -> Watch<S> {
        let (status, ended) = (node.status(), self.ended.clone());
        self.sessions.push(session);
        self.scope.spawn(move || drop(ended.send(node.run())));
        status
    }
}

/// However the exchange ends, no node goes on transmitting.
impl Drop for Running<'_, '_> {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}

impl Trio<'_> {
    /// Nodes that give up are an outcome. Any other failure is an error.
    pub(crate) fn exchange(&self, transfers: PerUser<Transfer>) -> Result<Outcome> {
        let (ended, endings) = mpsc::channel();
        thread::scope(|scope| {
            let mut running = Running {
                scope,
                stop: Arc::default(),
                ended,
                sessions: Vec::new(),
            };
            let (stop, interrupt) = (running.stop.clone(), self.interrupt);
            scope.spawn(move || {
                while !stop.load(Ordering::Relaxed) {
                    stop.fetch_or(interrupt.load(Ordering::Relaxed), Ordering::Relaxed);
                    thread::sleep(POLL);
                }
            });
            // The relay comes last, so that no airtime is spent waiting for a user's radio.
            let users = PerUser {
                a: self.start_user(&mut running, User::A, transfers.a)?,
                b: self.start_user(&mut running, User::B, transfers.b)?,
            };
            let relay = self.start_relay(&mut running)?;
            let error = match self.wait(&endings, &users) {
                Err(error) if error.is::<GaveUp>() => Some(error.to_string()),
                outcome => outcome.map(|()| None)?,
            };
            let spans = running.sessions.iter().map(Session::air_seconds);
            Ok(Outcome {
                air_seconds: spans.fold(0.0, f64::max),
                users: users.each_ref().map(Watch::get),
                relay: relay.get(),
                error,
            })
        })
    }

    fn start_user(
        &self,
        running: &mut Running,
        id: User,
        transfer: Transfer,
    ) -> Result<Watch<UserStatus>> {
        let (session, radio) = self.start_radio(Station::User(id).into(), &running.stop)?;
        let radio = radio.backed_off(self.backoff.uplink);
        let node = user::flowgraph(&self.testbed.link, id, radio, transfer, session.control())?;
        Ok(running.launch(session, node))
    }

    fn start_relay(&self, running: &mut Running) -> Result<Watch<RelayStatus>> {
        let (session, radio) = self.start_radio(NodeName::Relay, &running.stop)?;
        let radio = radio.backed_off(self.backoff.downlink);
        let node = relay::flowgraph(&self.testbed.link, radio, rand::random(), session.control())?;
        Ok(running.launch(session, node))
    }

    fn start_radio(&self, node: NodeName, stop: &Arc<AtomicBool>) -> Result<(Session, Radio)> {
        let began = Instant::now();
        loop {
            check_stop(stop)?;
            match Session::start(self.testbed, node, None, stop, self.log) {
                Err(error) if !is_bad_input(&error) && began.elapsed() < RELEASE => {
                    thread::sleep(4 * POLL)
                }
                outcome => return outcome,
            }
        }
    }

    /// Until all three have ended, or one has failed.
    fn wait(
        &self,
        endings: &mpsc::Receiver<Result<()>>,
        users: &PerUser<Watch<UserStatus>>,
    ) -> Result<()> {
        let mut running = 3;
        while running > 0 {
            if let Ok(ending) = endings.recv_timeout(POLL) {
                ending?;
                running -= 1;
            }
            (self.progress)(users.a.get().bytes_received + users.b.get().bytes_received);
        }
        Ok(())
    }
}
