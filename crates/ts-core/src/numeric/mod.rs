//! The linear algebra of the stages.

pub(crate) mod affine;
pub(crate) mod aligned;
pub(crate) mod least_squares;
pub(crate) mod products;
pub(crate) mod rows;
pub(crate) mod symmetric;

/// Settings of the property tests: seeded, quick, and leaving no files behind.
#[cfg(test)]
pub(crate) fn seeded() -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { rng_seed, failure_persistence: None, ..Default::default() }
}
