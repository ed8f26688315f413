//! `pnc replay`

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::{Context, Result};
use serde::Serialize;

use crate::cli::logs::TraceFlags;
use crate::cli::output::{json_report, note, print, print_report};
use crate::cli::progress::REPORTER;
use crate::cli::signals;
use crate::error::{bad_input, within};
use crate::experiments::Reporter;
use crate::experiments::replay::{FoundBurst, Replay, Replayed};
use crate::files::check_outputs;
use crate::link::{Interferer, Link, LinkSettings, Timing};
use crate::radio::SampleFormat;
use crate::radio::recording::Recording;
use crate::testbed::{NodeName, RecordedNode, RunLogs, Testbed};
use crate::trace::Origin;
use crate::units::{Hertz, Tuning};

#[derive(Debug, clap::Args)]
pub(in crate::cli) struct Arguments {
    /// A SigMF recording or archive, a WAV, .sdriq or .npy file, or a file of bare samples
    recording: PathBuf,
    /// cf32 (GNU Radio), ci16 or sc16 (UHD), ci8 (hackrf_transfer), cu8 (rtl_sdr), cu16, ci32 or
    /// cf64. Add _be for big-endian [default: the recording's]
    #[arg(long)]
    format: Option<SampleFormat>,
    /// Q comes before I, so that the spectrum is mirrored
    #[arg(long)]
    swap_iq: bool,
    /// The rate at which the samples were taken [default: the recording's, or the link's]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    sample_rate: Option<Hertz>,
    /// The frequency at their centre [default: the recording's, or the link's]
    #[arg(long, value_name = "HZ", allow_hyphen_values = true)]
    frequency: Option<Hertz>,
    /// The config of the testbed that transmitted [default: the settings in the recording]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Whose receiver to run [default: that of the node that recorded, or the relay's]
    #[arg(long, value_enum)]
    node: Option<NodeName>,
    #[command(flatten)]
    trace: TraceFlags,
    #[command(flatten)]
    common: super::Common,
}

#[derive(Serialize)]
struct Report {
    node: NodeName,
    /// SigMF's name for the samples' format.
    datatype: String,
    /// At which the samples were taken, as stated or assumed.
    sample_rate: Hertz,
    frequency: Hertz,
    samples: u64,
    /// Those that were not numbers, and were taken as zero.
    unusable_samples: u64,
    /// Packets that passed their CRC. A collision's count once for each user.
    packets: usize,
    /// At the recording's end, against its noise.
    interference: Vec<Interferer>,
    bursts: Vec<FoundBurst>,
}

impl Arguments {
    pub(super) fn run(self) -> Result<()> {
        self.print(&self.replay(&signals::interrupt_flag()?, REPORTER)?)
    }

    /// For another program: shows only the notes, and returns the JSON.
    pub(in crate::cli) fn run_silently(self, stop: &Arc<AtomicBool>) -> Result<String> {
        json_report(&self.replay(stop, Reporter::SILENT)?)
    }

