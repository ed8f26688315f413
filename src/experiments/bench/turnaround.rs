//! Times the whole relay, from the end of an uplink to the samples of its downlink.
//!
//! The pipeline puts other rounds between the two, so decoding and encoding are timed apart and
//! added. For each, the relay is fed up to just before the samples that trigger the work, and left
//! to go idle. The clock starts when it is given those samples.

use std::panic::resume_unwind;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cpu_time::ProcessTime;

use super::playback::{self, RelayOutput, TIMEOUT};
use super::recording::Recording;
use super::run::RecordedRun;
use super::traffic::RelayCycle;
use crate::link::TICK;
use crate::modem::Waveform;
use crate::units::{SampleTime, Station};

/// The relay starts work within this many samples of a trigger, before or after.
const TRIGGER_WINDOW: i64 = 2 * TICK;

/// Several times what the relay needs to search the samples between two triggers.
const CATCH_UP_TIME: Duration = Duration::from_millis(3);

/// A thread's CPU time reaches the process's clock only once the thread sleeps.
const SLEEP_DELAY: Duration = Duration::from_millis(1);

#[derive(Clone, Copy)]
pub(super) struct Turnaround {
    pub(super) wall: Duration,
    pub(super) cpu: Duration,
}

/// The sample time at which the relay starts one half of a cycle, and the output that ends that
/// half.
struct Trigger {
    time: SampleTime,
    answer: RelayOutput,
    cycle: usize,
}

/// Plays the recording once. The relay composes a downlink `lead` samples before it starts.
pub(super) fn measure(
    run: &RecordedRun,
    cycles: &[RelayCycle],
    lead: i64,
) -> Result<Vec<Turnaround>> {
    let recording = run.recording(Station::Relay)?;
    let ((radio, reads), (log, outputs)) = (mpsc::channel(), mpsc::channel());
    let player = Player {
        recording,
        next: recording.span().start,
        radio,
        outputs: &outputs,
    };
    thread::scope(|scope| {
        let node = scope.spawn(|| playback::to_relay(&run.link, run.epoch, reads.into_iter(), log));
        let times = player.play(cycles, lead);
        let ended = node.join().unwrap_or_else(|panic| resume_unwind(panic));
        ended.and(times)
    })
}

fn triggers(cycles: &[RelayCycle], lead: i64) -> Vec<Trigger> {
    let halves = |(index, cycle): (usize, &RelayCycle)| {
        let downlink = cycle.downlink.clone();
        [
            (cycle.uplink_end, cycle.uplink.clone()),
            (downlink.start + -lead, RelayOutput::Downlink(downlink)),
        ]
        .map(|(time, answer)| Trigger {
            time,
            answer,
            cycle: index,
        })
    };
    let mut triggers: Vec<_> = cycles.iter().enumerate().flat_map(halves).collect();
    triggers.sort_by_key(|trigger| trigger.time);
    triggers
}

struct Player<'a> {
    recording: &'a Recording,
    /// The first sample that the relay has not been given.
    next: SampleTime,
    radio: mpsc::Sender<Waveform>,
    outputs: &'a mpsc::Receiver<(RelayOutput, Instant)>,
}

impl Player<'_> {
    fn play(mut self, cycles: &[RelayCycle], lead: i64) -> Result<Vec<Turnaround>> {
        let mut halves = vec![Vec::new(); cycles.len()];
        let timed = triggers(cycles, lead).iter().try_for_each(|trigger| {
            // A trigger that follows the previous one too closely cannot be timed alone.
            if trigger.time - self.next >= TRIGGER_WINDOW {
                halves[trigger.cycle].push(self.time(trigger)?);
            }
            Ok(())
        });
        self.feed_until(self.recording.span().end);
        let whole = |halves: &Vec<Turnaround>| match halves[..] {
            [first, second] => Some(Turnaround {
                wall: first.wall + second.wall,
                cpu: first.cpu + second.cpu,
            }),
            _ => None,
        };
        timed.map(|()| halves.iter().filter_map(whole).collect())
    }

    fn time(&mut self, trigger: &Trigger) -> Result<Turnaround> {
        self.feed_until(trigger.time + -TRIGGER_WINDOW);
        thread::sleep(CATCH_UP_TIME);
        let (start, cpu_start) = (Instant::now(), ProcessTime::now());
        self.feed_until(trigger.time + TRIGGER_WINDOW);
        let mut outputs = std::iter::from_fn(|| self.outputs.recv_timeout(TIMEOUT).ok());
        let (_, end) = outputs
            .find(|(output, _)| *output == trigger.answer)
            .context("the relay did not answer as it had before")?;
        thread::sleep(SLEEP_DELAY);
        Ok(Turnaround {
            wall: end - start,
            cpu: cpu_start.elapsed(),
        })
    }

    fn feed_until(&mut self, end: SampleTime) {
        let end = end.min(self.recording.span().end);
        for read in self.recording.reads(self.next..end) {
            // The relay leaves before the recording ends.
            let _ = self.radio.send(read);
        }
        self.next = end;
    }
}
