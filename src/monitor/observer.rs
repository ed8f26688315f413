//! Follows a run from reading to reading, and makes the states that the page draws.

use std::collections::VecDeque;
use std::time::Instant;

use serde::Serialize;

use super::headlines::Headlines;
use super::health::{Phase, Status, Symptoms};
use super::history::History;
use super::picture::Picture;
use super::reading::{Counts, Reading};
use super::settling::SettledLoss;
use super::spectrum::Spectrum;
use super::subject::Subject;
use crate::link::{RecentRounds, RelayStatus, RoundSummary};
use crate::radio::RadioEvents;
use crate::units::SampleTime;
use crate::wording;

/// The version of the state that the page draws.
const FORMAT: u32 = 1;

/// A loss among fewer packets than this may be chance.
const TELLING_PACKETS: u64 = 100;

/// A phone shows this many rounds, so the busiest are judged by their last few.
const TELLING_ROUNDS: usize = 4;

/// A protocol's name, its goodput or why it failed, and PNC's gain over it.
pub(crate) type ComparisonRow = [String; 3];

#[derive(Serialize)]
struct State<'a> {
    format: u32,
    title: String,
    link: String,
    files: &'a [String],
    status: Status,
    /// `None` while it runs.
    outcome: Option<String>,
    headlines: Headlines,
    rounds: Vec<Round>,
    comparison: &'a [ComparisonRow],
    /// This and the next two are `None` on a node that does not have the relay's status.
    collision_share: Option<f64>,
    rates: Option<String>,
    alignment: Option<String>,
    #[serde(flatten)]
    reading: &'a Reading,
    #[serde(flatten)]
    picture: Picture,
    spectrum: Spectrum,
    history: &'a [Counts],
    settings: &'a [(&'static str, String)],
}

#[derive(Serialize)]
struct Round {
    seconds: f64,
    aligned: bool,
    bursts: Vec<Burst>,
}

#[derive(Serialize)]
struct Burst {
    sender: String,
    slot: u8,
    came: bool,
    packets: u64,
    decoded: Option<u64>,
}

pub(super) struct Observer {
    pub(super) subject: Subject,
    settings: Vec<(&'static str, String)>,
    reading: Reading,
    recent: RecentRounds,
    history: History,
    settled: SettledLoss,
    /// The run of rounds that had most packets, which stands for a transfer once it is complete.
    busiest: VecDeque<RoundSummary>,
    /// When the sample clock last moved.
    samples_came: Instant,
    /// On the sample clock, in seconds: when bytes last got through, and the radio's last fault.
    progressed: f64,
    faulted: Option<f64>,
    pub(super) ending: Option<Status>,
    pub(super) comparison: Vec<ComparisonRow>,
}

impl Observer {
    pub(super) fn new(subject: Subject, reading: Reading) -> Self {
        subject.receiver.want();
        Self {
            settings: subject.all_settings(),
            subject,
            reading,
            recent: RecentRounds::default(),
            history: History::default(),
            settled: SettledLoss::default(),
            busiest: VecDeque::new(),
            samples_came: Instant::now(),
            progressed: 0.0,
            faulted: None,
            ending: None,
            comparison: Vec::new(),
        }
    }

    pub(super) fn take(&mut self, mut reading: Reading) {
        self.recent = self.subject.rounds.recent();
        let clock = self
            .recent
            .span
            .as_ref()
            .map_or(0.0, |span| self.seconds(span.end));
        reading.counts.clock_seconds = clock;
        if clock > self.reading.counts.clock_seconds {
            self.samples_came = Instant::now();
        }
        if reading.counts.bytes_arrived != self.reading.counts.bytes_arrived {
            self.progressed = clock;
        }
        if reading.events != self.reading.events && reading.events != RadioEvents::default() {
            self.faulted = Some(clock);
        }
        let packets = |rounds: &VecDeque<RoundSummary>| -> u64 {
            rounds
                .iter()
                .rev()
                .take(TELLING_ROUNDS)
                .flat_map(|round| &round.bursts)
                .map(|burst| burst.packets)
                .sum()
        };
        if packets(&self.recent.rounds) >= packets(&self.busiest) {
            self.busiest.clone_from(&self.recent.rounds);
        }
        let settled = match self.subject.node {
            Some(_) => reading.counts,
            None => self.settled.settle(&reading),
        };
        self.history.add(Instant::now(), settled);
        if self.ending.is_none() {
            reading.counts = settled;
        }
        self.reading = reading;
    }

