//! Least squares of each output on the regressors, and what its residuals are like.

use ts_base::numeric::kernels::{dot, subtract_scaled};
use ts_base::{Mark, Record, Signature};

use super::regressors::{RegressorLayout, Regressors};
use crate::compress::log_of_variance;
use crate::numeric::products::{lower_products, solve_positive};

/// The share by which the normal equations' diagonal grows, so that collinear regressors do no harm.
const RIDGE: f64 = 1e-10;
/// A residual below this share of an output's sum of squares comes from the ridge, and not from the data.
const LEAST_RESIDUAL: f64 = 1e-18;
/// Keeps the inverse hyperbolic tangent of a correlation finite.
const LARGEST_CORRELATION: f64 = 1.0 - 1e-12;
/// The features of each output's residuals; the last only where ages count.
const OF_RESIDUALS: [&str; 4] = ["log_var", "mean_size", "skew", "growth_with_age"];

#[derive(Default)]
pub(super) struct Regression {
    /// A row for each output.
    coefficients: Vec<f64>,
    regressors: usize,
    /// Of each output's residuals.
    pub(super) variances: Vec<f64>,
    /// The lower triangle of the products of all series.
    products: Vec<f64>,
    /// The same over the samples at which one output is there.
    equations: Vec<f64>,
    /// A series for each output, with 0 in the gaps.
    residuals: Vec<f64>,
}

fn of_residuals(layout: RegressorLayout) -> &'static [&'static str] {
    &OF_RESIDUALS[..OF_RESIDUALS.len() - usize::from(!layout.uneven)]
}

fn gaps(record: &Record, output: usize) -> impl Iterator<Item = usize> {
    let samples = if record.has_gaps() { record.samples() } else { 0 };
    (0..samples).filter(move |&sample| record.mark(output, sample) == Mark::Missing)
}

impl Regression {
    pub(super) fn feature_count(layout: RegressorLayout) -> usize {
        let pairs = layout.outputs * (layout.outputs - 1) / 2;
        layout.outputs * (layout.regressors() + of_residuals(layout).len()) + pairs
    }

    pub(super) fn names(layout: RegressorLayout, signature: &Signature) -> Vec<String> {
        let mut names = Vec::new();
        for (output, name) in signature.outputs.iter().enumerate() {
            names.extend(layout.names(signature).iter().map(|regressor| format!("{name} on {regressor}")));
            names.extend(of_residuals(layout).iter().map(|kind| format!("{kind}(residual {name})")));
            let earlier = &signature.outputs[..output];
            names
                .extend(earlier.iter().map(|other| format!("atanh_corr(residual {name}, residual {other})")));
        }
        names
    }

    pub(super) fn coefficients(&self, output: usize) -> &[f64] {
        &self.coefficients[output * self.regressors..][..self.regressors]
    }

    /// Fits each output, and appends its features.
    pub(super) fn fit(&mut self, record: &Record, regressors: &Regressors, features: &mut Vec<f64>) {
        let layout = regressors.layout;
        self.regressors = layout.regressors();
        self.products.resize((self.regressors + layout.outputs).pow(2), 0.0);
        lower_products(&regressors.series, regressors.samples, &mut self.products);
        self.coefficients.clear();
        self.variances.clear();
        self.residuals.clear();
        for output in 0..layout.outputs {
            self.solve(record, regressors, output);
            features.extend_from_slice(self.coefficients(output));
            self.append_residuals(record, regressors, output);
            self.describe_residuals(record, regressors, output, features);
        }
    }

    fn solve(&mut self, record: &Record, regressors: &Regressors, output: usize) {
        let size = self.regressors + regressors.layout.outputs;
        let target = self.regressors + output;
        self.equations.clone_from(&self.products);
        for sample in gaps(record, output) {
            for row in (0..self.regressors).chain([target]) {
                let value = regressors.row(row)[sample];
                for column in 0..=row {
                    self.equations[row * size + column] -= value * regressors.row(column)[sample];
                }
            }
        }
        for row in 0..self.regressors {
            self.equations[row * size + row] += RIDGE * self.products[row * size + row];
        }
        let first = self.coefficients.len();
        self.coefficients.extend_from_slice(&self.equations[target * size..][..self.regressors]);
        solve_positive(&mut self.equations, size, &mut self.coefficients[first..]);
    }

    fn append_residuals(&mut self, record: &Record, regressors: &Regressors, output: usize) {
        self.residuals.extend_from_slice(regressors.row(self.regressors + output));
        let residuals = &mut self.residuals[output * regressors.samples..];
        for (row, &coefficient) in self.coefficients[output * self.regressors..].iter().enumerate() {
            subtract_scaled(residuals, coefficient, regressors.row(row));
        }
        gaps(record, output).for_each(|sample| residuals[sample] = 0.0);
    }

    fn describe_residuals(
        &mut self,
        record: &Record,
        regressors: &Regressors,
        output: usize,
        features: &mut Vec<f64>,
    ) {
        let samples = regressors.samples;
        let (earlier, residuals) = self.residuals.split_at(output * samples);
        let count = (samples - gaps(record, output).count()).max(1) as f64;
        let target = regressors.row(self.regressors + output);
        let squares = dot(residuals, residuals).max(LEAST_RESIDUAL * dot(target, target)) + f64::MIN_POSITIVE;
        let variance = squares / count;
        self.variances.push(variance);

        let (mut sizes, mut signed_squares) = (0.0, 0.0);
        for residual in residuals {
            sizes += residual.abs();
            signed_squares += residual * residual.abs();
        }
        features.extend([
            log_of_variance(variance),
            sizes / (squares * count).sqrt(),
            signed_squares / squares,
        ]);
        if regressors.layout.uneven {
            let ages = &regressors.ages[output * samples..];
            let weighted =
                residuals.iter().zip(ages).map(|(residual, age)| residual * residual * age / (1.0 + age));
            features.push(weighted.sum::<f64>() / squares);
        }
        for other in earlier.chunks_exact(samples) {
            let norms = squares.sqrt() * (dot(other, other) + f64::MIN_POSITIVE).sqrt();
            features.push((dot(residuals, other) / norms * LARGEST_CORRELATION).atanh());
        }
    }
}
