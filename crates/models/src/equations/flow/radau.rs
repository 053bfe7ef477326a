//! One step of the Radau IIA method of order 5, for stiff systems.
//!
//! It follows Hairer and Wanner, *Solving Ordinary Differential Equations* II, section IV.8. The stages' changes Z
//! are found by simplified Newton iterations in the variables W = T⁻¹·Z, which split the linear system into a real
//! and a complex one of the states' size. Sensitivities take part in the iterations with the same matrices.

use nalgebra::Complex;
use ts_base::numeric::kernels::short_dot;

use super::lu::Lu;
use super::motion::Rates;
use super::point::Point;
use super::stiffness::fastest_rate;

/// The stages' shares of the step: (4 ∓ √6)/10, and 1.
const NODES: [f64; 3] = [0.15505102572168222, 0.6449489742783178, 1.0];
/// The eigenvalues of the inverse of the method's matrix.
const REAL_EIGENVALUE: f64 = 3.637834252744496;
const COMPLEX_EIGENVALUE: Complex<f64> = Complex::new(2.6810828736277523, -3.050430199247411);
/// The basis in which that inverse is block diagonal.
const T: [[f64; 3]; 3] = [
    [0.09443876248897524, -0.1412552950209542, 0.03002919410514742],
    [0.2502131229653333, 0.20412935229379994, -0.3829421127572619],
    [1.0, 1.0, 0.0],
];
const T_INVERSE: [[f64; 3]; 3] = [
    [4.178718591551904, 0.32768282076106237, 0.5233764454994495],
    [-4.178718591551904, -0.32768282076106237, 0.47662355450055044],
    [0.5028726349457868, -2.571926949855605, 0.5960392048282249],
];
/// The weights of Z in the difference from the embedded method of order 3.
const ERROR_WEIGHTS: [f64; 3] = [-10.048809399827414, 1.382142733160748, -1.0 / 3.0];
/// That difference is far above the error of a slow state, and about that of a fast one, which does not add up.
const ERROR_SHARE: f64 = 0.15;

const MAX_ITERATIONS: usize = 8;
/// The iterations leave this share of the allowed error, so that results stay smooth in the parameters.
const NEWTON_SHARE: f64 = 1e-3;
/// Where they have not converged, this many times their last correction counts as error.
const UNCONVERGED: f64 = 30.0;

/// The errors that the iterations may leave in the states.
#[derive(Default)]
pub(super) struct NewtonTolerance {
    pub(super) relative: f64,
    pub(super) absolute: Vec<f64>,
}

/// The memory of a step. Its vectors are laid out like a point's values.
#[derive(Default)]
pub(super) struct Radau {
    pub(super) tolerance: NewtonTolerance,
    /// Whether the trial before was refused.
    pub(super) follows_refusal: bool,
    /// At the start of the last step.
    pub(super) fastest_rate: f64,
    real_matrix: Lu<f64>,
    complex_matrix: Lu<Complex<f64>>,
    /// W, and the slopes at the three stages.
    transformed: Vec<[f64; 3]>,
    slopes: [Vec<f64>; 3],
    /// The right sides of the two systems, and then the corrections of W.
    real: Vec<f64>,
    complex: Vec<Complex<f64>>,
}

