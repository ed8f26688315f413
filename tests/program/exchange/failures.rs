//! A run that cannot succeed says why, and leaves nothing that looks complete.

#[cfg(unix)]
use std::process::{Command, Stdio};

use serde_json::Value;

#[cfg(unix)]
use super::random;
use super::{desk_with, names_in};
use crate::desk::expect_exit;

#[test]
fn a_hopeless_channel_ends_with_its_cause_and_no_file() {
    for (flags, cause) in [
        ("--snr -15", "never heard the relay"),
        ("--drop 1", "never heard the relay"),
        (
            "--snr 3 --modulation 16qam --decoder xor --iterations 2",
            "no packet gets through",
        ),
    ] {
        let desk = desk_with(b"hello", b"world");
        let (result, message) =
            expect_exit(desk.command(&format!("exchange a b --json {flags}")), 1);
        assert!(message.contains(cause), "{flags}: {message}");
        assert_eq!(
            serde_json::from_str::<Value>(&result).unwrap()["complete"],
            false
        );
        assert_eq!(names_in(&desk, "received"), [""; 0], "{flags}");
    }
}

#[test]
fn a_failed_run_keeps_an_older_result_and_says_so() {
    let desk = desk_with(b"new", b"new");
    std::fs::create_dir(desk.path("received")).unwrap();
    desk.write("received/from-a", "older");
    let (_, message) = expect_exit(desk.command("exchange a b --snr -15"), 1);
    assert!(
        message.contains("from-a is from an earlier run"),
        "{message}"
    );
    assert_eq!(desk.read("received/from-a"), "older");
}

#[test]
fn a_bad_path_is_named_before_anything_is_made() {
    let desk = desk_with(b"hello", b"world");
    desk.assert_refused("exchange a missing.txt", "cannot read missing.txt");
    desk.assert_refused("exchange . b", "it is a folder");
    desk.assert_refused("exchange a b --out a/inside", "a/inside");
    assert_eq!(names_in(&desk, "."), ["a", "b"]);
    std::fs::create_dir_all(desk.path("taken/from-a")).unwrap();
    desk.assert_refused("exchange a b --out taken", "taken/from-a");
    assert_eq!(names_in(&desk, "taken"), ["from-a"]);
}

#[test]
fn a_value_out_of_range_is_refused_by_name() {
    let desk = desk_with(b"hello", b"world");
    for (flags, cause) in [
        ("--snr nan", "snr"),
        ("--snr 1e9", "snr"),
        ("--phase inf", "phase"),
        ("--drop -0.1", "drop"),
        ("--power-ratio 0", "power-ratio"),
        ("--power-match -1", "power-match"),
        ("--ppm 1,2,3", "A,B"),
        ("--ppm 50 --frequency 5.8GHz", "raise the sample rate"),
        ("--delay -1,0", "delay"),
        ("--delay 0,1e6", "delay"),
        ("--sample-rate 0", "sample-rate"),
        ("--protocol flooding", "xor-relay"),
    ] {
        desk.assert_refused(&format!("exchange a b {flags}"), cause);
    }
    assert_eq!(names_in(&desk, "."), ["a", "b"]);
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_removes_its_partial_files() {
    // One user's file never ends.
    let desk = desk_with(&random(1, 1000), b"");
    std::fs::create_dir(desk.path("out")).unwrap();
    let mut run = desk
        .command("exchange /dev/zero a --out out")
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while !desk.path("out/from-b").exists() {
        assert!(run.try_wait().unwrap().is_none(), "the run ended by itself");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(
        Command::new("kill")
            .arg(run.id().to_string())
            .status()
            .unwrap()
            .success()
    );
    let ended = run.wait_with_output().unwrap();
    assert_eq!(ended.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&ended.stderr).contains("interrupted"));
    assert_eq!(names_in(&desk, "out"), ["from-b"]);
}
