//! `pnc bench`.

use std::fmt;
use std::time::Duration;

use anyhow::Result;
use serde::Serialize;

use super::output;
use crate::code::{BuiltIn, Code};
use crate::error::{bad_input, within};
use crate::experiments::bench::{
    BenchConditions, DecoderBench, DecoderSpeed, NEAR_THRESHOLD, OperatingPoints, RelaySpeed,
    SNRS_DB, TOP_SAMPLE_RATE, TrellisSpeed, measure_relay,
};
use crate::lab::ber::Values;
use crate::radio::Preset;
use crate::scheme::name_of;
use crate::simd::Backend;
use crate::units::Antennas;

/// Measure the speed of the decoders and of the nodes on this machine
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  pnc bench --only decoders --code regular:8000")]
pub(super) struct Arguments {
    /// Measure only this
    #[arg(long, value_enum, value_name = "PART")]
    only: Option<Part>,
    /// The built-in code or the matrix file that the decoders are timed on
    #[arg(long, value_name = "NAME|FILE", default_value = BuiltIn::Half.name())]
    code: String,
    /// The size of the circulants, if the matrix file is a table of shifts with no header
    #[arg(long, value_name = "Z")]
    lifting: Option<usize>,
    /// The decoders that are timed; min-sum has two states only
    #[arg(long, value_enum, ignore_case = true, default_value = "sum-product")]
    algorithm: Timed,
    /// Iterations for each frame
    #[arg(
        long,
        value_name = "N",
        default_value_t = 20,
        allow_hyphen_values = true
    )]
    iterations: u32,
    /// The LDPC decoders' instructions: avx512, avx2, neon or portable [default: the best]
    #[arg(long, value_name = "NAME")]
    backend: Option<String>,
    /// Where the nodes are timed under --rate auto, in dB: a list, or from:step:to
    #[arg(
        long,
        value_name = "SWEEP",
        default_value = "2,6,10,14,18,25",
        allow_hyphen_values = true
    )]
    snr: Values<f64>,
    /// The channel on which they are timed [default: that of `pnc exchange`]
    #[arg(long, value_enum, ignore_case = true)]
    preset: Option<Preset>,
    /// The relay's receive antennas there, 1 or 2
    #[arg(
        long,
        value_name = "N",
        default_value = "1",
        allow_hyphen_values = true
    )]
    antennas: Antennas,
    /// CPU time to spend on each figure
    #[arg(
        long,
        value_name = "S",
        default_value_t = 0.5,
        allow_hyphen_values = true
    )]
    seconds: f64,
    /// Fixes the input, though not the time that it takes
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Print the result as one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Part {
    Decoders,
    Trellis,
    Relay,
}

#[derive(Clone, Copy, Debug, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
enum Timed {
    SumProduct,
    MinSum,
}

#[derive(Serialize)]
struct Report {
    algorithm: Timed,
    backend: &'static str,
    columns: usize,
    edges: usize,
    iterations: u32,
    decoders: Vec<DecoderSpeed>,
    trellis: Vec<TrellisSpeed>,
    #[serde(flatten)]
    relay: Option<RelaySpeed>,
    #[serde(flatten)]
    operating_points: Option<OperatingPoints>,
}

pub(super) fn run(arguments: Arguments) -> Result<()> {
    within("--iterations", arguments.iterations.into(), 1.0..=1000.0)?;
    within("--seconds", arguments.seconds, 0.001..=600.0)?;
    let snrs = &arguments.snr.0;
    (snrs.iter()).try_for_each(|&snr| within("--snr", snr, SNRS_DB))?;
    let code = Code::named(&arguments.code, arguments.lifting)?;
    let bench = DecoderBench {
        backend: backend(arguments.backend.as_deref())?,
        iterations: arguments.iterations,
        duration: Duration::from_secs_f64(arguments.seconds),
        seed: arguments.seed,
    };
    let wanted = |part| arguments.only.is_none_or(|only| only == part);
    let decoders = wanted(Part::Decoders).then(|| match arguments.algorithm {
        Timed::SumProduct => bench.sum_products(code.matrix()),
        Timed::MinSum => vec![bench.min_sum(code.matrix())],
    });
    let trellis = wanted(Part::Trellis).then(|| bench.trellises());
    let relay = wanted(Part::Relay).then(|| measure_relay(bench.duration, bench.seed));
    let conditions = BenchConditions {
        preset: arguments.preset,
        antennas: arguments.antennas,
        duration: bench.duration,
        seed: bench.seed,
    };
    let operating_points = wanted(Part::Relay).then(|| OperatingPoints::measure(snrs, conditions));
    let report = Report {
        algorithm: arguments.algorithm,
        backend: bench.backend.name(),
        columns: code.matrix().columns(),
        edges: code.matrix().edges(),
        iterations: bench.iterations,
        decoders: decoders.unwrap_or_default(),
        trellis: trellis.unwrap_or_default(),
        relay: relay.transpose()?,
        operating_points: operating_points.transpose()?,
    };
    if arguments.json {
        output::print_report(&report)
    } else {
        output::print(report.to_string().trim_end())
    }
}

