//! What stands in for the radios: the virtual driver, or the real modules over fake boards.
//! `tests/virtual-driver/README.md` describes both.

use std::env::join_paths;
use std::path::{Path, PathBuf};
use std::process::Command;

const PNC: &str = env!("CARGO_BIN_EXE_pnc");

pub(super) fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// A board's line in a bench's file `boards`.
pub(super) fn board(model: &str, serial: &str, station: &str) -> String {
    format!("model={model},serial={serial},air=pnc-air.sock,station={station}\n")
}

pub(super) fn hackrf_serial(number: usize) -> String {
    format!("0000000000000000457863c8{number:08x}")
}

/// A shipped config with stand-ins for its devices, and the boards that those need. Every HackRF
/// gets a crystal of its own, near the limit of 20 ppm.
pub(super) fn stand_ins(shipped: &str) -> (String, String) {
    let (mut config, mut boards, mut station) = (String::new(), String::new(), "");
    for (seed, line) in shipped.lines().enumerate() {
        if let Some(table) = line.strip_prefix('[') {
            station = table.trim_start_matches("user_").trim_end_matches(']');
        }
        config += &match line.split_once(" = \"driver=") {
            None => format!("{line}\n"),
            Some((key, arguments)) if arguments.starts_with("uhd") => format!(
                "{key} = \"driver=virtual,model=usrp,air=pnc-air.sock,seed={seed},station={station}\"\n"
            ),
            Some((_, arguments)) if arguments.starts_with("plutosdr") => {
                // Both users are 50 ppm from the relay, unless a test says otherwise.
                let ppm = if station == "relay" { -25 } else { 25 };
                let serial = arguments.split('.').nth(1).unwrap();
                boards += &board(&format!("pluto,ppm={ppm},seed={seed}"), serial, station);
                format!("{line}\n")
            }
            Some((key, _)) => {
                let (number, ppm) = match (key, station) {
                    ("device", "a") => (2, 19),
                    ("device", "b") => (3, -17),
                    ("device", _) => (1, -12),
                    (_, "a") => (4, -18),
                    _ => (5, 7),
                };
                let serial = hackrf_serial(number);
                boards += &board(&format!("hackrf,ppm={ppm},seed={seed}"), &serial, station);
                format!("{key} = \"driver=hackrf,serial={serial}\"\n")
            }
        };
    }
    (config, boards)
}

/// `pnc`, with the drivers for these boards. libuhd broadcasts when it looks for a device, so it is
/// loaded only in an empty network namespace.
pub(super) fn pnc_for(boards: &str) -> Command {
    let fake = |name: &str| in_project("target/fake-boards").join(name);
    let mut modules = vec![in_project("target/virtual-driver")];
    let mut command = Command::new(PNC);
    if boards.contains("model=b210") {
        command = Command::new("unshare");
        command.args(["--net", PNC]);
        command.env("UHD_MODULE_PATH", fake("b210.so"));
        modules.push(fake("uhd"));
    } else if boards.contains("model=hackrf") {
        command.env("LD_LIBRARY_PATH", fake(""));
        command.env("LD_PRELOAD", fake("libhackrf.so.0"));
        modules.extend(["hackrf", "rtlsdr"].map(fake));
    }
    let are_built = modules.iter().all(|folder| folder.exists());
    assert!(
        are_built || !cfg!(feature = "soapy"),
        "run .ci/testbed first"
    );
    command.env("SOAPY_SDR_PLUGIN_PATH", join_paths(modules).unwrap());
    command.env("FAKE_BOARDS", "boards");
    command
}
