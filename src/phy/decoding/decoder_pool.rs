//! Spreads a burst's frames over the processor's cores.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::effort::Effort;
use super::frame_decoders::FrameDecoders;

/// Waking another core and moving frames to its cache costs about half of this.
const WORTH_SHARING: Duration = Duration::from_micros(400);

/// Decoders for each thread of the current rayon pool. What a decoder makes of a frame does not
/// depend on what it has done before, so neither does it on the number of threads.
#[derive(Default)]
pub(crate) struct DecoderPool {
    own: FrameDecoders,
    helpers: Vec<FrameDecoders>,
    /// What a job took of one thread, the last time.
    pace: Duration,
}

impl DecoderPool {
    /// Those of the calling thread.
    pub(crate) fn own(&mut self) -> &mut FrameDecoders {
        &mut self.own
    }

    /// The work done since the last call.
    pub(crate) fn take_effort(&mut self) -> Effort {
        let mut effort = self.own.take_effort();
        self.helpers
            .iter_mut()
            .for_each(|helper| effort += helper.take_effort());
        effort
    }

    /// The result of each job, in their order.
    pub(crate) fn map<J: Send, R: Send>(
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

    /// `take` does a job, unless none is left. Helpers are called once the rest looks long enough.
    fn share(&mut self, jobs: usize, take: &(dyn Fn(&mut FrameDecoders) -> bool + Sync)) {
        let (start, mut done) = (Instant::now(), 0);
        while done < jobs
            && (jobs - done == 1 || self.pace * ((jobs - done) as u32) < WORTH_SHARING)
        {
            take(&mut self.own);
            done += 1;
            self.pace = start.elapsed() / done as u32;
        }
        if done == jobs {
            return;
        }
        let helpers = rayon::current_num_threads().min(jobs - done) - 1;
        self.helpers
            .resize_with(helpers.max(self.helpers.len()), FrameDecoders::default);
        rayon::in_place_scope(|scope| {
            for decoders in &mut self.helpers[..helpers] {
                scope.spawn(|_| while take(decoders) {});
            }
            while take(&mut self.own) {
                done += 1;
                self.pace = start.elapsed() / done as u32;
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
            pace: WORTH_SHARING,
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