    fn replay(&self, interrupt: &Arc<AtomicBool>, reporter: Reporter) -> Result<Report> {
        let mut recording = Recording::open(&self.recording, self.format)?;
        recording.is_swapped = self.swap_iq;
        recording.sample_rate = self.sample_rate.or(recording.sample_rate);
        recording.frequency = self.frequency.or(recording.frequency);
        recording.notes.iter().for_each(|text| self.note(text));
        let recorded = recording.node.clone().map(serde_json::from_value);
        let recorded: Option<RecordedNode> = match recorded.transpose() {
            Err(cause) if self.config.is_none() => return Err(self.damaged(cause)),
            outcome => outcome.unwrap_or_default(),
        };
        let node = self.node.or(recorded.as_ref().map(|node| node.name));
        let node = node.unwrap_or(NodeName::Relay);
        let is_guess = recorded.is_none() && self.config.is_none();
        let link = self.link(recorded, recording.own_tuning())?;
        if node == NodeName::Destination && !link.has_destination() {
            return Err(bad_input!(
                "only the scheme marc has a destination; choose another --node"
            ));
        }
        let tuning = link.tuning();
        let (taken, assumed) = recording.tuning_for(tuning);
        assumed.iter().for_each(|text| self.note(text));
        let replay = Replay {
            recording: &recording,
            recorded_at: taken,
            link: &link,
            station: node.station(),
        };
        let playback = recording.play(taken, tuning)?;
        let mut logs = RunLogs::new(
            None,
            self.trace
                .settings(&link, Some(replay.station), Origin::Recording),
        )?;
        check_outputs(&logs.files()?, self.config.iter().chain([&self.recording]))?;
        let mut replayed = Replayed::default();
        let outcome = replay.run(playback, logs.tap(replay.station)?, interrupt, reporter);
        logs.finish(outcome.map(|found| replayed = found), note)?;
        let Replayed {
            bursts,
            unusable_samples,
            interference,
        } = replayed;
        if bursts.is_empty() && is_guess {
            note(
                "note: without --config, the link is taken to have the recording's own rate and centre",
            );
        }
        let packets = bursts.iter().map(|burst| burst.details.decoded()).sum();
        if packets == 0 {
            let check = "if what is assumed above is wrong, give --sample-rate or --frequency";
            let check = (!assumed.is_empty()).then(|| check.to_owned());
            if let Some(hint) = replay.diagnose(interrupt)?.or(check) {
                note(format_args!("hint: {hint}"));
            }
        }
        Ok(Report {
            node,
            datatype: recording.format.to_string(),
            sample_rate: taken.sample_rate,
            frequency: taken.frequency,
            samples: recording.samples(),
            unusable_samples,
            packets,
            interference,
            bursts,
        })
    }

    fn note(&self, text: impl std::fmt::Display) {
        note(format_args!("note: {}: {text}", self.recording.display()));
    }

    /// The config's link, or else the recording node's, or else the default one.
    fn link(&self, recorded: Option<RecordedNode>, taken: Tuning) -> Result<Arc<Link>> {
        if let Some(config) = &self.config {
            return Ok(Testbed::read(config)?.link);
        }
        let Some(recorded) = recorded else {
            let link = Link::new(&LinkSettings::default(), Timing::default(), taken);
            return link.with_context(|| self.recording.display().to_string());
        };
        let rebuilt =
            within("latency_seconds", recorded.latency_seconds, 0.0..=1e3).and_then(|()| {
                let timing = Timing {
                    latency: Duration::from_secs_f64(recorded.latency_seconds),
                    ..Timing::default()
                };
                Link::new(&recorded.link, timing, taken)
            });
        rebuilt.map_err(|cause| self.damaged(cause))
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> anyhow::Error {
        let name = self.recording.display();
        bad_input!("{name}: cannot rebuild the node that recorded it: {cause}; try --config")
    }

    fn print(&self, report: &Report) -> Result<()> {
        if report
            .bursts
            .iter()
            .any(|burst| burst.details.round.is_none())
        {
            note("warning: some bursts have other link settings; give their testbed's --config");
        }
        if report.unusable_samples > 0 {
            let count = report.unusable_samples;
            note(format_args!(
                "warning: {count} samples are not usable numbers; is the format right?"
            ));
        }
        if self.common.json {
            return print_report(report);
        }
        for FoundBurst { seconds, details } in &report.bursts {
            print(format_args!(
                "{seconds:10.6} s  {:<24} {:5.1} dB {:+7.0} Hz  {} of {} packets",
                details.label(),
                details.snr_db,
                details.carrier_offset_hz,
                details.decoded(),
                details.packets.len()
            ))?;
        }
        for interferer in &report.interference {
            print(format_args!("Interference: {interferer}."))?;
        }
        print(format_args!(
            "The receiver of {} found {} bursts and {} packets in {} samples of {}.",
            report.node.station(),
            report.bursts.len(),
            report.packets,
            report.samples,
            report.datatype
        ))
    }
}
