//! One run of one node: its radio, its recording, and how long it was busy.

use std::ops::Range;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::Result;

use super::annotations::{BurstDetails, RecordedNode};
use crate::blocks::Control;
use crate::link::BurstNote;
use crate::radio::recording::Recorder;
use crate::radio::{Radio, RadioEvents};
use crate::testbed::config::{NodeName, Testbed};
use crate::units::{SampleTime, Tuning};

pub(crate) struct NodeSession {
    control: Control,
    tuning: Tuning,
    recorder: Option<Recorder>,
    /// The span from the first burst that the node received to the last.
    heard: Arc<Mutex<Option<Range<SampleTime>>>>,
}

impl NodeSession {
    /// Makes sure that a recording can be written, and then starts the radio.
    pub(crate) fn start(
        testbed: &Testbed,
        node: NodeName,
        record: Option<&Path>,
        stop: &Arc<AtomicBool>,
        log: fn(String),
    ) -> Result<(Self, Radio)> {
        let recorder = record
            .map(|path| recorder(testbed, node, path))
            .transpose()?;
        let mut radio = testbed.radio(node, stop, log)?;
        if let Some(recorder) = &recorder {
            radio = recorder.tap(radio);
        }
        Ok((Self::new(testbed.link.tuning(), recorder, stop), radio))
    }

    pub(super) fn new(tuning: Tuning, recorder: Option<Recorder>, stop: &Arc<AtomicBool>) -> Self {
        let heard = Arc::new(Mutex::new(None::<Range<SampleTime>>));
        let (span, annotator) = (heard.clone(), recorder.clone());
        let observe = move |note: &BurstNote| {
            let (start, length) = (note.start, note.samples as i64);
            let mut span = span.lock().unwrap_or_else(PoisonError::into_inner);
            span.get_or_insert(start..start).end = start + length;
            if let Some(annotator) = &annotator {
                let details = BurstDetails::new(note, tuning);
                annotator.annotate(start, length, details.label(), &details);
            }
        };
        Self {
            control: Control::new(stop.clone()).on_burst(observe),
            tuning,
            recorder,
            heard,
        }
    }

    /// For the node's flowgraph.
    pub(crate) fn control(&self) -> Control {
        self.control.clone()
    }

    pub(crate) fn events(&self) -> RadioEvents {
        self.control.events()
    }

    pub(crate) fn air_seconds(&self) -> f64 {
        let heard = self.heard.lock().unwrap_or_else(PoisonError::into_inner);
        let samples = heard.as_ref().map_or(0, |span| span.end - span.start);
        samples as f64 / self.tuning.sample_rate.0
    }

    /// Completes the recording, which is wanted most when the run has failed.
    pub(crate) fn finish(&self) -> Result<()> {
        self.recorder.as_ref().map_or(Ok(()), Recorder::finish)
    }
}

fn recorder(testbed: &Testbed, name: NodeName, path: &Path) -> Result<Recorder> {
    let link = &testbed.link;
    let node = RecordedNode {
        name,
        link: link.settings().clone(),
        latency_seconds: testbed.timing.latency.as_secs_f64(),
    };
    let description = format!("What {} received; {}", name.station(), link.description());
    Recorder::create(
        path,
        link.tuning(),
        description,
        serde_json::to_value(node)?,
    )
}
