//! `--monitor` and `--report`. What the page shows is tested in `tests/browser/`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};

use serde_json::Value;

use crate::desk::{Desk, expect_exit, number};

/// A folder named `<` holds the file, so that the path closes a script element.
const HOSTILE: &str = "</script><img/src=x/onerror=alert(1)>&amp;";

fn desk() -> Desk {
    let desk = Desk::new();
    std::fs::create_dir_all(desk.path(HOSTILE).parent().unwrap()).unwrap();
    desk.write(HOSTILE, "hello".repeat(2000));
    desk
}

/// An exchange that never ends, and the address of its page.
struct Live {
    run: Child,
    address: String,
}

impl Live {
    fn start(desk: &Desk) -> Self {
        let line = format!("exchange /dev/zero {HOSTILE} --tone -5@96k --monitor");
        let mut run = desk.command(&line).stderr(Stdio::piped()).spawn().unwrap();
        let mut said = String::new();
        BufReader::new(run.stderr.as_mut().unwrap())
            .read_line(&mut said)
            .unwrap();
        let port = said
            .trim()
            .strip_prefix("monitor: http://127.0.0.1:")
            .unwrap_or_else(|| panic!("{said}"));
        Self {
            address: format!("127.0.0.1:{}", port.trim_end_matches('/')),
            run,
        }
    }

    fn get(&self, host: &str, path: &str) -> String {
        let (mut stream, mut response) =
            (TcpStream::connect(&self.address).unwrap(), String::new());
        write!(stream, "GET {path} HTTP/1.0\r\nHost: {host}\r\n\r\n").unwrap();
        stream.read_to_string(&mut response).unwrap();
        response
    }

    /// The state, once something has arrived.
    fn state(&self) -> Value {
        loop {
            let response = self.get(&self.address, "/state.json");
            let state: Value =
                serde_json::from_str(response.split_once("\r\n\r\n").unwrap().1).unwrap();
            if state["counts"]["bytes"].as_u64() > Some(20_000) {
                return state;
            }
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.run.kill();
        let _ = self.run.wait();
    }
}

#[test]
fn the_live_state_shows_the_channel_and_only_to_this_machines_own_names() {
    let desk = desk();
    let live = Live::start(&desk);
    let state = live.state();
    assert_eq!(state["files"][1], HOSTILE);
    assert!(
        (number(&state["rows"][0], "offset_hz") - 1.7 * 915.0).abs() < 10.0,
        "{}",
        state["rows"]
    );
    assert_eq!(
        state["responses"][1]["snr_db"].as_array().unwrap().len(),
        104
    );
    assert!(live.get("localhost", "/").contains("<!doctype html>"));
    assert!(
        live.get("elsewhere.example", "/state.json")
            .contains(" 403 ")
    );
    assert!(live.get("localhost", "/../Cargo.toml").contains(" 404 "));
    let port = live.address.rsplit(':').next().unwrap();
    desk.assert_refused(
        &format!("exchange {HOSTILE} {HOSTILE} --monitor-port {port}"),
        port,
    );
}

#[test]
fn a_report_is_saved_even_after_a_failure_and_never_over_an_input() {
    let desk = desk();
    expect_exit(
        desk.command(&format!(
            "exchange {HOSTILE} {HOSTILE} --snr -15 --report r.html"
        )),
        1,
    );
    let page = desk.read("r.html");
    assert!(page.contains("never heard the relay"));
    assert_eq!(page.matches("</script>").count(), 1);
    desk.assert_refused(
        &format!("exchange r.html {HOSTILE} --report r.html"),
        "named twice",
    );
    desk.assert_refused(
        &format!("exchange r.html {HOSTILE} --report received/from-a"),
        "named twice",
    );
    desk.assert_refused("exchange r.html r.html --report nowhere/r.html", "nowhere");
}

#[test]
fn a_report_that_cannot_be_saved_leaves_the_files_complete() {
    let desk = desk();
    std::fs::create_dir(desk.path("gone")).unwrap();
    let mut command = desk.command(&format!(
        "exchange /dev/stdin {HOSTILE} --report gone/r.html --monitor --json"
    ));
    let mut run = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    // The address comes once the report has been found writable.
    let mut said = BufReader::new(run.stderr.take().unwrap()).lines();
    let address = said
        .next()
        .unwrap()
        .unwrap()
        .replace("monitor: http://", "")
        .replace('/', "");
    let mut live = Live { run, address };
    live.get("localhost", "/state.json");
    std::fs::remove_dir(desk.path("gone")).unwrap();
    drop(live.run.stdin.take());
    let report: Value = serde_json::from_reader(live.run.stdout.take().unwrap()).unwrap();
    assert_eq!(
        (&report["complete"], live.run.wait().unwrap().code()),
        (&Value::Bool(true), Some(1))
    );
    assert!(
        report["error"].as_str().unwrap().contains("r.html"),
        "{report}"
    );
}
