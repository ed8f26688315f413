//! Whether all is well with a link, in a word and a sentence.

use anyhow::Result;
use serde::Serialize;

use crate::error::is_complete;
use crate::units::Station;

/// A node or the radio counts as silent after this long, or after [`LATENCIES`] if that is longer.
/// A healthy node is heard in every round, and a few rounds take some ten latencies.
const SILENCE_SECONDS: f64 = 2.0;
const LATENCIES: f64 = 20.0;

/// The link still works with more loss than this, but at a fraction of its speed.
const HEAVY_LOSS: f64 = 0.3;

/// A radio's fault stays in the status for this long.
const FAULT_SECONDS: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Phase {
    Starting,
    Running,
    Trouble,
    Complete,
    Failed,
    Stopped,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Status {
    pub(super) state: Phase,
    pub(super) reason: String,
}

/// What the status of a running link is judged by.
#[derive(Default)]
pub(super) struct Symptoms {
    pub(super) latency_seconds: f64,
    /// Each node that should be heard, with the seconds since it last was. `None` if it never was.
    pub(super) silences: Vec<(Station, Option<f64>)>,
    /// Seconds on the wall clock since the radio last delivered samples.
    pub(super) without_samples: f64,
    /// Seconds since a byte last got through. Zero unless some are waiting.
    pub(super) without_progress: f64,
    /// The share of recent packets that were lost, in the worse direction.
    pub(super) recent_loss: f64,
    /// Seconds since the radio's last overflow, underflow, late burst or restart.
    pub(super) since_fault: Option<f64>,
}

impl Status {
    pub(super) fn of_running(symptoms: &Symptoms) -> Self {
        let long = SILENCE_SECONDS.max(LATENCIES * symptoms.latency_seconds);
        let silent = symptoms.silences.iter().filter_map(|&(station, silence)| {
            silence
                .filter(|&it| it >= long)
                .map(|it| format!("{station} has been silent for {it:.0} s"))
        });
        let unheard = symptoms
            .silences
            .iter()
            .filter(|(_, silence)| silence.is_none());
        let (silent, unheard): (Vec<_>, Vec<_>) = (
            silent.collect(),
            unheard.map(|it| it.0.to_string()).collect(),
        );
        let (state, reason) = if symptoms.without_samples >= long {
            (
                Phase::Trouble,
                format!(
                    "the radio has delivered no samples for {:.0} s",
                    symptoms.without_samples
                ),
            )
        } else if !silent.is_empty() {
            (Phase::Trouble, silent.join(", and "))
        } else if !unheard.is_empty() {
            (
                Phase::Starting,
                format!("waiting to hear {}", unheard.join(" and ")),
            )
        } else if symptoms.without_progress >= 2.0 * long {
            (
                Phase::Trouble,
                format!(
                    "no data has got through for {:.0} s",
                    symptoms.without_progress
                ),
            )
        } else if symptoms.since_fault.is_some_and(|it| it < FAULT_SECONDS) {
            (
                Phase::Trouble,
                "the radio has just lost samples or sent late; see its faults below".into(),
            )
        } else if symptoms.recent_loss > HEAVY_LOSS {
            (
                Phase::Trouble,
                format!(
                    "{:.0}% of the packets are being lost",
                    100.0 * symptoms.recent_loss
                ),
            )
        } else {
            (Phase::Running, "all is well".into())
        };
        Self::new(state, &reason)
    }

    /// `success` says what has been achieved if the `outcome` is good.
    pub(super) fn of_ended(outcome: &Result<()>, was_stopped: bool, success: &str) -> Self {
        match outcome {
            Err(_) if was_stopped => {
                Self::new(Phase::Stopped, "it was ended by Ctrl-C or a signal")
            }
            Err(error) if !is_complete(outcome) => Self::new(Phase::Failed, &format!("{error:#}")),
            _ => Self::new(Phase::Complete, success),
        }
    }

    /// Makes a sentence of the `reason`.
    fn new(state: Phase, reason: &str) -> Self {
        let mut letters = reason.chars();
        let first = letters.next().into_iter().flat_map(char::to_uppercase);
        Self {
            state,
            reason: first.chain(letters).chain(['.']).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::User;

    fn with_b_silent(seconds: Option<f64>) -> Symptoms {
        Symptoms {
            silences: vec![
                (Station::User(User::A), Some(0.1)),
                (Station::User(User::B), seconds),
            ],
            ..Symptoms::default()
        }
    }

    #[test]
    fn the_status_names_the_cause_that_explains_the_others() {
        let healthy = || with_b_silent(Some(0.1));
        for (symptoms, state, words) in [
            (healthy(), Phase::Running, "All is well."),
            (
                with_b_silent(None),
                Phase::Starting,
                "Waiting to hear user B.",
            ),
            (
                Symptoms {
                    without_progress: 8.0,
                    ..with_b_silent(Some(8.0))
                },
                Phase::Trouble,
                "User B has been silent for 8 s.",
            ),
            (
                Symptoms {
                    latency_seconds: 0.5,
                    ..with_b_silent(Some(8.0))
                },
                Phase::Running,
                "All is well.",
            ),
            (
                Symptoms {
                    without_samples: 3.0,
                    ..with_b_silent(Some(8.0))
                },
                Phase::Trouble,
                "no samples for 3 s",
            ),
            (
                Symptoms {
                    without_progress: 5.0,
                    ..healthy()
                },
                Phase::Trouble,
                "No data has got through for 5 s",
            ),
            (
                Symptoms {
                    since_fault: Some(1.0),
                    recent_loss: 0.5,
                    ..healthy()
                },
                Phase::Trouble,
                "lost samples",
            ),
            (
                Symptoms {
                    since_fault: Some(9.0),
                    recent_loss: 0.5,
                    ..healthy()
                },
                Phase::Trouble,
                "50% of the packets",
            ),
        ] {
            let status = Status::of_running(&symptoms);
            assert!(
                status.state == state && status.reason.contains(words),
                "{status:?}"
            );
        }
    }
}
