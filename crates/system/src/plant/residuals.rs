//! A plant's one-step residuals, in standard deviations.

use ts_base::{Failure, Mark, Record};

use super::handle::Plant;
use super::innovations::Innovations;
use crate::likelihood::Residuals;

/// Two predictions are the same if they differ by less than this share of their size.
const SAME: f64 = 1e-9;

/// The innovations of all parts, each divided by the root of its variance.
pub fn standardise(parts: &[Innovations]) -> Residuals {
    let of_output = |output: usize| {
        let mut residuals = Vec::new();
        for part in parts {
            let values = part.values(output);
            let variances = part.variances(output);
            for (first, &variance) in variances.iter().enumerate() {
                let end = if first + 1 == variances.len() { values.len() } else { first + 1 };
                let weight = (variance > 0.0 && variance.is_finite()).then(|| variance.sqrt().recip());
                residuals.extend(values[first..end].iter().map(|value| Some(value * weight?)));
            }
        }
        residuals
    };
    (0..parts[0].outputs()).map(of_output).collect()
}

fn is_sorted(values: impl Iterator<Item = f64> + Clone) -> bool {
    values.clone().is_sorted() || values.is_sorted_by(|a, b| a >= b)
}

/// Whether an output is sorted, and no input that varies is.
fn is_sorted_by_output(part: &Record) -> bool {
    let observed = |output: usize| {
        let samples = (0..part.samples()).filter(move |&sample| part.mark(output, sample) == Mark::Observed);
        samples.map(move |sample| part.output(output)[sample])
    };
    let sets_the_order = |input: &[f64]| input.first() != input.last() && is_sorted(input.iter().copied());
    (0..part.shape().1).any(|output| is_sorted(observed(output))) && !part.inputs().any(sets_the_order)
}

impl Plant {
    /// The residuals at `theta`, which are independent and have unit variance if the model is right.
    ///
    /// With Gaussian noise they are the Kalman filter's innovations. Other laws give the normal score of
    /// each value. A count or a censored value stands for a range of such scores and gets their mean,
    /// which varies less.
    pub fn residuals(&self, theta: &[f64], record: &Record) -> Result<Residuals, Failure> {
        if self.has_innovations(record)? {
            let mut parts = Vec::new();
            self.innovations(self.prediction(), theta, record, &mut parts)?;
            return Ok(standardise(&parts));
        }
        let mut residuals = vec![Vec::new(); self.signature.outputs.len()];
        self.for_each_part(theta, record, |theta, part| {
            self.passes.normal_scores(theta, part, &mut residuals)
        })?;
        Ok(residuals)
    }

    /// Whether the record is a list of independent samples that was sorted, so that its order means nothing.
    #[doc(hidden)]
    pub fn is_sorted_list(&self, theta: &[f64], record: &Record) -> bool {
        let mut is_list = true;
        let visited = self.for_each_part(theta, record, |theta, part| {
            is_list = is_list && is_sorted_by_output(part) && self.ignores_order(theta, part) == Some(true);
            Ok(())
        });
        visited.is_ok() && is_list
    }

    /// Whether reversed inputs give the same predictions, reversed.
    fn ignores_order(&self, theta: &[f64], part: &Record) -> Option<bool> {
        let inputs: Vec<Vec<f64>> =
            part.inputs().map(|input| input.iter().rev().copied().collect()).collect();
        let mut reversed = Record::new(&inputs, &vec![vec![0.0; part.samples()]; part.shape().1]).ok()?;
        if let Some(times) = part.times() {
            reversed = reversed.with_times(times.to_vec()).ok()?;
        }
        let forwards = self.passes.free_run(theta, part).ok()?;
        let backwards = self.passes.free_run(theta, &reversed).ok()?;
        let turned = backwards.chunks_exact(part.samples()).flat_map(|output| output.iter().rev());
        Some(forwards.iter().zip(turned).all(|(one, other)| (one - other).abs() <= SAME * one.abs()))
    }
}
