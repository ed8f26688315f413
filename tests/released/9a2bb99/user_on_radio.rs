//! Runs user A on the radio that a config names, as `pnc user` does. **With a real radio it transmits.**
//!
//! ```text
//! cargo run --release --features soapy --example user_on_radio -- lab.toml photo.jpg reply.jpg
//! ```
//!
//! To rehearse, give hw-configs/software-air.toml, and start `pnc air`, the relay and user B on it.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::SystemTime;

use pnc_sdr::blocks::Control;
use pnc_sdr::flowgraphs::user;
use pnc_sdr::link::Transfer;
use pnc_sdr::testbed::Config;
use pnc_sdr::units::{Station, User};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let paths: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let [config, send, receive] = &paths[..] else {
        println!("usage: user_on_radio CONFIG SEND RECEIVE");
        return Ok(());
    };
    let config = Config::read(config)?;
    // The other user tells a restart by a new session.
    let session = SystemTime::UNIX_EPOCH.elapsed()?.as_micros() as u64;
    let transfer = Transfer::files(send, receive, session)?;

    // Raising this flag, as from a handler of Ctrl-C, would end the node.
    let stop = Arc::default();
    let radio = config.open_radio(Station::User(User::A), &stop, |line| eprintln!("{line}"))?;
    let node = user::flowgraph(config.link(), User::A, radio, transfer, Control::new(stop))?;
    let status = node.status();
    node.run()?;

    let status = status.get();
    println!(
        "sent {} bytes and received {}",
        status.bytes_sent, status.bytes_received
    );
    Ok(())
}
