//! Runs IT++ and GNU Radio beside the `pnc` program, and prints the ratios.
//!
//! `cargo bench --bench peers [-- decoders|threads|lengths|relay]`. See docs/performance.md.

mod matrices;
mod relay;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// Each figure is the median of this many rounds. Ours and the peer's take turns within a round,
/// so that a busy moment slows both.
const ROUNDS: usize = 9;
const ITERATIONS: &str = "50";

/// The states, the flags that ask for them, and frames enough for a second or two.
const DECODERS: [(u32, [&str; 2], u32); 4] = [
    (2, ["--scheme", "p2p"], 4800),
    (4, ["--modulation", "bpsk"], 2400),
    (8, ["--modulation", "qpsk,bpsk"], 960),
    (16, ["--modulation", "qpsk"], 480),
];

fn main() -> Result<()> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    // `cargo test --all-targets` runs this too, but without the flag.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return Ok(());
    }
    let folder = tempfile::tempdir()?;
    let bench = Bench {
        matrix: matrices::benchmark_matrix(folder.path())?,
        folder: folder.path().into(),
    };
    let parts: [(_, fn(&Bench) -> _); 4] = [
        ("decoders", Bench::decoders),
        ("threads", Bench::threads),
        ("lengths", Bench::lengths),
        ("relay", |_| relay::compare()),
    ];
    let named = |name: &str| arguments.iter().any(|argument| argument == name);
    let all = !parts.iter().any(|(name, _)| named(name));
    let mut wanted = parts.iter().filter(|(name, _)| all || named(name));
    wanted.try_for_each(|(_, part)| part(&bench))
}

struct Bench {
    folder: PathBuf,
    matrix: PathBuf,
}

/// What a whole `pnc ber` process did.
struct Run {
    edge_updates: f64,
    cpu_seconds: f64,
    wall_seconds: f64,
}

impl Bench {
    fn decoders(&self) -> Result<()> {
        let itpp = available("IT++ (libitpp-dev, g++)", self.build_itpp());
        println!("\nMillion edge updates per CPU-second: the whole `pnc ber` process, one thread");
        println!("states      ours     IT++    ratio");
        let min_sum = (
            "min-sum".into(),
            &["--scheme", "p2p", "--algorithm", "min-sum"][..],
            24_000,
        );
        let exact = DECODERS
            .iter()
            .map(|(states, flags, frames)| (states.to_string(), &flags[..], *frames));
        for (states, flags, frames) in exact.chain([min_sum]) {
            let [ours, peer, ratio] = medians(|| {
                let run = self.ber(flags, frames, 1)?;
                let ours = run.edge_updates / run.cpu_seconds;
                let peer = match &itpp {
                    Some(itpp) => {
                        output(Command::new(itpp).arg(&self.matrix).args([ITERATIONS, "1"]))?
                            .trim()
                            .parse()?
                    }
                    None => f64::NAN,
                };
                Ok([ours / 1e6, peer / 1e6, ours / peer])
            })?;
            println!(
                "{states:>7} {ours:8.0} {:>8} {:>8}",
                shown(peer),
                shown(ratio)
            );
        }
        Ok(())
    }

    fn threads(&self) -> Result<()> {
        println!("\n`pnc ber` on two threads against one\nstates   by wall time   by CPU time");
        for (states, flags, frames) in DECODERS {
            let [wall, cpu] = medians(|| {
                let (one, two) = (
                    self.ber(&flags, frames, 1)?,
                    self.ber(&flags, 2 * frames, 2)?,
                );
                let work = two.edge_updates / one.edge_updates;
                Ok([
                    work * one.wall_seconds / two.wall_seconds,
                    work * one.cpu_seconds / (two.cpu_seconds / 2.0),
                ])
            })?;
            println!("{states:6} {wall:14.2} {cpu:13.2}");
        }
        Ok(())
    }

