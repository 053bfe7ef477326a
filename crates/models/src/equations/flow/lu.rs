//! Gaussian elimination with threshold pivoting, in memory that is used again.
//!
//! A stiff step factors two small and mostly empty matrices. nalgebra's would allocate, multiply the zeros, and
//! always exchange rows.

use nalgebra::ComplexField;

/// A diagonal entry of at least this size is the pivot. Its size does not depend on the states' units, and an
/// exchange of rows would mix the rounding errors of large states into small ones.
const SAFE_PIVOT: f64 = 0.1;

/// The factors of I − h·J, row by row, with the reciprocals of the pivots on the diagonal.
#[derive(Default)]
pub(super) struct Lu<T> {
    factors: Vec<T>,
    /// The row that was exchanged with each.
    pivots: Vec<usize>,
}

impl<T: ComplexField<RealField = f64> + Copy> Lu<T> {
    /// Factors I − `step`·`jacobian`. A singular matrix gives solutions that are not finite.
    pub(super) fn factor(&mut self, size: usize, jacobian: &[f64], step: T) {
        let Self { factors, pivots } = self;
        factors.clear();
        factors.extend(jacobian.iter().map(|&slope| step.scale(-slope)));
        factors.iter_mut().step_by(size + 1).for_each(|entry| *entry += T::one());
        pivots.clear();
        for k in 0..size {
            let height = |row: usize| factors[row * size + k].norm1();
            let candidates = if height(k) >= SAFE_PIVOT { 0..0 } else { k + 1..size };
            let pivot = candidates.fold(k, |best, row| if height(row) > height(best) { row } else { best });
            pivots.push(pivot);
            if pivot != k {
                (0..size).for_each(|column| factors.swap(k * size + column, pivot * size + column));
            }
            let (above, below) = factors.split_at_mut((k + 1) * size);
            let source = &mut above[k * size + k..];
            source[0] = source[0].recip();
            for row in 0..size - k - 1 {
                let target = &mut below[row * size + k..][..source.len()];
                if !target[0].is_zero() {
                    target[0] *= source[0];
                    let multiple = target[0];
                    for column in 1..source.len() {
                        target[column] -= multiple * source[column];
                    }
                }
            }
        }
    }

    /// Overwrites right sides, one after another, with their solutions.
    pub(super) fn solve_each(&self, size: usize, values: &mut [T]) {
        values.chunks_exact_mut(size).for_each(|values| self.solve(values));
    }

    fn solve(&self, values: &mut [T]) {
        let size = values.len();
        for (k, &pivot) in self.pivots.iter().enumerate() {
            values.swap(k, pivot);
        }
        for k in 1..size {
            let row = &self.factors[k * size..][..k];
            values[k] =
                row.iter().zip(&*values).fold(values[k], |rest, (&entry, &value)| rest - entry * value);
        }
        for k in (0..size).rev() {
            let row = &self.factors[k * size..][k..size];
            let known = row[1..].iter().zip(&values[k + 1..]).rev();
            values[k] = row[0] * known.fold(values[k], |rest, (&entry, &value)| rest - entry * value);
        }
    }
}
