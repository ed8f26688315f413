//! A scheme of your own, on the whole link: BPSK that says each bit three times.
//!
//! Run it with `cargo run --release --example own_scheme`. The same `Link` runs on radios.

use std::sync::Arc;

use anyhow::Result;
use num_complex::Complex32;
use pnc_sdr::flowgraphs::loopback::Loopback;
use pnc_sdr::link::{Link, Protocol, Timing, Transfer};
use pnc_sdr::modem::{Constellation, Gains, Modulation, Observation};
use pnc_sdr::radio::ChannelSettings;
use pnc_sdr::scheme::{FrameDecoder, Scheme, Verdict};
use pnc_sdr::units::{PerUser, Station, Tuning};

const BITS: usize = 1024;
const REPEATS: usize = 3;

struct Repetition(Constellation);

impl Scheme for Repetition {
    fn symbols(&self, _: Station) -> usize {
        BITS * REPEATS
    }

    fn message_bits(&self, _: Station) -> usize {
        BITS
    }

    fn constellation(&self, _: Station) -> &Constellation {
        &self.0
    }

    fn encode(&self, _: Station, message: &[u8], labels: &mut Vec<u8>) {
        *labels = message.repeat(REPEATS);
    }

    /// For each symbol, how much likelier a 0 is than a 1: of the XOR, if the users collided.
    fn demap(&self, observation: &Observation, metrics: &mut Vec<f32>) {
        let ratio = |(index, y): (usize, &Complex32)| {
            // To the nearer of the two points +h and -h.
            let distance = |h: Complex32| (y - h).norm_sqr().min((y + h).norm_sqr());
            match &observation.gains {
                Gains::Pair(h) => {
                    distance(h.a[index] - h.b[index]) - distance(h.a[index] + h.b[index])
                }
                Gains::Single(_, h) => 4.0 * (y * h[index].conj()).re,
            }
        };
        *metrics = observation.received.iter().enumerate().map(ratio).collect();
    }

    fn decoder(&self) -> Box<dyn FrameDecoder> {
        Box::new(Vote)
    }
}

struct Vote;

impl FrameDecoder for Vote {
    fn decode(&mut self, _: &Observation, metrics: &[f32], message: &mut Vec<u8>) -> Verdict {
        let sum = |bit| metrics[bit..].iter().step_by(BITS).sum::<f32>();
        *message = (0..BITS).map(|bit| u8::from(sum(bit) < 0.0)).collect();
        Verdict {
            converged: true,
            iterations: 1,
        }
    }
}

fn main() -> Result<()> {
    let scheme = Arc::new(Repetition(Modulation::Bpsk.constellation()));
    let link = Link::with_scheme(
        "repetition",
        scheme,
        Protocol::Pnc,
        Timing::default(),
        Tuning::default(),
    )?;

    let folder = tempfile::tempdir()?;
    let path = |name| folder.path().join(name);
    std::fs::write(path("a"), "from A\n".repeat(500))?;
    std::fs::write(path("b"), "from B\n".repeat(300))?;
    let transfers = PerUser {
        a: Transfer::files(&path("a"), &path("from-b"), 0)?,
        b: Transfer::files(&path("b"), &path("from-a"), 1)?,
    };
    let loopback = Loopback::new(
        &link,
        &ChannelSettings::default(),
        1,
        transfers,
        &Arc::default(),
    )?;
    let meter = loopback.meter();
    loopback.run()?;

    assert_eq!(std::fs::read(path("from-a"))?, std::fs::read(path("a"))?);
    println!(
        "both files crossed at {:.0} kbit/s",
        meter.figures().goodput_bps / 1e3
    );
    Ok(())
}
