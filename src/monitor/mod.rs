//! A page that shows a running link, live on a loopback port or saved as one file.
//!
//! It runs on its own threads and counts nothing itself. The `observer` takes a `reading` of its
//! `subject` again and again, and keeps their `history`, in which `settling` leaves out the packets that
//! are under way. From those come the link's `health` and the `headlines`,
//! while `picture` and `spectrum` draw on a snapshot of the receiver. The `server` sends
//! all that as JSON to the `page`.

mod headlines;
mod health;
mod history;
mod observer;
mod page;
mod picture;
mod reading;
mod server;
mod settling;
mod spectrum;
mod subject;

use std::io::{IsTerminal, Write};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};

use self::health::Status;
pub(crate) use self::observer::ComparisonRow;
use self::observer::Observer;
use self::page::{NO_STATE, PAGE};
pub(crate) use self::reading::Reading;
use self::server::Server;
pub(crate) use self::subject::Subject;
use crate::error::UnsavedLog;
use crate::files::OutputFile;
use crate::units::Station;

/// The time between two readings, and how many of those go by between two states.
const INTERVAL: Duration = Duration::from_millis(25);
const READINGS_PER_STATE: u32 = 8;

/// How long the last state waits: for a page that is open, which asks three times a second; for a
/// person at a terminal to open one; and for a script to.
const WAIT_FOR_READER: Duration = Duration::from_secs(3);
const WAIT_FOR_PERSON: Duration = Duration::from_secs(60);
const WAIT_FOR_SCRIPT: Duration = Duration::from_secs(10);
/// Once one page has it, any others get this long.
const WAIT_FOR_OTHERS: Duration = Duration::from_secs(1);

/// The default one shows nothing.
#[derive(Default)]
pub(crate) struct Monitor {
    server: Option<Server>,
    report: Option<PathBuf>,
    /// Once a run has been watched.
    observer: Option<Observer>,
}

impl Monitor {
    /// Opens the port and tries the file, so that a fault in either shows before any work starts.
    pub(crate) fn open(port: Option<u16>, report: Option<&Path>) -> Result<Self> {
        report.map(OutputFile::create).transpose()?;
        Ok(Self {
            report: report.map(Path::to_owned),
            server: port.map(Server::start).transpose()?,
            observer: None,
        })
    }

    pub(crate) fn address(&self) -> Option<SocketAddr> {
        self.server.as_ref().map(Server::address)
    }

    /// Runs `work` and shows its readings. The outcome is shown and saved however the work ends.
    pub(crate) fn watch(
        &mut self,
        subject: Subject,
        read: impl Fn() -> Reading + Sync,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if self.server.is_none() && self.report.is_none() {
            return work();
        }
        let observer = self.observer.insert(Observer::new(subject, read()));
        let outcome = std::thread::scope(|scope| {
            let (_working, ended) = mpsc::channel::<()>();
            let (observer, read, server) = (&mut *observer, &read, &self.server);
            scope.spawn(move || {
                for count in (0..READINGS_PER_STATE).cycle() {
                    observer.take(read());
                    if let Some(server) = server.as_ref().filter(|_| count == 0) {
                        server.publish(observer.render());
                    }
                    if ended.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout) {
                        break;
                    }
                }
            });
            work()
        });
        let success = match observer.subject.node {
            Some(Station::Relay) => "both users have finished",
            Some(Station::User(_)) if observer.subject.link.has_destination() => {
                "the destination has the whole file"
            }
            _ => "both files have arrived, and their checksums are right",
        };
        observer.ending = Some(Status::of_ended(
            &outcome,
            observer.subject.stop.load(Ordering::Relaxed),
            success,
        ));
        observer.take(read());
        let saved = self.show_end();
        outcome.and(saved)
    }

    /// Adds the baselines to the page of a run that has ended.
    pub(crate) fn show_comparison(&mut self, rows: Vec<ComparisonRow>) -> Result<()> {
        if let Some(observer) = &mut self.observer {
            observer.comparison = rows;
        }
        self.show_end()
    }

    fn show_end(&self) -> Result<()> {
        let Some(state) = self.observer.as_ref().map(Observer::render) else {
            return Ok(());
        };
        let save = |path: &PathBuf| {
            let mut report = OutputFile::create(path)?;
            let written = report.write_all(PAGE.replace(NO_STATE, &state).as_bytes());
            written.with_context(|| format!("cannot write {}", path.display()))?;
            report.commit()
        };
        let saved = self.report.iter().try_for_each(save);
        if let Some(server) = &self.server {
            server.publish(state);
        }
        // Its own error, and not the cause, decides the exit code: the user's input was fine.
        saved
            .map_err(|cause| anyhow::anyhow!("{cause:#}"))
            .context(UnsavedLog)
    }

    /// Serves the last state until a page has it. `note` tells the user of a longer wait.
    pub(crate) fn close(self, note: fn(String)) {
        let Some((server, observer)) = self.server.zip(self.observer) else {
            return;
        };
        let (began, is_stopped) = (Instant::now(), || {
            observer.subject.stop.load(Ordering::Relaxed)
        });
        let has_reader = server.has_reader();
        let wait = match (has_reader, std::io::stderr().is_terminal()) {
            (true, _) => WAIT_FOR_READER,
            (false, _) if is_stopped() => return,
            (false, true) => WAIT_FOR_PERSON,
            (false, false) => WAIT_FOR_SCRIPT,
        };
        if !has_reader {
            note(format!(
                "Waiting up to {} s for you to open http://{}/. Ctrl-C ends that.",
                wait.as_secs(),
                server.address()
            ));
        }
        while !server.is_read() && began.elapsed() < wait && (has_reader || !is_stopped()) {
            std::thread::sleep(INTERVAL);
        }
        if server.is_read() {
            std::thread::sleep(WAIT_FOR_OTHERS);
        }
    }
}