impl Radau {
    /// Fills the `end` of a step from `point`, whose slopes are `first`, and the estimate of its `error`.
    pub(super) fn step(
        &mut self,
        rates: &mut Rates,
        [time, length]: [f64; 2],
        point: &Point,
        first: &[f64],
        end: &mut [f64],
        error: &mut [f64],
    ) {
        self.begin(rates, time, length, point);
        let mut has_converged = false;
        let mut previous = f64::NAN;
        for iteration in 0..MAX_ITERATIONS {
            let size = self.iterate(rates, time, length, point, end);
            let contraction = size / previous;
            has_converged = iteration > 0
                && (size < NEWTON_SHARE || contraction * size < NEWTON_SHARE * (1.0 - contraction));
            // The second correction of a state that starts at 0 may well be its first.
            if has_converged || (iteration > 1 && contraction >= 1.0) || size.is_nan() {
                break;
            }
            previous = size;
        }

        self.estimate_error(length, point.size, first, error);
        if self.follows_refusal {
            // A fast state that starts away from its slow manifold counts in full above, however long the step.
            // Taking the slopes at the corrected start removes that.
            end.iter_mut()
                .zip(&point.values)
                .zip(&*error)
                .for_each(|((moved, value), error)| *moved = value + error);
            let mut slopes = std::mem::take(&mut self.slopes[0]);
            rates.slopes(time, end, point.directions, &mut slopes);
            self.estimate_error(length, point.size, &slopes, error);
            self.slopes[0] = slopes;
        }
        for (i, &transformed) in self.transformed.iter().enumerate() {
            end[i] = point.values[i] + short_dot(&T[2], &transformed);
            error[i] = ERROR_SHARE * error[i].abs();
            if !has_converged {
                error[i] += UNCONVERGED * (self.real[i].abs() + self.complex[i].l1_norm());
            }
        }
    }

    fn begin(&mut self, rates: &mut Rates, time: f64, length: f64, point: &Point) {
        let (size, count) = (point.size, point.values.len());
        rates.evaluate(time, point.state(), size);
        let jacobian = &rates.regime.rates[rates.rows()..][..size * size];
        self.fastest_rate = fastest_rate(size, jacobian);
        self.real_matrix.factor(size, jacobian, length / REAL_EIGENVALUE);
        self.complex_matrix.factor(size, jacobian, length / COMPLEX_EIGENVALUE);
        self.transformed.clear();
        self.transformed.resize(count, [0.0; 3]);
        self.slopes.iter_mut().for_each(|slopes| slopes.resize(count, 0.0));
        self.real.resize(count, 0.0);
        self.complex.resize(count, Complex::default());
    }

    /// Corrects W, and gives the largest correction of a state as a multiple of its allowed error.
    fn iterate(
        &mut self,
        rates: &mut Rates,
        time: f64,
        length: f64,
        point: &Point,
        stage: &mut [f64],
    ) -> f64 {
        for (index, slopes) in self.slopes.iter_mut().enumerate() {
            for ((stage, start), &transformed) in stage.iter_mut().zip(&point.values).zip(&self.transformed) {
                *stage = start + short_dot(&T[index], &transformed);
            }
            rates.slopes(time + NODES[index] * length, stage, point.directions, slopes);
        }
        let (real_step, complex_step) = (length / REAL_EIGENVALUE, length / COMPLEX_EIGENVALUE);
        for (i, &[w0, w1, w2]) in self.transformed.iter().enumerate() {
            let [f0, f1, f2] = T_INVERSE
                .map(|row| short_dot(&row, &[self.slopes[0][i], self.slopes[1][i], self.slopes[2][i]]));
            self.real[i] = real_step * f0 - w0;
            self.complex[i] = complex_step * Complex::new(f1, f2) - Complex::new(w1, w2);
        }
        self.real_matrix.solve_each(point.size, &mut self.real);
        self.complex_matrix.solve_each(point.size, &mut self.complex);
        for ((transformed, real), complex) in self.transformed.iter_mut().zip(&self.real).zip(&self.complex) {
            *transformed = [transformed[0] + real, transformed[1] + complex.re, transformed[2] + complex.im];
        }
        let ratio = |(i, start): (usize, &f64)| {
            let size = start.abs().max((start + short_dot(&T[2], &self.transformed[i])).abs());
            (self.real[i].abs() + self.complex[i].l1_norm())
                / (self.tolerance.relative * size + self.tolerance.absolute[i])
        };
        point.state().iter().enumerate().map(ratio).max_by(f64::total_cmp).unwrap_or(0.0)
    }

    fn estimate_error(&self, length: f64, size: usize, slopes: &[f64], error: &mut [f64]) {
        for ((error, slope), &transformed) in error.iter_mut().zip(slopes).zip(&self.transformed) {
            let changes = T.map(|row| short_dot(&row, &transformed));
            *error = (length * slope + short_dot(&ERROR_WEIGHTS, &changes)) / REAL_EIGENVALUE;
        }
        self.real_matrix.solve_each(size, error);
    }
}
