//! Measures the README's table of gains, and writes it there.
//!
//! `cargo bench --bench gains` runs `pnc sweep` on each channel. That takes about 20 CPU-minutes.
//! With `-- FOLDER`, the sweeps keep their checkpoints in that folder, and go on from them.

use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use serde_json::Value;

/// All that the sweeps share.
const SWEEP: &str = "sweep --rate auto --snr 8,14,20 --seed 101 --seeds 5 --json";

/// Each row's name, its checkpoint, and its channel.
const CHANNELS: [(&str, &str, &str); 7] = [
    (
        "Cables, one shared 10 MHz",
        "shared.json",
        "--bytes 6e5 --preset cables --reference shared",
    ),
    (
        "Cables, free crystals, 5 MS/s",
        "fast.json",
        "--bytes 2e6 --preset cables --sample-rate 5e6",
    ),
    (
        "Cables, free crystals",
        "free.json",
        "--bytes 6e5 --preset cables",
    ),
    (
        "Quiet room, free crystals",
        "quiet.json",
        "--bytes 6e5 --preset quiet-room",
    ),
    (
        "Busy room, free crystals",
        "busy.json",
        "--bytes 6e5 --preset busy-room",
    ),
    (
        "Quiet room, free crystals, two antennas",
        "quiet-two.json",
        "--bytes 6e5 --preset quiet-room --antennas 2",
    ),
    (
        "Busy room, free crystals, two antennas",
        "busy-two.json",
        "--bytes 6e5 --preset busy-room --antennas 2",
    ),
];

/// The README's table is the one under this heading.
const HEADING: &str = "\
| Channel | PNC at 14 dB, kbit/s | Gain over the XOR relay at 8, 14, 20 dB | Mean | Mean gain over routing |
| --- | --- | --- | --- | --- |
";

fn main() -> Result<()> {
    let folder = std::env::args().skip(1).find(|it| !it.starts_with('-'));
    let mut table = HEADING.to_owned();
    for (name, checkpoint, flags) in CHANNELS {
        let checkpoint = folder.as_ref().map(|it| Path::new(it).join(checkpoint));
        let report = sweep(flags, checkpoint.as_deref()).context(name)?;
        table += &row(name, &report).with_context(|| format!("{name}: an exchange failed"))?;
    }
    print!("{table}");

    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("README.md");
    let readme = std::fs::read_to_string(&path)?;
    let (before, old) = readme
        .split_once(HEADING)
        .context("the README has no table of gains")?;
    let lines = old.split_inclusive('\n');
    let after: String = lines.skip_while(|line| line.starts_with('|')).collect();
    Ok(std::fs::write(path, [before, &table, &after].concat())?)
}

fn sweep(flags: &str, checkpoint: Option<&Path>) -> Result<Value> {
    let mut pnc = Command::new(env!("CARGO_BIN_EXE_pnc"));
    pnc.args(SWEEP.split(' ')).args(flags.split(' '));
    if let Some(checkpoint) = checkpoint {
        pnc.arg("--checkpoint").arg(checkpoint);
    }
    let output = pnc.stderr(Stdio::inherit()).output()?;
    ensure!(output.status.success(), "`pnc sweep` failed");
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// `None` if a gain is missing, since one of the protocols did not carry its data.
fn row(name: &str, report: &Value) -> Option<String> {
    let points = report["points"].as_array()?.iter();
    let of_pnc: Vec<_> = points.filter(|point| point["protocol"] == "pnc").collect();
    let at_14_db = of_pnc.iter().find(|point| point["snr_db"] == 14.0)?;
    let gain = |point: &&Value| {
        point["gain_over_routing"].as_f64()?;
        Some(format!("{:.2}", point["gain_over_xor_relay"].as_f64()?))
    };
    let mean = |field: &str| {
        let value = report[field].as_f64()?;
        let margin = report[format!("{field}_ci_high")].as_f64()? - value;
        // Rounded up, so that the interval is never narrower than measured.
        Some(format!(
            "{value:.2} ± {:.2}",
            (margin * 100.0).ceil() / 100.0
        ))
    };
    Some(format!(
        "| {name} | {:.0} | {} | **{}** | {} |\n",
        at_14_db["goodput_bps"].as_f64()? / 1e3,
        of_pnc
            .iter()
            .map(gain)
            .collect::<Option<Vec<_>>>()?
            .join(", "),
        mean("mean_gain_over_xor_relay")?,
        mean("mean_gain_over_routing")?
    ))
}
