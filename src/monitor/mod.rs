//! A page that shows a running link, live on a loopback port or saved as one file.
//!
//! It runs on its own threads and counts nothing itself. A `reading` takes the numbers from a
//! node's status, and `picture` and `spectrum` draw on a snapshot of its receiver. The `server`
//! sends them as JSON to the `page`.

mod page;
mod picture;
mod reading;
mod server;
mod spectrum;

use std::io::Write;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;

use self::page::{NO_STATE, PAGE};
use self::picture::Picture;
use self::reading::Counts;
pub(crate) use self::reading::Reading;
use self::server::Server;
use self::spectrum::Spectrum;
use crate::blocks::{Snapshot, Watch};
use crate::files::OutputFile;
use crate::link::{Link, RelayStatus};
use crate::units::Station;
use crate::wording;

/// The version of the state that the page draws.
const FORMAT: u32 = 1;

const INTERVAL: Duration = Duration::from_millis(200);

/// The most points in the plots over time. Beyond that, every other one is dropped.
const HISTORY: usize = 400;

/// What is being watched.
pub(crate) struct Subject<'a> {
    /// Whose view it is.
    pub(crate) station: Station,
    /// What is sent, as the user named it.
    pub(crate) files: Vec<String>,
    pub(crate) link: &'a Link,
    pub(crate) snapshot: Watch<Snapshot>,
}

#[derive(Serialize)]
struct State<'a> {
    format: u32,
    title: String,
    link: String,
    /// This and the next two are `None` on a node that does not have the relay's status.
    collision_share: Option<f64>,
    rates: Option<String>,
    alignment: Option<String>,
    files: &'a [String],
    /// `None` while it runs.
    outcome: Option<String>,
    #[serde(flatten)]
    reading: Reading,
    #[serde(flatten)]
    picture: Picture,
    spectrum: Spectrum,
    history: &'a [Counts],
}

pub(crate) struct Monitor {
    server: Option<Server>,
    report: Option<OutputFile>,
}

impl Monitor {
    /// Opens the port and the file, so that a fault in either shows before any work starts.
    pub(crate) fn open(port: Option<u16>, report: Option<&Path>) -> Result<Self> {
        Ok(Self {
            report: report.map(OutputFile::create).transpose()?,
            server: port.map(Server::start).transpose()?,
        })
    }

    pub(crate) fn address(&self) -> Option<SocketAddr> {
        self.server.as_ref().map(Server::address)
    }

    /// Runs `work` and shows its readings. The report is saved however the work ends.
    pub(crate) fn watch(
        self,
        subject: &Subject,
        read: impl Fn() -> Reading + Sync,
        work: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        if self.server.is_none() && self.report.is_none() {
            return work();
        }
        subject.snapshot.want();
        let mut history = History::default();
        let outcome = std::thread::scope(|scope| {
            let (_working, ended) = mpsc::channel::<()>();
            let (history, read, server) = (&mut history, &read, &self.server);
            scope.spawn(move || {
                loop {
                    let reading = read();
                    history.add(reading.counts);
                    if let Some(server) = server {
                        server.publish(render(subject, reading, &history.points, None));
                    }
                    if ended.recv_timeout(INTERVAL) != Err(RecvTimeoutError::Timeout) {
                        break;
                    }
                }
            });
            work()
        });
        let Some(mut report) = self.report else {
            return outcome;
        };
        let reading = read();
        history.points.push(reading.counts);
        let ending = outcome
            .as_ref()
            .map_or_else(|error| format!("Failed: {error:#}"), |()| "Complete".into());
        let page = PAGE.replace(
            NO_STATE,
            &render(subject, reading, &history.points, Some(ending)),
        );
        let written = report
            .write_all(page.as_bytes())
            .with_context(|| format!("cannot write {}", report.target().display()));
        outcome.and(
            written
                .and_then(|()| report.commit())
                .context(crate::error::UnsavedLog),
        )
    }
}

/// The state as JSON that is also safe inside a script element.
fn render(
    subject: &Subject,
    reading: Reading,
    history: &[Counts],
    outcome: Option<String>,
) -> String {
    let (snapshot, relay) = (subject.snapshot.get(), reading.relay.as_ref());
    let state = State {
        format: FORMAT,
        title: format!("The link as {} sees it", subject.station),
        link: format!(
            "{}; {}",
            wording::slots(subject.link.settings().protocol, relay),
            subject.link.description()
        ),
        collision_share: relay.map(RelayStatus::collision_share),
        rates: relay.map(|relay| match wording::help(relay) {
            Some(help) => format!("{}. The relay {help}", wording::rates(&relay.rates)),
            None => wording::rates(&relay.rates),
        }),
        alignment: relay.and_then(wording::alignment),
        files: &subject.files,
        outcome,
        reading,
        picture: Picture::of(&snapshot, subject.link),
        spectrum: Spectrum::of(&snapshot.band, subject.link.tuning().sample_rate),
        history,
    };
    // Strings and numbers always serialise.
    serde_json::to_string(&state)
        .unwrap_or_default()
        .replace('<', "\\u003c")
}

/// Evenly spaced counts of the whole run so far, in bounded memory.
#[derive(Default)]
struct History {
    points: Vec<Counts>,
    offered: u64,
    thinnings: u32,
}

impl History {
    fn add(&mut self, counts: Counts) {
        if self.offered.trailing_zeros() >= self.thinnings {
            self.points.push(counts);
        }
        self.offered += 1;
        if self.points.len() > HISTORY {
            self.points = self.points.iter().copied().step_by(2).collect();
            self.thinnings += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_history_stays_short_and_evenly_spaced() {
        let mut history = History::default();
        (0..10_000).for_each(|bytes| {
            history.add(Counts {
                bytes,
                ..Counts::default()
            })
        });
        let kept: Vec<_> = history.points.iter().map(|counts| counts.bytes).collect();
        assert_eq!(kept, (0..10_000).step_by(32).collect::<Vec<_>>());
    }
}
