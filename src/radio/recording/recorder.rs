//! Writes what a node receives as SigMF.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use anyhow::{Context, Result};
use num_complex::Complex32;
use serde::Serialize;
use serde_json::Value;

use super::formats::sigmf_meta::{
    Annotation, Capture, DATA, EXTENSION, Global, META, Meta, sibling,
};
use crate::error::bad_input;
use crate::files::{OutputFile, names_a_file};
use crate::radio::format::encode;
use crate::radio::{Radio, RadioEvents, Receiver};
use crate::units::{Antennas, Hertz, SampleTime, Tuning};

struct SigmfWriter {
    data: OutputFile,
    meta_file: OutputFile,
    meta: Meta<Vec<Annotation>>,
    frequency: Hertz,
    /// The time of each capture's first sample, and of the sample after the last.
    starts: Vec<SampleTime>,
    end: Option<SampleTime>,
    samples: u64,
    /// A full disk ends the recording, but not the transfer.
    outcome: io::Result<()>,
}

impl SigmfWriter {
    /// `second` is empty, or has a second antenna's samples. SigMF interleaves the two.
    fn append(&mut self, time: SampleTime, samples: &[Complex32], second: &[Complex32]) {
        if samples.is_empty() || self.outcome.is_err() {
            return;
        }
        if self.end != Some(time) {
            let now = humantime::format_rfc3339_micros(SystemTime::now());
            self.starts.push(time);
            self.meta.captures.push(Capture {
                sample_start: self.samples,
                global_index: Some((time - self.starts[0]) as u64),
                frequency: Some(self.frequency.0),
                datetime: self.end.is_none().then(|| now.to_string()),
                ..Capture::default()
            });
        }
        let both: Vec<_> = samples
            .iter()
            .zip(second)
            .flat_map(|(&first, &second)| [first, second])
            .collect();
        self.meta.global.channels = (!both.is_empty()).then_some(2);
        self.outcome = self
            .data
            .write_all(&encode(if both.is_empty() { samples } else { &both }));
        self.samples += samples.len() as u64;
        self.end = Some(time + samples.len() as i64);
    }

    /// The index in the file of the first sample at or after `time`.
    fn file_index(&self, time: SampleTime) -> u64 {
        let captures = &self.meta.captures;
        let next = self.starts.partition_point(|&start| start <= time);
        let limit = captures.get(next).map_or(self.samples, |c| c.sample_start);
        next.checked_sub(1).map_or(0, |this| {
            limit.min(captures[this].sample_start + (time - self.starts[this]) as u64)
        })
    }
}

/// A recording under way. Its two files get their names in [`finish`](Self::finish).
#[derive(Clone)]
pub(crate) struct Recorder(Arc<Mutex<Option<SigmfWriter>>>);

impl Recorder {
    /// The samples' file and the metadata's, for a recording of this name.
    pub(crate) fn files(name: &Path) -> Result<[PathBuf; 2]> {
        match names_a_file(name) {
            true => Ok([DATA, META].map(|ending| sibling(name, ending))),
            false => Err(bad_input!(
                "a recording needs a name, such as {}",
                name.join("take").display()
            )),
        }
    }

    /// `node` is whatever a replay will need to know.
    pub(crate) fn create(
        path: &Path,
        tuning: Tuning,
        description: String,
        node: Value,
    ) -> Result<Self> {
        let global = Global {
            sample_rate: Some(tuning.sample_rate.0),
            description,
            node: Some(node),
            ..Global::ours()
        };
        let [data, meta] = Self::files(path)?;
        let writer = SigmfWriter {
            data: OutputFile::create(&data)?,
            meta_file: OutputFile::create(&meta)?,
            meta: Meta {
                global,
                captures: Vec::new(),
                annotations: Vec::new(),
            },
            frequency: tuning.frequency,
            starts: Vec::new(),
            end: None,
            samples: 0,
            outcome: Ok(()),
        };
        Ok(Self(Arc::new(Mutex::new(Some(writer)))))
    }

    /// The same radio, with all that it receives recorded.
    pub(crate) fn tap(&self, radio: Radio) -> Radio {
        let receiver = Box::new(Tap {
            receiver: radio.receiver,
            recorder: self.clone(),
        });
        Radio { receiver, ..radio }
    }

