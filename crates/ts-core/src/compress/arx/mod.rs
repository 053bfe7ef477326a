//! Least-squares ARX coefficients.

mod broken;
mod gram;
mod lagged;
#[cfg(test)]
mod tests;

use std::cell::RefCell;
use std::ops::Range;

use nalgebra::{DMatrix, DVector};
use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::{centre, dot};
use ts_base::{Failure, Invalid, Record, Signature, Warning, limits};

use super::{Compress, Features, InfluenceSink, Transform, log_of_variance};
use crate::numeric::least_squares::{LeastSquares, Solution};
use crate::numeric::symmetric::whitener;
pub(super) use broken::Gaps;
use gram::{Gram, Lags};

/// The normal equations lose about as many digits as their smallest relative pivot has leading
/// zeros. Below this pivot the data are factorised instead.
const WELL_CONDITIONED: f64 = 1e-5;
/// An input whose own lags give a relative pivot below this does not excite them all.
const EXCITING: f64 = 1e-10;
/// Below this share of a target's energy a residual is rounding error, and its logarithm is noise.
const ROUNDING: f64 = 1e-28;

thread_local! {
    static GRAM: RefCell<Gram> = RefCell::default();
    static DEMEANED: RefCell<Option<Record>> = const { RefCell::new(None) };
}

/// The least-squares fit of y\[t\] ≈ Σ aᵢ·y\[t−i\] (i = 1…na) + Σ bⱼ·u\[t−nk−j\] (j = 0…nb−1),
/// over the samples at which every lag exists.
///
/// Each output is fitted on the lags of all outputs and inputs. Its features are the a of each
/// output, the b of each input, and then the log residual variance if asked for. The signs of a are
/// opposite to those of MATLAB's A polynomial.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Arx {
    /// Lags of each output.
    pub na: usize,
    /// Lags of each input.
    pub nb: usize,
    /// The delay of the first input lag; 1 unless set.
    #[serde(default = "usual_delay")]
    pub nk: usize,
    /// Remove each channel's mean first.
    #[serde(default)]
    pub demean: bool,
    /// Add the logarithm of the mean squared residual.
    #[serde(default)]
    pub log_variance: bool,
    /// What is done to the outputs first.
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

fn usual_delay() -> usize {
    1
}

/// The logarithm of the mean squared residual, for a target whose squares sum to `energy`.
fn log_residual_variance(residual: f64, energy: f64, rows: usize) -> f64 {
    log_of_variance(residual.max(ROUNDING * energy) / rows as f64)
}

impl Arx {
    /// ARX(na, nb, nk).
    pub fn new(na: usize, nb: usize, nk: usize) -> Self {
        Self { na, nb, nk, demean: false, log_variance: false, transform: Transform::NONE }
    }

    fn regressors(&self, inputs: usize, outputs: usize) -> usize {
        self.na * outputs + self.nb * inputs
    }

    /// Whether the Gram matrix takes in every channel as it is.
    pub(super) fn multiplies_all_channels(&self) -> bool {
        !self.demean && self.nb > 0
    }

    /// The first sample at which every lag exists.
    fn start(&self, inputs: usize) -> usize {
        if inputs * self.nb == 0 { self.na } else { self.na.max(self.nk + self.nb - 1) }
    }

    fn rows(&self, record: &Record) -> Range<usize> {
        self.start(record.shape().0)..record.samples()
    }

