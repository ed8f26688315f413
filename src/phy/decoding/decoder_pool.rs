//! Spreads a burst's frames over the processor's cores.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::effort::Effort;
use super::frame_decoders::FrameDecoders;
use crate::phy::format::Modes;

/// Less work than this stays on the calling thread. Waking another core and moving frames to its
/// cache costs about half of it.
const MIN_PARALLEL_WORK: Duration = Duration::from_micros(400);

/// Decoders for each thread of the current rayon pool. A decoder keeps no state from frame to
/// frame, so results do not depend on the number of threads.
#[derive(Default)]
pub(in crate::phy) struct DecoderPool {
    own: FrameDecoders,
    helpers: Vec<FrameDecoders>,
    /// The mean time that the calling thread took for a job, in the latest call.
    time_per_job: Duration,
}

impl DecoderPool {
    pub(in crate::phy) fn new(modes: &Modes) -> Self {
        Self {
            own: FrameDecoders::new(modes),
            ..Self::default()
        }
    }

    /// The calling thread's decoders.
    pub(in crate::phy) fn own(&mut self) -> &mut FrameDecoders {
        &mut self.own
    }

    /// The work done since the last call.
    pub(in crate::phy) fn take_effort(&mut self) -> Effort {
        let mut effort = self.own.take_effort();
        self.helpers
            .iter_mut()
            .for_each(|helper| effort += helper.take_effort());
        effort
    }

    /// The result of each job, in their order.
    pub(in crate::phy) fn map<J: Send, R: Send>(
        &mut self,
        jobs: impl IntoIterator<Item = J>,
        work: impl Fn(J, &mut FrameDecoders) -> R + Sync,
    ) -> Vec<R> {
        let jobs: Vec<_> = jobs.into_iter().collect();
        let mut results: Vec<_> = jobs.iter().map(|_| None).collect();
        let (count, waiting) = (jobs.len(), Mutex::new(jobs.into_iter().zip(&mut results)));
        self.share(count, &|decoders| {
            let next = waiting
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .next();
            next.map(|(job, result)| *result = Some(work(job, decoders)))
                .is_some()
        });
        results.into_iter().flatten().collect()
    }

    /// `run_next` runs one job, or gives `false` if none is left. Other threads join in once the
    /// remaining jobs are expected to take [`MIN_PARALLEL_WORK`].
    fn share(&mut self, jobs: usize, run_next: &(dyn Fn(&mut FrameDecoders) -> bool + Sync)) {
        let (start, mut done) = (Instant::now(), 0);
        while done < jobs
            && (jobs - done == 1 || self.time_per_job * ((jobs - done) as u32) < MIN_PARALLEL_WORK)
        {
            run_next(&mut self.own);
            done += 1;
            self.time_per_job = start.elapsed() / done as u32;
        }
        if done == jobs {
            return;
        }
        let helpers = rayon::current_num_threads().min(jobs - done) - 1;
        self.helpers
            .resize_with(helpers.max(self.helpers.len()), || self.own.sibling());
        rayon::in_place_scope(|scope| {
            for decoders in &mut self.helpers[..helpers] {
                scope.spawn(|_| while run_next(decoders) {});
            }
            while run_next(&mut self.own) {
                done += 1;
                self.time_per_job = start.elapsed() / done as u32;
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn long_jobs_run_side_by_side_and_come_back_in_order() {
        let threads = rayon::ThreadPoolBuilder::new()
            .num_threads(3)
            .build()
            .unwrap();
        let mut pool = DecoderPool {
            time_per_job: MIN_PARALLEL_WORK,
            ..DecoderPool::default()
        };
        // No job ends until three are under way.
        let barrier = Barrier::new(3);
        let square = |job: u32, _: &mut FrameDecoders| (barrier.wait(), job * job).1;
        assert_eq!(
            threads.install(|| pool.map(1..=6, square)),
            [1, 4, 9, 16, 25, 36]
        );
        assert!(pool.map(0..0, square).is_empty());
    }
}
