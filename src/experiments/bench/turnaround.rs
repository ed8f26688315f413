//! Times the whole relay from the end of an uplink to the samples of its downlink.
//!
//! The pipeline puts other rounds between the two, so each half is timed on its own: the relay is
//! left to go idle just short of the samples that set it off, and is then given them.

use std::panic::resume_unwind;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cpu_time::ProcessTime;

use super::playback::{self, Output};
use super::recording::Recording;
use super::traffic::Turn;
use crate::link::{Link, TICK};
use crate::modem::Waveform;
use crate::units::SampleTime;

/// The relay acts within this many samples of a cue, before or after.
const REACH: i64 = 2 * TICK;

/// Several times what the relay needs to search the samples between two cues.
const CATCHING_UP: Duration = Duration::from_millis(3);

/// A thread's CPU time reaches the process's clock only once the thread sleeps.
const FALLING_ASLEEP: Duration = Duration::from_millis(1);

/// A relay that has not answered by then never will.
const PATIENCE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy)]
pub(super) struct Turnaround {
    pub(super) wall: Duration,
    pub(super) cpu: Duration,
}

/// The sample time at which the relay sets to work on one half of a turn.
struct Cue {
    time: SampleTime,
    answer: Output,
    turn: usize,
}

/// Plays the recording once. The relay composes a downlink `lead` samples before it starts.
pub(super) fn measure(
    link: &Arc<Link>,
    recording: &Recording,
    turns: &[Turn],
    lead: i64,
) -> Result<Vec<Turnaround>> {
    let ((radio, reads), (log, outputs)) = (mpsc::channel(), mpsc::channel());
    let player = Player {
        recording,
        next: recording.span().start,
        radio,
        outputs: &outputs,
    };
    thread::scope(|scope| {
        let node = scope.spawn(|| playback::to_node(link, recording.epoch, reads.into_iter(), log));
        let times = player.play(turns, lead);
        let ended = node.join().unwrap_or_else(|panic| resume_unwind(panic));
        ended.and(times)
    })
}

fn cues(turns: &[Turn], lead: i64) -> Vec<Cue> {
    let halves = |(index, turn): (usize, &Turn)| {
        let downlink = turn.downlink.clone();
        [
            (turn.uplink_end, turn.uplink.clone()),
            (downlink.start + -lead, Output::Downlink(downlink)),
        ]
        .map(|(time, answer)| Cue {
            time,
            answer,
            turn: index,
        })
    };
    let mut cues: Vec<_> = turns.iter().enumerate().flat_map(halves).collect();
    cues.sort_by_key(|cue| cue.time);
    cues
}

struct Player<'a> {
    recording: &'a Recording,
    /// The first sample that the relay has not been given.
    next: SampleTime,
    radio: mpsc::Sender<Waveform>,
    outputs: &'a mpsc::Receiver<(Output, Instant)>,
}

impl Player<'_> {
    fn play(mut self, turns: &[Turn], lead: i64) -> Result<Vec<Turnaround>> {
        let mut halves = vec![Vec::new(); turns.len()];
        let timed = cues(turns, lead).iter().try_for_each(|cue| {
            // One that is too close behind the last cannot be timed alone.
            if cue.time - self.next >= REACH {
                halves[cue.turn].push(self.time(cue)?);
            }
            Ok(())
        });
        self.give_until(self.recording.span().end);
        let whole = |halves: &Vec<Turnaround>| match halves[..] {
            [first, second] => Some(Turnaround {
                wall: first.wall + second.wall,
                cpu: first.cpu + second.cpu,
            }),
            _ => None,
        };
        timed.map(|()| halves.iter().filter_map(whole).collect())
    }

    fn time(&mut self, cue: &Cue) -> Result<Turnaround> {
        self.give_until(cue.time + -REACH);
        thread::sleep(CATCHING_UP);
        let (start, cpu_start) = (Instant::now(), ProcessTime::now());
        self.give_until(cue.time + REACH);
        let mut outputs = std::iter::from_fn(|| self.outputs.recv_timeout(PATIENCE).ok());
        let (_, end) = outputs
            .find(|(output, _)| *output == cue.answer)
            .context("the relay did not answer as it had before")?;
        thread::sleep(FALLING_ASLEEP);
        Ok(Turnaround {
            wall: end - start,
            cpu: cpu_start.elapsed(),
        })
    }

    fn give_until(&mut self, end: SampleTime) {
        let end = end.min(self.recording.span().end);
        for read in self.recording.reads(self.next..end) {
            // The relay leaves before the recording ends.
            let _ = self.radio.send(read);
        }
        self.next = end;
    }
}
