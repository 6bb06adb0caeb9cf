//! Rayon, or without the feature `threads` the little of it that is used, on the calling thread.

#[cfg(not(feature = "threads"))]
pub use self::sequential::*;
#[cfg(feature = "threads")]
pub use rayon::{current_num_threads, current_thread_index, prelude::*};

#[cfg(not(feature = "threads"))]
mod sequential {
    use std::slice::{Chunks, IterMut};

    pub fn current_num_threads() -> usize {
        1
    }

    pub fn current_thread_index() -> Option<usize> {
        None
    }

    pub trait ParallelIterator: Iterator + Sized {
        fn par_bridge(self) -> Self {
            self
        }

        fn with_max_len(self, _: usize) -> Self {
            self
        }
    }

    impl<I: Iterator> ParallelIterator for I {}

    pub trait ParallelSlice<T> {
        fn par_chunks(&self, size: usize) -> Chunks<'_, T>;
        fn par_iter_mut(&mut self) -> IterMut<'_, T>;
    }

    impl<T> ParallelSlice<T> for [T] {
        fn par_chunks(&self, size: usize) -> Chunks<'_, T> {
            self.chunks(size)
        }

        fn par_iter_mut(&mut self) -> IterMut<'_, T> {
            self.iter_mut()
        }
    }
}
