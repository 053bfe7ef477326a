//! The normal equations of a kernel regression, and the ridge that suits them.
//!
//! The unknowns α are a constant and a coefficient for each function of the basis. With the design Φ of n
//! simulations they solve (ΦᵀΦ/n + λP)·α = Φᵀy/n, where αᵀPα is the squared norm under the kernel.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use ts_base::internal::Meter;

use super::basis::Basis;
use super::walk::downhill;
use crate::regress::Data;

/// Simulations whose design is held at once, and the columns of its products that are found at once.
const BLOCK: usize = 512;
const PANEL: usize = 128;
/// Shares of the simulations that are summed apart. Their number is fixed, so threads do not change the sums.
const SHARES: usize = 8;
/// The share of the simulations that choose the ridge, and their greatest number.
const VALIDATION_SHARE: usize = 5;
const MOST_VALIDATION: usize = 4000;
/// Added to the diagonal for each unknown, which is above the rounding of the products.
const JITTER: f64 = 1e-14;
/// The ridges that are tried are this times a power of ten, up to so many powers either way.
const USUAL_RIDGE: f64 = 1e-6;
const RIDGE_STEPS: i32 = 6;

/// The weight of each simulation.
pub(super) type Weight<'a> = &'a (dyn Fn(usize) -> f64 + Sync);

pub(super) struct NormalEquations {
    unknowns: usize,
    penalty: DMatrix<f64>,
    /// The lower triangle of the mean products of the design and the targets: without the validation
    /// simulations, and with them.
    of_training: DMatrix<f64>,
    of_all: DMatrix<f64>,
    validation: DMatrix<f64>,
}

/// A column for each of the `rows`: 1, the basis and the targets, all times the root of its weight.
fn design(basis: &Basis, data: Data, weight: Weight, rows: std::ops::Range<usize>) -> DMatrix<f64> {
    let height = 1 + basis.size() + data.targets.width();
    let mut values = Vec::with_capacity(height * rows.len());
    let mut scratch = Vec::new();
    for row in rows.clone() {
        let first = values.len();
        values.push(1.0);
        basis.append(data.features.row(row), &mut scratch, &mut values);
        values.extend_from_slice(data.targets.row(row));
        let root = weight(row).sqrt();
        values[first..].iter_mut().for_each(|value| *value *= root);
    }
    DMatrix::from_vec(height, rows.len(), values)
}

/// Adds design·designᵀ to the lower triangle, and leaves most of the upper alone.
fn add_products(products: &mut DMatrix<f64>, design: &DMatrix<f64>) {
    let size = design.nrows();
    for left in (0..size).step_by(PANEL) {
        let (height, width) = (size - left, PANEL.min(size - left));
        let across = design.rows(left, width).transpose();
        products.view_mut((left, left), (height, width)).gemm(1.0, &design.rows(left, height), &across, 1.0);
    }
}

fn penalty(basis: &Basis) -> DMatrix<f64> {
    let mut penalty = DMatrix::identity(1 + basis.size(), 1 + basis.size());
    penalty[(0, 0)] = 0.0;
    let first_bump = 1 + basis.features();
    let mut scratch = Vec::new();
    for (index, centre) in basis.centres().iter().enumerate() {
        let mut values = Vec::new();
        basis.append(centre, &mut scratch, &mut values);
        let bumps = &values[basis.features()..];
        penalty.column_mut(first_bump + index).as_mut_slice()[first_bump..].copy_from_slice(bumps);
    }
    penalty
}

impl NormalEquations {
    /// The meter counts the simulations.
    pub(super) fn new(basis: &Basis, data: Data, weight: Weight, meter: &Meter) -> Self {
        let count = data.features.count();
        let training = count - (count / VALIDATION_SHARE).clamp(1, MOST_VALIDATION);
        let size = 1 + basis.size() + data.targets.width();
        let of_share = |share: usize| {
            let mut products = DMatrix::zeros(size, size);
            let end = (share + 1) * training / SHARES;
            for first in (share * training / SHARES..end).step_by(BLOCK) {
                let block = design(basis, data, weight, first..end.min(first + BLOCK));
                add_products(&mut products, &block);
                meter.add(block.ncols());
            }
            products
        };
        let shares: Vec<DMatrix<f64>> = (0..SHARES).into_par_iter().map(of_share).collect();
        let of_training: DMatrix<f64> = shares.into_iter().sum();
        let validation = design(basis, data, weight, training..count);
        let mut of_all = of_training.clone();
        add_products(&mut of_all, &validation);
        meter.add(validation.ncols());
        let as_means = |sums: DMatrix<f64>| sums.unscale(sums[(0, 0)]);
        Self {
            unknowns: 1 + basis.size(),
            penalty: penalty(basis),
            of_training: as_means(of_training),
            of_all: as_means(of_all),
            validation,
        }
    }

    fn solve(&self, products: &DMatrix<f64>, target: usize, ridge: f64) -> Option<DVector<f64>> {
        let size = self.unknowns;
        let mut matrix = products.view((0, 0), (size, size)) + &self.penalty * ridge;
        matrix.set_diagonal(&matrix.diagonal().add_scalar(JITTER * size as f64));
        let right = DVector::from_fn(size, |unknown, _| products[(size + target, unknown)]);
        Some(matrix.cholesky()?.solve(&right))
    }

    /// The squared errors of the validation simulations, for a fit to the others.
    fn error(&self, target: usize, ridge: f64) -> f64 {
        let Some(solution) = self.solve(&self.of_training, target, ridge) else { return f64::INFINITY };
        let predicted = self.validation.rows(0, self.unknowns).tr_mul(&solution);
        (predicted - self.validation.row(self.unknowns + target).transpose()).norm_squared()
    }

    /// The `given` ridge or else the best, and its validation error.
    pub(super) fn ridge(&self, target: usize, given: Option<f64>) -> (f64, f64) {
        match given {
            Some(ridge) => (ridge, self.error(target, ridge)),
            None => downhill(USUAL_RIDGE, 10.0, RIDGE_STEPS, |ridge| self.error(target, ridge)),
        }
    }

    /// The constant and the coefficients, from all simulations.
    pub(super) fn solution(&self, target: usize, ridge: f64) -> Option<DVector<f64>> {
        self.solve(&self.of_all, target, ridge)
    }
}
