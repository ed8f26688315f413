//! A value shared between a block and those who watch it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A value that a block keeps up to date, and that any thread may read.
#[derive(Debug, Default)]
pub struct Watch<T>(Arc<Mutex<T>>);

impl<T> Clone for Watch<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Watch<T> {
    /// The latest value.
    pub fn get(&self) -> T
    where
        T: Clone,
    {
        self.lock().clone()
    }

    pub(in crate::blocks) fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
