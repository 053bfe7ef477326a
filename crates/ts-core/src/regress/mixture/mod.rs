//! A mixture of local linear Gaussians.

mod em;
mod gaussians;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_base::posterior::Component;
use ts_base::{Error, Invalid, Purpose, Stream, limits};

use super::Data;
use super::marginal::Marginals;
use crate::numeric::rows::Rows;
use gaussians::{Densities, Gaussian};

/// Components with a smaller share of the posterior are left out of it.
const LEAST_SHARE: f64 = 1e-6;

/// A Gaussian mixture of features and parameters together, fitted by expectation–maximisation:
/// GLLiM (Deleforge, Forbes and Horaud, 2015) with full covariances.
///
/// Given a record's features, each component is a linear regression with its own noise, and
/// together they are the posterior.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Mixture {
    /// The number of Gaussians; 64 unless set. Give each a few hundred simulations.
    pub components: usize,
    /// The most iterations; 60 unless set.
    pub iterations: usize,
}

impl Default for Mixture {
    fn default() -> Self {
        Self::new(64)
    }
}

impl Mixture {
    /// A mixture of this many components.
    pub fn new(components: usize) -> Self {
        Self { components, iterations: 60 }
    }

    pub(super) fn check(&self, dimension: usize, examples: usize) -> Result<(), Invalid> {
        Invalid::unless_within("components", self.components, 1..=10_000)?;
        Invalid::unless_within("iterations", self.iterations, 1..=100_000)?;
        Invalid::unless_at_most(
            "components",
            self.components * dimension * dimension,
            limits::WEIGHTS,
            "weights",
        )?;
        let needed = self.components * (dimension + 1);
        let allowed = format_args!(
            "at least {needed} for a mixture of {} components in {dimension} dimensions",
            self.components
        );
        Invalid::unless(examples >= needed, "train_size", examples, allowed)
    }

    pub(super) fn fit(&self, data: Data, seed: u64) -> Result<FittedMixture, Error> {
        let (features, parameters) = (data.features.width(), data.targets.width());
        let joint: Vec<f64> =
            data.iter().flat_map(|(features, targets)| features.iter().chain(targets)).copied().collect();
        let mut rng = Stream::new(seed, Purpose::Fitting, 0).rng();
        let gaussians = em::fit(Rows::new(&joint, features + parameters), parameters, self, &mut rng)?;
        let store = |Gaussian { weight, mean, root }| StoredComponent {
            weight,
            mean: mean.as_slice().to_vec(),
            root: root
                .row_iter()
                .enumerate()
                .map(|(i, row)| row.iter().take(i + 1).copied().collect())
                .collect(),
        };
        let stored = StoredMixture { features, components: gaussians.into_iter().map(store).collect() };
        FittedMixture::try_from(stored).map_err(|reason| Error::Training(reason.to_owned()))
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredMixture {
    features: usize,
    components: Vec<StoredComponent>,
}

/// A Gaussian of the features followed by the parameters.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredComponent {
    weight: f64,
    mean: Vec<f64>,
    /// The rows of the covariance's Cholesky factor, each up to the diagonal.
    root: Vec<Vec<f64>>,
}

impl StoredComponent {
    fn gaussian(&self, dimension: usize) -> Option<Gaussian> {
        let triangular = self.root.iter().enumerate().all(|(i, row)| row.len() == i + 1 && row[i] > 0.0);
        (triangular && self.weight > 0.0 && self.mean.len() == dimension && self.root.len() == dimension)
            .then(|| Gaussian {
                weight: self.weight,
                mean: DVector::from_column_slice(&self.mean),
                root: DMatrix::from_fn(dimension, dimension, |i, j| {
                    self.root[i].get(j).copied().unwrap_or(0.0)
                }),
            })
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "StoredMixture")]
pub(crate) struct FittedMixture {
    #[serde(flatten)]
    stored: StoredMixture,
    #[serde(skip)]
    densities: Densities,
    /// For each component and parameter: the variance, the offset, and the gain on each feature.
    #[serde(skip)]
    regressions: Vec<f64>,
    /// Each component's covariance of the parameters given the features.
    #[serde(skip)]
    covariances: Vec<DMatrix<f64>>,
}

impl TryFrom<StoredMixture> for FittedMixture {
    type Error = &'static str;