    /// From the node's first sample.
    fn seconds(&self, time: SampleTime) -> f64 {
        let first = self.recent.span.as_ref().map_or(time, |span| span.start);
        (time - first) as f64 / self.subject.link.tuning().sample_rate.0
    }

    fn symptoms(&self) -> Symptoms {
        let (subject, counts) = (&self.subject, &self.reading.counts);
        let before = self
            .history
            .start_of_recent()
            .map(|it| it.1)
            .unwrap_or_default();
        let losses = [
            (counts.uplink, before.uplink),
            (counts.downlink, before.downlink),
        ];
        let shares = losses
            .into_iter()
            .filter_map(|(now, before)| Some(now?.since(before?, TELLING_PACKETS)?.share()));
        let silence = |station| {
            Some(self.recent.silence_of(station)? as f64 / subject.link.tuning().sample_rate.0)
        };
        Symptoms {
            latency_seconds: subject.link.latency_seconds(),
            silences: subject
                .heard()
                .into_iter()
                .map(|station| (station, silence(station)))
                .collect(),
            without_samples: self.samples_came.elapsed().as_secs_f64(),
            // A pipe or a tunnel may have nothing to send.
            without_progress: subject
                .size
                .map_or(0.0, |_| counts.clock_seconds - self.progressed),
            recent_loss: shares.fold(0.0, f64::max),
            since_fault: self.faulted.map(|time| counts.clock_seconds - time),
        }
    }

    fn round(&self, round: &RoundSummary) -> Round {
        let bursts = round.bursts.iter().map(|burst| Burst {
            sender: burst.sender.to_string(),
            slot: burst.slot,
            came: burst.came,
            packets: burst.packets,
            decoded: burst.decoded,
        });
        Round {
            seconds: self.seconds(round.time).max(0.0),
            aligned: round.is_aligned,
            bursts: bursts.collect(),
        }
    }

    /// The state as JSON that is also safe inside a script element.
    pub(super) fn render(&self) -> String {
        let (subject, link) = (&self.subject, &self.subject.link);
        let (snapshot, relay) = (subject.receiver.get(), self.reading.relay.as_ref());
        let frame = match self.ending {
            Some(_) => snapshot.typical_frame(),
            None => snapshot.latest_frame(),
        };
        let rounds = match self.ending.as_ref().map(|ending| ending.state) {
            Some(Phase::Complete) => &self.busiest,
            _ => &self.recent.rounds,
        };
        let state = State {
            format: FORMAT,
            title: format!(
                "The link as {} sees it",
                subject.node.unwrap_or(link.target())
            ),
            link: format!(
                "{}; {}",
                wording::slots(link.settings().protocol, relay),
                link.description()
            ),
            files: &subject.files,
            status: self
                .ending
                .clone()
                .unwrap_or_else(|| Status::of_running(&self.symptoms())),
            outcome: self.ending.as_ref().map(|ending| match ending.state {
                Phase::Complete => "Complete".into(),
                _ => format!("Failed: {}", ending.reason),
            }),
            headlines: Headlines::of(
                subject,
                &self.reading,
                self.ending.is_none().then_some(&self.history),
            ),
            rounds: rounds.iter().map(|round| self.round(round)).collect(),
            comparison: &self.comparison,
            collision_share: relay.map(RelayStatus::collision_share),
            rates: relay.map(|relay| match wording::help(relay) {
                Some(help) => format!("{}. The relay {help}", wording::rates(&relay.rates)),
                None => wording::rates(&relay.rates),
            }),
            alignment: relay.and_then(wording::alignment),
            reading: &self.reading,
            picture: Picture::of(&snapshot, frame, link),
            spectrum: Spectrum::of(&snapshot.band, link.tuning().sample_rate),
            history: &self.history.points,
            settings: &self.settings,
        };
        // Strings and numbers always serialise.
        serde_json::to_string(&state)
            .unwrap_or_default()
            .replace('<', "\\u003c")
    }
}
