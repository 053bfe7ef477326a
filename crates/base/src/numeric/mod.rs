//! Numerical tools that know nothing of estimation.

#[macro_use]
pub mod simd;

pub(crate) mod chacha;
pub mod kernels;
pub mod normal;
pub mod sample;
pub(crate) mod ziggurat;

/// Settings of the property tests: seeded, quick, and leaving no files behind.
#[cfg(test)]
pub(crate) fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { rng_seed, failure_persistence: None, ..Default::default() }
}
