//! Min-sum with a frame in each lane, which runs at full speed on a matrix with no structure.

use super::check_node::{CheckNode, MinSumRule, load_bytes};
use super::transpose::Transpose;
use crate::bits::xor_at;
use crate::code::ParityMatrix;
use crate::decode::layout::{Batch, Finished, LaneOccupancy};
use crate::simd::*;

/// Checks that are tested before the rest. A frame far from a codeword fails one of them, which
/// saves the full syndrome. Chosen by hand.
const SAMPLED_CHECKS: usize = 512;

/// How many edges ahead the posteriors are prefetched. Chosen by hand, to cover the latency of the
/// outer caches.
const PREFETCH_EDGES: usize = 24;

/// An offset min-sum decoder for as many frames as a vector has bytes.
pub(crate) struct MinSumBatch<T> {
    occupancy: LaneOccupancy<T>,
    lanes: MessagePassing,
}

struct MessagePassing {
    backend: Backend,
    checks: Checks,
    /// The quantised channel LLRs, in a row for each lane, until they are transposed into
    /// `posteriors`.
    priors: AlignedBytes,
    row_length: usize,
    /// A vector for each column.
    posteriors: AlignedBytes,
    /// A vector of check-to-variable messages for each edge.
    messages: AlignedBytes,
    /// For each column, the lanes whose hard decision is 1.
    decisions: Vec<u64>,
}

struct Checks {
    /// Runs of consecutive checks of one degree: that degree, and the number of edges in the run.
    runs: Vec<(usize, usize)>,
    /// The column of each edge.
    columns: Vec<u32>,
    /// Where each one's posteriors start, and [`PREFETCH_EDGES`] more.
    offsets: Vec<u32>,
}

impl Checks {
    fn new(matrix: &ParityMatrix, width: usize) -> Self {
        let rows = (0..matrix.rows()).map(|row| matrix.row(row));
        let rows: Vec<_> = rows.filter(|row| !row.is_empty()).collect();
        let runs = rows.chunk_by(|a, b| a.len() == b.len());
        let columns = rows.concat();
        let offsets = columns.iter().map(|column| column * width as u32);
        Self {
            offsets: offsets.chain([0; PREFETCH_EDGES]).collect(),
            runs: runs
                .map(|run| (run[0].len(), run.len() * run[0].len()))
                .collect(),
            columns,
        }
    }

    fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let mut rest = &self.columns[..];
        self.runs.iter().flat_map(move |&(degree, edges)| {
            let run;
            (run, rest) = rest.split_at(edges);
            run.chunks_exact(degree)
        })
    }
}

impl<T> MinSumBatch<T> {
    /// A frame gets at least one iteration and at most `limit`.
    pub(crate) fn new(matrix: &ParityMatrix, limit: u32, backend: Backend) -> Self {
        let (width, row_length) = (
            backend.byte_lanes(),
            matrix.columns().next_multiple_of(backend.byte_lanes()),
        );
        let lanes = MessagePassing {
            backend,
            checks: Checks::new(matrix, width),
            priors: AlignedBytes::new(width * row_length),
            row_length,
            posteriors: AlignedBytes::new(width * row_length),
            messages: AlignedBytes::new(width * matrix.edges()),
            decisions: vec![0; matrix.columns()],
        };
        Self {
            occupancy: LaneOccupancy::new(width, limit),
            lanes,
        }
    }

    /// The posterior LLRs in the first lane, which is where a frame goes if the batch is empty.
    pub(crate) fn first_lane_llrs(&self) -> Vec<f32> {
        let (lanes, scale) = (&self.lanes, MinSumRule::Offset.steps_per_nat());
        let posteriors = lanes.posteriors.iter().step_by(lanes.backend.byte_lanes());
        let llrs = posteriors.map(|&posterior| f32::from(posterior) / scale);
        llrs.take(lanes.decisions.len()).collect()
    }
}

impl<T> Batch<T> for MinSumBatch<T> {
    fn occupancy(&self) -> &LaneOccupancy<T> {
        &self.occupancy
    }

    fn insert(&mut self, tag: T, llrs: &[f32]) {
        let lanes = &mut self.lanes;
        assert_eq!(llrs.len(), lanes.decisions.len(), "LLRs in a frame");
        MinSumRule::Offset.quantise(
            llrs,
            &mut lanes.priors[self.occupancy.occupy(tag) * lanes.row_length..],
        );
    }

    fn step(&mut self, finish: &mut dyn FnMut(Finished<T>)) {
        self.lanes.iterate(self.occupancy.fresh());
        let at_limit = self.occupancy.count_iteration();
        if let Some(failing) = self
            .lanes
            .decide_and_check(self.occupancy.occupied(), at_limit)
        {
            self.occupancy
                .release(failing, &self.lanes.decisions, finish);
        }
    }
}

impl MessagePassing {
    fn iterate(&mut self, fresh: u64) {
        let (posteriors, messages) = (&mut *self.posteriors, &mut *self.messages);
        let checks = &self.checks;
        if fresh == 0 {
            return self.backend.run(Iteration::<false> {
                checks,
                posteriors,
                messages,
                fresh,
            });
        }
        self.backend.run(Transpose {
            rows: &self.priors,
            columns: posteriors,
            fresh,
        });
        self.backend.run(Iteration::<true> {
            checks,
            posteriors,
            messages,
            fresh,
        });
    }

