//! `pnc ber`, `pnc plot` and `pnc code`, as a user runs them.

mod ber;
mod code;
mod outside;
mod plot;
mod repeatable;

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

/// A folder to run the program in.
struct Desk(tempfile::TempDir);

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pnc"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    /// The standard output of a run that must succeed.
    fn run(&self, line: &str) -> String {
        expect_exit(self.command(line), 0).0
    }

    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    fn points(&self, line: &str) -> Vec<Value> {
        self.json(&format!("ber {line}"))["points"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// Checks for exit code 2, a message with `cause` in it, and no result.
    fn assert_refused(&self, line: &str, cause: &str) {
        let (result, message) = expect_exit(self.command(line), 2);
        assert!(message.contains(cause), "{line}: {message}");
        assert_eq!(result, "", "{line}");
    }
}

/// Returns standard output and standard error.
fn expect_exit(mut command: Command, code: i32) -> (String, String) {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(code), "{command:?}: {stderr}");
    (stdout, stderr)
}

fn number(point: &Value, field: &str) -> f64 {
    point[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no number {field} in {point}"))
}
