//! Sharpening a TS estimate with a few evaluations of the likelihood.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_base::{Estimate, Estimator, Failure, Invalid, Record, Rng, Warning};
use ts_core::{Mode, TsEstimator};
use ts_system::Likelihood;
use ts_system::internal::{Cube, inside};

use super::density::{Density, admit};
use super::importance::Rule;
use super::peak::Peak;
use crate::method::likelihood_method;
use crate::search::Quadratic;

/// Modes with a smaller share of the TS posterior are left alone.
const LEAST_WEIGHT: f64 = 1e-3;
/// No step is longer than this many of its mode's standard deviations.
const LONGEST_STEP: f64 = 1.5;
/// Where the likelihood is flat, a peak has this share of its mode's precision, and so twice its width.
const ANCHOR: f64 = 0.25;
/// An ascent has converged when its next step is shorter than this many squared standard deviations.
const CONVERGED: f64 = 1.0;
/// How often a step that does not climb is halved.
const HALVINGS: usize = 6;
/// Draws about a mode that is outside the prior's constraints, to find a start inside them.
const START_DRAWS: usize = 100;

/// Refinement of a trained TS estimator, for a model with a likelihood.
///
/// Each mode of the TS posterior takes bounded steps of Fisher scoring; an unbounded first step
/// would jump to another basin. The posterior is then integrated about the peaks that they reach: by a
/// small rule where it is nearly normal, and otherwise by adaptive importance sampling. That gives its
/// mean and its central intervals.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Refinement {
    /// The most modes to start from; 4 unless set.
    pub modes: usize,
    /// The most steps from each; 50 unless set.
    pub steps: usize,
}

impl Default for Refinement {
    fn default() -> Self {
        Self { modes: 4, steps: 50 }
    }
}

/// Fisher scoring from one mode of the TS posterior.
struct ScoringAscent<'a> {
    density: Density<'a>,
    /// The mode, in the cube.
    mode: Peak,
}

/// Where an ascent ended.
struct LocalMaximum {
    peak: Peak,
    is_converged: bool,
}

impl<'a> ScoringAscent<'a> {
    fn new(density: Density<'a>, mode: &Mode) -> Option<Self> {
        let size = mode.location.len();
        let slopes: Vec<f64> = density.cube.slopes(&mode.location).collect();
        let covariance = DMatrix::from_fn(size, size, |i, j| mode.covariance[i][j] / (slopes[i] * slopes[j]));
        Some(Self { density, mode: Peak::from_covariance(density.cube.point(&mode.location), covariance)? })
    }

    fn start(&self, rng: &mut Rng) -> Option<DVector<f64>> {
        let draws = std::iter::repeat_with(|| inside(self.mode.draw(rng))).take(START_DRAWS);
        let is_admitted =
            |point: &DVector<f64>| admit(self.density.prior, self.density.cube, point).is_some();
        std::iter::once(self.mode.centre.clone()).chain(draws).find(is_admitted)
    }

    /// The step to the top of a quadratic model, and its squared length in standard deviations.
    fn step(&self, mut model: Quadratic, point: &DVector<f64>) -> Option<(DVector<f64>, f64)> {
        model.hold_faces(point);
        let step = -model.curvature.cholesky()?.solve(&model.gradient);
        let squared_length = -step.dot(&model.gradient);
        let length_in_mode = self.mode.squared_distance(&(&self.mode.centre + &step)).sqrt();
        Some((step * (LONGEST_STEP / length_in_mode).min(1.0), squared_length))
    }

    fn run(&self, steps: usize, rng: &mut Rng) -> Option<LocalMaximum> {
        let mut point = self.start(rng)?;
        let mut known_height = None;
        for taken in 1..=steps {
            let mut model = self.density.quadratic_at(&point)?;
            model.curvature = self.mode.at_least(ANCHOR, &model.curvature)?;
            let precision = model.curvature.clone();
            let (step, squared_length) = self.step(model, &point)?;
            if squared_length < CONVERGED {
                return Some(LocalMaximum {
                    peak: Peak::from_precision(inside(point + step), precision)?,
                    is_converged: true,
                });
            }
            let height = known_height.unwrap_or_else(|| self.density.log(&point));
            let trials = (0..HALVINGS).map(|halvings| inside(&point + &step * 0.5f64.powi(halvings as i32)));
            let higher = trials.map(|trial| (self.density.log(&trial), trial)).find(|(log, _)| *log > height);
            let is_converged = higher.is_none();
            if let Some((log, trial)) = higher {
                known_height = Some(log);
                point = trial;
            }
            if is_converged || taken == steps {
                return Some(LocalMaximum { peak: Peak::from_precision(point, precision)?, is_converged });
            }
        }
        None
    }
}

struct RefinedTs {
    settings: Refinement,
    ts: TsEstimator,
    cube: Cube,
    rule: Rule,
}

impl RefinedTs {
    fn estimate(
        &self,
        model: &dyn Likelihood,
        record: &Record,
        rng: &mut Rng,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let posterior = self.ts.posterior(record)?;
        let modes = posterior.modes();
        let density = Density::new(model, self.ts.prior(), &self.cube, record);
        let heavy = modes.iter().take(self.settings.modes).filter(|mode| mode.weight > LEAST_WEIGHT);
        let climb = |mode| ScoringAscent::new(density, mode)?.run(self.settings.steps, rng);
        let maxima: Vec<LocalMaximum> = heavy.filter_map(climb).collect();
        if maxima.is_empty() {
            return Err(modes.first().map_or(Failure::NoFiniteCost, |mode| density.explain(&mode.location)));
        }
        let is_converged = maxima.iter().any(|maximum| maximum.is_converged);
        self.rule.integrate(
            density,
            maxima.into_iter().map(|maximum| maximum.peak).collect(),
            rng,
            estimate,
        )?;
        if !is_converged {
            estimate.warn(Warning::NotConverged);
        }
        // The likelihood has replaced the posterior of TS, and so its warnings about that.
        let is_still_true = |warning: &&Warning| {
            use Warning::{OutsideConstraints, OutsidePrior, SeveralModes, Uninformative};
            !matches!(
                warning,
                OutsidePrior { .. } | OutsideConstraints | SeveralModes { .. } | Uninformative { .. }
            )
        };
        posterior.warnings().iter().filter(is_still_true).for_each(|&warning| estimate.warn(warning));
        Ok(())
    }
}

impl Refinement {
    /// Checks the settings alone, so that a mistake shows before TS is trained.
    pub fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_within("modes", self.modes, 1..=1000)?;
        Invalid::unless_within("steps", self.steps, 1..=1000)
    }

    /// Checks the settings and gives the estimator.
    pub fn build(&self, ts: TsEstimator, model: Arc<dyn Likelihood>) -> Result<Box<dyn Estimator>, Invalid> {
        self.check()?;
        let prior = ts.prior().clone();
        let refined = RefinedTs {
            settings: self.clone(),
            ts,
            cube: Cube::new(&prior),
            rule: Rule::new(prior.dimension()),
        };
        likelihood_method(model, &prior, move |model, _prior, record, stream, estimate| {
            refined.estimate(model, record, &mut stream.rng(), estimate)
        })
    }
}
