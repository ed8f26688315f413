//! Receives on several devices at once, to test whether their bus has enough throughput.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};

use super::device::rf_chain::RfChain;
use super::stream::rx::RxStreamer;

/// A buffer that takes this many times its own duration to fill has lost samples. Chosen by hand: a
/// lower value finds smaller losses, but may mistake jitter for one.
const OVERDUE: f64 = 1.05;

/// Whether one device's samples all reached the host.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BusOutcome {
    Lossless,
    /// It reported a loss, which a busy host may cause too.
    Overflowed,
    /// Most of its buffers were overdue, so the bus loses samples that nobody reports.
    Starved,
}

pub(super) fn listen_together(chains: &[&RfChain], span: Duration) -> Result<Vec<BusOutcome>> {
    let ready = &Barrier::new(chains.len());
    thread::scope(|scope| {
        let spawn = |chain| scope.spawn(move || listen(chain, ready, span));
        let listeners: Vec<_> = chains.iter().copied().map(spawn).collect();
        let outcomes = listeners.into_iter().map(|listener| listener.join());
        outcomes
            .map(|outcome| outcome.unwrap_or_else(|_| Err(anyhow!("the device's driver crashed"))))
            .collect()
    })
}

/// Each buffer is timed by the driver's read timeout, and not by the host's clock. A busy host
/// starts its reads late, which shortens the waits, so host load is not mistaken for an overloaded
/// bus.
fn listen(chain: &RfChain, ready: &Barrier, span: Duration) -> Result<BusOutcome> {
    ready.wait();
    let mut rx_stream = RxStreamer::start(chain)?;
    let counts_samples = rx_stream.timebase.is_none();
    let due = chain.duration(rx_stream.read_length()).mul_f64(OVERDUE);
    let (mut buffers, mut overdue) = (0, 0);
    while rx_stream.index < chain.samples(span) {
        let is_prompt = counts_samples && !rx_stream.read_within(due)?.is_empty();
        overdue += u32::from(counts_samples && !is_prompt);
        while !is_prompt && rx_stream.read()?.is_empty() {}
        buffers += 1;
    }
    let events = rx_stream.events;
    Ok(if 2 * overdue > buffers {
        BusOutcome::Starved
    } else if events.overflows + events.stream_restarts > 0 {
        BusOutcome::Overflowed
    } else {
        BusOutcome::Lossless
    })
}