    fn lengths(&self) -> Result<()> {
        let short = matrices::write_regular(&self.folder, 4800)?;
        let long = matrices::write_regular(&self.folder, 48000)?;
        let speeds = |matrix| {
            pnc(Command::new(PNC)
                .args(["bench", "--only", "decoders", "--seconds", "0.2", "--code"])
                .arg(matrix))
        };
        let costs = medians(|| {
            let (short, long) = (speeds(&short)?, speeds(&long)?);
            let speed = |report: &Value, index: usize| {
                number(&report["decoders"][index]["edge_updates_per_second"])
            };
            Ok([0, 1, 2, 3].map(|index| speed(&short, index) / speed(&long, index)))
        })?;
        println!("\nThe cost of an edge at length 48000 against 4800\nstates    ratio");
        for ((states, ..), cost) in DECODERS.iter().zip(costs) {
            println!("{states:6} {cost:8.2}");
        }
        Ok(())
    }

    /// At -2 dB no frame converges, so each takes all its iterations.
    fn ber(&self, flags: &[&str], frames: u32, threads: u32) -> Result<Run> {
        let frames = frames.to_string();
        let mut command = Command::new(PNC);
        command
            .args(["ber", "--ebn0", "-2", "--iterations", ITERATIONS])
            .args(flags);
        command.args(["--frame-errors", &frames, "--max-frames", &frames]);
        command
            .args(["--threads", &threads.to_string(), "--code"])
            .arg(&self.matrix);
        let (cpu_before, start) = (children_cpu_seconds()?, Instant::now());
        let report = pnc(command.current_dir(&self.folder))?;
        Ok(Run {
            edge_updates: number(&report["points"][0]["iterations"]) * matrices::BENCHMARK_EDGES,
            wall_seconds: start.elapsed().as_secs_f64(),
            cpu_seconds: children_cpu_seconds()? - cpu_before,
        })
    }

    fn build_itpp(&self) -> Result<PathBuf> {
        let program = self.folder.join("itpp_decoder");
        let source = beside_this("itpp_decoder.cpp");
        output(
            Command::new("g++")
                .arg("-O2")
                .arg(source)
                .args(["-litpp", "-o"])
                .arg(&program),
        )?;
        Ok(program)
    }
}

const PNC: &str = env!("CARGO_BIN_EXE_pnc");

fn beside_this(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("benches/peers")
        .join(name)
}

fn available<T>(peer: &str, attempt: Result<T>) -> Option<T> {
    let report = |cause: &_| println!("\n{peer} does not run here, and is left out: {cause:#}");
    attempt.inspect_err(report).ok()
}

fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command
        .output()
        .with_context(|| format!("cannot run {program}"))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{program} failed: {}",
        complaint.trim()
    );
    Ok(String::from_utf8(output.stdout)?)
}

fn pnc(command: &mut Command) -> Result<Value> {
    Ok(serde_json::from_str(&output(command.arg("--json"))?)?)
}

fn number(value: &Value) -> f64 {
    value.as_f64().expect("a number in pnc's report")
}

/// NaN stands for a peer that is absent.
fn shown(figure: f64) -> String {
    if figure.is_nan() {
        "-".into()
    } else {
        format!("{figure:.1}")
    }
}

fn medians<const N: usize>(round: impl FnMut() -> Result<[f64; N]>) -> Result<[f64; N]> {
    medians_of(ROUNDS, round)
}

fn medians_of<const N: usize>(
    count: usize,
    mut round: impl FnMut() -> Result<[f64; N]>,
) -> Result<[f64; N]> {
    let mut rounds: Vec<_> = (0..count).map(|_| round()).collect::<Result<_>>()?;
    Ok(std::array::from_fn(|figure| {
        rounds.sort_by(|a, b| a[figure].total_cmp(&b[figure]));
        rounds[count / 2][figure]
    }))
}

/// User and system time of the children that have ended, which Linux gives in hundredths.
fn children_cpu_seconds() -> Result<f64> {
    let stat = std::fs::read_to_string("/proc/self/stat").context("this benchmark needs Linux")?;
    let after_name = stat.rsplit(')').next().unwrap_or_default();
    let ticks = after_name
        .split_whitespace()
        .skip(13)
        .take(2)
        .map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / 100.0)
}
