//! The settings of `mcmc`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use ts_base::{Estimator, Invalid, Irregular, Prior, Simulator};
use ts_system::internal::Cube;
use ts_system::{Likelihood, Plant};

use super::sampler::Sampler;
use super::target::Estimated;
use crate::method::{likelihood_method, method};
use crate::posterior::density::Density;

/// Numbers that are kept: chains × draws × parameters.
const MAX_VALUES: usize = 50_000_000;

/// The usual lengths of a chain, and the effective size at which it stops.
struct Effort {
    /// Steps of warm-up, for each parameter and two more.
    warm_up: usize,
    draws: usize,
    max_draws: usize,
    effective_size: usize,
}

const EXACT: Effort = Effort { warm_up: 150, draws: 1000, max_draws: 20_000, effective_size: 1000 };
const ESTIMATED: Effort = Effort { warm_up: 80, draws: 400, max_draws: 3000, effective_size: 200 };

/// The posterior by adaptive Metropolis–Hastings on several chains. It gives the mean, the central
/// intervals and the [mixing](ts_base::Estimate::mixing) of each parameter.
///
/// The chains start apart and learn their proposals during warm-up. They then mix a random walk with
/// independent jumps to all peaks that were seen, and go on until the effective size is reached and R̂ is below
/// 1 + 10/that size, within 1.01 to 1.1. If `max_draws` comes first, it warns `not-converged`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Mcmc {
    /// The number of chains; 4 unless set.
    pub chains: usize,
    /// Steps of each before its draws are kept; unless set, 150·(parameters + 2), or 80·(parameters + 2)
    /// with particles.
    pub warm_up: Option<usize>,
    /// The least draws of each; unless set, 1000, or 400 with particles.
    pub draws: Option<usize>,
    /// The most draws of each; unless set, 20,000, or 3000 with particles.
    pub max_draws: Option<usize>,
    /// The effective size that every parameter must reach; unless set, 1000, or 200 with particles.
    pub effective_size: Option<usize>,
    /// The particles that estimate the likelihood. Unless set, an exact likelihood is used where there is
    /// one, and elsewhere as many as give the log-likelihood a variance of 0.85, from 50 to 2000.
    pub particles: Option<usize>,
}

impl Default for Mcmc {
    fn default() -> Self {
        Self { chains: 4, warm_up: None, draws: None, max_draws: None, effective_size: None, particles: None }
    }
}

impl Mcmc {
    fn sampler(&self, usual: &Effort, prior: &Prior) -> Result<Sampler, Invalid> {
        let warm_up = self.warm_up.unwrap_or(usual.warm_up * (prior.dimension() + 2));
        let draws = self.draws.unwrap_or(usual.draws.min(self.max_draws.unwrap_or(usize::MAX)));
        let max_draws = self.max_draws.unwrap_or(usual.max_draws.max(draws));
        let effective_size = self.effective_size.unwrap_or(usual.effective_size);
        Invalid::unless_within("chains", self.chains, 2..=100)?;
        Invalid::unless_within("warm_up", warm_up, 100..=1_000_000)?;
        Invalid::unless_within("max_draws", max_draws, 100..=1_000_000)?;
        Invalid::unless_within("draws", draws, 100..=max_draws)?;
        Invalid::unless_within("effective_size", effective_size, 10..=1_000_000)?;
        Invalid::unless_at_most(
            "max_draws",
            self.chains * max_draws * prior.dimension(),
            MAX_VALUES,
            "numbers to keep",
        )?;
        Ok(Sampler { chains: self.chains, warm_up, draws, max_draws, effective_size: effective_size as f64 })
    }

    /// Checks the settings and gives the estimator on a likelihood.
    pub fn build(&self, model: Arc<dyn Likelihood>, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        Invalid::unless(
            self.particles.is_none(),
            "particles",
            "given",
            "left out for a model without states",
        )?;
        let sampler = self.sampler(&EXACT, prior)?;
        let cube = Cube::new(prior);
        likelihood_method(model, prior, move |model, prior, record, stream, estimate| {
            sampler.run(&mut Density::new(model, prior, &cube, record), prior, &cube, stream, estimate)
        })
    }

    /// The same on a plant: on its exact likelihood where a record has one, and otherwise on a particle
    /// filter's estimate, with which the posterior is exact too.
    pub fn build_for_plant(&self, plant: &Plant, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        plant.signature().check_prior(prior)?;
        plant.require_output_density()?;
        self.particles
            .map_or(Ok(()), |particles| Invalid::unless_within("particles", particles, 2..=100_000))?;
        let exact = self.sampler(&EXACT, prior)?;
        let estimated = self.sampler(&ESTIMATED, prior)?;
        let cube = Cube::new(prior);
        let (particles, plant, prior) = (self.particles, plant.clone(), prior.clone());
        let accepted = plant.usual_records().and(Irregular::CENSORING).and(Irregular::PARTS);
        Ok(method(accepted, prior.clone(), move |record, stream, estimate| {
            plant.require_record(record)?;
            if particles.is_none() && plant.is_exact() && plant.accepts().contains(record.irregular()) {
                exact.run(&mut Density::new(&plant, &prior, &cube, record), &prior, &cube, stream, estimate)
            } else {
                let mut target = Estimated::new(&plant, &prior, &cube, record, particles);
                estimated.run(&mut target, &prior, &cube, stream, estimate)
            }
        }))
    }
}
