//! The methods that integrate the posterior. All work in the prior's unit cube.

mod density;
mod draws;
mod grid;
mod importance;
mod kept;
mod mcmc;
mod mean;
mod peak;
mod refinement;

pub use mcmc::Mcmc;
pub use mean::PosteriorMean;
pub use refinement::Refinement;
