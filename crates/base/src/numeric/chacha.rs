//! The words of `rand_chacha`'s ChaCha with 8 rounds (Bernstein, 2008), value for value.
//!
//! The library works on four blocks at a time, and mostly waits for its own last result. Here each
//! lane of a vector has a block, which makes eight with AVX2 and sixteen with AVX-512.

use rand::RngCore;

/// The fewest and the most blocks that are made at a time.
const FEWEST_BLOCKS: usize = 4;
const BLOCKS: usize = 16;
/// In a block.
const WORDS: usize = 16;
/// "expand 32-byte k"
const CONSTANTS: [u32; 4] = [0x6170_7865, 0x3320_646e, 0x7962_2d32, 0x6b20_6574];

type Block = [u32; WORDS];

#[derive(Clone)]
pub(crate) struct ChaCha {
    pub(crate) key: [u64; 4],
    pub(crate) stream: u64,
    /// The number of the first block that is not yet made.
    counter: u64,
    /// The words in `blocks`, and those of them that have been handed out.
    made: usize,
    used: usize,
    blocks: [Block; BLOCKS],
}

#[inline(always)]
fn join(&[low, high]: &[u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

impl ChaCha {
    pub(crate) fn new(key: [u64; 4], stream: u64) -> Self {
        Self { key, stream, counter: 0, made: 0, used: 0, blocks: [[0; WORDS]; BLOCKS] }
    }

    #[inline(always)]
    fn unused(&self) -> &[u32] {
        &self.blocks.as_flattened()[self.used..self.made]
    }

    /// What the next calls of `next_u64` will give, as far as that is known. There may be nothing.
    #[inline(always)]
    pub(crate) fn peek(&self) -> impl Iterator<Item = u64> {
        self.unused().as_chunks::<2>().0.iter().map(join)
    }

    /// Passes over so many of the values that [`peek`](Self::peek) has shown.
    #[inline(always)]
    pub(crate) fn skip(&mut self, count: usize) {
        self.used += 2 * count;
    }

    #[cold]
    #[inline(never)]
    fn refill(&mut self) {
        let count = make_blocks(&self.key, self.stream, self.counter, &mut self.blocks);
        self.counter = self.counter.wrapping_add(count as u64);
        self.made = WORDS * count;
        self.used = 0;
    }

    #[cold]
    #[inline(never)]
    fn pair_across_refill(&mut self) -> u64 {
        let low = self.next_u32();
        let high = self.next_u32();
        join(&[low, high])
    }
}

impl RngCore for ChaCha {
    #[inline]
    fn next_u32(&mut self) -> u32 {
        if self.used >= self.made {
            self.refill();
        }
        let word = self.unused()[0];
        self.used += 1;
        word
    }

    #[inline(always)]
    fn next_u64(&mut self) -> u64 {
        if self.used + 2 > self.made {
            return self.pair_across_refill();
        }
        let words = self.blocks.as_flattened();
        let pair = join(&[words[self.used], words[self.used + 1]]);
        self.used += 2;
        pair
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        for bytes in bytes.chunks_mut(4) {
            bytes.copy_from_slice(&self.next_u32().to_le_bytes()[..bytes.len()]);
        }
    }
}

impl std::fmt::Debug for ChaCha {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("ChaCha")
            .field("key", &self.key)
            .field("stream", &self.stream)
            .finish_non_exhaustive()
    }
}

widely_vectorised! {
    /// Gives the number of blocks. The body of the loop over them unrolls, so the compiler gives each a lane.
    fn make_blocks<'a, S>(_simd, key: &'a [u64; 4], stream: u64, first: u64, blocks: &'a mut [Block; BLOCKS]) -> usize {
        let count = S::U32_LANES.clamp(FEWEST_BLOCKS, BLOCKS);
        let mut start = [0; WORDS];
        start[..4].copy_from_slice(&CONSTANTS);
        for (index, pair) in [key[0], key[1], key[2], key[3], first, stream].into_iter().enumerate() {
            start[4 + 2 * index] = pair as u32;
            start[5 + 2 * index] = (pair >> 32) as u32;
        }
        let mut by_word = [0; WORDS * BLOCKS];
        for block in 0..count {
            // The first block's number is a multiple of theirs, so nothing is carried.
            let mut input = start;
            input[12] += block as u32;
            let mut words = input;
            double_round(&mut words);
            double_round(&mut words);
            double_round(&mut words);
            double_round(&mut words);
            for word in 0..WORDS {
                by_word[word * count + block] = words[word].wrapping_add(input[word]);
            }
        }
        // Four riffles transpose sixteen rows. Storing each word in its place would take a slow scatter.
        let (by_word, by_block) = (&mut by_word[..WORDS * count], &mut blocks.as_flattened_mut()[..WORDS * count]);
        let spare = &mut [0; WORDS * BLOCKS][..WORDS * count];
        riffle(by_word, spare);
        riffle(spare, by_word);
        riffle(by_word, spare);
        riffle(spare, by_block);
        count
    }
}

