//! The matrices that carry a linear system over a step, by scaling and squaring.

use nalgebra::allocator::Allocator;
use nalgebra::{DMatrix, DVector, DefaultAllocator, Dim, Dyn, OMatrix, OVector, U1, U2, U3, U4};

/// The series are summed over a step for which ‖A‖·h is at most this.
const SHORT: f64 = 0.5;
const MAX_TERMS: usize = 60;

type Square<D> = OMatrix<f64, D, D>;

/// For dx = (A·x + b)·dt + G·dW over a step h: x⁺ = Φ·x + Σ Γⱼ·b⁽ʲ⁾ + N(0, Q), where b is a
/// polynomial in time and b⁽ʲ⁾ are its derivatives at the start.
pub(super) struct Propagator<D: Dim = Dyn>
where
    DefaultAllocator: Allocator<D, D> + Allocator<D>,
{
    /// Φ = exp(A·h)
    pub(super) transition: Square<D>,
    /// The diagonal of Φ − I. It keeps the digits of a slow state while a fast one asks for many halvings.
    excess: OVector<f64, D>,
    /// Γⱼ = ∫ exp(A·(h − s))·sʲ/j! ds
    pub(super) gains: Vec<Square<D>>,
    /// Q = ∫ exp(A·s)·G²·exp(Aᵀ·s) ds, if G is given.
    pub(super) covariance: Option<Square<D>>,
}

impl Propagator {
    /// For `orders` derivatives of b, counted from b itself, and the diagonal of G.
    pub(super) fn new(slopes: &DMatrix<f64>, length: f64, orders: usize, diffusions: Option<&[f64]>) -> Self {
        // Small matrices are worked on without memory of their own.
        match slopes.nrows() {
            1 => Propagator::sized(U1, slopes, length, orders, diffusions).into_dynamic(),
            2 => Propagator::sized(U2, slopes, length, orders, diffusions).into_dynamic(),
            3 => Propagator::sized(U3, slopes, length, orders, diffusions).into_dynamic(),
            4 => Propagator::sized(U4, slopes, length, orders, diffusions).into_dynamic(),
            size => Self::sized(Dyn(size), slopes, length, orders, diffusions),
        }
    }

    /// The derivatives of Φ and the Γⱼ as A changes by `change`. They are the lower left blocks of those of
    /// x′ = A·x + b together with s′ = A·s + `change`·x (Van Loan, 1978).
    pub(super) fn derivative(
        slopes: &DMatrix<f64>,
        change: &DMatrix<f64>,
        length: f64,
        orders: usize,
    ) -> Self {
        let size = slopes.nrows();
        let mut joint = DMatrix::identity(2, 2).kronecker(slopes);
        joint.view_mut((size, 0), (size, size)).copy_from(change);
        let joint = Self::new(&joint, length, orders, None);
        let block = |matrix: &DMatrix<f64>| matrix.view((size, 0), (size, size)).into_owned();
        let gains = joint.gains.iter().map(block).collect();
        Self { transition: block(&joint.transition), gains, excess: DVector::zeros(0), covariance: None }
    }

    /// `result` = Φ·`state` + Σ Γⱼ·b⁽ʲ⁾, where `forcing` holds none or all of the b⁽ʲ⁾.
    #[inline(always)]
    pub(super) fn apply(&self, state: &[f64], forcing: &[f64], result: &mut [f64]) {
        let size = state.len();
        let product = |matrix: &DMatrix<f64>, vector: &[f64], row: usize| {
            let entries = &matrix.as_slice()[..size * size];
            (0..size).map(|column| entries[column * size + row] * vector[column]).sum::<f64>()
        };
        for (row, slot) in result[..size].iter_mut().enumerate() {
            let mut forced = 0.0;
            if !forcing.is_empty() {
                for (order, gain) in self.gains.iter().enumerate() {
                    forced += product(gain, &forcing[order * size..][..size], row);
                }
            }
            *slot = product(&self.transition, state, row) + forced;
        }
    }
}

