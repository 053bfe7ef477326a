//! The outputs along and across a few directions, which a round of a fit finds for its own input.

use std::sync::Arc;

use serde::Serialize;
use ts_base::numeric::kernels::{dot, subtract_scaled};
use ts_base::{Failure, Record, Signature};

use super::{Compress, Features, Transform, log_of_variance};

/// The features of each output's residuals.
const PER_OUTPUT: usize = 2;

/// Each vector has a number for each value of each output.
#[derive(Debug, PartialEq)]
pub(crate) struct Basis {
    /// The usual values.
    pub(crate) centre: Vec<f64>,
    /// The deviation of each one's noise.
    pub(crate) noise: Vec<f64>,
    /// Orthonormal, in units of that noise.
    pub(crate) directions: Vec<Vec<f64>>,
}

/// Features in a basis of the model's responses. They hold for one input, so no file has them.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Projections {
    #[serde(skip)]
    basis: Arc<Basis>,
    /// The size of what the directions leave, in place of the components along them.
    residuals: bool,
    #[serde(skip)]
    pub(super) transform: Transform,
}

impl Projections {
    /// The components along the directions, which tell of the response.
    pub(crate) fn along(basis: Arc<Basis>) -> Self {
        Self { basis, residuals: false, transform: Transform::default() }
    }

    /// The size of what they leave, which tells of the noise.
    pub(crate) fn across(basis: Arc<Basis>) -> Self {
        Self { residuals: true, ..Self::along(basis) }
    }

    /// All the outputs' values, end to end. A gap gives 0.
    pub(crate) fn values(record: &Record) -> Vec<f64> {
        let mut values = Vec::with_capacity(record.samples() * record.shape().1);
        record.outputs().for_each(|output| values.extend_from_slice(output));
        if record.has_gaps() {
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
        }
        values
    }
}

/// The logarithms of the sums of squares and of sizes.
fn sizes(residuals: &[f64]) -> [f64; PER_OUTPUT] {
    let squares = dot(residuals, residuals);
    let sizes = residuals.iter().map(|residual| residual.abs()).sum();
    [squares, sizes].map(log_of_variance)
}

impl Compress for Projections {
    fn count(&self, _inputs: usize, outputs: usize) -> usize {
        if self.residuals { PER_OUTPUT * outputs } else { self.basis.directions.len() }
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        (1..=self.count(0, signature.outputs.len())).map(|number| format!("projection {number}")).collect()
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        let Basis { centre, noise, directions } = self.basis.as_ref();
        let mut values = Self::values(record);
        if values.len() != centre.len() {
            return Err(Failure::WrongLength {
                samples: record.samples(),
                trained: centre.len() / record.shape().1,
            });
        }
        for ((value, centre), noise) in values.iter_mut().zip(centre).zip(noise) {
            *value = (*value - centre) / noise;
        }
        if !self.residuals {
            features.values.extend(directions.iter().map(|direction| dot(direction, &values)));
            return Ok(());
        }
        for direction in directions {
            let component = dot(direction, &values);
            subtract_scaled(&mut values, component, direction);
        }
        features.values.extend(values.chunks(record.samples()).flat_map(sizes));
        Ok(())
    }
}
