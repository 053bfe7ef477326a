//! The frequency responses of a fitted predictor.
//!
//! The predictor is the model A(z)·y = B(z)·u + e. Its responses are A⁻¹B from the inputs, and A⁻¹
//! from the noise.

use nalgebra::Complex;
use ts_base::Signature;

use super::cascade::Cascade;
use super::regression::Regression;
use super::regressors::RegressorLayout;

/// The features of each pair of an output and an input.
const OF_PAIR: [&str; 3] = ["log_gain", "cos_phase", "sin_phase"];
/// Stands in for a pivot of 0.
const LEAST_PIVOT: f64 = 1e-12;

#[derive(Default)]
pub(super) struct Responses {
    /// A row for each output: first \[A B I\], and after the elimination \[I A⁻¹B A⁻¹\].
    rows: Vec<Complex<f64>>,
}

impl Responses {
    pub(super) fn features_per_frequency(layout: RegressorLayout) -> usize {
        layout.outputs * (OF_PAIR.len() * layout.inputs + 1)
    }

    pub(super) fn names(number: usize, signature: &Signature) -> Vec<String> {
        let mut names = Vec::new();
        for output in &signature.outputs {
            for input in &signature.inputs {
                names.extend(OF_PAIR.map(|kind| format!("{kind}{number}({output}/{input})")));
            }
            names.push(format!("log_noise{number}({output})"));
        }
        names
    }

    /// Appends the features of one frequency.
    pub(super) fn describe(
        &mut self,
        layout: RegressorLayout,
        cascade: &Cascade,
        regression: &Regression,
        frequency: f64,
        features: &mut Vec<f64>,
    ) {
        let RegressorLayout { inputs, outputs, .. } = layout;
        let width = 2 * outputs + inputs;
        self.load(layout, &cascade.responses(frequency), regression);
        eliminate(&mut self.rows, width);
        for row in self.rows.chunks_exact(width) {
            let (from_inputs, from_noise) = row[outputs..].split_at(inputs);
            for response in from_inputs {
                let gain = (response.norm_sqr() + f64::MIN_POSITIVE).sqrt();
                features.extend([gain.ln(), response.re / gain, response.im / gain]);
            }
            let powers = from_noise.iter().zip(&regression.variances);
            let spectrum: f64 = powers.map(|(response, variance)| response.norm_sqr() * variance).sum();
            features.push((spectrum + f64::MIN_POSITIVE).ln());
        }
    }

    fn load(&mut self, layout: RegressorLayout, filters: &[Complex<f64>], regression: &Regression) {
        self.rows.clear();
        for output in 0..layout.outputs {
            let coefficients = regression.coefficients(output);
            let from = |channel: usize| -> Complex<f64> {
                let weighted = filters.iter().zip(&coefficients[layout.filters_of(channel)]);
                weighted.map(|(filter, coefficient)| filter * coefficient).sum()
            };
            let identity = |other: usize| Complex::new(f64::from(other == output), 0.0);
            let from_input =
                |input: usize| from(layout.outputs + input) + coefficients[layout.present_input(input)];
            self.rows.extend((0..layout.outputs).map(|other| identity(other) - from(other)));
            self.rows.extend((0..layout.inputs).map(from_input));
            self.rows.extend((0..layout.outputs).map(identity));
        }
    }
}

/// Gauss–Jordan elimination with row pivoting, which turns the leading square into the identity.
fn eliminate(rows: &mut [Complex<f64>], width: usize) {
    let count = rows.len() / width;
    for step in 0..count {
        let size = |row: usize| rows[row * width + step].norm_sqr();
        let largest = (step..count).max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(step);
        (0..width).for_each(|column| rows.swap(step * width + column, largest * width + column));
        let pivot = rows[step * width + step];
        let reciprocal = if pivot.norm_sqr() > 0.0 { pivot.inv() } else { LEAST_PIVOT.recip().into() };
        rows[step * width..][..width].iter_mut().for_each(|entry| *entry *= reciprocal);
        for row in (0..count).filter(|&row| row != step) {
            let factor = rows[row * width + step];
            for column in step..width {
                let above = rows[step * width + column];
                rows[row * width + column] -= factor * above;
            }
        }
    }
}
