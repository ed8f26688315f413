//! A frame in each lane: full speed on a matrix with no structure.

use super::rule::{Heard, Rule, load_bytes, quantise, store_bytes};
use super::transpose::{TILE, Transpose};
use crate::code::ParityMatrix;
use crate::decode::seats::{Batch, Finished, Seats};
use crate::simd::*;

/// A frame that satisfies this many checks is worth testing on all.
const SAMPLE: usize = 512;

/// Edges by which the beliefs are asked for before they are needed.
const AHEAD: usize = 24;

/// A min-sum decoder for as many frames as a vector has bytes.
pub(crate) struct MinSumBatch<T> {
    seats: Seats<T>,
    lanes: Lanes,
}

struct Lanes {
    backend: Backend,
    checks: Checks,
    /// A row for each lane, on its way in.
    arriving: AlignedBytes,
    row_length: usize,
    /// A vector for each column, and one for each edge.
    beliefs: AlignedBytes,
    messages: AlignedBytes,
    /// For each column, the lanes that take it for a one.
    decisions: Vec<u64>,
}

struct Checks {
    /// The checks in runs of one degree: that degree, and their edges.
    runs: Vec<(usize, usize)>,
    /// The column of each edge, and [`AHEAD`] more.
    columns: Vec<u32>,
}

impl Checks {
    fn new(matrix: &ParityMatrix) -> Self {
        let rows = (0..matrix.rows()).map(|row| matrix.row(row));
        let rows: Vec<_> = rows.filter(|row| !row.is_empty()).collect();
        let runs = rows.chunk_by(|a, b| a.len() == b.len());
        let mut columns = rows.concat();
        columns.extend([0; AHEAD]);
        Self {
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
            matrix.columns().next_multiple_of(TILE),
        );
        let lanes = Lanes {
            backend,
            checks: Checks::new(matrix),
            arriving: AlignedBytes::new(width * row_length),
            row_length,
            beliefs: AlignedBytes::new(width * row_length),
            messages: AlignedBytes::new(width * matrix.edges()),
            decisions: vec![0; matrix.columns()],
        };
        Self {
            seats: Seats::new(width, limit),
            lanes,
        }
    }
}

impl<T> Batch<T> for MinSumBatch<T> {
    fn seats(&self) -> &Seats<T> {
        &self.seats
    }

    fn insert(&mut self, tag: T, llrs: &[f32]) {
        let lanes = &mut self.lanes;
        assert_eq!(llrs.len(), lanes.decisions.len(), "LLRs in a frame");
        quantise(
            Rule::Offset,
            llrs,
            &mut lanes.arriving[self.seats.take(tag) * lanes.row_length..],
        );
    }

    fn step(&mut self, finish: &mut dyn FnMut(Finished<T>)) {
        self.lanes.iterate(self.seats.fresh());
        let some_end = self.seats.count_iteration();
        if let Some(failing) = self.lanes.judge(self.seats.taken(), some_end) {
            self.seats.release(failing, &self.lanes.decisions, finish);
        }
    }
}

impl Lanes {
    fn iterate(&mut self, fresh: u64) {
        let (beliefs, messages) = (&mut *self.beliefs, &mut *self.messages);
        let checks = &self.checks;
        if fresh == 0 {
            return self.backend.run(Sweep::<false> {
                checks,
                beliefs,
                messages,
                fresh,
            });
        }
        self.backend.run(Transpose {
            rows: &self.arriving,
            columns: beliefs,
            fresh,
        });
        self.backend.run(Sweep::<true> {
            checks,
            beliefs,
            messages,
            fresh,
        });
    }

    /// Decides every bit, and gives the lanes that hold no codeword. Unless it is `forced`, it gives
    /// nothing if a sample of the checks shows that this is all that are `taken`.
    fn judge(&mut self, taken: u64, forced: bool) -> Option<u64> {
        let mut failing = !taken | self.backend.run(Sample { lanes: self, taken });
        if failing == u64::MAX && !forced {
            return None;
        }
        failing |= self.backend.run(Decide {
            beliefs: &self.beliefs,
            decisions: &mut self.decisions,
        });
        for check in self.checks.iter().skip(SAMPLE) {
            if failing == u64::MAX {
                break;
            }
            failing |= (check.iter()).fold(0, |parity, &column| {
                parity ^ self.decisions[column as usize]
            });
        }
        Some(failing)
    }
}

