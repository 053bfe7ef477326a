//! Working memory that costs nothing when its length is known at compile time.

/// Buffers up to this length are on the stack.
pub(crate) const INLINE: usize = 96;

/// Binds each name to a slice of zeros of the given length, of `f64` unless a type follows `=>`.
///
/// The filters are compiled for each model. Where its sizes are constants, the branch below and the
/// loops over the slice fold away, and the values live in registers. That needs the length apart from
/// the values: in one struct with them, the compiler cannot tell that it never changes.
macro_rules! buffers {
    ($($name:ident: $length:expr $(=> $kind:ty)?),* $(,)?) => {$(
        let length = $length;
        let mut inline = [0.0.into(); $crate::buffer::INLINE];
        let mut heap;
        let $name: &mut [element!($($kind)?)] = if length <= $crate::buffer::INLINE {
            &mut inline[..length]
        } else {
            heap = vec![0.0.into(); length];
            &mut heap[..length]
        };
    )*};
}

macro_rules! element {
    () => {
        f64
    };
    ($kind:ty) => {
        $kind
    };
}
