//! Times the decoders.

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use cpu_time::ThreadTime;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use crate::code::{Field, ParityMatrix};
use crate::decode::trellis::scalar::Race;
use crate::decode::{
    Alphabet, Batch, Graph, Iterate, MinSum, MinSumBatch, MinSumRule, Schedule, SumProduct,
    SumProductBatch,
};
use crate::simd::Backend;

/// An edge update is one message each way, for one frame.
#[derive(Serialize)]
pub(crate) struct DecoderSpeed {
    pub(crate) states: usize,
    /// With a queue of frames, decoded in batches as in `pnc ber`.
    pub(crate) edge_updates_per_second: f64,
    /// With one frame at a time, as on the air.
    pub(crate) single_frame_edge_updates_per_second: f64,
}

/// The ring codes' joint trellis, against a plain loop over its branches.
#[derive(Serialize)]
pub(crate) struct TrellisSpeed {
    pub(crate) q: usize,
    pub(crate) branches_per_second: f64,
    pub(crate) scalar_branches_per_second: f64,
}

/// The settings for timing decoders. Each figure takes `duration` of CPU time.
pub(crate) struct DecoderBench {
    pub(crate) backend: Backend,
    pub(crate) iterations: u32,
    pub(crate) duration: Duration,
    pub(crate) seed: u64,
}

impl DecoderBench {
    pub(crate) fn sum_products(&self, matrix: &ParityMatrix) -> Vec<DecoderSpeed> {
        let graph = Arc::new(Graph::new(matrix));
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let speed = |bits: usize| {
            let alphabet = Alphabet::joint(bits, vec![u8::MAX >> (8 - bits)]);
            // The input is pure noise, as LLRs or likelihoods, so that every frame takes all its
            // iterations.
            let range = if bits == 1 { -3.0..3.0 } else { 0.05..1.0 };
            let metrics = 0..alphabet.planes() * matrix.columns();
            let metrics: Vec<f32> = metrics.map(|_| rng.random_range(range.clone())).collect();
            let alone = self.alone(&graph, &alphabet, &metrics);
            let queued = if graph.suits_batches(&alphabet) {
                self.in_batches(&graph, &alphabet, &metrics)
            } else {
                alone
            };
            DecoderSpeed {
                states: 1 << bits,
                edge_updates_per_second: queued * graph.edges() as f64,
                single_frame_edge_updates_per_second: alone * graph.edges() as f64,
            }
        };
        (1..=Alphabet::MAX_BITS).map(speed).collect()
    }

    pub(crate) fn min_sum(&self, matrix: &ParityMatrix) -> DecoderSpeed {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(self.seed);
        let llrs: Vec<f32> = (0..matrix.columns())
            .map(|_| rng.random_range(-3.0..3.0))
            .collect();
        let in_lanes = |frames| {
            self.queued(
                &mut MinSumBatch::new(matrix, self.iterations, self.backend),
                &llrs,
                frames,
            )
        };
        let (queued, alone) = match MinSum::new(matrix, MinSumRule::Offset, self.backend) {
            Some(mut decoder) => {
                let alone = self.per_second(|| {
                    decoder.start(&llrs);
                    decoder.iterate(self.iterations).iterations
                });
                (
                    if decoder.fills_lanes() {
                        alone
                    } else {
                        in_lanes(usize::MAX)
                    },
                    alone,
                )
            }
            None => (in_lanes(usize::MAX), in_lanes(1)),
        };
        DecoderSpeed {
            states: 2,
            edge_updates_per_second: queued * matrix.edges() as f64,
            single_frame_edge_updates_per_second: alone * matrix.edges() as f64,
        }
    }

    pub(crate) fn trellises(&self) -> Vec<TrellisSpeed> {
        let speed = |field: Field| {
            let mut race = Race::new(field);
            let branches = race.branches_per_run() as f64;
            let mut runs_per_second = |run: fn(&mut Race)| {
                self.per_second(|| {
                    run(black_box(&mut race));
                    1
                })
            };
            TrellisSpeed {
                q: field.size(),
                branches_per_second: branches * runs_per_second(Race::run_vector),
                scalar_branches_per_second: branches * runs_per_second(Race::run_scalar),
            }
        };
        Field::ALL[..2].iter().copied().map(speed).collect()
    }

    fn alone(&self, graph: &Arc<Graph>, alphabet: &Alphabet, metrics: &[f32]) -> f64 {
        let decoder = SumProduct::new(graph.clone(), alphabet.clone(), Schedule::Layered);
        let mut decoder = decoder.on(self.backend);
        self.per_second(|| decoder.decode(metrics, self.iterations).iterations)
    }

    fn in_batches(&self, graph: &Arc<Graph>, alphabet: &Alphabet, metrics: &[f32]) -> f64 {
        let (graph, alphabet) = (graph.clone(), alphabet.clone());
        let batch = SumProductBatch::new(graph, alphabet, Schedule::Layered, self.iterations);
        self.queued(&mut batch.on(self.backend), metrics, usize::MAX)
    }

    /// Iterations per second, with up to `frames` frames in the SIMD lanes at a time.
    fn queued(&self, batch: &mut dyn Batch<()>, metrics: &[f32], frames: usize) -> f64 {
        self.per_second(|| {
            for _ in 0..frames {
                batch.insert((), metrics);
                if batch.occupancy().is_full() {
                    break;
                }
            }
            let mut iterations = 0;
            while !batch.occupancy().is_empty() {
                batch.step(&mut |frame| iterations += frame.verdict.iterations);
            }
            iterations
        })
    }

    /// Repeats `work`, and divides the sum of its counts by this thread's CPU time.
    fn per_second(&self, mut work: impl FnMut() -> u32) -> f64 {
        let (start, mut done) = (ThreadTime::now(), 0.0);
        loop {
            done += f64::from(work());
            let spent = start.elapsed();
            if spent >= self.duration {
                return done / spent.as_secs_f64();
            }
        }
    }
}
