use std::f32::consts::TAU;
use std::fs;
use std::process::Command;

use num_complex::Complex32;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::{Value, json};

use super::bench::{Bench, in_project};
use crate::desk::number;

/// Runs an exchange, of which the relay records `take` and user A `down`.
fn recorded() -> Bench {
    let bench = Bench::new("software-air");
    bench.edit("\"1/2\"", "\"2/3\"");
    bench.fill(4_000, 1);
    let _air = bench.air();
    // With the relay last, its recording holds no waiting.
    bench.exchange(["b", "a --record down", "relay --record take"]);
    bench
}

fn meta(bench: &Bench, name: &str) -> Value {
    serde_json::from_slice(&fs::read(bench.path(&format!("{name}.sigmf-meta"))).unwrap()).unwrap()
}

/// Each burst's sender, round and packets, from fields with this prefix.
fn bursts(list: &Value, prefix: &str) -> Vec<[Value; 3]> {
    let fields = |burst: &Value| {
        ["sender", "round", "packets"].map(|key| burst[format!("{prefix}{key}")].clone())
    };
    list.as_array().unwrap().iter().map(fields).collect()
}

/// A replay may find one more round, which came in while the node was leaving.
#[track_caller]
fn assert_replays(bench: &Bench, arguments: &str) {
    let noted = bursts(&meta(bench, "take")["annotations"], "pnc:");
    let report = bench
        .pnc(&format!("replay --json {arguments}"))
        .finish()
        .json();
    assert!(
        bursts(&report["bursts"], "").starts_with(&noted),
        "{arguments}: {report}"
    );
    assert!(report["packets"].as_u64().unwrap() >= 8_000 / 1_000);
}

fn samples(bench: &Bench) -> Vec<f32> {
    let bytes = fs::read(bench.path("take.sigmf-data")).unwrap();
    bytes
        .as_chunks()
        .0
        .iter()
        .copied()
        .map(f32::from_le_bytes)
        .collect()
}

fn save<const N: usize>(bench: &Bench, name: &str, values: &[f32], encode: fn(f32) -> [u8; N]) {
    bench.write(
        name,
        values.iter().copied().flat_map(encode).collect::<Vec<_>>(),
    );
}

#[test]
fn a_recording_replays_to_the_same_packets_in_every_format() {
    let bench = recorded();
    assert_replays(&bench, "take.sigmf-meta");
    let values = samples(&bench);
    save(&bench, "cf32", &values, f32::to_le_bytes);
    save(&bench, "cf32_be", &values, f32::to_be_bytes);
    save(&bench, "ci16_le", &values, |x| {
        ((x * 32767.0) as i16).to_le_bytes()
    });
    save(&bench, "ci16_be", &values, |x| {
        ((x * 32767.0) as i16).to_be_bytes()
    });
    save(
        &bench,
        "ci8",
        &values,
        |x| [(x * 127.0).round() as i8 as u8],
    );
    save(&bench, "cu8", &values, |x| [(x * 127.0 + 128.0) as u8]);
    for format in ["cf32", "cf32_be", "ci16_le", "ci16_be", "ci8", "cu8"] {
        assert_replays(
            &bench,
            &format!("{format} --format {format} --config bench.toml"),
        );
    }

    // As another program would write it.
    let foreign = json!({"global": {
        "core:datatype": "ci16_be",
        "core:dataset": "ci16_be",
        "core:version": "0.0.2",
        "core:extensions": {"antenna": "v0.0.1"},
    }});
    bench.write("other.sigmf-meta", foreign.to_string());
    assert_replays(&bench, "other.sigmf-meta --config bench.toml");

    let heard = bench.pnc("replay --json down.sigmf-meta").finish().json();
    let rounds = |bursts: Vec<[Value; 3]>| {
        bursts
            .into_iter()
            .map(|[_, round, _]| round)
            .collect::<Vec<_>>()
    };
    let noted = rounds(bursts(&meta(&bench, "down")["annotations"], "pnc:"));
    assert!(!noted.is_empty() && rounds(bursts(&heard["bursts"], "")).starts_with(&noted));
}

/// Cut from the recordings of two runs on the software air at 15 dB, with air interface 1. The
/// relay's holds a lone head, a gap and a collision; user A's, a routed downlink at rate 3/4. The
/// values are those that the nodes noted as they ran.
#[test]
fn stored_recordings_of_version_1_replay_to_the_same_packets() {
    let bench = Bench::new("software-air");
    let relay = [
        (0.000_200, json!(["user_b", 5, []])),
        (0.040_376, json!(["user_a", 6, [1_963_619_406]])),
        (0.042_680, json!(["user_b", 6, [1_963_619_406]])),
    ];
    let user = [(0.000_200, json!(["relay", 9, [1_672_246_146]]))];
    for (name, samples, expected) in [("relay", 10_680, &relay[..]), ("user", 9_372, &user)] {
        let mut command = bench.command("replay --json");
        command.arg(in_project(&format!(
            "tests/stored/recording-1-{name}.sigmf-meta"
        )));
        let report = bench.spawn(command).finish().json();
        assert_eq!(
            (&report["datatype"], &report["samples"]),
            (&json!("cf32_le"), &json!(samples))
        );
        let found = bursts(&report["bursts"], "");
        assert_eq!(found.len(), expected.len(), "{report}");
        for (place, (seconds, burst)) in expected.iter().enumerate() {
            assert_eq!(json!(found[place]), *burst);
            let measured = |field| number(&report["bursts"][place], field);
            assert!((measured("seconds") - seconds).abs() < 5e-6, "{report}");
            assert!((measured("snr_db") - 15.0).abs() < 1.0, "{report}");
        }
    }
}