    /// Makes the hard decisions, and returns the lanes that hold no codeword. Unless `forced`, it
    /// returns `None` at once if every `occupied` lane fails one of the sampled checks.
    fn decide_and_check(&mut self, occupied: u64, forced: bool) -> Option<u64> {
        let mut failing = !occupied
            | self.backend.run(SampleSyndrome {
                lanes: self,
                occupied,
            });
        if failing == u64::MAX && !forced {
            return None;
        }
        failing |= self.backend.run(HardDecide {
            posteriors: &self.posteriors,
            decisions: &mut self.decisions,
        });
        let mut columns = &self.checks.columns[..];
        for &(degree, edges) in &self.checks.runs {
            let run;
            (run, columns) = columns.split_at(edges);
            for checks in run.chunks(degree * SAMPLED_CHECKS) {
                if failing == u64::MAX {
                    return Some(failing);
                }
                for check in checks.chunks_exact(degree) {
                    failing |= xor_at(&self.decisions, check);
                }
            }
        }
        Some(failing)
    }
}

/// One layered iteration. With `FRESH`, the `fresh` lanes have just got a new frame, and their old
/// messages count as zero.
struct Iteration<'a, const FRESH: bool> {
    checks: &'a Checks,
    posteriors: &'a mut [i8],
    messages: &'a mut [i8],
    fresh: u64,
}

impl<const FRESH: bool> Kernel for Iteration<'_, FRESH> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let (keep_mask, mut first) = (
            S::mask8s::from_bitmask(simd, !self.fresh)
                .to_vector()
                .bitcast(),
            0,
        );
        for &(degree, edges) in &self.checks.runs {
            let run = first..first + edges;
            match degree {
                6 => self.update_checks::<S, 6>(simd, run, 6, keep_mask),
                7 => self.update_checks::<S, 7>(simd, run, 7, keep_mask),
                _ => self.update_checks::<S, 0>(simd, run, degree, keep_mask),
            }
            first += edges;
        }
    }
}

impl<const FRESH: bool> Iteration<'_, FRESH> {
    /// Check-node update of a run of checks of one degree. The variable-to-check messages stay in
    /// registers if `IN_REGISTERS` is the degree. If it is zero, they are stored over the old
    /// `c2v`.
    #[inline(always)]
    fn update_checks<S: Simd, const IN_REGISTERS: usize>(
        &mut self,
        simd: S,
        edges: std::ops::Range<usize>,
        degree: usize,
        keep_mask: S::i8s,
    ) {
        let (width, posteriors) = (S::i8s::LEN, &mut *self.posteriors);
        let messages =
            self.messages[edges.start * width..edges.end * width].chunks_exact_mut(degree * width);
        let offsets = &self.checks.offsets[edges.start..];
        let checks = offsets
            .chunks_exact(degree)
            .zip(offsets[PREFETCH_EDGES..].chunks_exact(degree));
        for ((check, prefetched), messages) in checks.zip(messages) {
            let (mut check_node, mut in_registers) =
                (CheckNode::<S>::new(simd), [(0, keep_mask); IN_REGISTERS]);
            for edge in 0..degree {
                prefetch::<1>(posteriors, prefetched[edge] as usize);
                let (offset, c2v) = (
                    check[edge] as usize,
                    load_bytes(simd, messages, edge * width),
                );
                let v2c = load_bytes(simd, posteriors, offset).saturating_sub(if FRESH {
                    c2v & keep_mask
                } else {
                    c2v
                });
                check_node.add_input(v2c);
                match in_registers.get_mut(edge) {
                    Some(in_registers) => *in_registers = (offset, v2c),
                    None => store_vector(v2c, messages, edge * width),
                }
            }
            let output = check_node.output(degree);
            for (edge, &offset) in check[..degree].iter().enumerate() {
                let (offset, v2c) = match in_registers.get(edge) {
                    Some(&in_registers) => in_registers,
                    None => (offset as usize, load_bytes(simd, messages, edge * width)),
                };
                let (posterior, c2v) = output.check_to_variable(v2c);
                store_vector(c2v, messages, edge * width);
                store_vector(posterior, posteriors, offset);
            }
        }
    }
}

/// Finds the lanes that fail one of the first [`SAMPLED_CHECKS`] checks. It stops once all occupied
/// lanes do.
struct SampleSyndrome<'a> {
    lanes: &'a MessagePassing,
    occupied: u64,
}

impl Kernel for SampleSyndrome<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u64 {
        let (posteriors, mut failing) = (&*self.lanes.posteriors, 0);
        for check in self.lanes.checks.iter().take(SAMPLED_CHECKS) {
            let mut parity = S::i8s::splat(simd, 0);
            for &column in check {
                parity ^= load_bytes(simd, posteriors, column as usize * S::i8s::LEN);
            }
            failing |= parity.simd_lt(0).to_bitmask();
            if failing & self.occupied == self.occupied {
                break;
            }
        }
        failing
    }
}

/// Makes the hard decisions, and returns the lanes in which a posterior is zero.
struct HardDecide<'a> {
    posteriors: &'a [i8],
    decisions: &'a mut [u64],
}

impl Kernel for HardDecide<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u64 {
        let mut ties = S::mask8s::splat(simd, false);
        for (decision, posteriors) in
            (self.decisions.iter_mut()).zip(self.posteriors.chunks_exact(S::i8s::LEN))
        {
            let posteriors = S::i8s::from_slice(simd, posteriors);
            *decision = posteriors.simd_lt(0).to_bitmask();
            ties |= posteriors.simd_eq(0);
        }
        ties.to_bitmask()
    }
}
