//! Runs the program in a folder of its own.

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;

/// A folder to run the program in.
pub(crate) struct Desk(tempfile::TempDir);

impl Desk {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub(crate) fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_pnc"));
        command.args(line.split_whitespace()).current_dir(&self.0);
        command
    }

    /// The standard output of a run that must succeed.
    pub(crate) fn run(&self, line: &str) -> String {
        expect_exit(self.command(line), 0).0
    }

    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json"))).unwrap()
    }

    /// Checks for exit code 2, a message with `cause` in it, and no result.
    pub(crate) fn assert_refused(&self, line: &str, cause: &str) {
        let (result, message) = expect_exit(self.command(line), 2);
        assert!(message.contains(cause), "{line}: {message}");
        assert_eq!(result, "", "{line}");
    }
}

/// Returns standard output and standard error.
pub(crate) fn expect_exit(mut command: Command, code: i32) -> (String, String) {
    let Output {
        status,
        stdout,
        stderr,
    } = command.output().unwrap();
    let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(status.code(), Some(code), "{command:?}: {stderr}");
    (stdout, stderr)
}

pub(crate) fn number(point: &Value, field: &str) -> f64 {
    point[field]
        .as_f64()
        .unwrap_or_else(|| panic!("no number {field} in {point}"))
}
