//! A second stage once it is fitted.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use ts_base::internal::Meter;
use ts_base::{Error, OnProgress};

use super::density::{self, DensityDesign, ProblemSize};
use super::marginal::Marginals;
use super::{
    Candidate, Data, Density, Kernel, SecondStage, Weights, auto, boosted, kernel, mixture, network,
    polynomial, projection,
};
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;

/// The rows that one thread predicts at a time.
const BLOCK: usize = 1024;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Regressor {
    Polynomial(polynomial::FittedPolynomial),
    Network(network::FittedNetwork),
    Mixture(mixture::FittedMixture),
    Density(density::DensityNetwork),
    Boosted(boosted::FittedTrees),
    Kernel(kernel::FittedKernel),
}

/// A fitted second stage, with the projection before it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Map {
    projection: Option<Affine>,
    regressor: Regressor,
}

/// What a [`Map`] gives for one record, with the memory it needs on the way.
#[derive(Default)]
pub(crate) struct Prediction {
    /// The standardised parameters.
    pub(crate) mean: Vec<f64>,
    /// The posterior, from a mixture alone.
    pub(crate) posterior: mixture::Conditional,
    /// The posterior, from a density network alone.
    pub(crate) gaussians: density::Gaussians,
    /// From either of those two.
    pub(crate) marginals: Marginals,
    projected: Vec<f64>,
    layers: [Vec<f64>; 2],
}

/// A map, the settings that give it, and the candidates it was chosen from.
pub(crate) struct Outcome {
    pub(crate) map: Map,
    pub(crate) stage: SecondStage,
    pub(crate) projection: Option<usize>,
    pub(crate) candidates: Vec<Candidate>,
}

impl Outcome {
    pub(crate) fn of_density(network: density::DensityNetwork, settings: Density) -> Self {
        let map = Map { projection: None, regressor: Regressor::Density(network) };
        Self { map, stage: settings.into(), projection: None, candidates: Vec::new() }
    }
}

/// How a second stage is fitted, beside its own settings.
#[derive(Clone, Copy)]
pub(crate) struct Effort<'a> {
    pub(crate) seed: u64,
    pub(crate) budget: f64,
    pub(crate) watch: OnProgress<'a>,
}

impl Map {
    pub(crate) fn fit(
        stage: &SecondStage,
        dimensions: Option<usize>,
        data: Data,
        effort: Effort,
    ) -> Result<Outcome, Error> {
        if let SecondStage::Auto {} = stage {
            return auto::choose(dimensions, data, effort);
        }
        let projection = dimensions.map(|dimensions| projection::fit(dimensions, data)).transpose()?;
        Self::fit_after(projection, stage, data, Weights::Equal, effort)
    }

    /// A named stage for other targets or weights, after the same projection. A stage that gives a posterior
    /// takes only equal weights.
    pub(crate) fn fit_again(
        &self,
        stage: &SecondStage,
        data: Data,
        weights: Weights,
        effort: Effort,
    ) -> Result<Self, Error> {
        Ok(Self::fit_after(self.projection.clone(), stage, data, weights, effort)?.map)
    }

    fn fit_after(
        projection: Option<Affine>,
        stage: &SecondStage,
        data: Data,
        weights: Weights,
        effort: Effort,
    ) -> Result<Outcome, Error> {
        let mut projected = Vec::new();
        let data = match &projection {
            None => data,
            Some(projection) => {
                let mut buffer = Vec::new();
                data.features
                    .iter()
                    .for_each(|row| projected.extend_from_slice(projection.apply(row, &mut buffer)));
                Data { features: Rows::new(&projected, projection.outputs()), ..data }
            }
        };
        let Effort { seed, budget, watch } = effort;
        let mut settled = stage.clone();
        let regressor = match stage {
            SecondStage::Polynomial(settings) => Regressor::Polynomial(settings.fit(data, weights)?),
            SecondStage::Network(settings) => Regressor::Network(settings.fit(data, weights, seed)?),
            SecondStage::Mixture(settings) => Regressor::Mixture(settings.fit(data, seed)?),
            SecondStage::Density(settings) => {
                let design = DensityDesign::new(settings, ProblemSize::of(data), budget);
                settled = design.settings().into();
                let meter = Meter::start(watch, "training the density network", design.steps());
                Regressor::Density(design.train(data, None, seed, &meter)?.network)
            }
            SecondStage::Boosted(settings) => Regressor::Boosted(settings.fit(data, weights, watch)),
            SecondStage::Kernel(settings) => {
                let width = settings.width_for(data);
                settled = Kernel { width: Some(width), ..settings.clone() }.into();
                Regressor::Kernel(settings.fit(width, data, weights, watch)?)
            }
            SecondStage::Auto {} => unreachable!("`auto` has chosen a stage before"),
        };
        let dimensions = projection.as_ref().map(Affine::outputs);
        let map = Self { projection, regressor };
        Ok(Outcome { map, stage: settled, projection: dimensions, candidates: Vec::new() })
    }

