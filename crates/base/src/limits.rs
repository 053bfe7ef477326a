//! Sizes past which a setting is refused before anything is allocated for it.

/// Samples in a record.
pub const SAMPLES: usize = 10_000_000;
/// The longest over the shortest record of one estimator.
pub const LENGTH_RATIO: usize = 1000;
/// Inputs and outputs of a record, together.
pub const CHANNELS: usize = 64;
/// Records in one fit.
pub const RECORDS: usize = 1000;
/// Parameters of a model.
pub const PARAMETERS: usize = 200;
/// Constraints of a prior.
pub const CONSTRAINTS: usize = 200;
/// Derived quantities of a prior.
pub const DERIVED: usize = 200;
/// Each of the ARX orders `na` and `nb`.
pub const ARX_ORDER: usize = 500;
/// Features of a first stage.
pub const FEATURES: usize = 2000;
/// Terms of a polynomial second stage.
pub const POLYNOMIAL_TERMS: usize = 5000;
/// Weights of a network or of a mixture, or leaves of boosted trees.
pub const WEIGHTS: usize = 5_000_000;
/// Boosted trees for one parameter.
pub const TREES: usize = 100_000;
/// Depth of a boosted tree.
pub const TREE_DEPTH: usize = 12;
/// Centres of a kernel regression.
pub const CENTRES: usize = 3000;
/// Values of a learned stage for one record: samples × units × layers.
pub const WINDOW_VALUES: usize = 4_000_000;
/// Rounds of a training for one record.
pub const ROUNDS: usize = 50;
/// Draws from one posterior.
pub const DRAWS: usize = 10_000_000;
/// Numbers in a training set: simulations × (features + parameters).
pub const TRAINING_VALUES: usize = 500_000_000;
/// Bytes of a data file or of an estimator file.
pub const FILE_BYTES: u64 = 1 << 30;
