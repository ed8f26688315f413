//! `--monitor` and `--report`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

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

#[cfg(unix)]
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

/// The page's elements after its script has run.
fn rendered(url: &str) -> String {
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = Command::new("chromium");
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync --virtual-time-budget=1000 --dump-dom";
    chromium
        .args(flags.split_whitespace())
        .arg(format!("--user-data-dir={}", profile.path().display()))
        .arg(url);
    if Command::new("id").arg("-u").output().unwrap().stdout == b"0\n" {
        chromium.arg("--no-sandbox");
    }
    let page = expect_exit(chromium, 0).0;
    page[..page.find("<script>").unwrap()].to_owned()
}

#[test]
#[ignore = "needs chromium"]
fn a_browser_draws_the_live_page_and_the_report_with_file_names_as_text() {
    let desk = desk();
    desk.run(&format!(
        "exchange {HOSTILE} {HOSTILE} --tone -5@96k --report r.html"
    ));
    let live = Live::start(&desk);
    live.state();
    let saved = format!("file://{}", desk.path("r.html").display());
    for (url, outcome) in [
        (format!("http://{}/", live.address), ">Running<"),
        (saved, ">Complete<"),
    ] {
        let page = rendered(&url);
        for expected in [
            outcome,
            "Superimposed constellation",
            "<td>user B</td>",
            "0 overflows",
            ">tone at +96 kHz<",
            "<li>a tone at +96 kHz",
            "Rates: qpsk 1/2",
            "&lt;/script&gt;&lt;img/src=x/onerror=alert(1)&gt;&amp;amp;",
        ] {
            assert!(page.contains(expected), "no {expected:?} at {url}");
        }
        assert!(!page.contains("<img") && !page.contains("NaN"), "{url}");
        assert_eq!(
            (
                page.matches("<circle").count(),
                page.matches("<polyline").count()
            ),
            (2000, 6),
            "{url}"
        );
    }
}
