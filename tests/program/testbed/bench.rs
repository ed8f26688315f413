//! A folder with a config and an air, and the processes that run in it.

use std::fs::{self, File};
use std::ops::Deref;
use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde_json::Value;
use tempfile::NamedTempFile;

pub(super) use super::boards::in_project;
use super::boards::{pnc_for, stand_ins};
use crate::desk::Desk;

/// Only a hang takes this long, however loaded the machine is.
const HANG: Duration = Duration::from_secs(600);

pub(super) fn wait_until(what: &str, mut happened: impl FnMut() -> bool) {
    let began = Instant::now();
    while !happened() {
        assert!(began.elapsed() < HANG, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(5));
    }
}

/// A running `pnc`, which is killed when this is dropped.
pub(super) struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

/// How a `pnc` ended.
pub(super) struct Outcome {
    code: Option<i32>,
    pub(super) stdout: String,
    pub(super) stderr: String,
}

impl Process {
    #[cfg(target_os = "linux")]
    pub(super) fn id(&self) -> u32 {
        self.child.id()
    }

    fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for these words on standard error.
    pub(super) fn says(&mut self, words: &str) {
        wait_until(&format!("pnc says {words:?}"), || {
            let has_ended = self.has_ended();
            let said = fs::read_to_string(&self.stderr).unwrap();
            assert!(said.contains(words) || !has_ended, "it ended with: {said}");
            said.contains(words)
        });
    }

    pub(super) fn signal(mut self, name: &str) -> Outcome {
        if !self.has_ended() {
            let kill = format!("kill -{name} {}", self.child.id());
            Command::new("sh").args(["-c", &kill]).status().unwrap();
        }
        self.finish()
    }

