//! The normal draws of `rand_distr`, value for value, without a call for each.
//!
//! Its ziggurat accepts all but 1.5% of its random words at once. That test is inlined here, and the other
//! words are handed back to it.

use std::sync::LazyLock;

use rand::{Rng, RngCore};
use rand_distr::StandardNormal;

use super::chacha::ChaCha;

const LAYERS: usize = 256;

/// The width of each layer, and 0. The library keeps them private, so each is read from the draw that lies
/// at 2⁻⁸ of it.
static WIDTHS: LazyLock<[f64; LAYERS + 1]> = LazyLock::new(|| {
    let mut widths = [0.0; LAYERS + 1];
    for (layer, width) in (0..).zip(&mut widths[..LAYERS]) {
        *width = 256.0 * resume(1 << 63 | 1 << 55 | layer, || u64::MAX);
    }
    widths
});

/// The draw of a word that is accepted at once.
#[inline(always)]
fn accept(widths: &[f64; LAYERS + 1], word: u64) -> Option<f64> {
    let layer = word as usize % LAYERS;
    let from_two_to_four = f64::from_bits(2f64.to_bits() | word >> 12);
    let draw = (from_two_to_four - 3.0) * widths[layer];
    (draw.abs() < widths[layer + 1]).then_some(draw)
}

/// A draw from N(0, 1).
#[inline(always)]
pub(crate) fn normal(rng: &mut ChaCha) -> f64 {
    let word = rng.next_u64();
    accept(&WIDTHS, word).unwrap_or_else(|| resume(word, || rng.next_u64()))
}

/// A draw for each slot in turn. A run of accepted words leaves the generator alone until its end.
#[inline(always)]
pub(crate) fn fill<'a>(rng: &mut ChaCha, mut slots: impl Iterator<Item = &'a mut f64>) {
    let widths = &*WIDTHS;
    loop {
        let mut words = rng.peek();
        let mut accepted = 0;
        let unfilled = loop {
            let Some(slot) = slots.next() else { break None };
            let Some(draw) = words.next().and_then(|word| accept(widths, word)) else {
                break Some(slot);
            };
            *slot = draw;
            accepted += 1;
        };
        drop(words);
        rng.skip(accepted);
        let Some(slot) = unfilled else { return };
        *slot = normal(rng);
    }
}

/// The library's draw from this `first` word and those that follow.
#[cold]
#[inline(never)]
fn resume(first: u64, mut following: impl FnMut() -> u64) -> f64 {
    let mut first = Some(first);
    Words(|| first.take().unwrap_or_else(&mut following)).sample(StandardNormal)
}

struct Words<F>(F);

impl<F: FnMut() -> u64> RngCore for Words<F> {
    fn next_u32(&mut self) -> u32 {
        self.next_u64() as u32
    }

    #[inline(always)]
    fn next_u64(&mut self) -> u64 {
        self.0()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        rand::rand_core::impls::fill_bytes_via_next(self, bytes);
    }
}

#[test]
fn draws_alone_and_in_runs_are_the_librarys() {
    let mut library = ChaCha::new([1, 2, 3, 4], 5);
    let mut own = library.clone();
    for count in 0..400 {
        let mut found = vec![normal(&mut own); count + 1];
        fill(&mut own, found[1..].iter_mut());
        assert!(found.into_iter().eq((0..=count).map(|_| library.sample::<f64, _>(StandardNormal))));
        // After a single word, a pair straddles each refill.
        assert_eq!(own.next_u32(), library.next_u32());
    }
}