    /// The regressors' columns, then each output as a target.
    fn columns<'r>(&self, record: &'r Record) -> Vec<&'r [f64]> {
        let rows = self.rows(record);
        let lagged = |series: &'r [f64], lags: Range<usize>| {
            let rows = rows.clone();
            lags.map(move |lag| &series[rows.start - lag..rows.end - lag])
        };
        let past_outputs = record.outputs().flat_map(|series| lagged(series, 1..self.na + 1));
        let past_inputs = record.inputs().flat_map(|series| lagged(series, self.nk..self.nk + self.nb));
        past_outputs
            .chain(past_inputs)
            .chain(record.outputs().flat_map(|series| lagged(series, 0..1)))
            .collect()
    }

    fn input_lags<'r>(&self, series: &'r [f64]) -> Lags<'r> {
        Lags { series, first: self.nk, count: self.nb }
    }

    /// Runs `fit` on the record, or on a copy with its means removed.
    fn prepared<T>(&self, record: &Record, fit: impl FnOnce(&Record) -> T) -> T {
        if !self.demean {
            return fit(record);
        }
        DEMEANED.with_borrow_mut(|kept| {
            let (inputs, outputs) = record.shape();
            let copy = kept.get_or_insert_with(|| record.clone());
            copy.overwrite(record);
            (0..inputs).for_each(|input| _ = centre(copy.input_mut(input)));
            (0..outputs).for_each(|output| _ = centre(copy.output_mut(output)));
            fit(copy)
        })
    }

    /// Multiplies out the lags of a record without gaps or parts, and hands their Gram matrix to `work`. That is
    /// all that a well-conditioned fit reads of the record.
    #[inline]
    pub(super) fn with_gram<T>(&self, record: &Record, work: impl FnOnce(&mut Gram) -> T) -> T {
        let (inputs, outputs) = record.shape();
        let channel = |index: usize| match index.checked_sub(outputs) {
            None => Lags { series: record.output(index), first: 0, count: self.na + 1 },
            Some(input) => self.input_lags(record.input(input)),
        };
        GRAM.with_borrow_mut(|gram| {
            gram.build(if self.nb == 0 { outputs } else { outputs + inputs }, channel, self.rows(record));
            work(gram)
        })
    }

    /// Appends the features by the normal equations, or nothing if they are ill-conditioned.
    #[inline]
    fn fit_gram(&self, record: &Record, gram: &mut Gram, features: &mut Vec<f64>) -> Option<()> {
        let (outputs, rows) = (record.shape().1, self.rows(record));
        let targets = (0..outputs).map(|output| output * (self.na + 1));
        gram.eliminate(targets.clone(), WELL_CONDITIONED)?;
        if self.log_variance && !targets.clone().all(|target| gram.has_pivot(target, WELL_CONDITIONED)) {
            return None;
        }
        for target in targets {
            features.extend(gram.coefficients(target));
            if self.log_variance {
                features.push(log_of_variance(gram.residual(target) / rows.len() as f64));
            }
        }
        Some(())
    }

    /// The rank-revealing fit on the data.
    fn fit_data(&self, record: &Record) -> Result<Solution, Failure> {
        let (columns, outputs) = (self.columns(record), record.shape().1);
        let mut problem = LeastSquares::new(columns.len() - outputs, outputs);
        for t in 0..self.rows(record).len() {
            problem.push(columns.iter().map(|column| column[t]));
        }
        problem.solve().ok_or(Failure::NonFinite)
    }

    /// Appends the features of a finite record, from its Gram matrix where that is accurate enough.
    #[inline]
    pub(super) fn fit(
        &self,
        record: &Record,
        gram: &mut Gram,
        features: &mut Features,
    ) -> Result<(), Failure> {
        let rows = self.rows(record);
        let well_conditioned = self.fit_gram(record, gram, &mut features.values).is_some();
        if !well_conditioned {
            let solution = self.fit_data(record)?;
            for (output, series) in record.outputs().enumerate() {
                features.values.extend(solution.coefficients.column(output).iter());
                if self.log_variance {
                    let energy = dot(series, series);
                    features.values.push(log_residual_variance(
                        solution.residuals[output],
                        energy,
                        rows.len(),
                    ));
                }
            }
        }
        for (input, series) in record.inputs().enumerate().filter(|_| self.nb > 0) {
            let mut excites_lags = || {
                gram.build(1, |_| self.input_lags(series), rows.clone());
                gram.eliminate(0..0, EXCITING).is_some()
            };
            if series.iter().all(|&value| value == series[0]) || !(well_conditioned || excites_lags()) {
                features.warnings.push(Warning::InputNotExciting { input });
            }
        }
        Ok(())
    }

    /// ψ\[t\] = (ΦᵀΦ)⁻¹·φ\[t\]·e\[t\], whose HAC covariance is the usual sandwich.
    fn sandwich_terms(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure> {
        let (columns, rows) = (self.columns(record), self.rows(record));
        let (regressors, targets) = columns.split_at(columns.len() - record.shape().1);
        let design = DMatrix::from_fn(rows.len(), regressors.len(), |t, k| regressors[k][t]);
        let leverage = match regressors {
            [] => design.clone(),
            _ => {
                let root = whitener(&design.tr_mul(&design)).ok_or(Failure::NonFinite)?;
                &design * root.tr_mul(&root)
            }
        };
        let coefficients = self.fit_data(record)?.coefficients;
        let mut series = vec![0.0; record.samples()];
        let mut emit = |terms: DVector<f64>| {
            series[rows.clone()].copy_from_slice(terms.as_slice());
            sink(&series);
        };
        for (output, target) in targets.iter().enumerate() {
            let residuals = DVector::from_column_slice(target) - &design * coefficients.column(output);
            leverage.column_iter().for_each(|column| emit(column.component_mul(&residuals)));
            if self.log_variance {
                let total = residuals.norm_squared();
                emit(residuals.map(|residual| residual * residual / total - 1.0 / rows.len() as f64));
            }
        }
        Ok(())
    }
}

impl Compress for Arx {
    fn check(&self, inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("na", self.na, 0..=limits::ARX_ORDER)?;
        Invalid::unless_within("nb", self.nb, 0..=limits::ARX_ORDER)?;
        Invalid::unless_within("nk", self.nk, 0..=limits::SAMPLES)?;
        Invalid::unless(self.count(inputs, 1) > 0, "na", 0, "above 0 when no input has lags either")
    }

    fn count(&self, inputs: usize, outputs: usize) -> usize {
        outputs * (self.regressors(inputs, outputs) + usize::from(self.log_variance))
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        let Signature { inputs, outputs, .. } = signature;
        let one_of_each = inputs.len() <= 1 && outputs.len() == 1;
        let mut names = Vec::new();
        for target in outputs {
            let name = |symbol: &str, k: usize, source: &str| match one_of_each {
                true => format!("{symbol}{k}"),
                false => format!("{symbol}{k}({target} from {source})"),
            };
            names.extend(outputs.iter().flat_map(|source| (1..=self.na).map(move |k| name("a", k, source))));
            names.extend(inputs.iter().flat_map(|source| (1..=self.nb).map(move |k| name("b", k, source))));
            names.extend(self.log_variance.then(|| format!("log residual variance({target})")));
        }
        names
    }

    fn least_samples(&self, inputs: usize, outputs: usize) -> usize {
        self.start(inputs) + self.regressors(inputs, outputs) + usize::from(self.log_variance)
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        if record.is_broken() {
            return self.compress_broken(record, Gaps::Skipped, features);
        }
        self.prepared(record, |record| self.with_gram(record, |gram| self.fit(record, gram, features)))
    }

    fn influence(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure> {
        self.prepared(record, |record| self.sandwich_terms(record, sink))
    }
}
