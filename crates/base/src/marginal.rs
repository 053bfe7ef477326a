//! Models whose samples are independent.

/// The law of each sample of a model whose samples are independent and have one output.
pub trait Marginal: Send + Sync {
    /// The value below which a sample falls with `probability`.
    fn quantile(&self, theta: &[f64], probability: f64) -> f64;
    /// The density at `value`.
    fn density(&self, theta: &[f64], value: f64) -> f64;
}