impl<D: Dim> Propagator<D>
where
    DefaultAllocator: Allocator<D, D> + Allocator<D>,
{
    fn sized(size: D, slopes: &DMatrix<f64>, length: f64, orders: usize, diffusions: Option<&[f64]>) -> Self {
        let slopes = &Square::from_column_slice_generic(size, size, slopes.as_slice());
        let norm = slopes.column_iter().map(|column| column.abs().sum()).fold(0.0, f64::max);
        let excess = norm * length / SHORT;
        let halvings = if excess.is_finite() && excess > 1.0 { excess.log2().ceil() as i32 } else { 0 };
        let mut step = length * 0.5f64.powi(halvings);
        let mut propagator = Self::over_short_step(&(slopes * step), step, orders);
        propagator.covariance =
            diffusions.map(|diffusions| short_covariance(&(slopes * step), step, diffusions));
        for _ in 0..halvings {
            propagator.double(step);
            step *= 2.0;
        }
        propagator
    }

    fn into_dynamic(self) -> Propagator {
        let size = self.excess.len();
        let square = |matrix: &Square<D>| DMatrix::from_vec(size, size, matrix.as_slice().to_vec());
        Propagator::<Dyn> {
            transition: square(&self.transition),
            excess: DVector::from_vec(self.excess.as_slice().to_vec()),
            gains: self.gains.iter().map(square).collect(),
            covariance: self.covariance.as_ref().map(square),
        }
    }

    /// Taylor's series in `scaled` = A·h.
    fn over_short_step(scaled: &Square<D>, step: f64, orders: usize) -> Self {
        let size = scaled.shape_generic().0;
        let mut excess = Square::zeros_generic(size, size);
        let mut gains = vec![excess.clone(); orders];
        let mut term = Square::identity_generic(size, size);
        for power in 0..MAX_TERMS {
            let mut weight = 1.0;
            for (order, gain) in gains.iter_mut().enumerate() {
                weight *= step / (power + order + 1) as f64;
                add_scaled(gain.as_mut_slice(), weight, term.as_slice());
            }
            term = scaled * term / (power + 1) as f64;
            excess += &term;
            if is_negligible(term.as_slice(), excess.as_slice()) {
                break;
            }
        }
        let transition = &excess + Square::identity_generic(size, size);
        Self { transition, excess: excess.diagonal(), gains, covariance: None }
    }

    /// Makes this propagator over `step` into the one over twice that.
    fn double(&mut self, step: f64) {
        let transition = &self.transition;
        for order in (0..self.gains.len()).rev() {
            let mut gain = transition * &self.gains[order];
            let mut weight = 1.0;
            for lower in (0..=order).rev() {
                add_scaled(gain.as_mut_slice(), weight, self.gains[lower].as_slice());
                weight *= step / (order - lower + 1) as f64;
            }
            self.gains[order] = gain;
        }
        if let Some(covariance) = &mut self.covariance {
            *covariance += transition * &*covariance * transition.transpose();
        }
        let mut squared = transition * transition;
        for (i, excess) in self.excess.iter_mut().enumerate() {
            let others = (0..transition.nrows()).filter(|&k| k != i);
            let round_trips: f64 = others.map(|k| transition[(i, k)] * transition[(k, i)]).sum();
            *excess = *excess * (2.0 + *excess) + round_trips;
            if excess.abs() < 0.5 {
                squared[(i, i)] = 1.0 + *excess;
            }
        }
        self.transition = squared;
    }
}

/// The series of Q′ = A·Q + Q·Aᵀ + G² from 0, in `scaled` = A·h.
fn short_covariance<D: Dim>(scaled: &Square<D>, step: f64, diffusions: &[f64]) -> Square<D>
where
    DefaultAllocator: Allocator<D, D>,
{
    let size = scaled.shape_generic().0;
    let variance = |i: usize, j: usize| if i == j { diffusions[i] * diffusions[i] * step } else { 0.0 };
    let mut term = Square::from_fn_generic(size, size, variance);
    let mut covariance = term.clone();
    for power in 2..MAX_TERMS {
        let half = scaled * term;
        term = (half.transpose() + half) / power as f64;
        covariance += &term;
        if is_negligible(term.as_slice(), covariance.as_slice()) {
            break;
        }
    }
    covariance
}

#[inline]
fn add_scaled(total: &mut [f64], weight: f64, matrix: &[f64]) {
    total.iter_mut().zip(matrix).for_each(|(total, entry)| *total += weight * entry);
}

/// Judged entry by entry, so that the states' units do not matter.
#[inline]
fn is_negligible(term: &[f64], sum: &[f64]) -> bool {
    term.iter().zip(sum).all(|(term, sum)| term.abs() <= f64::EPSILON * sum.abs())
}
