//! The four figures at the top of the page, as text. Those of a run that has ended are the terminal's.

use std::time::Instant;

use indicatif::DecimalBytes;
use serde::Serialize;

use super::history::History;
use super::reading::{Counts, Reading};
use super::subject::Subject;
use crate::link::{Loss, goodput};
use crate::units::Station;

#[derive(Serialize)]
struct Headline {
    title: &'static str,
    value: String,
    note: String,
}

#[derive(Serialize)]
pub(super) struct Headlines {
    progress: Headline,
    share_done: Option<f64>,
    goodput: Headline,
    uplink: Headline,
    downlink: Headline,
}

impl Headlines {
    /// `running` is the history of a run that goes on, and `None` once it has ended.
    pub(super) fn of(subject: &Subject, reading: &Reading, running: Option<&History>) -> Self {
        let counts = &reading.counts;
        let since = running.and_then(History::start_of_recent);
        let how = if running.is_some() && subject.node.is_none() {
            "of the packets at least"
        } else {
            "of the packets"
        };
        let down = if subject.link.has_destination() {
            "Lost at the destination"
        } else {
            "Lost on the way down"
        };
        Self {
            progress: progress(subject, reading, since),
            share_done: subject.size.map(|size| match size {
                0 => 1.0,
                _ => reading.bytes_done as f64 / size as f64,
            }),
            goodput: rate(subject, counts, since.map(|it| it.1)),
            uplink: loss("Lost on the way up", counts.uplink, how),
            downlink: loss(down, counts.downlink, how),
        }
    }
}

fn progress(subject: &Subject, reading: &Reading, since: Option<(Instant, Counts)>) -> Headline {
    let (done, bytes) = (reading.bytes_done, reading.counts.bytes);
    let seconds_left = since.zip(subject.size).and_then(|((taken, before), size)| {
        // A user's count has both files, and its size only its own.
        let moved = reading
            .counts
            .bytes_arrived
            .saturating_sub(before.bytes_arrived) as f64
            * done as f64
            / bytes as f64;
        (moved > 0.0 && done < size)
            .then(|| (size - done) as f64 / moved * taken.elapsed().as_secs_f64())
    });
    let notes = [
        subject
            .size
            .map(|size| format!("of {}", DecimalBytes(size))),
        seconds_left.map(|seconds| match seconds {
            ..120.0 => format!("about {:.0} s left", seconds.ceil()),
            _ => format!("about {:.0} minutes left", seconds / 60.0),
        }),
        matches!(subject.node, Some(Station::User(_)))
            .then(|| format!("{} received", DecimalBytes(bytes - done))),
    ];
    Headline {
        title: match subject.node {
            Some(Station::Relay) => "Forwarded so far",
            Some(Station::User(_)) => "Sent",
            _ => "Arrived",
        },
        value: DecimalBytes(done).to_string(),
        note: notes.into_iter().flatten().collect::<Vec<_>>().join("; "),
    }
}

fn rate(subject: &Subject, counts: &Counts, before: Option<Counts>) -> Headline {
    let is_relay = subject.node == Some(Station::Relay);
    let now = before.map(|before| {
        goodput(
            counts.bytes_arrived.saturating_sub(before.bytes_arrived),
            counts.clock_seconds - before.clock_seconds,
        )
    });
    let mut note = match now {
        Some(now) => format!("overall; now {:.1}", now / 1e3),
        None => format!("over {:.2} s of airtime", counts.air_seconds),
    };
    if is_relay {
        note += ". This includes padding; only the users know the goodput";
    }
    Headline {
        title: if is_relay { "Forwarded" } else { "Goodput" },
        value: format!(
            "{:.1} kbit/s",
            goodput(counts.bytes, counts.air_seconds) / 1e3
        ),
        note,
    }
}

fn loss(title: &'static str, loss: Option<Loss>, how: &'static str) -> Headline {
    let (value, note) = match loss.map(|loss| loss.since(Loss::default(), 1)) {
        None => ("–".into(), "this node cannot know"),
        Some(None) => ("–".into(), "no packets so far"),
        Some(Some(loss)) => (format!("{:.1}%", 100.0 * loss.share()), how),
    };
    Headline {
        title,
        value,
        note: note.into(),
    }
}
