//! The settings of the filters that estimate the parameters along with the state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use ts_core::{Distribution, Estimate, Estimator, Failure, Invalid, Prior, Record, Simulator, Warning};

use crate::plant::{Augmentation, Moments, Passes};
use crate::{Plant, method};

/// One number for all parameters, or one for each that is named.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or a table of numbers by parameter name")]
#[non_exhaustive]
pub enum PerParameter {
    /// The same for all.
    All(f64),
    /// By name. Those left out keep the default.
    Named(BTreeMap<String, f64>),
}

impl From<f64> for PerParameter {
    fn from(value: f64) -> Self {
        Self::All(value)
    }
}

/// A setting's value for each parameter, where it has one.
pub(crate) fn resolve(
    key: &str,
    setting: Option<&PerParameter>,
    prior: &Prior,
) -> Result<Vec<Option<f64>>, Invalid> {
    let mut values = vec![None; prior.dimension()];
    match setting {
        None => {}
        Some(PerParameter::All(value)) => values.fill(Some(*value)),
        Some(PerParameter::Named(named)) => {
            for (name, &value) in named {
                values[prior.position(key, name)?] = Some(value);
            }
        }
    }
    values.iter().flatten().try_for_each(|value| Invalid::unless(value.is_finite(), key, value, "finite"))?;
    Ok(values)
}

type Pass = fn(&dyn Passes, &Augmentation, &Record) -> Result<Moments, Failure>;

macro_rules! kalman_filter {
    ($(#[$doc:meta])* $name:ident, $pass:ident) => {
        $(#[$doc])*
        ///
        /// It updates with y\[k\], then predicts with u\[k\], and reports the parameters after the
        /// last sample, with intervals from its own covariance. Parameters that act on the noise
        /// alone stay at their start, with a `not-identified` warning.
        #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default, deny_unknown_fields)]
        #[non_exhaustive]
        pub struct $name {
            /// The starting parameters; drawn from the prior for each record unless set.
            pub start: Option<PerParameter>,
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
                let settings = [&self.start, &self.parameter_variance, &self.drift_variance].map(Option::as_ref);
                let pass: Pass = |passes, augmentation, record| passes.$pass(augmentation, record);
                build_kalman(settings, self.bounded, pass, plant.clone(), prior.clone())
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

fn build_kalman(
    [start, variance, drift]: [Option<&PerParameter>; 3],
    bounded: bool,
    pass: Pass,
    plant: Plant,
    prior: Prior,
) -> Result<Box<dyn Estimator>, Invalid> {
    plant.signature().check_prior(&prior)?;
    let variances = |key, setting, default: fn(Distribution) -> f64| -> Result<Vec<f64>, Invalid> {
        let values = resolve(key, setting, &prior)?.into_iter().zip(prior.distributions());
        let values = values.map(|(value, law)| value.unwrap_or_else(|| default(law)));
        values.map(|value| Invalid::unless_non_negative(key, value).map(|()| value)).collect()
    };
    let fixed = resolve("start", start, &prior)?;
    let variance = variances("parameter_variance", variance, Distribution::variance)?;
    let drift = variances("drift_variance", drift, |_| 0.0)?;
    let bounds: Vec<_> = prior.distributions().map(Distribution::bounds).collect();
    Ok(method(move |record, stream, estimate| {
        plant.require_record(record)?;
        let mut start = prior.sample(&mut stream.rng());
        start.iter_mut().zip(&fixed).for_each(|(start, fixed)| *start = fixed.unwrap_or(*start));
        let augmentation =
            Augmentation { start: &start, variance: &variance, drift: &drift, bounds: &bounds, bounded };
        let moments = pass(plant.passes.as_ref(), &augmentation, record)?;
        report(&moments, &prior, estimate)?;
        for parameter in 0..start.len() {
            let (mean, spread) = (moments.0[parameter], moments.1[parameter]);
            if (mean - start[parameter]).powi(2) < 1e-12 * spread && spread > 0.999 * variance[parameter] {
                estimate.warn(Warning::NotIdentified { parameter });
            }
        }
        Ok(())
    }))
}

fn report((mean, variance): &Moments, prior: &Prior, estimate: &mut Estimate) -> Result<(), Failure> {
    estimate.set(mean, prior)?;
    variance.iter().enumerate().for_each(|(j, variance)| estimate.set_standard_error(j, variance.sqrt()));
    Ok(())
}

/// The particle filter of Liu and West (2001) on the augmented state. It reports the mean of the
/// last cloud, with normal intervals from its variance.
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
        let (settings, plant, prior) = (self.clone(), plant.clone(), prior.clone());
        Ok(method(move |record, stream, estimate| {
            plant.require_record(record)?;
            report(&plant.passes.particles(&settings, &prior, record, &mut stream.rng())?, &prior, estimate)
        }))
    }
}
