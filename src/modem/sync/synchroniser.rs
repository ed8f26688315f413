//! Finds bursts in a sample stream, with no schedule and no knowledge of their carrier.
//!
//! What comes out depends only on the samples, not on how they are split between calls.

use num_complex::Complex32;

use super::acquisition::{self, Lock, acquire};
use super::detector::{self, CoarseDetection, Detector};
use super::header_decoder::HeaderDecoder;
use super::history::{self, History};
use crate::modem::capture::{Capture, Head};
use crate::modem::numerology::{FFT_SIZE, HEAD, PREAMBLE_SYMBOLS, PREFIX};
use crate::modem::ofdm::transform::{BACKOFF, Mixer, Ofdm};
use crate::units::{CyclesPerSample, SampleTime, Station};

/// The search starts again this long before a burst's end, in case the next one follows at once.
const OVERLAP: i64 = PREFIX as i64;

/// The wait for a second head ends this long before the payload. A detection on an aligned head
/// comes within its first third.
const LAST_CALL: i64 = HEAD as i64 / 2;

// A detection comes late, and its preamble may have started earlier still. The history must hold
// those samples.
const _: () = assert!(detector::LOOK_BACK + acquisition::EARLIEST <= history::MARGIN);

/// Which bursts a receiver keeps. It steps over the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listening {
    /// The users' bursts.
    Uplink,
    /// The relay's bursts, and a destination's.
    Downlink,
    /// Everyone's.
    Both,
}

impl Listening {
    fn keeps(self, sender: Station) -> bool {
        match sender {
            Station::User(_) => self != Self::Downlink,
            Station::Relay | Station::Destination => self != Self::Uplink,
        }
    }
}

enum State {
    Searching,
    Detected(CoarseDetection),
    Locked(Lock),
}

pub(crate) struct Synchroniser {
    listening: Listening,
    history: History,
    detector: Detector,
    state: State,
    /// Heads whose payload has yet to come in.
    open: Option<Capture>,
    ofdm: Ofdm,
    headers: HeaderDecoder,
}

/// A state that needs samples which have not come in yet.
struct Starved;

impl Synchroniser {
    /// The first sample is at time zero unless [`jump_to`](Self::jump_to) says otherwise.
    pub(crate) fn new(listening: Listening) -> Self {
        Self {
            listening,
            history: History::new(),
            detector: Detector::new(SampleTime(0)),
            state: State::Searching,
            open: None,
            ofdm: Ofdm::default(),
            headers: HeaderDecoder::default(),
        }
    }

    /// The time of the next sample.
    pub(crate) fn now(&self) -> SampleTime {
        self.history.end()
    }

    /// Sets the time of the next sample. A burst that a jump cuts is lost.
    pub(crate) fn jump_to(&mut self, time: SampleTime) {
        self.history.restart(time);
        self.search_from(time);
        self.open = None;
    }

    /// Takes samples, and hands over each burst as soon as its last sample is in.
    pub(crate) fn push(&mut self, samples: &[Complex32], found: &mut dyn FnMut(Capture)) {
        self.history.extend(samples);
        while self.step(found).is_ok() {}
        let position = self.detector.position();
        let wanted = self
            .open
            .as_ref()
            .map_or(position, |open| match open.payload.len() {
                0 => open.payload_start.min(position),
                taken => open.payload_start + taken as i64,
            });
        self.history.forget_before(wanted);
    }

    fn step(&mut self, found: &mut dyn FnMut(Capture)) -> Result<(), Starved> {
        let last_call = self
            .open
            .as_ref()
            .map(|open| open.payload_start - LAST_CALL);
        match self.state {
            State::Searching if last_call.is_some_and(|time| self.detector.position() > time) => {
                self.collect(found)
            }
            State::Searching => self.search(),
            State::Detected(detection) => self.examine(detection),
            State::Locked(ref lock) => self.read_head(lock.clone(), found),
        }
    }

    fn search_from(&mut self, time: SampleTime) {
        self.detector = Detector::new(time);
        self.state = State::Searching;
    }

    fn search(&mut self) -> Result<(), Starved> {
        let from = self.detector.position() - (FFT_SIZE - detector::STEP) as i64;
        let view = self.history.get(from, FFT_SIZE).ok_or(Starved)?;
        if let Some(detection) = self.detector.step(&mut self.ofdm, view) {
            self.state = State::Detected(detection);
        }
        Ok(())
    }

    fn examine(&mut self, detection: CoarseDetection) -> Result<(), Starved> {
        let from = detection.middle - (acquisition::VIEW / 2) as i64;
        let view = self.history.get(from, acquisition::VIEW).ok_or(Starved)?;
        self.state =
            acquire(&mut self.ofdm, detection, view).map_or(State::Searching, State::Locked);
        Ok(())
    }

    /// Tries the lock's earliest start, and moves on to its next if no header lies there.
    fn read_head(&mut self, lock: Lock, found: &mut dyn FnMut(Capture)) -> Result<(), Starved> {
        let samples = self
            .history
            .get(lock.start, HEAD - BACKOFF)
            .ok_or(Starved)?;
        let mixer = Mixer::down(lock.cfo);
        let symbols = std::array::from_fn(|index| {
            self.ofdm
                .demodulate(samples, PREAMBLE_SYMBOLS + index, &mixer)
        });
        let Some((header, rotation)) = self.headers.decode(&symbols, &lock.response) else {
            self.state = lock.later().map_or(State::Searching, State::Locked);
            return Ok(());
        };
        let head = Head {
            header,
            start: lock.start,
            offset: CyclesPerSample(lock.cfo.0 + rotation.cfo().0),
            signal: samples.to_vec(),
        };
        let kept = self.listening.keeps(header.sender());
        let passed = if kept || self.open.is_some() {
            HEAD
        } else {
            header.payload_end()
        };
        self.search_from(lock.start + passed as i64 - OVERLAP);
        if kept {
            self.keep(head, found);
        }
        Ok(())
    }

    fn keep(&mut self, head: Head<Vec<Complex32>>, found: &mut dyn FnMut(Capture)) {
        let alone = match &mut self.open {
            None if head.header.cells() > 0 => return self.open = Some(Capture::new(head)),
            None => Some(head),
            // A payload that overlaps another out of step is lost, but its head tells how far.
            Some(open) => open.join(head).err(),
        };
        alone.map(Capture::new).into_iter().for_each(found);
    }

    fn collect(&mut self, found: &mut dyn FnMut(Capture)) -> Result<(), Starved> {
        let open = self.open.as_mut().ok_or(Starved)?;
        let (start, length, taken) = (
            open.payload_start,
            open.payload_samples(),
            open.payload.len(),
        );
        // The payload is taken as it comes, so that the history stays small enough for the cache.
        let (from, missing) = (start + taken as i64, length - BACKOFF - taken);
        let present =
            usize::try_from(self.history.end() - from).map_or(0, |present| present.min(missing));
        open.payload.reserve_exact(missing);
        open.payload
            .extend(self.history.get(from, present).ok_or(Starved)?);
        if present < missing {
            return Err(Starved);
        }
        self.search_from(start + length as i64 - OVERLAP);
        self.open.take().into_iter().for_each(found);
        Ok(())
    }
}
