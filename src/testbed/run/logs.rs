//! `--record` and `--trace`: what a run keeps on disk besides the files that it carries.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::{Context, Result};

use super::annotations::RecordedNode;
use super::session::NodeSession;
use crate::error::UnsavedLog;
use crate::files::create_folder;
use crate::link::Link;
use crate::radio::Radio;
use crate::radio::air::NoiselessTap;
use crate::radio::recording::Recorder;
use crate::trace::{Trace, TraceSettings, TraceTap};
use crate::units::Station;

/// A run's recording and trace, each if it is wanted. Nothing is written until the first radio has
/// opened, so a run that cannot start leaves an earlier trace as it is.
#[derive(Default)]
pub(crate) struct RunLogs {
    /// The recording's name, and the node whose samples it holds.
    recording: Option<(PathBuf, Station)>,
    recorder: Option<Recorder>,
    wanted_trace: Option<TraceSettings>,
    trace: Option<Trace>,
}

impl RunLogs {
    /// Makes the trace's folder.
    pub(crate) fn new(
        recording: Option<(PathBuf, Station)>,
        trace: Option<TraceSettings>,
    ) -> Result<Self> {
        trace
            .iter()
            .try_for_each(|trace| create_folder(&trace.folder))?;
        Ok(Self {
            recording,
            wanted_trace: trace,
            ..Self::default()
        })
    }

    /// The files that will be written, for the caller to check beforehand.
    pub(crate) fn files(&self) -> Result<Vec<PathBuf>> {
        let recording = self
            .recording
            .as_ref()
            .map(|(name, _)| Recorder::files(name))
            .transpose()?;
        let trace = self.wanted_trace.iter().flat_map(TraceSettings::files);
        Ok(recording.into_iter().flatten().chain(trace).collect())
    }

    /// Starts the trace if one is wanted, and has not been started.
    fn trace(&mut self) -> Result<Option<&Trace>> {
        if let Some(settings) = self.wanted_trace.take() {
            self.trace = Some(Trace::start(settings)?);
        }
        Ok(self.trace.as_ref())
    }

    /// What the software channel needs to give the trace the true channel.
    pub(crate) fn noiseless_tap(&mut self) -> Result<Option<(Station, NoiselessTap)>> {
        Ok(self.trace()?.and_then(Trace::noiseless_tap))
    }

    /// A session for one node, whose radio is tapped if it is the one to be recorded.
    pub(crate) fn equip(
        &mut self,
        link: &Link,
        station: Station,
        mut radio: Radio,
        stop: &Arc<AtomicBool>,
    ) -> Result<(Radio, NodeSession)> {
        let recording = self
            .recording
            .as_ref()
            .filter(|(_, recorded)| *recorded == station);
        let recorder = recording.map(|(name, _)| {
            let node = RecordedNode {
                name: station.into(),
                link: link.settings().clone(),
                latency_seconds: link.latency_seconds(),
            };
            let description = format!("What {station} received; {}", link.description());
            Recorder::create(
                name,
                link.tuning(),
                description,
                serde_json::to_value(node)?,
            )
        });
        let recorder = recorder.transpose()?;
        if let Some(recorder) = &recorder {
            radio = recorder.tap(radio);
            self.recorder = Some(recorder.clone());
        }
        Ok((
            radio,
            NodeSession::new(link.tuning(), recorder, self.tap(station)?, stop),
        ))
    }

    /// The trace's tap for a node.
    pub(crate) fn tap(&mut self, station: Station) -> Result<Option<TraceTap>> {
        Ok(self.trace()?.map(|trace| trace.tap(station)))
    }

    /// Completes the files, which are wanted most when the run has failed. Returns the run's
    /// `outcome`, or the files' error if the run had none. `note` gets any other trouble.
    pub(crate) fn finish(self, outcome: Result<()>, note: fn(String)) -> Result<()> {
        let recorded = self.recorder.as_ref().map_or(Ok(()), Recorder::finish);
        let traced = self
            .trace
            .map_or(Ok(None), Trace::finish)
            .map(|warning| warning.into_iter().for_each(note));
        let [recorded, traced] = [recorded, traced].map(|saved| match outcome {
            Ok(()) => saved.context(UnsavedLog),
            Err(_) => saved,
        });
        let mut errors = [outcome, recorded, traced]
            .into_iter()
            .filter_map(Result::err);
        let first = errors.next();
        errors.for_each(|error| note(format!("error: {error:#}")));
        first.map_or(Ok(()), Err)
    }
}
