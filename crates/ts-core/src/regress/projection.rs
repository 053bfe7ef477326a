//! The few linear combinations of many features that say most about the parameters.
//!
//! This is sliced inverse regression (Li, 1991) with smooth slices: the canonical variates between
//! the features and piecewise linear functions of each parameter. It finds the function of a
//! parameter in which the features are most nearly linear, so nobody has to know it.

use ts_base::Error;

use super::Data;
use super::hats::Hats;
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;
use crate::numeric::symmetric::{eigen, whitener};

/// More simulations than this do not improve the directions noticeably.
const ENOUGH_EXAMPLES: usize = 200_000;

/// A map to `dimensions` uncorrelated features of unit variance, the most informative first.
pub(super) fn fit(dimensions: usize, data: Data) -> Result<Affine, Error> {
    let (features, parameters) = (data.features.width(), data.targets.width());
    let examples = data.features.count().min(ENOUGH_EXAMPLES);
    let knots = (examples / (50 * parameters)).clamp(3, 40).max(dimensions / parameters + 2);
    let bases: Vec<Hats> = (0..parameters).map(|j| Hats::spanning(data.targets.column(j), knots)).collect();
    let mut joint = Vec::with_capacity(examples * (features + knots * parameters));
    for (row, targets) in data.iter().take(examples) {
        joint.extend_from_slice(row);
        joint.extend(bases.iter().zip(targets).flat_map(|(hats, &target)| hats.at(target)));
    }
    let functions = knots * parameters;
    let (mean, covariance) = Rows::new(&joint, features + functions).mean_and_covariance();

    let failed = || Error::Training("the features' covariance could not be factorised".to_owned());
    let of_features =
        whitener(&covariance.view((0, 0), (features, features)).into_owned()).ok_or_else(failed)?;
    let of_functions = whitener(&covariance.view((features, features), (functions, functions)).into_owned())
        .ok_or_else(failed)?;
    if of_features.nrows() < dimensions {
        let rank = of_features.nrows();
        return Err(Error::Training(format!(
            "`projection` is {dimensions}, but the features vary in only {rank} directions"
        )));
    }
    let correlation =
        &of_features * covariance.view((0, features), (features, functions)) * of_functions.transpose();
    let (_, directions) = eigen(&correlation * correlation.transpose()).ok_or_else(failed)?;
    Affine::centred(&directions.columns(0, dimensions).tr_mul(&of_features), &mean.as_slice()[..features])
}
