//! The settings of the filters that estimate the parameters along with the state.

use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::portable_dot;
use ts_base::{
    Estimate, Estimator, Failure, Invalid, Irregular, Prior, Purpose, Record, Simulator, Stream, Warning,
};
use ts_system::Plant;
use ts_system::internal::{Augmentation, Filtered, LiuWest, Passes};

use crate::method::method;
use crate::per_parameter::{PerParameter, resolve};
use crate::search::SamplingLaw;

/// Draws that give the moments of a prior with constraints.
const PRIOR_DRAWS: usize = 4000;
/// A filter has learnt nothing of a parameter if it has kept this share of its variance.
const UNTOUCHED: f64 = 0.999;

type Pass = fn(&dyn Passes, &Augmentation, &Record) -> Result<Filtered, Failure>;

macro_rules! kalman_filter {
    ($(#[$doc:meta])* $name:ident, $pass:ident) => {
        $(#[$doc])*
        ///
        /// It updates with y\[k\], then predicts with u\[k\], and reports the parameters after the
        /// last sample, with intervals from its own covariance. Parameters that act on the noise
        /// alone stay at their start, with a `not-identified` warning. It warns `overconfident` if
        /// its errors in the record's second half are larger than it expects.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            /// The starting parameters; the prior's mean unless set.
            pub start: Option<PerParameter>,
            /// Draw what `start` leaves open from the prior, for each record.
            pub draw_start: bool,
            /// Their initial variance; the prior's unless set.
            pub parameter_variance: Option<PerParameter>,
            /// The variance of their random walk at each step; 0 unless set.
            pub drift_variance: Option<PerParameter>,
            /// Hold the parameters within the prior's bounds.
            pub bounded: bool,
        }

        impl $name {
            /// Checks the settings and gives the estimator.
            pub fn build(&self, plant: &Plant, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
                let Self { start, draw_start, parameter_variance, drift_variance, bounded } = self.clone();
                let settings = Ekf { start, draw_start, parameter_variance, drift_variance, bounded };
                let pass: Pass = |passes, augmentation, record| passes.$pass(augmentation, record);
                build_kalman(settings, pass, plant.clone(), prior.clone())
            }
        }
    };
}

kalman_filter! {
    /// The extended Kalman filter on the augmented state (Ljung, 1979), in Joseph's form.
    Ekf, extended
}

kalman_filter! {
    /// The unscented Kalman filter on the augmented state (Wan and van der Merwe, 2000).
    Ukf, unscented
}

/// The mean and the variance of each parameter.
fn prior_moments(prior: &Prior) -> (Vec<f64>, Vec<f64>) {
    if !prior.is_constrained() {
        return prior.distributions().map(|law| (law.mean(), law.variance())).unzip();
    }
    let mut rng = Stream::new(0, Purpose::Estimation, 0).rng();
    let draws: Vec<Vec<f64>> = (0..PRIOR_DRAWS).map(|_| prior.sample(&mut rng)).collect();
    let moments = |j: usize| {
        let values = nalgebra::DVector::from_fn(PRIOR_DRAWS, |draw, _| draws[draw][j]);
        (values.mean(), values.variance())
    };
    (0..prior.dimension()).map(moments).unzip()
}

/// The values that were set, and `defaults` for the rest.
fn filled(set: &[Option<f64>], defaults: &[f64]) -> Vec<f64> {
    set.iter().zip(defaults).map(|(set, &default)| set.unwrap_or(default)).collect()
}

fn variances(
    key: &str,
    setting: Option<&PerParameter>,
    prior: &Prior,
    defaults: &[f64],
) -> Result<Vec<f64>, Invalid> {
    let values = filled(&resolve(key, setting, prior)?, defaults);
    values.iter().try_for_each(|&value| Invalid::unless_non_negative(key, value))?;
    Ok(values)
}

/// Either filter, since both have the same settings.
fn build_kalman(
    settings: Ekf,
    pass: Pass,
    plant: Plant,
    prior: Prior,
) -> Result<Box<dyn Estimator>, Invalid> {
    plant.signature().check_prior(&prior)?;
    plant.require_gaussian()?;
    let (prior_means, prior_variances) = prior_moments(&prior);
    let fixed = resolve("start", settings.start.as_ref(), &prior)?;
    let variance =
        variances("parameter_variance", settings.parameter_variance.as_ref(), &prior, &prior_variances)?;
    let drift =
        variances("drift_variance", settings.drift_variance.as_ref(), &prior, &vec![0.0; prior.dimension()])?;
    let bounds: Vec<_> = prior.bounds().collect();
    let Ekf { draw_start, bounded, .. } = settings;
    Ok(method(plant.usual_records(), prior.clone(), move |record, stream, estimate| {
        plant.require_record(record)?;
        let start = match draw_start {
            true => filled(&fixed, &prior.sample(&mut stream.rng())),
            false => filled(&fixed, &prior_means),
        };
        let augmentation =
            Augmentation { start: &start, variance: &variance, drift: &drift, bounds: &bounds, bounded };
        let filtered = pass(plant.passes(), &augmentation, record)?;
        report(&filtered, Warning::Overconfident, &prior, estimate)?;
        for parameter in 0..start.len() {
            let spread = filtered.variances[parameter];
            let has_moved = (filtered.means[parameter] - start[parameter]).powi(2) >= 1e-12 * spread;
            if !has_moved && spread > UNTOUCHED * variance[parameter] {
                estimate.warn(Warning::NotIdentified { parameter });
            }
        }
        Ok(())
    }))
}

/// Sets the estimate, with `doubt` as the warning of a filter that is not credible.
fn report(
    filtered: &Filtered,
    doubt: Warning,
    prior: &Prior,
    estimate: &mut Estimate,
) -> Result<(), Failure> {
    estimate.set(&filtered.means, prior)?;
    for (parameter, variance) in filtered.variances.iter().enumerate() {
        estimate.set_standard_error(parameter, variance.sqrt());
    }
    if !prior.derived().is_empty() {
        let covariance = filtered.covariance.clone();
        estimate.keep_error_law(Box::new(move |weights| {
            let rows = covariance.chunks_exact(weights.len()).zip(weights);
            let variance: f64 = rows.map(|(row, weight)| weight * portable_dot(row, weights)).sum();
            Some(SamplingLaw::NORMAL.half_widths().map(|half_width| half_width * variance.sqrt()))
        }));
    }
    if !filtered.is_credible {
        estimate.warn(doubt);
    }
    Ok(())
}

/// The particle filter of Liu and West (2001) on the augmented state. It reports the mean of the
/// last cloud, with normal intervals from its variance, and warns `not-converged` where too few
/// particles carried the weight.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ParticleFilter {
    /// The number of particles; 1000 unless set.
    pub particles: usize,
    /// The discount δ of the kernel: nearer 1 moves the parameters less. 0.98 unless set.
    pub discount: f64,
}

impl Default for ParticleFilter {
    fn default() -> Self {
        Self::new(1000)
    }
}

impl ParticleFilter {
    /// A filter with this many particles.
    pub fn new(particles: usize) -> Self {
        Self { particles, discount: 0.98 }
    }

    /// Checks the settings and gives the estimator.
    pub fn build(&self, plant: &Plant, prior: &Prior) -> Result<Box<dyn Estimator>, Invalid> {
        plant.signature().check_prior(prior)?;
        Invalid::unless_within("particles", self.particles, 2..=1_000_000)?;
        Invalid::unless_within("discount", self.discount, 0.5..=1.0)?;
        plant.require_output_density()?;
        let Self { particles, discount } = self.clone();
        let (plant, prior) = (plant.clone(), prior.clone());
        Ok(method(
            plant.usual_records().and(Irregular::CENSORING),
            prior.clone(),
            move |record, stream, estimate| {
                plant.require_record(record)?;
                let settings = LiuWest { particles, discount, prior: &prior };
                let filtered = plant.passes().liu_west(&settings, record, &mut stream.rng())?;
                report(&filtered, Warning::NotConverged, &prior, estimate)
            },
        ))
    }
}