/// Interleaves the two halves of `words`.
#[inline(always)]
fn riffle(words: &[u32], shuffled: &mut [u32]) {
    let (first, second) = words.split_at(words.len() / 2);
    for (pair, (&first, &second)) in shuffled.as_chunks_mut().0.iter_mut().zip(first.iter().zip(second)) {
        *pair = [first, second];
    }
}

/// The columns of the square of words, and then its diagonals.
#[inline(always)]
fn double_round(words: &mut Block) {
    quarter_round(words, [0, 4, 8, 12]);
    quarter_round(words, [1, 5, 9, 13]);
    quarter_round(words, [2, 6, 10, 14]);
    quarter_round(words, [3, 7, 11, 15]);
    quarter_round(words, [0, 5, 10, 15]);
    quarter_round(words, [1, 6, 11, 12]);
    quarter_round(words, [2, 7, 8, 13]);
    quarter_round(words, [3, 4, 9, 14]);
}

#[inline(always)]
fn quarter_round(words: &mut Block, [a, b, c, d]: [usize; 4]) {
    mix(words, [a, b, d], 16);
    mix(words, [c, d, b], 12);
    mix(words, [a, b, d], 8);
    mix(words, [c, d, b], 7);
}

#[inline(always)]
fn mix(words: &mut Block, [sum, added, turned]: [usize; 3], bits: u32) {
    words[sum] = words[sum].wrapping_add(words[added]);
    words[turned] = (words[turned] ^ words[sum]).rotate_left(bits);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;

    use super::{BLOCKS, ChaCha, RngCore, WORDS};
    use crate::numeric::seeded;
    use crate::numeric::simd::on_all_paths;

    /// A request is for a word, for a pair, or for some bytes.
    fn draw(mut rng: impl RngCore, requests: &[usize]) -> Vec<u64> {
        let answer = |&request: &usize| match request {
            0 => u64::from(rng.next_u32()),
            1..9 => {
                let mut bytes = [0; 8];
                rng.fill_bytes(&mut bytes[..request]);
                u64::from_le_bytes(bytes)
            }
            _ => rng.next_u64(),
        };
        requests.iter().map(answer).collect()
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_mix_of_requests_gets_the_librarys_values(
            key: [u64; 4],
            stream: u64,
            counter in prop_oneof![Just(0), Just((1u64 << 32) - BLOCKS as u64)],
            requests in prop::collection::vec(0..40usize, 0..600),
        ) {
            let mut library = ChaCha8Rng::from_seed(key.map(u64::to_le_bytes).as_flattened().try_into().unwrap());
            library.set_stream(stream);
            library.set_word_pos(u128::from(counter) * WORDS as u128);
            let expected = draw(library, &requests);
            for found in on_all_paths(|| draw(ChaCha { counter, ..ChaCha::new(key, stream) }, &requests)) {
                prop_assert_eq!(&found, &expected);
            }
        }
    }
}
