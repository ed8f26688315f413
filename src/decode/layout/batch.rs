//! Inter-frame parallelism: which frame is in which lane of a decoder that works on many at once.

use crate::decode::Verdict;
use crate::simd::vectorised;

/// A decoder whose lanes take a new frame as soon as their last one ends.
///
/// Each frame carries a tag that the caller chooses, and gets the result that it would get alone.
pub(crate) trait Batch<T> {
    fn occupancy(&self) -> &LaneOccupancy<T>;

    /// Starts a frame. A lane must be free.
    fn insert(&mut self, tag: T, metrics: &[f32]);

    /// Runs one iteration, and hands over the frames that it ends.
    fn step(&mut self, finish: &mut dyn FnMut(Finished<T>));
}

/// The frame in each of up to 64 lanes. A set of lanes is a `u64` with a bit for each.
pub(crate) struct LaneOccupancy<T> {
    lanes: Vec<Option<Running<T>>>,
    limit: u32,
}

struct Running<T> {
    tag: T,
    iterations: u32,
}

impl<T> LaneOccupancy<T> {
    /// A frame gets at least one iteration and at most `limit`.
    pub(in crate::decode) fn new(lanes: usize, limit: u32) -> Self {
        Self {
            lanes: (0..lanes).map(|_| None).collect(),
            limit,
        }
    }

    pub(crate) fn is_full(&self) -> bool {
        self.lanes.iter().all(Option::is_some)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.lanes.iter().all(Option::is_none)
    }

    /// Gives a frame the first free lane.
    pub(in crate::decode) fn occupy(&mut self, tag: T) -> usize {
        let lane = self.lanes.iter().position(Option::is_none);
        let lane = lane.expect("a batch that is not full");
        self.lanes[lane] = Some(Running { tag, iterations: 0 });
        lane
    }

    pub(in crate::decode) fn occupied(&self) -> u64 {
        self.lanes_where(|_| true)
    }

    /// The lanes whose frames have yet to have an iteration.
    pub(in crate::decode) fn fresh(&self) -> u64 {
        self.lanes_where(|frame| frame.iterations == 0)
    }

    /// Counts an iteration, and says whether that was the last of any frame.
    pub(in crate::decode) fn count_iteration(&mut self) -> bool {
        for frame in self.lanes.iter_mut().flatten() {
            frame.iterations += 1;
        }
        self.lanes_where(|frame| frame.iterations >= self.limit) != 0
    }

    /// Frees the lanes that are not `failing`, and those that have had all their iterations.
    pub(in crate::decode) fn release(
        &mut self,
        failing: u64,
        decisions: &[u64],
        finish: &mut dyn FnMut(Finished<T>),
    ) {
        let stride = self.lanes.len();
        for (lane, slot) in self.lanes.iter_mut().enumerate() {
            let converged = failing >> lane & 1 == 0;
            let ended = slot.take_if(|frame| converged || frame.iterations >= self.limit);
            if let Some(Running { tag, iterations }) = ended {
                finish(Finished {
                    tag,
                    verdict: Verdict {
                        converged,
                        iterations,
                    },
                    lane,
                    stride,
                    decisions,
                });
            }
        }
    }

    fn lanes_where(&self, test: impl Fn(&Running<T>) -> bool) -> u64 {
        let lanes = self.lanes.iter().rev();
        lanes.fold(0, |set, lane| {
            set << 1 | u64::from(lane.as_ref().is_some_and(&test))
        })
    }
}

/// A frame that has left its lane.
pub(crate) struct Finished<'a, T> {
    pub(crate) tag: T,
    pub(crate) verdict: Verdict,
    lane: usize,
    /// The distance in `decisions` from a lane's bit of one word to its bit of the next word.
    stride: usize,
    /// The hard decisions of each column, with a bit for each word of each lane.
    decisions: &'a [u64],
}

impl<T> Finished<'_, T> {
    /// Replaces `word` with wanted word number `index`, one bit in each byte.
    pub(crate) fn word(&self, index: usize, word: &mut Vec<u8>) {
        self.start_of_word(index, self.decisions.len(), word);
    }

    /// The same with only so many columns.
    pub(crate) fn start_of_word(&self, index: usize, columns: usize, word: &mut Vec<u8>) {
        let shift = index * self.stride + self.lane;
        word.resize(columns, 0);
        vectorised(
            #[inline(always)]
            || {
                for (bit, lanes) in word.iter_mut().zip(self.decisions) {
                    *bit = (lanes >> shift) as u8 & 1;
                }
            },
        );
    }
}
