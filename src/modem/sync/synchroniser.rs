//! The synchroniser's state machine: search for a preamble, acquire it, decode the header, and
//! collect the payload.
//!
//! The output depends only on the samples, not on how they are split between calls.

use num_complex::Complex32;

use super::acquisition::{self, Lock, acquire};
use super::detector::{self, CoarseDetection, Detector};
use super::header_decoder::HeaderDecoder;
use super::history::{self, History};
use crate::modem::antennas::ports::JoinPorts;
use crate::modem::capture::{Capture, Training};
use crate::modem::numerology::{FFT_SIZE, PREAMBLE_SYMBOLS, PREFIX, TRAINING_SAMPLES};
use crate::modem::ofdm::transform::{BACKOFF, Mixer, Ofdm};
use crate::units::{CyclesPerSample, SampleTime, Station};

/// The search starts again this long before a burst's end, in case the next one follows at once.
const OVERLAP: i64 = PREFIX as i64;

/// The search for a second user's preamble ends this long before the payload starts. If that user
/// is aligned, it is detected within the first third of its training.
const SECOND_USER_DEADLINE: i64 = TRAINING_SAMPLES as i64 / 2;

// A detection comes late, and its preamble may have started earlier still. The history must hold
// those samples.
const _: () = assert!(detector::LOOK_BACK + acquisition::EARLIEST <= history::MARGIN);

/// Which bursts a receiver keeps. It skips the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listening {
    /// The users' bursts.
    Uplink,
    /// The relay's bursts, and a destination's.
    Downlink,
    /// Everyone's.
    Both,
    /// The users' bursts, and a destination's.
    UplinkAndReports,
}

impl Listening {
    fn keeps(self, sender: Station) -> bool {
        match sender {
            Station::User(_) => self != Self::Downlink,
            Station::Relay => matches!(self, Self::Downlink | Self::Both),
            Station::Destination => self != Self::Uplink,
        }
    }
}

enum State {
    /// The detector is running.
    Searching,
    /// The detector has fired, and acquisition is next.
    Detected(CoarseDetection),
    /// Timing and CFO are acquired, and the header is next.
    Locked(Lock),
}

pub(crate) struct Synchroniser {
    listening: Listening,
    /// One for each port. All hold the same times.
    histories: Vec<History>,
    detector: Detector,
    state: State,
    /// Each port's part of a capture whose payload has yet to arrive, or nothing. A second user may
    /// still join it.
    pending: Vec<Capture>,
    ofdm: Ofdm,
    headers: HeaderDecoder,
}

/// The current state cannot go on until more samples arrive.
struct NeedsSamples;

impl Synchroniser {
    /// The first sample is at time zero unless [`jump_to`](Self::jump_to) says otherwise.
    pub(crate) fn new(listening: Listening) -> Self {
        Self {
            listening,
            histories: vec![History::new()],
            detector: Detector::new(SampleTime(0)),
            state: State::Searching,
            pending: Vec::new(),
            ofdm: Ofdm::default(),
            headers: HeaderDecoder::default(),
        }
    }

    /// The time of the next sample.
    pub(crate) fn now(&self) -> SampleTime {
        self.histories[0].end()
    }

    /// Sets the time of the next sample. A burst that a jump cuts is lost.
    pub(crate) fn jump_to(&mut self, time: SampleTime) {
        self.histories
            .iter_mut()
            .for_each(|history| history.restart(time));
        self.search_from(time);
        self.pending.clear();
    }

    /// Takes samples, and hands over each burst as soon as its last sample is in.
    pub(crate) fn push(&mut self, samples: &[Complex32], found: &mut dyn FnMut(Capture)) {
        self.push_ports(&[samples], found);
    }

    /// The same for each port's samples, of which all have as many.
    pub(crate) fn push_ports(&mut self, ports: &[&[Complex32]], found: &mut dyn FnMut(Capture)) {
        if ports.len() != self.histories.len() {
            self.histories.resize_with(ports.len(), History::new);
            self.jump_to(self.now());
        }
        for (history, samples) in self.histories.iter_mut().zip(ports) {
            history.extend(samples);
        }
        while self.step(found).is_ok() {}
        let position = self.detector.position();
        let wanted =
            (self.pending.first()).map_or(position, |pending| match pending.payload.len() {
                0 => pending.payload_start.min(position),
                taken => pending.payload_start + taken as i64,
            });
        self.histories
            .iter_mut()
            .for_each(|history| history.forget_before(wanted));
    }

    fn step(&mut self, found: &mut dyn FnMut(Capture)) -> Result<(), NeedsSamples> {
        let deadline =
            (self.pending.first()).map(|pending| pending.payload_start - SECOND_USER_DEADLINE);
        match self.state {
            State::Searching if deadline.is_some_and(|time| self.detector.position() > time) => {
                self.collect_payload(found)
            }
            State::Searching => self.search(),
            State::Detected(detection) => self.acquire_lock(detection),
            State::Locked(ref lock) => self.read_header(lock.clone(), found),
        }
    }

