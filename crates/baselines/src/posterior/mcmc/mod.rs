//! Markov chain Monte Carlo.

mod chain;
mod mixing;
mod sampler;
mod settings;
mod target;

pub use settings::Mcmc;
