//! Random streams that depend on what they are for, never on who asks first.

use rand::RngCore;

use crate::numeric::chacha::ChaCha;
use crate::numeric::ziggurat;

/// What a stream is used for. Streams of different purposes never overlap.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Purpose {
    /// Simulations that a second stage learns from.
    Training = 1,
    /// Held-out simulations that set intervals and the `outside-training` threshold.
    Calibration = 2,
    /// Records that estimators are judged on.
    Test = 3,
    /// An estimator's own draws on one record: starting points, particles.
    Estimation = 4,
    /// Initial weights and the order of batches.
    Fitting = 5,
    /// Resampling of results.
    Bootstrap = 6,
    /// Records over which the information is averaged for a Cramér–Rao bound.
    Bound = 7,
}

/// The name of a random stream: a seed, a purpose and an index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stream {
    seed: u64,
    purpose: Purpose,
    index: u64,
    branch: u64,
}

impl Stream {
    /// Stream number `index` of a purpose.
    pub fn new(seed: u64, purpose: Purpose, index: u64) -> Self {
        Self { seed, purpose, index, branch: 0 }
    }

    /// Sub-stream number `branch`, independent of the stream it was first branched from.
    pub fn branch(self, branch: u32) -> Self {
        Self { branch: u64::from(branch) + 1, ..self }
    }

    /// Its index, if it is a stream of this purpose.
    pub fn index_for(self, purpose: Purpose) -> Option<u64> {
        (self.purpose == purpose).then_some(self.index)
    }

    /// A generator at the start of the stream.
    pub fn rng(self) -> Rng {
        Rng(ChaCha::new([self.seed, self.purpose as u64, self.branch, 0], self.index))
    }
}

/// The generator of a [`Stream`] (ChaCha with 8 rounds), for use with `rand` and `rand_distr`.
#[derive(Clone, Debug)]
pub struct Rng(ChaCha);

impl Rng {
    /// The index of its stream, if that is of this purpose.
    pub fn index_for(&self, purpose: Purpose) -> Option<u64> {
        let [_, own_purpose, ..] = self.0.key;
        (own_purpose == purpose as u64).then_some(self.0.stream)
    }

    /// A draw from N(0, 1).
    #[inline(always)]
    pub fn normal(&mut self) -> f64 {
        ziggurat::normal(&mut self.0)
    }

    /// Fills each slot in turn with what [`normal`](Self::normal) would give, but faster.
    #[inline]
    pub fn fill_normals<'a>(&mut self, slots: impl IntoIterator<Item = &'a mut f64>) {
        ziggurat::fill(&mut self.0, slots.into_iter());
    }

    /// A draw from the open interval (0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        rand::Rng::sample(self, rand_distr::Open01)
    }
}

impl RngCore for Rng {
    #[inline]
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.0.next_u64()
    }

    #[inline]
    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}