fn backend(name: Option<&str>) -> Result<Backend> {
    let available = Backend::available();
    let is_named = |backend: &&Backend| name.is_none_or(|name| name == backend.name());
    available.iter().find(is_named).copied().ok_or_else(|| {
        let names: Vec<_> = available.iter().map(|backend| backend.name()).collect();
        let (name, names) = (name.unwrap_or_default(), names.join(", "));
        bad_input!("--backend is {name:?}, but this processor runs {names}")
    })
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.decoders.is_empty() {
            self.write_decoders(f)?;
        }
        if !self.trellis.is_empty() {
            write_trellises(&self.trellis, f)?;
        }
        if let (Some(relay), Some(points)) = (&self.relay, &self.operating_points) {
            write_relay(relay, f)?;
            writeln!(f)?;
            write_operating_points(points, f)?;
        }
        Ok(())
    }
}

impl Report {
    fn write_decoders(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (backend, columns, iterations) = (self.backend, self.columns, self.iterations);
        writeln!(f, "LDPC decoders, in million edge updates per CPU-second")?;
        writeln!(
            f,
            "  {backend}, length {columns}, {iterations} iterations of {}",
            name_of(&self.algorithm)
        )?;
        writeln!(f, "  states  in simulation  frame by frame")?;
        for decoder in &self.decoders {
            let queued = decoder.edge_updates_per_second / 1e6;
            let alone = decoder.single_frame_edge_updates_per_second / 1e6;
            writeln!(f, "  {:6}  {queued:13.0}  {alone:14.0}", decoder.states)?;
        }
        writeln!(f)
    }
}

fn write_trellises(trellises: &[TrellisSpeed], f: &mut fmt::Formatter<'_>) -> fmt::Result {
    writeln!(f, "Joint trellis, in million branches per CPU-second")?;
    for trellis in trellises {
        let (q, speed) = (trellis.q, trellis.branches_per_second / 1e6);
        let ratio = trellis.branches_per_second / trellis.scalar_branches_per_second;
        writeln!(f, "  Z{q}  {speed:6.0}, {ratio:.1} times a scalar loop")?;
    }
    writeln!(f)
}

fn write_relay(relay: &RelaySpeed, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let (receiver, margin) = (relay.samples_per_second / 1e6, relay.real_time_margin);
    let top_rate = TOP_SAMPLE_RATE.0 / 1e6;
    let median = relay.latency_median_seconds * 1e3;
    let on_cpu = relay.latency_p99_cpu_seconds * 1e3;
    let worst = relay.latency_p99_seconds * 1e3;
    writeln!(f, "Relay, with a QPSK pair at 20 dB")?;
    writeln!(
        f,
        "  receiver    {receiver:.1} million uplink samples per CPU-second"
    )?;
    writeln!(
        f,
        "  whole node  {margin:.2} times real time at {top_rate} MS/s, on one core"
    )?;
    writeln!(
        f,
        "  turnaround  {median:.2} ms; 99% within {worst:.2} ms, and {on_cpu:.2} ms of CPU time"
    )?;
    let (snr, speed_up) = (NEAR_THRESHOLD.0, relay.two_thread_speed_up);
    writeln!(
        f,
        "  at {snr} dB, two threads decode {speed_up:.2} times as fast as one"
    )
}

fn write_operating_points(speeds: &OperatingPoints, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    writeln!(f, "Under --rate auto, in million samples per CPU-second")?;
    writeln!(
        f,
        "             relay's receiver         whole relay          whole user"
    )?;
    writeln!(f, "  SNR, dB{}", "  unaligned  aligned".repeat(3))?;
    for pair in speeds.points.as_chunks::<2>().0 {
        write!(f, "  {:7}", pair[0].snr_db.0)?;
        let [unaligned, aligned] = pair.each_ref().map(|point| {
            let nodes = [point.relay_node, point.user_node].map(|it| it.samples_per_cpu_second);
            [point.samples_per_second, nodes[0], nodes[1]].map(|speed| speed / 1e6)
        });
        for (unaligned, aligned) in unaligned.into_iter().zip(aligned) {
            write!(f, "  {unaligned:9.1}  {aligned:7.1}")?;
        }
        writeln!(f)?;
    }
    writeln!(
        f,
        "  worst    {:9.1}",
        speeds.worst_samples_per_second / 1e6
    )?;
    writeln!(
        f,
        "  The receiver counts the samples of uplink bursts, and a whole node counts all.\n"
    )?;
    writeln!(
        f,
        "The highest sample rate that this host sustains at all those SNRs, before a radio's driver takes its share"
    )?;
    writeln!(
        f,
        "  as the relay  {:5.1} MS/s",
        speeds.sustained.relay.0 / 1e6
    )?;
    writeln!(
        f,
        "  as a user     {:5.1} MS/s",
        speeds.sustained.user.0 / 1e6
    )
}