    /// With the root in blocks \[\[A, 0\], \[B, C\]\], the parameters given the features x have the
    /// mean μθ + B·A⁻¹·(x − μx) and the covariance C·Cᵀ.
    fn try_from(stored: StoredMixture) -> Result<Self, Self::Error> {
        let (features, dimension) =
            (stored.features, stored.components.first().map_or(0, |first| first.mean.len()));
        let gaussians: Option<Vec<_>> =
            stored.components.iter().map(|component| component.gaussian(dimension)).collect();
        let gaussians = gaussians
            .filter(|_| (1..dimension).contains(&features))
            .ok_or("a mixture component is malformed")?;
        let parameters = dimension - features;
        let (mut regressions, mut covariances) = (Vec::new(), Vec::new());
        for gaussian in &gaussians {
            let gain =
                gaussian.root.view((features, 0), (parameters, features)) * gaussian.whitener(features);
            let offset = gaussian.mean.rows(features, parameters) - &gain * gaussian.mean.rows(0, features);
            let root = gaussian.root.view((features, features), (parameters, parameters));
            let covariance = root * root.transpose();
            for j in 0..parameters {
                regressions.extend([covariance[(j, j)], offset[j]].iter().chain(gain.row(j).iter()));
            }
            covariances.push(covariance);
        }
        Ok(Self { densities: Densities::new(&gaussians, features), stored, regressions, covariances })
    }
}

/// The posterior of the standardised parameters for one record.
#[derive(Default)]
pub(crate) struct Conditional {
    /// The components that matter, with their weights.
    pub(crate) shares: Vec<(usize, f64)>,
    /// Their means, one component after another.
    pub(crate) means: Vec<f64>,
    /// The posterior variance of each parameter.
    pub(crate) variance: Vec<f64>,
    logs: Vec<f64>,
}

impl FittedMixture {
    pub(super) fn shape(&self) -> (usize, usize) {
        (self.stored.features, self.covariances[0].nrows())
    }

    pub(crate) fn covariance(&self, component: usize) -> &DMatrix<f64> {
        &self.covariances[component]
    }

    #[inline]
    pub(super) fn marginalise(&self, posterior: &Conditional, marginals: &mut Marginals) {
        let parameters = self.shape().1;
        marginals.fill(parameters, self.covariances.len(), |j| {
            let components = posterior.shares.iter().zip(posterior.means.chunks_exact(parameters));
            components.map(move |(&(index, share), means)| {
                Component::new(share, means[j], self.covariances[index][(j, j)].sqrt())
            })
        });
    }

    /// Fills `posterior`, and the empty `mean` with its mean.
    pub(super) fn condition(&self, features: &[f64], posterior: &mut Conditional, mean: &mut Vec<f64>) {
        let (parameters, width) = (self.shape().1, features.len() + 2);
        let Conditional { shares, means, variance, logs } = posterior;
        self.densities.shares(features, LEAST_SHARE, logs, shares);
        let start = if shares.is_empty() { f64::NAN } else { 0.0 };
        mean.resize(parameters, start);
        variance.resize(parameters, 0.0);
        means.clear();
        means.reserve(self.covariances.len() * parameters);
        for &(component, share) in shares.iter() {
            for j in 0..parameters {
                let regression = &self.regressions[(component * parameters + j) * width..][..width];
                let local = regression[1]
                    + regression[2..].iter().zip(features).map(|(gain, x)| gain * x).sum::<f64>();
                means.push(local);
                mean[j] += share * local;
                variance[j] += share * (regression[0] + local * local);
            }
        }
        variance
            .iter_mut()
            .zip(&*mean)
            .for_each(|(variance, mean)| *variance = (*variance - mean * mean).max(1e-14));
    }
}
