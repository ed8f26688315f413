//! Measures one point on every thread of every process.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rayon::{ThreadPool, ThreadPoolBuilder};
use serde::{Deserialize, Serialize};

use super::ledger::{Batch, Ledger};
use super::supply::Supply;
use super::worker::Worker;
use crate::lab::Cluster;
use crate::lab::ber::model::channel::FrameSource;
use crate::lab::ber::model::marc::MarcTrials;
use crate::lab::ber::{Conditions, Experiment, StopRule, Tally};
use crate::units::{Station, User};

/// The largest batch takes about a tenth of a second, which is all that a kill can lose of it.
const BATCH_SYMBOLS: usize = 1 << 20;
/// Results are collected at a sixteenth of the point's age, within these bounds.
const SHORTEST_TICK: Duration = Duration::from_micros(500);
const LONGEST_TICK: Duration = Duration::from_millis(50);
/// A process keeps this many of its busiest ticks' frames in stock, so that no thread waits.
const TICKS_IN_STOCK: u64 = 3;

/// The threads of this process, and the other processes.
pub(crate) struct Engine<'a> {
    pool: ThreadPool,
    cluster: &'a Cluster,
}

/// What each process tells all the others at every tick.
#[derive(Serialize, Deserialize)]
struct Progress {
    batches: Vec<Batch>,
    frames_wanted: u64,
    is_interrupted: bool,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(threads: usize, cluster: &'a Cluster) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(threads).build();
        Ok(Self {
            pool: pool.with_context(|| format!("cannot start {threads} threads"))?,
            cluster,
        })
    }

    pub(in crate::lab::ber) fn cluster(&self) -> &Cluster {
        self.cluster
    }

    /// Goes on from `start` until the rule is met, or until `watch` breaks in any process.
    pub(in crate::lab::ber) fn measure(
        &self,
        experiment: &Experiment,
        conditions: Conditions,
        rule: StopRule,
        start: Tally,
        watch: impl FnMut(Tally) -> Result<ControlFlow<()>>,
    ) -> Result<Tally> {
        if rule.is_met(start) {
            return Ok(start);
        }
        let scheme = experiment.link.scheme();
        let max_batch = BATCH_SYMBOLS.div_ceil(scheme.symbols(Station::User(User::A))) as u64;
        let supply = Supply::default();
        let (sender, results) = mpsc::channel();
        let work = || {
            if let Some(marc) = experiment.link.marc() {
                let random = experiment.random(conditions);
                return MarcTrials::new(marc, conditions, experiment.fading, random)
                    .work(&supply, &sender);
            }
            let source = FrameSource::new(experiment, &*scheme, conditions);
            let mut worker = Worker::new(source, &supply, sender.clone(), max_batch);
            scheme.decoder().decode_all(&*scheme, &mut worker);
        };
        let coordinator = Coordinator {
            cluster: self.cluster,
            supply: &supply,
            results,
            ledger: Ledger::new(rule, start),
            unallotted: start.frames..rule.max_frames,
            stock_target: self.pool.current_num_threads() as u64,
            last_stock: 0,
        };
        self.pool.in_place_scope(|scope| {
            scope.spawn_broadcast(|_, _| {
                // Otherwise every process would wait for this thread's frames for ever.
                if catch_unwind(AssertUnwindSafe(work)).is_err() {
                    supply.abandon();
                }
            });
            coordinator.run(watch)
        })
    }
}

/// Hands out frames and adds up results. Each process runs one, and they all see the same progress.
struct Coordinator<'a> {
    cluster: &'a Cluster,
    supply: &'a Supply,
    results: Receiver<Batch>,
    ledger: Ledger,
    unallotted: std::ops::Range<u64>,
    stock_target: u64,
    /// The stock just after the last tick.
    last_stock: u64,
}

impl Coordinator<'_> {
    fn run(mut self, mut watch: impl FnMut(Tally) -> Result<ControlFlow<()>>) -> Result<Tally> {
        let started = Instant::now();
        loop {
            let own = watch(self.ledger.tally()).and_then(|flow| self.progress(flow.is_break()));
            let all = self.cluster.share(own)?;
            let is_interrupted = all.iter().any(|progress| progress.is_interrupted);
            for (rank, progress) in all.into_iter().enumerate() {
                self.allot(rank, progress.frames_wanted);
                progress
                    .batches
                    .into_iter()
                    .for_each(|batch| self.ledger.enter(batch));
            }
            if is_interrupted || self.ledger.is_finished() {
                return Ok(self.ledger.tally());
            }
            self.supply.add(0..0, self.unallotted.is_empty());
            std::thread::sleep((started.elapsed() / 16).clamp(SHORTEST_TICK, LONGEST_TICK));
        }
    }

    fn progress(&mut self, is_interrupted: bool) -> Result<Progress> {
        ensure!(!self.supply.is_abandoned(), "a simulation thread crashed");
        let stock = self.supply.frames_in_stock();
        let taken = self.last_stock - stock;
        self.last_stock = stock;
        self.stock_target = self.stock_target.max(TICKS_IN_STOCK * taken);
        Ok(Progress {
            batches: self.results.try_iter().collect(),
            frames_wanted: if self.cluster.is_alone() {
                u64::MAX
            } else {
                self.stock_target - stock
            },
            is_interrupted,
        })
    }

    fn allot(&mut self, rank: usize, wanted: u64) {
        let first = self.unallotted.start;
        let count = wanted.min(self.unallotted.end - first);
        self.unallotted.start += count;
        if rank == self.cluster.rank() {
            self.supply.add(first..first + count, false);
            self.last_stock += count;
        }
    }
}

impl Drop for Coordinator<'_> {
    fn drop(&mut self) {
        self.supply.abandon();
    }
}