    /// The numbers of features and of parameters, if the parts fit together.
    pub(crate) fn shape(&self) -> Option<(usize, usize)> {
        let (inputs, outputs) = match &self.regressor {
            Regressor::Polynomial(fitted) => fitted.shape()?,
            Regressor::Network(fitted) => fitted.shape()?,
            Regressor::Mixture(fitted) => fitted.shape(),
            Regressor::Density(fitted) => fitted.shape()?,
            Regressor::Boosted(fitted) => fitted.shape()?,
            Regressor::Kernel(fitted) => fitted.shape()?,
        };
        match &self.projection {
            None => Some((inputs, outputs)),
            Some(projection) => (projection.outputs() == inputs).then_some((projection.inputs(), outputs)),
        }
    }

    /// The mean absolute error, as a geometric mean over the parameters.
    pub(crate) fn typical_error(&self, data: Data) -> f64 {
        let mut prediction = Prediction::default();
        let mut sums = vec![0.0; data.targets.width()];
        for (features, targets) in data.iter() {
            self.predict(features, &mut prediction);
            for ((sum, estimate), target) in sums.iter_mut().zip(&prediction.mean).zip(targets) {
                *sum += (estimate - target).abs() / data.targets.count() as f64;
            }
        }
        (sums.iter().map(|sum| sum.ln()).sum::<f64>() / sums.len() as f64).exp()
    }

    pub(crate) fn is_density(&self) -> bool {
        matches!(self.regressor, Regressor::Density(_))
    }

    pub(crate) fn is_boosted(&self) -> bool {
        matches!(self.regressor, Regressor::Boosted(_))
    }

    pub(crate) fn is_kernel(&self) -> bool {
        matches!(self.regressor, Regressor::Kernel(_))
    }

    /// Whether it gives a joint posterior, and not only an estimate.
    pub(crate) fn has_posterior(&self) -> bool {
        self.is_density() || self.mixture().is_some()
    }

    pub(crate) fn mixture(&self) -> Option<&mixture::FittedMixture> {
        match &self.regressor {
            Regressor::Mixture(fitted) => Some(fitted),
            _ => None,
        }
    }

    pub(crate) fn predict(&self, features: &[f64], prediction: &mut Prediction) {
        let Prediction { mean, posterior, gaussians, marginals, projected, layers } = prediction;
        let features =
            self.projection.as_ref().map_or(features, |projection| projection.apply(features, projected));
        mean.clear();
        posterior.variance.clear();
        match &self.regressor {
            Regressor::Polynomial(fitted) => mean.extend_from_slice(fitted.predict(features, layers)),
            Regressor::Network(fitted) => mean.extend_from_slice(fitted.predict(features, layers)),
            Regressor::Mixture(fitted) => {
                fitted.condition(features, posterior, mean);
                fitted.marginalise(posterior, marginals);
            }
            Regressor::Density(fitted) => {
                fitted.predict(features, layers, gaussians, mean);
                marginals.fill_from_network(gaussians, mean.len());
            }
            Regressor::Boosted(fitted) => fitted.predict(features, mean),
            Regressor::Kernel(fitted) => mean.extend_from_slice(fitted.predict(features, layers)),
        }
    }

    /// The standardised estimates of many rows, one row after another.
    pub(crate) fn predict_all(&self, features: Rows) -> Vec<f64> {
        let of_block = |first: usize| {
            let mut prediction = Prediction::default();
            let mut means = Vec::new();
            for row in features.slice(first..features.count().min(first + BLOCK)).iter() {
                self.predict(row, &mut prediction);
                means.extend_from_slice(&prediction.mean);
            }
            means
        };
        (0..features.count()).into_par_iter().step_by(BLOCK).flat_map_iter(of_block).collect()
    }
}