    /// Adds a SigMF annotation for a burst. Each field of `details` goes in our extension's
    /// namespace.
    pub(crate) fn annotate(
        &self,
        start: SampleTime,
        length: i64,
        label: String,
        details: &impl Serialize,
    ) {
        let (Some(writer), Ok(Value::Object(fields))) =
            (&mut *self.lock(), serde_json::to_value(details))
        else {
            return;
        };
        let named = |(key, value)| (format!("{EXTENSION}:{key}"), value);
        let sample_start = writer.file_index(start);
        writer.meta.annotations.push(Annotation {
            sample_start,
            sample_count: writer.file_index(start + length) - sample_start,
            label,
            details: fields.into_iter().map(named).collect(),
        });
    }

    /// Leaves no files if nothing was received.
    pub(crate) fn finish(&self) -> Result<()> {
        let Some(mut writer) = self.lock().take().filter(|writer| writer.samples > 0) else {
            return Ok(());
        };
        let unwritable = |file: &OutputFile| format!("cannot write {}", file.target().display());
        writer.outcome.with_context(|| unwritable(&writer.data))?;
        writer
            .meta
            .annotations
            .sort_by_key(|note| note.sample_start);
        serde_json::to_writer_pretty(&mut writer.meta_file, &writer.meta)
            .with_context(|| unwritable(&writer.meta_file))?;
        // An interrupted node has two seconds to exit.
        writer.data.commit_unsynced()?;
        writer.meta_file.commit_unsynced()
    }

    fn lock(&self) -> MutexGuard<'_, Option<SigmfWriter>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Tap {
    receiver: Box<dyn Receiver>,
    recorder: Recorder,
}

impl Receiver for Tap {
    fn receive(&mut self, samples: &mut Vec<Complex32>) -> Result<Option<SampleTime>> {
        self.receive_both(samples, &mut Vec::new())
    }

    fn antennas(&self) -> Antennas {
        self.receiver.antennas()
    }

    fn receive_both(
        &mut self,
        samples: &mut Vec<Complex32>,
        second: &mut Vec<Complex32>,
    ) -> Result<Option<SampleTime>> {
        let time = self.receiver.receive_both(samples, second)?;
        if let (Some(time), Some(writer)) = (time, &mut *self.recorder.lock()) {
            writer.append(time, samples, second);
        }
        Ok(time)
    }

    fn events(&self) -> RadioEvents {
        self.receiver.events()
    }

    fn is_live(&self) -> bool {
        self.receiver.is_live()
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::radio::recording::Recording;

    #[test]
    fn a_gap_plays_back_as_a_gap_and_notes_point_into_the_file() {
        let folder = tempfile::tempdir().unwrap();
        let (path, tuning) = (folder.path().join("take.1"), Tuning::default());
        let recorder = Recorder::create(&path, tuning, String::new(), json!({})).unwrap();
        let pieces = [
            (1000, vec![Complex32::ONE; 10]),
            (1500, vec![Complex32::I; 20]),
        ];
        for (time, samples) in &pieces {
            recorder
                .lock()
                .as_mut()
                .unwrap()
                .append(SampleTime(*time), samples, &[]);
        }
        recorder.annotate(SampleTime(1505), 99, "late".into(), &json!({"round": 7}));
        recorder.annotate(SampleTime(998), 6, "early".into(), &json!({}));
        recorder.finish().unwrap();

        let meta = std::fs::read(folder.path().join("take.1.sigmf-meta")).unwrap();
        let expected = json!([
            {"core:sample_start": 0, "core:sample_count": 4, "core:label": "early"},
            {"core:sample_start": 15, "core:sample_count": 15, "core:label": "late", "pnc:round": 7},
        ]);
        assert_eq!(
            serde_json::from_slice::<Value>(&meta).unwrap()["annotations"],
            expected
        );

        let mut playback = Recording::open(&path, None)
            .unwrap()
            .play(tuning, tuning)
            .unwrap();
        let samples = &mut Vec::new();
        for (time, piece) in pieces {
            assert_eq!(
                playback.receive(samples).unwrap(),
                Some(SampleTime(time - 1000))
            );
            assert_eq!(*samples, piece);
        }
        assert_eq!(playback.receive(samples).unwrap(), None);
    }
}
