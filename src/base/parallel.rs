//! Work on threads in chunks of a fixed size, so that results do not depend on the number of threads.

use rayon::prelude::*;
use std::{marker::PhantomData, ops::Range};

pub const CHUNK: usize = 2048;

/// Cuts `0..count` into ranges of `size`.
pub fn ranges(count: usize, size: usize) -> impl IndexedParallelIterator<Item = Range<usize>> {
    (0..count.div_ceil(size)).into_par_iter().map(move |chunk| chunk * size..count.min((chunk + 1) * size))
}

/// Adds the results of `part` on each chunk, in order.
pub fn sum(count: usize, part: impl Fn(Range<usize>) -> f64 + Sync + Send) -> f64 {
    ranges(count, 4 * CHUNK).map(part).collect::<Vec<_>>().iter().sum()
}

/// `(0..count).map(item).collect()` on threads.
pub fn tabulate<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    (0..count).into_par_iter().with_min_len(4 * CHUNK).map(item).collect()
}

/// `vec![value; count]` on threads.
pub fn filled<T: Copy + Send + Sync>(count: usize, value: T) -> Vec<T> {
    tabulate(count, |_| value)
}

/// The indices below `count` that pass `test`, in order.
pub fn filter(count: usize, test: impl Fn(usize) -> bool + Sync + Send) -> Vec<u32> {
    let part = |range: Range<usize>| {
        let (mut found, mut len) = (vec![0; range.len()], 0);
        for index in range {
            found[len] = index as u32;
            len += usize::from(test(index));
        }
        found.truncate(len);
        found
    };
    ranges(count, 4 * CHUNK).map(part).collect::<Vec<_>>().concat()
}

/// A slice whose entries several threads change at once, each thread its own entries.
#[derive(Clone, Copy)]
pub struct Disjoint<'a, T> {
    start: *mut T,
    len: usize,
    borrow: PhantomData<&'a mut [T]>,
}

// SAFETY: the methods make their callers promise that no entry is written while another thread uses it.
unsafe impl<T: Send> Send for Disjoint<'_, T> {}
// SAFETY: as above.
unsafe impl<T: Send> Sync for Disjoint<'_, T> {}

impl<'a, T: Copy> Disjoint<'a, T> {
    pub fn new(slice: &'a mut [T]) -> Self {
        Self { start: slice.as_mut_ptr(), len: slice.len(), borrow: PhantomData }
    }

    /// # Safety
    /// No other thread may write this entry meanwhile.
    #[inline(always)]
    pub unsafe fn get(self, index: usize) -> T {
        assert!(index < self.len);
        // SAFETY: in bounds, and the caller excludes races.
        unsafe { self.start.add(index).read() }
    }

    /// # Safety
    /// No other thread may read or write this entry meanwhile.
    #[inline(always)]
    pub unsafe fn set(self, index: usize, value: T) {
        assert!(index < self.len);
        // SAFETY: in bounds, and the caller excludes races.
        unsafe { self.start.add(index).write(value) }
    }
}
