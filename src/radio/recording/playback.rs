//! Reads a recording as if it came from a radio.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::{Context, Result};
use num_complex::Complex32;
use serde_json::Value;

use super::damage::erase_damage;
use super::formats::file_name::NameHints;
use super::formats::source::Source;
use super::level::MagnitudeHistogram;
use super::segments::{Retuning, Segment};
use crate::error::bad_input;
use crate::radio::convert::Downconverter;
use crate::radio::{Receiver, SampleFormat};
use crate::units::{Antennas, Hertz, SampleTime, Tuning};

/// Samples in one read.
const READ: u64 = 1 << 14;

/// A file of samples, and what is known about it.
#[derive(Clone)]
pub(crate) struct Recording {
    pub(super) source: Source,
    pub(crate) format: SampleFormat,
    pub(super) antennas: Antennas,
    /// Whether Q comes first, so that the spectrum is mirrored.
    pub(crate) is_swapped: bool,
    pub(super) segments: Vec<Segment>,
    pub(crate) sample_rate: Option<Hertz>,
    pub(crate) frequency: Option<Hertz>,
    pub(super) named: NameHints,
    /// The settings of the node that made the recording, if it was one of ours.
    pub(crate) node: Option<Value>,
    /// Messages for the user, on what was assumed or left out.
    pub(crate) notes: Vec<String>,
}

impl Recording {
    pub(crate) fn samples(&self) -> u64 {
        self.segments.iter().map(|segment| segment.samples).sum()
    }

    /// The first `bytes` of the recording, read in another format.
    pub(crate) fn prefix_as(&self, format: SampleFormat, mut bytes: u64) -> Self {
        let [old, new] = [self.format, format]
            .map(|format| (format.bytes_per_sample() * self.antennas.count()) as u64);
        let mut index = 0;
        let cut = |segment: &Segment| {
            let taken = bytes.min(segment.samples * old);
            let cut = Segment {
                index,
                samples: taken / new,
                ..*segment
            };
            bytes -= taken;
            index += cut.samples;
            (cut.samples > 0).then_some(cut)
        };
        Self {
            format,
            segments: self.segments.iter().filter_map(cut).collect(),
            ..self.clone()
        }
    }

    /// The histogram of its first samples.
    pub(crate) fn levels(&self) -> Result<MagnitudeHistogram> {
        let (mut levels, mut reads) = (MagnitudeHistogram::default(), self.reads());
        while !levels.is_enough() && reads.next()?.is_some() {
            self.format
                .for_each(&reads.bytes, |re, im| levels.count(re, im));
        }
        Ok(levels)
    }

    /// Plays the samples at the tuning `link`, given that the recording starts at the tuning `taken`.
    /// Segments that were tuned away from the link are left out.
    pub(crate) fn play(&self, taken: Tuning, link: Tuning) -> Result<Playback> {
        let mut reads = self.reads();
        reads
            .segments
            .retain(|segment| segment.conversion(taken, link).is_some());
        if reads.segments.is_empty() {
            return Err(bad_input!(
                "{} was taken at {} Hz and {} samples a second, which does not hold a link at \
                 {} Hz and {} samples a second",
                self.source.name(),
                taken.frequency,
                taken.sample_rate,
                link.frequency,
                link.sample_rate
            ));
        }
        Ok(Playback {
            reads,
            format: self.format,
            is_swapped: self.is_swapped,
            antennas: self.antennas,
            gain: self.levels()?.gain(),
            start: taken,
            link,
            retuning: None,
            converters: Vec::new(),
            index_offset: 0,
            clock: SampleTime(0),
            taken: Vec::new(),
            counters: Arc::default(),
        })
    }

    fn reads(&self) -> Reads {
        Reads {
            source: self.source.clone(),
            segments: self.segments.clone().into(),
            bytes_per_sample: self.format.bytes_per_sample() * self.antennas.count(),
            bytes: Vec::new(),
        }
    }
}

/// A recording's bytes, piece by piece.
struct Reads {
    source: Source,
    segments: VecDeque<Segment>,
    bytes_per_sample: usize,
    bytes: Vec<u8>,
}

impl Reads {
    /// Reads the next block into `bytes`, and returns what was left of its segment before.
    fn next(&mut self) -> Result<Option<Segment>> {
        let Some(segment) = self.segments.front_mut() else {
            return Ok(None);
        };
        let (before, count) = (*segment, segment.samples.min(READ));
        self.bytes.resize(count as usize * self.bytes_per_sample, 0);
        let read = self.source.read_at(segment.first_byte, &mut self.bytes);
        read.context("cannot read the recording")?;
        segment.first_byte += self.bytes.len() as u64;
        segment.index += count;
        segment.samples -= count;
        self.segments.pop_front_if(|segment| segment.samples == 0);
        Ok(Some(before))
    }
}

/// How far a playback has come, in the file's samples.
#[derive(Debug, Default)]
pub(crate) struct PlaybackCounts {
    pub(crate) read: AtomicU64,
    /// Those that were not numbers, and were taken as zero.
    pub(crate) unusable: AtomicU64,
}

pub(crate) struct Playback {
    reads: Reads,
    format: SampleFormat,
    is_swapped: bool,
    antennas: Antennas,
    gain: f64,
    /// The tuning at the recording's start, and the one to play at.
    start: Tuning,
    link: Tuning,
    /// What the `converters` are set to. There is one for each antenna.
    retuning: Option<Retuning>,
    converters: Vec<Downconverter>,
    /// Added to the file's indices, so that time runs on across a change of sample rate.
    index_offset: i64,
    /// The time after the last sample that was played.
    clock: SampleTime,
    taken: Vec<Complex32>,
    pub(crate) counters: Arc<PlaybackCounts>,
}

impl Playback {
    fn retune(&mut self, segment: &Segment) -> Result<()> {
        let conversion = segment
            .conversion(self.start, self.link)
            .context("cannot tune to the link")?;
        if self.retuning.replace(segment.retuning).is_some() {
            self.index_offset =
                (self.clock.0 as f64 * conversion.ratio).ceil() as i64 - segment.index as i64;
        }
        self.converters = (0..self.antennas.count())
            .map(|_| Downconverter::new(conversion))
            .collect();
        Ok(())
    }
}

impl Receiver for Playback {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.antennas
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let Some(segment) = self.reads.next()? else {
            return Ok(None);
        };
        if self.retuning != Some(segment.retuning) {
            self.retune(&segment)?;
        }
        let index = segment.index as i64 + self.index_offset;
        (self.format).decode_scaled(&self.reads.bytes, self.gain, &mut self.taken);
        let unusable = erase_damage(&mut self.taken);
        if self.is_swapped {
            self.taken
                .iter_mut()
                .for_each(|x| *x = Complex32::new(x.im, x.re));
        }
        second.clear();
        if let Some(converter) = self.converters.get_mut(1) {
            let (first, other): (Vec<_>, Vec<_>) = self
                .taken
                .as_chunks()
                .0
                .iter()
                .map(|&[first, other]| (first, other))
                .unzip();
            converter.convert(index, &other, second);
            self.taken = first;
        }
        let PlaybackCounts {
            read,
            unusable: lost,
        } = &*self.counters;
        read.fetch_add(self.taken.len() as u64, Ordering::Relaxed);
        lost.fetch_add(unusable as u64, Ordering::Relaxed);
        let time = self.converters[0].convert(index, &self.taken, samples);
        self.clock = time + samples.len() as i64;
        Ok(Some(time))
    }
}