    fn search_from(&mut self, time: SampleTime) {
        self.detector = Detector::new(time);
        self.state = State::Searching;
    }

    fn search(&mut self) -> Result<(), NeedsSamples> {
        let from = self.detector.position() - (FFT_SIZE - detector::STEP) as i64;
        let views = views(&self.histories, from, FFT_SIZE)?;
        if let Some(detection) = self.detector.step(&mut self.ofdm, views) {
            self.state = State::Detected(detection);
        }
        Ok(())
    }

    fn acquire_lock(&mut self, detection: CoarseDetection) -> Result<(), NeedsSamples> {
        let from = detection.middle - (acquisition::VIEW / 2) as i64;
        let views = views(&self.histories, from, acquisition::VIEW)?;
        self.state =
            acquire(&mut self.ofdm, detection, views).map_or(State::Searching, State::Locked);
        Ok(())
    }

    /// Tries the lock's earliest start, and moves on to its next if no header lies there.
    fn read_header(
        &mut self,
        lock: Lock,
        found: &mut dyn FnMut(Capture),
    ) -> Result<(), NeedsSamples> {
        let samples = views(&self.histories, lock.start, TRAINING_SAMPLES - BACKOFF)?;
        let mixer = Mixer::down(lock.cfo);
        let symbols = samples.clone().map(|samples| {
            std::array::from_fn(|index| {
                self.ofdm
                    .demodulate(samples, PREAMBLE_SYMBOLS + index, &mixer)
            })
        });
        let ports: Vec<_> = symbols.zip(&lock.responses).collect();
        let Some((header, rotation)) = self.headers.decode(&ports) else {
            self.state = lock.later().map_or(State::Searching, State::Locked);
            return Ok(());
        };
        let training = |samples: &[Complex32]| Training {
            header,
            start: lock.start,
            offset: CyclesPerSample(lock.cfo.0 + rotation.cfo().0),
            signal: samples.to_vec(),
        };
        let trainings = samples.map(training).collect();
        let kept = self.listening.keeps(header.sender());
        let skipped = if kept || !self.pending.is_empty() {
            TRAINING_SAMPLES
        } else {
            header.payload_end()
        };
        self.search_from(lock.start + skipped as i64 - OVERLAP);
        if kept {
            self.keep(trainings, found);
        }
        Ok(())
    }

    /// Takes each port's part of one burst's training.
    fn keep(&mut self, trainings: Vec<Training<Vec<Complex32>>>, found: &mut dyn FnMut(Capture)) {
        let alone = match self.pending.is_empty() {
            true if trainings[0].header.cells() > 0 => {
                return self.pending = trainings.into_iter().map(Capture::new).collect();
            }
            true => trainings,
            // A payload that is not aligned with the pending one is lost. Its training is still
            // passed on, so that its timing error can be measured.
            false => (self.pending.iter_mut().zip(trainings))
                .filter_map(|(pending, training)| pending.join(training).err())
                .collect(),
        };
        hand_over(alone.into_iter().map(Capture::new), found);
    }

    fn collect_payload(&mut self, found: &mut dyn FnMut(Capture)) -> Result<(), NeedsSamples> {
        let pending = self.pending.first().ok_or(NeedsSamples)?;
        let (start, length, taken) = (
            pending.payload_start,
            pending.payload_samples(),
            pending.payload.len(),
        );
        // The payload is taken as it comes, so that the history stays small enough for the cache.
        let (from, missing) = (start + taken as i64, length - BACKOFF - taken);
        let present = usize::try_from(self.now() - from).map_or(0, |present| present.min(missing));
        for (pending, samples) in
            self.pending
                .iter_mut()
                .zip(views(&self.histories, from, present)?)
        {
            pending.payload.reserve_exact(missing);
            pending.payload.extend(samples);
        }
        if present < missing {
            return Err(NeedsSamples);
        }
        self.search_from(start + length as i64 - OVERLAP);
        hand_over(self.pending.drain(..), found);
        Ok(())
    }
}

/// Each port's `length` samples from `start`, if they have all come in.
fn views(
    histories: &[History],
    start: SampleTime,
    length: usize,
) -> Result<impl Iterator<Item = &[Complex32]> + Clone, NeedsSamples> {
    histories[0].get(start, length).ok_or(NeedsSamples)?;
    Ok(histories
        .iter()
        .filter_map(move |history| history.get(start, length)))
}

/// Joins the ports' captures, if there are any, into one.
fn hand_over(ports: impl Iterator<Item = Capture>, found: &mut dyn FnMut(Capture)) {
    ports
        .reduce(Capture::with_second)
        .into_iter()
        .for_each(found);
}
