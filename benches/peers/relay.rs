//! The relay's receiver against GNU Radio's OFDM receiver.

use std::process::Command;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::{PNC, available, beside_this, medians, medians_of, number, output, pnc, shown};

/// The conditions under `--rate auto`, and their flags.
const CONDITIONS: [(&str, &str); 4] = [
    ("default channel", "--antennas 1"),
    ("quiet-room", "--preset quiet-room"),
    ("default channel, two antennas", "--antennas 2"),
    (
        "quiet-room, two antennas",
        "--antennas 2 --preset quiet-room",
    ),
];

/// The SNRs of each condition, which take half a minute. So they get fewer rounds.
const SNRS: &str = "2,3,4,5,6,7,8,10,12,14,16,18,20,22,25";
const SWEEP_ROUNDS: usize = 3;

/// From this SNR on, the 16-state decoder is seldom needed.
const HIGH_SNR_DB: f64 = 10.0;

pub(crate) fn compare() -> Result<()> {
    let present = available("GNU Radio (gnuradio)", gnuradio()).is_some();
    let peer = || {
        if present {
            gnuradio()
        } else {
            Ok([f64::NAN; 2])
        }
    };
    at_a_fixed_rate(peer)?;
    println!("\nUnder --rate auto: the receiver's ratio to GNU Radio, and the sustained MS/s");
    println!("{:30}  worst  worst from 10 dB  median   relay   user", "");
    CONDITIONS
        .into_iter()
        .try_for_each(|(name, flags)| under_rate_auto(name, flags, peer))
}

fn bench(flags: &str) -> Result<Value> {
    pnc(Command::new(PNC)
        .args(["bench", "--only", "relay"])
        .args(flags.split(' ')))
}

fn at_a_fixed_rate(peer: impl Fn() -> Result<[f64; 2]>) -> Result<()> {
    let [
        ours,
        peer,
        ratio,
        delivered,
        margin,
        median,
        worst,
        on_cpu,
        two,
    ] = medians(|| {
        let (report, [peer, delivered]) = (bench("--seconds 0.3 --snr 10")?, peer()?);
        let figure = |name: &str| number(&report[format!("relay_{name}")]);
        let ours = figure("samples_per_second");
        Ok([
            ours / 1e6,
            peer / 1e6,
            ours / peer,
            100.0 * delivered,
            figure("real_time_margin"),
            figure("latency_median_seconds") * 1e3,
            figure("latency_p99_seconds") * 1e3,
            figure("latency_p99_cpu_seconds") * 1e3,
            figure("two_thread_speedup"),
        ])
    })?;
    let [peer, ratio, delivered] = [peer, ratio, delivered].map(shown);
    println!("\nMillion samples per CPU-second, and the ratio to GNU Radio");
    println!("  GNU Radio's ofdm_rx, QPSK at 20 dB   {peer} ({delivered}% of its packets arrive)");
    println!("  our relay's receiver, the same       {ours:.1}  {ratio}");
    println!("Near threshold, two threads decode {two:.2} times as fast as one.");
    println!("The whole relay runs at {margin:.2} times real time at 20 MS/s.");
    println!("A downlink is ready in {median:.2} ms.");
    println!("99% are within {worst:.2} ms, and within {on_cpu:.2} ms of CPU time.");
    Ok(())
}

fn under_rate_auto(name: &str, flags: &str, peer: impl Fn() -> Result<[f64; 2]>) -> Result<()> {
    let mut seed = 0;
    let figures = medians_of(SWEEP_ROUNDS, || {
        seed += 1;
        let report = bench(&format!(
            "--seconds 0.1 --snr {SNRS} --seed {} {flags}",
            900 + seed
        ))?;
        let [peer, _] = peer()?;
        let points = report["relay_operating_points"]
            .as_array()
            .context("no operating points")?;
        let ratios = |from_db: f64| {
            let points = points
                .iter()
                .filter(|point| number(&point["snr_db"]) >= from_db);
            let mut ratios: Vec<_> = points
                .map(|point| number(&point["samples_per_second"]) / peer)
                .collect();
            ratios.sort_by(f64::total_cmp);
            ratios
        };
        let (all, sustained) = (ratios(0.0), |role| {
            number(&report["sustained_sample_rates"][role]) / 1e6
        });
        Ok([
            all[0],
            ratios(HIGH_SNR_DB)[0],
            all[all.len() / 2],
            sustained("relay"),
            sustained("user"),
        ])
    })?;
    let [worst, high, median, relay, user] = figures.map(shown);
    println!("{name:30}  {worst:>5}  {high:>16}  {median:>6}  {relay:>6}  {user:>5}");
    Ok(())
}

/// Samples per CPU-second, and the share of packets delivered.
fn gnuradio() -> Result<[f64; 2]> {
    // Debian's GNU Radio is installed for the system's Python, which may not be first in the path.
    let script = beside_this("gnuradio_receiver.py");
    let line = output(Command::new("/usr/bin/python3").arg(script).arg("1"))?;
    let last = line.lines().last().and_then(|line| line.split_once(' '));
    let (speed, delivered) = last.context("the GNU Radio script printed no result")?;
    Ok([speed.parse()?, delivered.parse()?])
}
