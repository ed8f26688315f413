//! Listens on several devices at once, to see whether their bus carries it all.

use std::sync::Barrier;
use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};

use super::device::rf_chain::Side;
use super::stream::rx::Inflow;

/// A buffer that takes this many times its own duration to fill has had samples left out.
const OVERDUE: f64 = 1.05;

/// How one device fared.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Delivery {
    Whole,
    /// It reported a loss, which a busy host may cause too.
    Overflowed,
    /// Most of its buffers were overdue, so the bus loses samples that nobody reports.
    Starved,
}

pub(super) fn listen_together(sides: &[&Side], span: Duration) -> Result<Vec<Delivery>> {
    let ready = &Barrier::new(sides.len());
    thread::scope(|scope| {
        let spawn = |side| scope.spawn(move || listen(side, ready, span));
        let listeners: Vec<_> = sides.iter().copied().map(spawn).collect();
        let outcomes = listeners.into_iter().map(|listener| listener.join());
        outcomes
            .map(|outcome| outcome.unwrap_or_else(|_| Err(anyhow!("the device's driver crashed"))))
            .collect()
    })
}

/// The driver's own timeout is the stopwatch. A busy host only shortens its waits.
fn listen(side: &Side, ready: &Barrier, span: Duration) -> Result<Delivery> {
    ready.wait();
    let mut inflow = Inflow::start(side)?;
    let counts_samples = inflow.timebase.is_none();
    let due = side.duration(inflow.read_length()).mul_f64(OVERDUE);
    let (mut buffers, mut overdue) = (0, 0);
    while inflow.index < side.samples(span) {
        let is_prompt = counts_samples && !inflow.read_within(due)?.is_empty();
        overdue += u32::from(counts_samples && !is_prompt);
        while !is_prompt && inflow.read()?.is_empty() {}
        buffers += 1;
    }
    let events = inflow.events;
    Ok(if 2 * overdue > buffers {
        Delivery::Starved
    } else if events.overflows + events.stream_restarts > 0 {
        Delivery::Overflowed
    } else {
        Delivery::Whole
    })
}
