//! Threads, ranks, kills and checkpoints leave the counts as they are.

use std::process::{Child, Stdio};
use std::time::Duration;

use serde_json::Value;

use crate::desk::{Desk, expect_exit};

/// The first point ends on its errors, and the second on its frames.
const RUN: &str = "--code qc-1152-288 --ebn0 1,2.5 --frame-errors 40 --max-frames 700";

#[test]
fn any_number_of_threads_gives_the_same_counts() {
    let desk = Desk::new();
    let [one, two, five] =
        [1, 2, 5].map(|threads| desk.points(&format!("{RUN} --threads {threads}")));
    assert_eq!([&one[0]["frame_errors"], &one[1]["frames"]], [40, 700]);
    assert_eq!([&two, &five], [&one; 2]);
}

#[cfg(feature = "mpi")]
#[test]
fn two_mpi_ranks_give_the_counts_of_one_process() {
    let desk = Desk::new();
    let launch = |line: &str, code| {
        let mut mpirun = std::process::Command::new("mpirun");
        mpirun.args(
            "--allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader -n 2"
                .split(' '),
        );
        mpirun
            .arg(env!("CARGO_BIN_EXE_pnc"))
            .args(line.split(' '))
            .current_dir(desk.path(""));
        expect_exit(mpirun, code)
    };
    let (json, _) = launch(&format!("ber {RUN} --json --checkpoint kept"), 0);
    let alone = desk.json(&format!("ber {RUN}"));
    assert_eq!(serde_json::from_str::<Value>(&json).unwrap(), alone);
    assert_eq!(
        serde_json::from_str::<Value>(&desk.read("kept")).unwrap(),
        alone
    );
    let (_, message) = launch("ber --csv nowhere/out.csv", 2);
    assert!(
        message.contains("cannot write nowhere/out.csv"),
        "{message}"
    );
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_so_under_mpirun() {
    let desk = Desk::new();
    let mut command = desk.command("ber");
    command.env("OMPI_COMM_WORLD_SIZE", "2");
    assert!(expect_exit(command, 2).1.contains("--features mpi"));
}

const ENDLESS: &str = "--code qc-1152-288 --ebn0 2 --frame-errors 1e9";

fn frames_kept(desk: &Desk) -> Option<u64> {
    let text = std::fs::read_to_string(desk.path("kept")).ok()?;
    serde_json::from_str::<Value>(&text).unwrap()["points"][0]["frames"].as_u64()
}

/// Returns once the checkpoint holds at least `frames` frames.
fn start_endless_run(desk: &Desk, frames: u64) -> Child {
    let line =
        format!("ber {ENDLESS} --max-frames 1e9 --threads 1 --checkpoint kept --csv out.csv");
    let mut child = desk
        .command(&line)
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    while frames_kept(desk) < Some(frames) {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(Duration::from_millis(10));
    }
    child
}

#[test]
fn a_killed_run_resumes_to_the_counts_of_an_unbroken_one() {
    let desk = Desk::new();
    let mut child = start_endless_run(&desk, 1);
    child.kill().unwrap();
    child.wait().unwrap();
    let line = format!(
        "{ENDLESS} --max-frames {}",
        frames_kept(&desk).unwrap() + 100
    );
    assert_eq!(
        desk.points(&format!("{line} --checkpoint kept")),
        desk.points(&line)
    );
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_exits_with_1_and_writes_only_its_checkpoint() {
    let desk = Desk::new();
    let child = start_endless_run(&desk, 0);
    let mut interrupt = std::process::Command::new("sh");
    interrupt.args(["-c", &format!("kill -INT {}", child.id())]);
    expect_exit(interrupt, 0);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("goes on from kept"));
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 1);
}

#[test]
fn a_finished_run_extends_to_more_errors_and_other_points_and_forgets_none() {
    let desk = Desk::new();
    let first = desk.points("--code qc-1152-288 --ebn0 0,1 --frame-errors 5 --checkpoint kept");
    desk.run("code convert qc-1152-288 moved.qc");
    let moved = RUN.replace("qc-1152-288", "moved.qc");
    assert_eq!(
        desk.points(&format!("{moved} --checkpoint kept")),
        desk.points(RUN)
    );
    let kept: Value = serde_json::from_str(&desk.read("kept")).unwrap();
    assert_eq!(kept["points"][0], first[0]);
}

const VERSION_1: &str = include_str!("../../stored/ber-ldpc-1.json");

#[test]
fn a_checkpoint_that_does_not_fit_is_refused_and_left_alone() {
    let desk = Desk::new();
    for (text, flags, cause) in [
        (VERSION_1, "--seed 2", "counted with --seed 1, not 2"),
        (VERSION_1, "--decoder xor", "--decoder joint, not xor"),
        (
            &VERSION_1.replace("print\": \"", "print\": \"00"),
            "",
            "another code",
        ),
        (
            &VERSION_1.replace("version\": 1", "version\": 2"),
            "",
            "format version 2",
        ),
        (
            &VERSION_1.replace("\"frames\": 29", "\"frames\": 6"),
            "",
            "contradict",
        ),
        (&VERSION_1[..300], "", "not a checkpoint"),
        ("my notes", "", "not a checkpoint"),
    ] {
        desk.write("kept", text);
        desk.assert_refused(&format!("ber {flags} --checkpoint kept"), cause);
        assert_eq!(desk.read("kept"), text);
    }
}
