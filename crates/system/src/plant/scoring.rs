//! The Gaussian likelihood of innovations, as a least-squares problem about one point.
//!
//! With primes for derivatives, the information is Σ (e′e′ᵀ/S + ½·S′S′ᵀ/S²), and the gradient of
//! −ln L is Σ (e·e′/S − ½·(e²/S − 1)·S′/S). These are JᵀJ and Jᵀr for a vector that stacks e/√S₀
//! and S/(√2·S₀), where S₀ is held at the point.
//!
//! PEM trusts only how an output's variance changes from sample to sample. It multiplies each output's
//! variances by the factor λ that fits best, which takes the mean out of S′/S.

use std::f64::consts::FRAC_1_SQRT_2;

use ts_base::Failure;
use ts_base::numeric::kernels::portable_dot;

use super::innovations::Innovations;
use super::log_product::LogProduct;
use crate::jacobian::{Accuracy, Jacobian};

/// Within these a precision can join a [`LogProduct`].
const SAFE_PRECISIONS: (f64, f64) = (1e-300, 1e300);

/// Whether the level of each output's variances is the model's, or is fitted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Level {
    Known,
    Fitted,
}

/// Consecutive innovations of one output that have one variance: one of them, or all that follow the
/// settling of the filter. Those that tell nothing have 0 for everything.
#[derive(Clone, Copy, Default)]
struct EqualVariance {
    count: f64,
    /// 1/S
    precision: f64,
    /// Σ e²/S
    squares: f64,
}

impl EqualVariance {
    #[inline(always)]
    fn new(count: f64, squares: f64, variance: f64) -> Self {
        let precision = variance.recip();
        let tells = variance > 0.0 && variance.is_finite();
        if tells { Self { count, precision, squares: squares * precision } } else { Self::default() }
    }

    #[inline(always)]
    fn root_of_count(self) -> f64 {
        if self.count > 1.0 { self.count.sqrt() } else { self.count }
    }
}

/// The innovations of one output.
struct OutputInnovations {
    /// For each part of the record. The last of them reaches its end.
    runs: Vec<Vec<EqualVariance>>,
    /// Of those that tell something.
    count: f64,
    /// λ
    factor: f64,
}

impl OutputInnovations {
    fn new(parts: &[Innovations], output: usize, level: Level) -> Self {
        let of_part = |innovations: &Innovations| {
            let variances = innovations.variances(output);
            let (single, last) = innovations.values(output).split_at(variances.len() - 1);
            let mut runs = Vec::with_capacity(variances.len());
            runs.extend(
                single
                    .iter()
                    .zip(variances)
                    .map(|(value, &variance)| EqualVariance::new(1.0, value * value, variance)),
            );
            runs.push(EqualVariance::new(
                last.len() as f64,
                portable_dot(last, last),
                variances[single.len()],
            ));
            runs
        };
        let runs: Vec<Vec<EqualVariance>> = parts.iter().map(of_part).collect();
        let (mut count, mut squares) = (0.0, 0.0);
        runs.iter().flatten().for_each(|run| {
            count += run.count;
            squares += run.squares;
        });
        // The least factor keeps a perfect fit's weights and their squares finite. NaN stays NaN.
        let fitted = (squares / f64::max(count, 1.0)).clamp(1e-100, f64::INFINITY);
        Self { runs, count, factor: if level == Level::Fitted { fitted } else { 1.0 } }
    }

    /// Σ ln S
    fn log_variances(&self) -> f64 {
        let mut product = LogProduct::ONE;
        let mut others = 0.0;
        self.runs.iter().flatten().for_each(|run| {
            if run.count == 1.0 && (SAFE_PRECISIONS.0..SAFE_PRECISIONS.1).contains(&run.precision) {
                product.multiply([run.precision]);
            } else if run.count > 0.0 {
                others += run.count * run.precision.ln();
            }
        });
        -(product.logarithm(0) + others)
    }

    /// 1/√(λS) of each run of each part.
    fn weights(&self) -> Vec<Vec<f64>> {
        let level = self.factor.sqrt().recip();
        self.runs.iter().map(|runs| runs.iter().map(|run| level * run.precision.sqrt()).collect()).collect()
    }

