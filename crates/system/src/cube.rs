//! Coordinates in which the prior's range is the unit cube, so that all parameters have one scale.

use nalgebra::DVector;
use ts_base::{Distribution, Prior};

/// The step of a forward difference, as a share of the prior's range.
pub const STEP: f64 = 1e-7;

/// Linear in each parameter, or in its logarithm where that is its natural scale.
pub struct Cube(Vec<Axis>);

#[derive(Clone, Copy)]
struct Axis {
    low: f64,
    high: f64,
    log: bool,
    /// The range of the parameter, or of its logarithm.
    length: f64,
}

impl Cube {
    pub fn new(prior: &Prior) -> Self {
        let axis = |law: Distribution| {
            let (low, high) = law.bounds();
            let log = law.is_logarithmic();
            Axis { low, high, log, length: if log { (high / low).ln() } else { high - low } }
        };
        Self(prior.distributions().map(axis).collect())
    }

    /// Turns parameters into the nearest point of the cube.
    pub fn enter(&self, theta: &mut [f64]) {
        for (value, axis) in theta.iter_mut().zip(&self.0) {
            let inside = value.clamp(axis.low, axis.high);
            *value = if axis.log { (inside / axis.low).ln() } else { inside - axis.low } / axis.length;
        }
    }

    /// Turns a point into parameters. The cube's faces become the prior's bounds exactly.
    pub fn leave(&self, point: &mut [f64]) {
        for (parameter, value) in point.iter_mut().enumerate() {
            *value = self.parameter(parameter, *value);
        }
    }

    /// The nearest point of the cube.
    pub fn point(&self, theta: &[f64]) -> DVector<f64> {
        let mut point = DVector::from_column_slice(theta);
        self.enter(point.as_mut_slice());
        point
    }

    /// The parameters at a point.
    pub fn parameters(&self, point: &DVector<f64>) -> Vec<f64> {
        let mut theta = point.as_slice().to_vec();
        self.leave(&mut theta);
        theta
    }

    /// One parameter at its coordinate.
    pub fn parameter(&self, parameter: usize, coordinate: f64) -> f64 {
        let axis = self.0[parameter];
        let distance = coordinate * axis.length;
        let theta = if axis.log { axis.low * distance.exp() } else { axis.low + distance };
        if coordinate >= 1.0 { axis.high } else { theta.clamp(axis.low, axis.high) }
    }

    pub fn bounds(&self, parameter: usize) -> (f64, f64) {
        (self.0[parameter].low, self.0[parameter].high)
    }

    /// The largest difference of a coordinate between two sets of parameters.
    pub fn distance(&self, first: &[f64], second: &[f64]) -> f64 {
        (self.point(first) - self.point(second)).amax()
    }

    /// The derivative of each parameter by its coordinate.
    pub fn slopes(&self, theta: &[f64]) -> impl Iterator<Item = f64> {
        theta
            .iter()
            .zip(&self.0)
            .map(|(value, axis)| if axis.log { axis.length * value } else { axis.length })
    }

    /// A step of this length in the cube for each parameter, towards its farther bound.
    pub fn steps(&self, theta: &[f64], length: f64) -> Vec<f64> {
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

/// The nearest point of the cube.
pub fn inside(point: DVector<f64>) -> DVector<f64> {
    point.map(|coordinate| coordinate.clamp(0.0, 1.0))
}
