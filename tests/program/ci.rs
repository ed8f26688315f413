//! `.ci/all-tests` accounts for every test. A script stands in for cargo.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use crate::desk::{Desk, expect_exit};

/// Lists the file `checked` without what is skipped, or the file `ignored`. A run leaves `ran`.
const CARGO: &str = r#"#!/bin/bash
case " $* " in
*" --ignored "*) cat ignored; exit ;;
*" --list "*) ;;
*) echo "$*" >ran; exit "$(cat status)" ;;
esac
while read -r line; do
    [[ " $* " == *" --skip ${line%: test} "* ]] || echo "$line"
done <checked
"#;

fn project() -> Desk {
    let desk = Desk::new();
    fs::create_dir(desk.path(".ci")).unwrap();
    desk.write(".ci/all-tests", include_str!("../../.ci/all-tests"));
    desk.write(".ci/left-out", "# A comment\nslow | takes an hour\n");
    desk.write(
        "checked",
        "quick: test\nslow: test\noutside::one: test\noutside::two: test\n",
    );
    desk.write("ignored", "slow: test\noutside::one: test\n");
    desk.write("status", "0");
    // Written by another process: a file that this one held open at a fork could not be run.
    desk.write("cargo.txt", CARGO);
    let mut copy = Command::new("cp");
    copy.args([desk.path("cargo.txt"), desk.path("cargo")]);
    expect_exit(copy, 0);
    fs::set_permissions(desk.path("cargo"), Permissions::from_mode(0o755)).unwrap();
    desk
}

/// Gives all that the script printed.
fn run(desk: &Desk, code: i32) -> String {
    let path = format!(
        "{}:{}",
        desk.path("").display(),
        std::env::var("PATH").unwrap()
    );
    let mut command = Command::new("bash");
    command
        .arg(desk.path(".ci/all-tests"))
        .env("PATH", path)
        .env("PNC_OUTSIDE_DATA", "data");
    let (stdout, stderr) = expect_exit(command, code);
    stdout + &stderr
}

#[test]
fn each_test_that_is_left_out_is_printed_with_its_reason() {
    let desk = project();
    let missing = "there is no folder data; set PNC_OUTSIDE_DATA";
    let listed = "left out: slow: takes an hour\n";
    assert_eq!(
        run(&desk, 0),
        format!("left out: outside::one: {missing}\nleft out: outside::two: {missing}\n{listed}")
    );

    fs::create_dir(desk.path("data")).unwrap();
    assert_eq!(run(&desk, 0), listed);
    let ran = desk.read("ran");
    assert!(
        ran.ends_with("overflow-checks=true -- --include-ignored --exact --skip slow\n"),
        "{ran}"
    );
}

#[test]
fn a_test_or_a_name_that_is_not_accounted_for_is_a_failure() {
    for (file, text, cause) in [
        (
            "ignored",
            "forgotten: test\n",
            "forgotten is ignored, and is neither run nor listed",
        ),
        (
            ".ci/left-out",
            "slo | a part of a name",
            "lists slo, but there is no such test",
        ),
        (".ci/left-out", "slow\n", "no reason for slow"),
        (
            "checked",
            "slow: test\n",
            "no test has \"outside\" in its name",
        ),
    ] {
        let desk = project();
        desk.write(file, text);
        let said = run(&desk, 1);
        assert!(said.contains(cause), "{said}");
    }
}

#[test]
fn a_failing_test_is_a_failure() {
    let desk = project();
    desk.write("status", "101");
    run(&desk, 101);
}
