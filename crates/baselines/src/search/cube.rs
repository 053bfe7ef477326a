//! Coordinates in which the prior's range is the unit cube, so that all parameters have one scale.

use ts_core::{Distribution, Prior};

/// Linear in each parameter, or in its logarithm where the prior is log-uniform.
pub(crate) struct Cube(Vec<Axis>);

#[derive(Clone, Copy)]
struct Axis {
    low: f64,
    high: f64,
    log: bool,
    /// The range of the parameter, or of its logarithm.
    length: f64,
}

impl Cube {
    pub(crate) fn new(prior: &Prior) -> Self {
        let axis = |law: Distribution| {
            let ((low, high), log) = (law.bounds(), matches!(law, Distribution::LogUniform(..)));
            Axis { low, high, log, length: if log { (high / low).ln() } else { high - low } }
        };
        Self(prior.distributions().map(axis).collect())
    }

    /// Turns parameters into the nearest point of the cube.
    pub(crate) fn enter(&self, theta: &mut [f64]) {
        for (value, axis) in theta.iter_mut().zip(&self.0) {
            let inside = value.clamp(axis.low, axis.high);
            *value = if axis.log { (inside / axis.low).ln() } else { inside - axis.low } / axis.length;
        }
    }

    /// Turns a point into parameters. The cube's faces become the prior's bounds exactly.
    pub(crate) fn leave(&self, point: &mut [f64]) {
        for (value, axis) in point.iter_mut().zip(&self.0) {
            let distance = *value * axis.length;
            let theta = if axis.log { axis.low * distance.exp() } else { axis.low + distance };
            *value = if *value >= 1.0 { axis.high } else { theta.clamp(axis.low, axis.high) };
        }
    }

    /// The derivative of each parameter by its coordinate.
    pub(crate) fn slopes(&self, theta: &[f64]) -> impl Iterator<Item = f64> {
        theta
            .iter()
            .zip(&self.0)
            .map(|(value, axis)| if axis.log { axis.length * value } else { axis.length })
    }

    /// A step of this length in the cube for each parameter, towards its farther bound.
    pub(crate) fn steps(&self, theta: &[f64], length: f64) -> Vec<f64> {
        let step = |((&value, axis), slope): ((&f64, &Axis), f64)| {
            let step = (length * slope)
                .abs()
                .max(1e-13 * value.abs())
                .copysign(0.5 * (axis.low + axis.high) - value);
            (value + step) - value
        };
        theta.iter().zip(&self.0).zip(self.slopes(theta)).map(step).collect()
    }
}
