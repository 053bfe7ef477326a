//! Working memory that costs nothing when its length is known at compile time.

use std::ops::{Deref, DerefMut};

const INLINE: usize = 16;

/// A short array on the stack, or a long one on the heap.
///
/// The filters are compiled for each model. Where its sizes are constants, the branch below and the
/// loops over the buffer fold away, and the values live in registers.
pub(crate) struct Buffer<T = f64> {
    length: usize,
    inline: [T; INLINE],
    heap: Vec<T>,
}

impl<T: Copy + From<f64>> Buffer<T> {
    #[inline(always)]
    pub(crate) fn zeros(length: usize) -> Self {
        let heap = if length > INLINE { vec![T::from(0.0); length] } else { Vec::new() };
        Self { length, inline: [T::from(0.0); INLINE], heap }
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        if self.length > INLINE { &self.heap[..self.length] } else { &self.inline[..self.length] }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        if self.length > INLINE { &mut self.heap[..self.length] } else { &mut self.inline[..self.length] }
    }
}