/// One iteration. With `FRESH`, the messages in some lanes are an earlier frame's.
struct Sweep<'a, const FRESH: bool> {
    checks: &'a Checks,
    beliefs: &'a mut [i8],
    messages: &'a mut [i8],
    fresh: u64,
}

impl<const FRESH: bool> Kernel for Sweep<'_, FRESH> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S) {
        let (kept, mut first) = (
            S::mask8s::from_bitmask(simd, !self.fresh)
                .to_vector()
                .bitcast(),
            0,
        );
        for &(degree, edges) in &self.checks.runs {
            let run = first..first + edges;
            match degree {
                6 => self.update::<S, 6>(simd, run, 6, kept),
                7 => self.update::<S, 7>(simd, run, 7, kept),
                _ => self.update::<S, 0>(simd, run, degree, kept),
            }
            first += edges;
        }
    }
}

impl<const FRESH: bool> Sweep<'_, FRESH> {
    /// What the bits say stays in `HELD` registers, or with none waits in the place of the messages.
    #[inline(always)]
    fn update<S: Simd, const HELD: usize>(
        &mut self,
        simd: S,
        edges: std::ops::Range<usize>,
        degree: usize,
        kept: S::i8s,
    ) {
        let (width, beliefs) = (S::i8s::LEN, &mut *self.beliefs);
        let messages =
            self.messages[edges.start * width..edges.end * width].chunks_exact_mut(degree * width);
        let columns = &self.checks.columns[edges.start..];
        let checks = columns
            .chunks_exact(degree)
            .zip(columns[AHEAD..].chunks_exact(degree));
        for ((check, coming), messages) in checks.zip(messages) {
            let (mut heard, mut held) = (Heard::<S>::nothing(simd), [kept; HELD]);
            for edge in 0..degree {
                prefetch::<1>(beliefs, coming[edge] as usize * width);
                let message = load_bytes(simd, messages, edge * width);
                let value = load_bytes(simd, beliefs, check[edge] as usize * width)
                    .saturating_sub(if FRESH { message & kept } else { message });
                heard.hear(value);
                match held.get_mut(edge) {
                    Some(held) => *held = value,
                    None => store_bytes::<S>(value, messages, edge * width),
                }
            }
            let reply = heard.reply(degree);
            for (edge, &column) in check[..degree].iter().enumerate() {
                let (belief, message) = reply.answer(match held.get(edge) {
                    Some(&held) => held,
                    None => load_bytes(simd, messages, edge * width),
                });
                store_bytes::<S>(message, messages, edge * width);
                store_bytes::<S>(belief, beliefs, column as usize * width);
            }
        }
    }
}

/// The lanes that fail one of the first checks. It stops once all that are taken do.
struct Sample<'a> {
    lanes: &'a Lanes,
    taken: u64,
}

impl Kernel for Sample<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u64 {
        let (beliefs, mut failing) = (&*self.lanes.beliefs, 0);
        for check in self.lanes.checks.iter().take(SAMPLE) {
            let mut parity = S::i8s::splat(simd, 0);
            for &column in check {
                parity ^= load_bytes(simd, beliefs, column as usize * S::i8s::LEN);
            }
            failing |= parity.simd_lt(0).to_bitmask();
            if failing & self.taken == self.taken {
                break;
            }
        }
        failing
    }
}

/// Gives the lanes with a bit at even odds.
struct Decide<'a> {
    beliefs: &'a [i8],
    decisions: &'a mut [u64],
}

impl Kernel for Decide<'_> {
    type Output = u64;

    #[inline(always)]
    fn run<S: Simd>(self, simd: S) -> u64 {
        let mut toss_ups = S::mask8s::splat(simd, false);
        for (decision, beliefs) in
            (self.decisions.iter_mut()).zip(self.beliefs.chunks_exact(S::i8s::LEN))
        {
            let beliefs = S::i8s::from_slice(simd, beliefs);
            *decision = beliefs.simd_lt(0).to_bitmask();
            toss_ups |= beliefs.simd_eq(0);
        }
        toss_ups.to_bitmask()
    }
}