    pub(super) fn finish(mut self) -> Outcome {
        wait_until("pnc ends", || self.has_ended());
        Outcome {
            code: self.child.wait().unwrap().code(),
            stdout: fs::read_to_string(&self.stdout).unwrap(),
            stderr: fs::read_to_string(&self.stderr).unwrap(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // It has usually ended already.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

impl Outcome {
    /// The JSON object of a run that must have succeeded.
    #[track_caller]
    pub(super) fn json(&self) -> Value {
        assert_eq!(self.code, Some(0), "{}{}", self.stdout, self.stderr);
        serde_json::from_str(&self.stdout).unwrap()
    }

    #[track_caller]
    pub(super) fn fails(&self, code: i32, words: &str) {
        let said = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.code, Some(code), "{said}");
        assert!(said.contains(words), "{words:?} is not in: {said}");
    }
}

/// Its config is `bench.toml`, and its air's socket is in the folder too.
pub(super) struct Bench {
    desk: Desk,
}

impl Deref for Bench {
    type Target = Desk;

    fn deref(&self) -> &Desk {
        &self.desk
    }
}

impl Bench {
    /// One of the shipped configs. Only its device strings change, to those of stand-ins.
    pub(super) fn new(config: &str) -> Self {
        let bench = Self { desk: Desk::new() };
        let shipped = fs::read_to_string(in_project(&format!("hw-configs/{config}.toml"))).unwrap();
        let (config, boards) = stand_ins(&shipped);
        bench.write("bench.toml", config);
        bench.write("boards", boards);
        bench
    }

    /// Replaces text in the config, wherever it stands.
    #[track_caller]
    pub(super) fn edit(&self, from: &str, to: &str) {
        self.replace("bench.toml", from, to);
    }

    #[cfg(feature = "soapy")]
    #[track_caller]
    pub(super) fn edit_boards(&self, from: &str, to: &str) {
        self.replace("boards", from, to);
    }

    #[track_caller]
    fn replace(&self, file: &str, from: &str, to: &str) {
        let text = self.read(file);
        assert!(text.contains(from), "{from:?} is not in {file}");
        self.write(file, text.replace(from, to));
    }

    pub(super) fn append(&self, lines: &str) {
        self.write("bench.toml", self.read("bench.toml") + "\n" + lines);
    }

    /// Starts `pnc` in the folder, on words parted by spaces.
    pub(super) fn pnc(&self, arguments: &str) -> Process {
        let mut command = pnc_for(&self.read("boards"));
        command.args(arguments.split_whitespace());
        self.spawn(command)
    }

    /// Starts a command in the folder that is, or becomes, a `pnc`.
    pub(super) fn spawn(&self, mut command: Command) -> Process {
        let (stdout, stderr) = (NamedTempFile::new().unwrap(), NamedTempFile::new().unwrap());
        let child = command
            .current_dir(self.path(""))
            .env("XDG_RUNTIME_DIR", self.path(""))
            // No module that is installed may be loaded, lest it finds a real radio.
            .env("SOAPY_SDR_ROOT", self.path(""))
            .stdin(Stdio::null())
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap())
            .spawn()
            .unwrap();
        Process {
            child,
            stdout,
            stderr,
        }
    }

    /// Starts a subcommand on the config.
    pub(super) fn start(&self, arguments: &str) -> Process {
        self.pnc(&format!("{arguments} --config bench.toml --json"))
    }

    pub(super) fn air(&self) -> Process {
        let mut air = self.start("air");
        air.says("The air is up");
        air
    }

    /// Writes the files `a` and `b` that the users will send.
    pub(super) fn fill(&self, bytes: usize, seed: u64) {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        for id in ["a", "b"] {
            let mut content = vec![0; bytes];
            rng.fill_bytes(&mut content);
            self.write(id, content);
        }
    }

    /// Starts `a`, `b` or `relay`, with any further flags, and waits until its radio runs.
    pub(super) fn node(&self, name: &str) -> Process {
        let mut node = match name.split(' ').next() {
            Some(id @ ("a" | "b")) => {
                self.start(&format!("user --send {id} --receive at-{id} --id {name}"))
            }
            _ => self.start(name),
        };
        node.says("is on the air");
        node
    }

    /// Runs a whole exchange, and gives the nodes' reports in the order of their start.
    pub(super) fn exchange(&self, order: [&str; 3]) -> [Value; 3] {
        let mut nodes = order.map(|name| self.node(name));
        // However long a transfer takes, it is no hang while the files grow.
        while !nodes.iter_mut().any(Process::has_ended) {
            let before = self.partial_files();
            wait_until("a file grows or a node ends", || {
                self.partial_files() != before || nodes.iter_mut().any(Process::has_ended)
            });
        }
        let reports = nodes.map(|node| node.finish().json());
        self.assert_crossed();
        reports
    }

    /// Has `pnc run` send `a` and `b`, and gives its report.
    #[track_caller]
    pub(super) fn run_all(&self, config: &str) -> Value {
        let run = self.pnc(&format!("run a b --json --config {config}"));
        let report = run.finish().json();
        let read = |name: &str| fs::read(self.path(name)).unwrap();
        assert!(read("a") == read("received/from-a") && read("b") == read("received/from-b"));
        report
    }

    #[track_caller]
    pub(super) fn assert_crossed(&self) {
        let read = |name| fs::read(self.path(name)).unwrap();
        assert!(read("at-a") == read("b"), "A did not get B's file");
        assert!(read("at-b") == read("a"), "B did not get A's file");
    }

    /// The unfinished outputs' sizes.
    pub(super) fn partial_files(&self) -> Vec<u64> {
        self.partial_files_in("")
    }

    fn partial_files_in(&self, folder: &str) -> Vec<u64> {
        let entries = fs::read_dir(self.path(folder)).unwrap().map(Result::unwrap);
        let partial = entries.filter(|entry| entry.path().extension() == Some("partial".as_ref()));
        partial
            .filter_map(|entry| Some(entry.metadata().ok()?.len()))
            .collect()
    }

    /// Waits until an unfinished output in this folder has grown.
    pub(super) fn wait_for_progress_in(&self, folder: &str) {
        let mut before = u64::MAX;
        wait_until("a file grows", || {
            let now = self.partial_files_in(folder).iter().sum();
            std::mem::replace(&mut before, now) < now
        });
    }

    pub(super) fn wait_for_mid_transfer(&self) {
        let has_begun = || self.partial_files().iter().any(|&bytes| bytes > 0);
        wait_until("a user has part of a file", has_begun);
    }
}
