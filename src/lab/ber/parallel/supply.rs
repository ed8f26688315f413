//! The frame numbers that this process's threads have yet to take.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

#[derive(Default)]
pub(in crate::lab::ber) struct Supply {
    stock: Mutex<Stock>,
    changed: Condvar,
    abandoned: AtomicBool,
}

#[derive(Default)]
struct Stock {
    ranges: VecDeque<Range<u64>>,
    /// No more will be added.
    is_final: bool,
}

impl Supply {
    /// Up to `most` frames. Waits while the stock is empty and more may come.
    pub(in crate::lab::ber) fn take(&self, most: u64) -> Option<Range<u64>> {
        let is_waiting = |stock: &mut Stock| stock.ranges.is_empty() && !stock.is_final;
        let stock = self.changed.wait_while(self.lock(), is_waiting);
        let ranges = &mut stock.unwrap_or_else(PoisonError::into_inner).ranges;
        let range = ranges.pop_front()?;
        let cut = range.end.min(range.start + most);
        if cut < range.end {
            ranges.push_front(cut..range.end);
        }
        Some(range.start..cut)
    }

    pub(in crate::lab::ber) fn add(&self, frames: Range<u64>, is_final: bool) {
        let mut stock = self.lock();
        stock.ranges.extend((!frames.is_empty()).then_some(frames));
        stock.is_final |= is_final;
        self.changed.notify_all();
    }

    pub(in crate::lab::ber) fn frames_in_stock(&self) -> u64 {
        self.lock()
            .ranges
            .iter()
            .map(|range| range.end - range.start)
            .sum()
    }

    /// Tells the threads to start no further frame.
    pub(in crate::lab::ber) fn abandon(&self) {
        self.abandoned.store(true, Ordering::Relaxed);
        self.add(0..0, true);
    }

    pub(in crate::lab::ber) fn is_abandoned(&self) -> bool {
        self.abandoned.load(Ordering::Relaxed)
    }

    fn lock(&self) -> MutexGuard<'_, Stock> {
        self.stock.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
