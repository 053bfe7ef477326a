//! Choosing a second stage on validation simulations.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use ts_base::Error;
use ts_base::internal::Meter;

use super::polynomial::term_count;
use super::{
    Boosted, Data, Effort, Kernel, Map, Mixture, Network, Outcome, Polynomial, Prediction, SecondStage,
    mean_squared_errors,
};

const VALIDATION_SHARE: f64 = 0.2;
/// A later, costlier candidate must have an error this much smaller to be chosen.
const MARGIN: f64 = 0.995;

/// A stage that `auto` tried.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Candidate {
    /// The stage in words.
    pub description: String,
    /// Its validation RMSE as a share of the prior's standard deviation; with several parameters,
    /// the geometric mean. For a first stage, the mean absolute error in place of the RMSE.
    /// `None` if it could not be fitted.
    pub error: Option<f64>,
}

/// Polynomials, then mixtures, then a network, each on every projection that suits its size.
fn candidates(
    fixed: Option<usize>,
    features: usize,
    parameters: usize,
    examples: usize,
) -> Vec<(SecondStage, Option<usize>)> {
    let projections: Vec<Option<usize>> = match fixed {
        Some(_) => vec![fixed],
        None => [parameters, parameters + 1, 2 * parameters + 4]
            .into_iter()
            .filter(|&k| k < features)
            .map(Some)
            .chain([None])
            .collect(),
    };
    let mut candidates = Vec::new();
    for degree in [1, 2, 3, 4, 6, 8] {
        let small = |width| degree == 1 || term_count(width, degree) <= (examples / 10).min(300);
        let suitable = projections.iter().filter(|projection| small(projection.unwrap_or(features)));
        candidates.extend(suitable.map(|&projection| (Polynomial::new(degree).into(), projection)));
    }
    for &projection in &projections {
        let dimension = projection.unwrap_or(features) + parameters;
        let components = (examples / (25 * dimension)).min(16 * dimension).min(256);
        if dimension <= 32 && components >= 2 {
            candidates.push((Mixture::new(components).into(), projection));
        }
    }
    if cfg!(feature = "candle") {
        candidates.push((Network::default().into(), fixed));
    }
    candidates
}

fn candidates_for(projection: Option<usize>, data: Data) -> Vec<(SecondStage, Option<usize>)> {
    let examples = data.hold_out(VALIDATION_SHARE).0.features.count();
    candidates(projection, data.features.width(), data.targets.width(), examples)
}

pub(super) fn choose(projection: Option<usize>, data: Data, effort: Effort) -> Result<Outcome, Error> {
    choose_among(&candidates_for(projection, data), data, effort)
}

/// Trees and a kernel stand in for the mixtures.
pub(crate) fn choose_point_estimate(
    projection: Option<usize>,
    data: Data,
    effort: Effort,
) -> Result<Outcome, Error> {
    let mut options = candidates_for(projection, data);
    options.retain(|(stage, _)| !matches!(stage, SecondStage::Mixture(_)));
    options.extend([(Boosted::default().into(), projection), (Kernel::default().into(), projection)]);
    choose_among(&options, data, effort)
}

fn choose_among(
    options: &[(SecondStage, Option<usize>)],
    data: Data,
    effort: Effort,
) -> Result<Outcome, Error> {
    let (training, validation) = data.hold_out(VALIDATION_SHARE);
    let quiet = Effort { watch: &|_| {}, ..effort };
    let meter = Meter::start(effort.watch, "trying second stages", options.len());
    let judge = |(stage, projection): &(SecondStage, Option<usize>)| {
        let error = Map::fit(stage, *projection, training, quiet).ok().map(|outcome| {
            let mut prediction = Prediction::default();
            let errors = mean_squared_errors(validation, |features, predicted| {
                outcome.map.predict(features, &mut prediction);
                predicted.copy_from_slice(&prediction.mean);
            });
            (errors.iter().map(|error| error.ln()).sum::<f64>() / (2 * errors.len()) as f64).exp()
        });
        meter.add(1);
        Candidate { description: stage.describe(*projection), error: error.filter(|error| error.is_finite()) }
    };
    let candidates: Vec<Candidate> = options.par_iter().with_max_len(1).map(judge).collect();
    let fitted =
        candidates.iter().zip(options).filter_map(|(candidate, option)| Some((candidate.error?, option)));
    let best = fitted.reduce(|best, next| if next.0 < MARGIN * best.0 { next } else { best });
    let (_, (stage, projection)) =
        best.ok_or_else(|| Error::Training("no second stage could be fitted".to_owned()))?;
    Ok(Outcome { candidates, ..Map::fit(stage, *projection, data, effort)? })
}
