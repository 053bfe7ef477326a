//! Fitting a Gaussian mixture to (features, parameters) by expectation–maximisation.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use ts_base::{Error, Rng, Stop};

use super::gaussians::{Densities, Gaussian};
use crate::numeric::rows::Rows;

/// The rows are summed in this many parts, whatever the number of threads.
const PARTS: usize = 16;
/// A component with a smaller share of a row learns nothing from it.
const LEAST_SHARE: f64 = 1e-4;
/// Iteration stops when the mean log-likelihood gains less than this.
const TOLERANCE: f64 = 1e-4;
/// Each covariance has this many rows' worth of the pooled covariance added, so that a component
/// with few rows cannot collapse.
const PRIOR_ROWS: f64 = 0.2;
/// Added to every variance, for constant and noise-free features.
const LEAST_VARIANCE: f64 = 1e-10;

/// Weighted sums over the rows of one component.
#[derive(Clone)]
struct EmSums {
    weight: f64,
    first: DVector<f64>,
    /// The upper triangle alone.
    second: DMatrix<f64>,
}

impl EmSums {
    fn zeros(dimension: usize) -> Self {
        Self { weight: 0.0, first: DVector::zeros(dimension), second: DMatrix::zeros(dimension, dimension) }
    }

    fn add_row(&mut self, row: &[f64], share: f64) {
        self.weight += share;
        for (i, column) in self.second.as_mut_slice().chunks_exact_mut(row.len()).enumerate() {
            let weighted = share * row[i];
            self.first[i] += weighted;
            column[..=i].iter_mut().zip(row).for_each(|(sum, value)| *sum += weighted * value);
        }
    }

    fn add(&mut self, other: &Self) {
        self.weight += other.weight;
        self.first += &other.first;
        self.second += &other.second;
    }

    fn scatter(&self) -> DMatrix<f64> {
        let mut scatter = &self.second - &self.first * self.first.transpose() / self.weight;
        scatter.fill_lower_triangle_with_upper_triangle();
        scatter
    }
}

/// Cells around centres that k-means++ seeding spreads over the parameters (the last columns), so
/// that every component starts local. The iterations then move them freely.
fn initial_sums(rows: Rows, parameters: usize, components: usize, rng: &mut Rng) -> Vec<EmSums> {
    let location = |index: usize| &rows.row(index)[rows.width() - parameters..];
    let mut nearest = vec![(0, f64::MAX / rows.count() as f64 / 2.0); rows.count()];
    for component in 0..components {
        let mut remaining = rng.uniform() * nearest.iter().map(|(_, distance)| distance).sum::<f64>();
        let chosen = nearest.iter().position(|(_, distance)| {
            remaining -= distance;
            remaining <= 0.0
        });
        let centre = location(chosen.unwrap_or(0));
        for (index, nearest) in nearest.iter_mut().enumerate() {
            let distance = location(index).iter().zip(centre).map(|(a, b)| (a - b).powi(2)).sum();
            if distance < nearest.1 {
                *nearest = (component, distance);
            }
        }
    }
    let mut sums = vec![EmSums::zeros(rows.width()); components];
    rows.iter().zip(&nearest).for_each(|(row, &(component, _))| sums[component].add_row(row, 1.0));
    sums
}

/// The sums of each component, and the mean log-likelihood less a constant.
fn expectation(rows: Rows, gaussians: &[Gaussian]) -> (Vec<EmSums>, f64) {
    let densities = Densities::new(gaussians, rows.width());
    let empty = || (vec![EmSums::zeros(rows.width()); gaussians.len()], 0.0);
    let sum_part = |part: usize| {
        let (mut sums, mut log_likelihood) = empty();
        let (mut logs, mut shares) = (Vec::new(), Vec::new());
        for row in rows.slice(part * rows.count() / PARTS..(part + 1) * rows.count() / PARTS).iter() {
            log_likelihood +=
                densities.shares(row, LEAST_SHARE, &mut logs, &mut shares) / rows.count() as f64;
            shares.iter().for_each(|&(component, share)| sums[component].add_row(row, share));
        }
        (sums, log_likelihood)
    };
    let parts: Vec<_> = (0..PARTS).into_par_iter().map(sum_part).collect();
    parts.iter().fold(empty(), |(mut sums, log_likelihood), part| {
        sums.iter_mut().zip(&part.0).for_each(|(sum, more)| sum.add(more));
        (sums, log_likelihood + part.1)
    })
}

/// The Gaussians of the sums, without those that have lost all their rows.
fn maximisation(mut sums: Vec<EmSums>, dimension: usize) -> Result<Vec<Gaussian>, Error> {
    sums.retain(|sum| sum.weight >= 0.5);
    let total: f64 = sums.iter().map(|sum| sum.weight).sum();
    let pooled =
        sums.iter().fold(DMatrix::zeros(dimension, dimension), |pooled, sum| pooled + sum.scatter() / total);
    let gaussian = |sum: &EmSums| {
        let covariance = (sum.scatter() + PRIOR_ROWS * &pooled) / (sum.weight + PRIOR_ROWS);
        let root =
            (covariance + DMatrix::identity(dimension, dimension) * LEAST_VARIANCE).cholesky()?.unpack();
        Some(Gaussian { weight: sum.weight / total, mean: &sum.first / sum.weight, root })
    };
    let gaussians: Option<Vec<_>> = sums.iter().map(gaussian).collect();
    gaussians
        .filter(|all| !all.is_empty())
        .ok_or_else(|| Error::Training("a mixture component's covariance is not positive".to_owned()))
}

pub(super) fn fit(
    rows: Rows,
    parameters: usize,
    settings: &super::Mixture,
    rng: &mut Rng,
) -> Result<Vec<Gaussian>, Error> {
    let mut gaussians = maximisation(initial_sums(rows, parameters, settings.components, rng), rows.width())?;
    let mut previous = f64::NEG_INFINITY;
    for _ in 0..settings.iterations {
        Stop::check();
        let (sums, log_likelihood) = expectation(rows, &gaussians);
        gaussians = maximisation(sums, rows.width())?;
        if log_likelihood - previous < TOLERANCE {
            break;
        }
        previous = log_likelihood;
    }
    Ok(gaussians)
}