/// Cut likewise from two runs with air interface 2 and `rate = "auto"`. The relay's holds a precoded
/// collision; user A's, a routed downlink of one bundle for each user.
#[test]
fn stored_recordings_of_air_interface_2_replay_to_the_same_packets() {
    let bench = Bench::new("software-air");
    for name in ["relay", "user"] {
        let path = in_project(&format!("tests/stored/recording-air-2-{name}.sigmf-meta"));
        let stored: Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
        let noted = bursts(&stored["annotations"], "pnc:");
        let mut command = bench.command("replay --json");
        command.arg(path);
        let report = bench.spawn(command).finish().json();
        assert_eq!(bursts(&report["bursts"], ""), noted);
        assert!(noted[0][2][1].is_u64(), "{noted:?}");
    }
}

#[test]
fn a_capture_at_another_rate_and_centre_replays_too() {
    let bench = recorded();
    // Repeating each sample makes 4 MS/s, and a quarter turn for each moves it down by 1 MHz.
    let values = samples(&bench);
    let held = values.as_chunks().0.iter().flat_map(|&[re, im]| {
        let sample = Complex32::new(re, im);
        [0, 1, 2, 3].map(|turns| sample * (-Complex32::I).powi(turns))
    });
    let values: Vec<_> = held.flat_map(|sample| [sample.re, sample.im]).collect();
    save(&bench, "hackrf.raw", &values, |x| {
        [(x * 127.0).round() as i8 as u8]
    });
    let taken = "--sample-rate 4e6 --frequency 916M";
    assert_replays(
        &bench,
        &format!("hackrf.raw --format hackrf {taken} --config bench.toml"),
    );
}

#[test]
#[ignore = "reads outside data, with the Python packages that .ci/testbed installs"]
fn a_recording_meets_the_outside_schema_and_opens_in_the_reference_reader() {
    const CHECK: &str = "
import json, os, sys, jsonschema, sigmf
schema = json.load(open(os.environ['PNC_OUTSIDE_DATA'] + '/sigmf/sigmf-schema.json'))
jsonschema.validate(json.load(open(sys.argv[1])), schema)
recording = sigmf.fromfile(sys.argv[1])
recording.validate()
print(len(recording.read_samples()), len(recording.get_annotations()))";
    let bench = recorded();
    let mut python = Command::new(in_project("target/python/bin/python"));
    let output = python
        .args(["-c", CHECK])
        .arg(bench.path("take.sigmf-meta"))
        .output()
        .unwrap();
    let notes = meta(&bench, "take")["annotations"]
        .as_array()
        .unwrap()
        .len();
    let expected = format!("{} {notes}\n", samples(&bench).len() / 2);
    assert_eq!(
        String::from_utf8_lossy(&output.stdout),
        expected,
        "{output:?}"
    );
}

#[test]
fn noise_a_tone_and_what_is_no_number_yield_no_burst() {
    let bench = Bench::new("software-air");
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);
    let turn = |n: u32| (n / 2 % 64) as f32 * TAU * 5.0 / 64.0 - (n % 2) as f32 * TAU / 4.0;
    let mut signals: [Box<dyn FnMut(u32) -> f32>; 3] = [
        Box::new(|_| rng.sample(rand_distr::StandardNormal)),
        Box::new(|n| turn(n).cos()),
        Box::new(|n| [f32::NAN, f32::INFINITY, 0.1, 1e11, f32::MAX][n as usize / 999 % 5]),
    ];
    for signal in &mut signals {
        let values: Vec<_> = (0..2_000_000).map(signal).collect();
        save(&bench, "odd", &values, f32::to_le_bytes);
        let report = bench.pnc("replay odd --format cf32 --json").finish().json();
        assert_eq!(
            (&report["samples"], &report["bursts"]),
            (&json!(1_000_000), &json!([]))
        );
    }
}

#[test]
fn a_recording_that_cannot_be_replayed_is_refused_by_name() {
    let bench = Bench::new("software-air");
    fs::write(bench.path("x.sigmf-data"), [0; 64]).unwrap();
    bench
        .pnc("replay x.sigmf-data")
        .finish()
        .fails(2, "--format");
    let no_such_node = bench.pnc("replay x.sigmf-data --format ci8 --node destination");
    no_such_node.finish().fails(2, "only the scheme marc");
    let newer = json!([{"name": "pnc", "version": "2.0.0", "optional": true}]);
    for (key, value, words) in [
        ("core:datatype", json!("ri16_le"), "real samples, not IQ"),
        ("core:num_channels", json!(3.0), "3 channels"),
        ("core:sample_rate", json!(0), "sample-rate is 0"),
        (
            "core:extensions",
            newer,
            "version 2.0.0 of the pnc extension",
        ),
        ("core:trailing_bytes", json!(64), "holds no samples"),
        ("pnc:node", json!(7), "cannot rebuild the node"),
    ] {
        let mut meta = json!({"global": {"core:datatype": "ci8"}});
        meta["global"][key] = value;
        bench.write("x.sigmf-meta", meta.to_string());
        bench.pnc("replay x.sigmf-meta").finish().fails(2, words);
    }
}
