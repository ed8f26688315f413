//! One run of one node: its control, and how long it was busy.

use std::ops::Range;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use super::annotations::BurstDetails;
use crate::blocks::Control;
use crate::link::BurstNote;
use crate::radio::RadioEvents;
use crate::radio::recording::Recorder;
use crate::trace::TraceTap;
use crate::units::{SampleTime, Tuning};

pub(crate) struct NodeSession {
    control: Control,
    tuning: Tuning,
    /// The span from the first burst that the node received to the last.
    heard: Arc<Mutex<Option<Range<SampleTime>>>>,
}

impl NodeSession {
    /// The `annotator` gets a note on each burst.
    pub(super) fn new(
        tuning: Tuning,
        annotator: Option<Recorder>,
        trace: Option<TraceTap>,
        stop: &Arc<AtomicBool>,
    ) -> Self {
        let heard = Arc::new(Mutex::new(None::<Range<SampleTime>>));
        let span = heard.clone();
        let observe = move |note: &BurstNote| {
            let (start, length) = (note.start, note.samples as i64);
            let mut span = span.lock().unwrap_or_else(PoisonError::into_inner);
            span.get_or_insert(start..start).end = start + length;
            if let Some(annotator) = &annotator {
                let details = BurstDetails::new(note, tuning);
                annotator.annotate(start, length, details.label(), &details);
            }
        };
        let mut control = Control::new(stop.clone()).on_burst(observe);
        control.trace = trace;
        Self {
            control,
            tuning,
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
}