    /// Appends the rows of the variances, which are `moved` at a nearby point. With an `origin` of 0 in place of 1,
    /// their derivatives give those of the rows.
    fn stack_variances<'a>(
        &self,
        moved: impl Iterator<Item = &'a [f64]>,
        origin: f64,
        level: Level,
        stacked: &mut Vec<f64>,
    ) {
        let first = stacked.len();
        let mut total = 0.0;
        for (runs, moved) in self.runs.iter().zip(moved) {
            stacked.extend(runs.iter().enumerate().map(|(index, run)| {
                let at = if index + 1 == runs.len() { usize::MAX } else { index };
                let ratio = moved[at.min(moved.len() - 1)] * run.precision - origin;
                let ratio = if run.count > 0.0 { ratio } else { 0.0 };
                total += run.count * ratio;
                ratio
            }));
        }
        let mean = if level == Level::Fitted { total / self.count.max(1.0) } else { 0.0 };
        let mut rows = stacked[first..].iter_mut();
        for runs in &self.runs {
            for (run, row) in runs.iter().zip(&mut rows) {
                *row = (*row - mean) * FRAC_1_SQRT_2 * run.root_of_count();
            }
        }
    }
}

/// The weights of the innovations at one point.
pub struct Scoring {
    outputs: Vec<OutputInnovations>,
    level: Level,
}

impl Scoring {
    /// Takes the innovations of each part of a record.
    pub fn new(parts: &[Innovations], level: Level) -> Self {
        let outputs =
            (0..parts[0].outputs()).map(|output| OutputInnovations::new(parts, output, level)).collect();
        Self { outputs, level }
    }

    /// The number of innovations that tell something.
    pub fn count(&self) -> f64 {
        self.outputs.iter().map(|series| series.count).sum()
    }

    /// The factor λ on an output's variances.
    pub fn level(&self, output: usize) -> f64 {
        self.outputs[output].factor
    }

    /// −ln L at fitted levels, up to a constant: ½ Σ ln λS.
    pub fn fitted_cost(&self) -> f64 {
        0.5 * self
            .outputs
            .iter()
            .map(|series| series.count * series.factor.ln() + series.log_variances())
            .sum::<f64>()
    }

    /// J and r at `theta`, where the innovations are `base`. J comes from their `derivatives` by each parameter, or
    /// else from differences, for which `predict` hands over the innovations at each of some other parameters.
    pub fn linearise(
        &self,
        base: &[Innovations],
        derivatives: Option<Vec<Vec<Innovations>>>,
        theta: &[f64],
        steps: &[f64],
        accuracy: Accuracy,
        predict: impl FnOnce(&[Vec<f64>], &mut dyn FnMut(&[Innovations])) -> Result<(), Failure>,
    ) -> Result<(Jacobian, Vec<f64>), Failure> {
        let weights: Vec<_> = self.outputs.iter().map(OutputInnovations::weights).collect();
        let errors = self.outputs.len() * base.iter().map(|part| part.values(0).len()).sum::<usize>();
        let rows = errors + weights.iter().flatten().map(Vec::len).sum::<usize>();
        let stack = |parts: &[Innovations], origin: f64| {
            let mut stacked = Vec::with_capacity(rows);
            stack_errors(parts, &weights, &mut stacked);
            for (output, series) in self.outputs.iter().enumerate() {
                let variances = parts.iter().map(|part| part.variances(output));
                series.stack_variances(variances, origin, self.level, &mut stacked);
            }
            stacked
        };
        let mut stacked = stack(base, 1.0);
        let jacobian = match derivatives {
            Some(derivatives) => Jacobian::new(derivatives.iter().map(|parts| stack(parts, 0.0)).collect()),
            None => Jacobian::by_differences_at_once(theta, &stacked, steps, accuracy, |thetas| {
                let mut all = Vec::with_capacity(thetas.len());
                predict(thetas, &mut |parts| all.push(stack(parts, 1.0)))?;
                Ok(all)
            })?,
        };
        // r has the same errors, and other entries for the variances.
        stacked.truncate(errors);
        for series in &self.outputs {
            let reciprocal = series.factor.recip();
            let row = |run: &EqualVariance| {
                (run.count - run.squares * reciprocal) * FRAC_1_SQRT_2 / run.root_of_count().max(1.0)
            };
            series.runs.iter().for_each(|runs| stacked.extend(runs.iter().map(row)));
        }
        Ok((jacobian, stacked))
    }
}

/// Appends the innovations, times the `weights` of each output's parts and their runs.
fn stack_errors(parts: &[Innovations], weights: &[Vec<Vec<f64>>], stacked: &mut Vec<f64>) {
    for (output, of_parts) in weights.iter().enumerate() {
        for (part, weights) in parts.iter().zip(of_parts) {
            let (single, last) = part.values(output).split_at(weights.len() - 1);
            let last_weight = weights[single.len()];
            stacked.extend(single.iter().zip(weights).map(|(value, weight)| value * weight));
            stacked.extend(last.iter().map(|value| value * last_weight));
        }
    }
}
