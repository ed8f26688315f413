//! Another program's use of a config.

use std::sync::Arc;

use pnc_sdr::blocks::Control;
use pnc_sdr::flowgraphs::user;
use pnc_sdr::link::Transfer;
use pnc_sdr::testbed::Config;
use pnc_sdr::units::{Station, User};

use super::bench::{Bench, in_project};

#[test]
fn a_user_in_another_program_exchanges_files_with_our_nodes() -> anyhow::Result<()> {
    let bench = Bench::new("software-air");
    bench.edit("\n[air]", "\n[air]\nsocket = \"air.socket\"");
    bench.fill(2_000, 1);
    let _air = bench.air();
    let others = ["b", "relay"].map(|name| bench.node(name));

    let (config, stop) = (Config::read(&bench.path("bench.toml"))?, Arc::default());
    let transfer = Transfer::files(&bench.path("a"), &bench.path("at-a"), 1)?;
    let radio = config.open_radio(Station::User(User::A), &stop, drop)?;
    user::flowgraph(config.link(), User::A, radio, transfer, Control::new(stop))?.run()?;

    for node in others {
        node.finish().json();
    }
    for (sent, received) in [("a", "at-b"), ("b", "at-a")] {
        assert_eq!(
            std::fs::read(bench.path(sent))?,
            std::fs::read(bench.path(received))?
        );
    }
    Ok(())
}

#[test]
fn a_recording_opens_at_the_links_rate() -> anyhow::Result<()> {
    let config = Config::read(&in_project("tests/inputs/air.toml"))?;
    let mut opened = config.open_recording(&in_project("tests/inputs/iq16-2M.wav"), None)?;
    let (mut samples, mut count) = (Vec::new(), 0);
    while opened.receiver.receive(&mut samples)?.is_some() {
        count += samples.len();
    }
    // Half of the file's 17040, less what the filter holds back.
    assert!((8500..=8520).contains(&count), "{count}");
    assert!(opened.assumptions[0].contains("no frequency"));
    Ok(())
}
