//! Before a round trains: the directions in which the parameters move the outputs, and the record's misfit in them.
//!
//! Simulations with common random numbers differ only through their parameters. Their principal components
//! span the model's responses, and tend to the span of the outputs' Jacobian as the region shrinks.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use ts_base::{Error, Purpose, Record, Scenario, Stream};

use super::tuning::SURVEY;
use crate::compress::{Basis, Projections};
use crate::numeric::rows::Rows;
use crate::numeric::symmetric::eigen;

/// The standard deviation of a normal law, in mean absolute deviations.
const NORMAL_SPREAD: f64 = 1.253;

#[derive(Default)]
pub(super) struct Survey {
    /// `None` if the parameters do not move the outputs' means.
    pub(super) basis: Option<Arc<Basis>>,
    /// If the record misfits, the white noise that makes simulations like it: a deviation for each value.
    pub(super) discrepancy: Option<Vec<f64>>,
}

/// The values of each simulation, if it succeeds.
fn simulate(scenario: &Scenario, cases: &[(Vec<f64>, Stream)]) -> Result<Vec<Option<Vec<f64>>>, Error> {
    let run = |batch: &[(Vec<f64>, Stream)]| {
        let mut all = Vec::new();
        scenario
            .simulate_each(batch.iter().cloned(), |_, record| all.push(record.ok().map(Projections::values)))
            .map_err(|fatal| Error::Simulator(fatal.to_string()))?;
        Ok(all)
    };
    let batches: Vec<_> = cases.par_chunks(scenario.batch_size()).map(run).collect::<Result<_, Error>>()?;
    Ok(batches.concat())
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// The median of each row, and the row's spread about it.
fn centres_and_spreads(matrix: &DMatrix<f64>) -> (DVector<f64>, DVector<f64>) {
    let rows = matrix.transpose();
    let centres = DVector::from_fn(matrix.nrows(), |row, _| median(rows.column(row).iter().copied()));
    let spread =
        |row: usize| NORMAL_SPREAD * rows.column(row).map(|value| (value - centres[row]).abs()).mean();
    let spreads = DVector::from_fn(matrix.nrows(), |row, _| spread(row));
    (centres, spreads)
}

/// Simulations as columns, each value less its median and in units of its noise.
struct Responses {
    centre: DVector<f64>,
    noise: DVector<f64>,
    shared: DMatrix<f64>,
    /// The twins of `shared`, and then the further ones.
    own: DMatrix<f64>,
}

impl Responses {
    /// `None` if most simulations fail.
    fn simulate(scenario: &Scenario, seed: u64) -> Result<Option<Self>, Error> {
        let stream = |index: usize| Stream::new(seed, Purpose::Fitting, index as u64);
        let case = |index: usize, noise: Stream| (scenario.draw_parameters(stream(index)), noise);
        let shared: Vec<_> = (0..SURVEY.pairs).map(|index| case(index, stream(0).branch(0))).collect();
        let own: Vec<_> =
            (0..SURVEY.pairs + SURVEY.further).map(|index| case(index, stream(index).branch(1))).collect();
        let shared = simulate(scenario, &shared)?;
        let mut own = simulate(scenario, &own)?;
        let further = own.split_off(SURVEY.pairs);
        let (shared, mut own): (Vec<_>, Vec<_>) =
            shared.into_iter().zip(own).filter_map(|(shared, own)| shared.zip(own)).unzip();
        own.extend(further.into_iter().flatten());
        if 2 * shared.len() < SURVEY.pairs || 2 * own.len() < SURVEY.pairs + SURVEY.further {
            return Ok(None);
        }
        let as_columns = |all: Vec<Vec<f64>>| DMatrix::from_vec(all[0].len(), all.len(), all.concat());
        Ok(Some(Self::new(as_columns(shared), as_columns(own), scenario.samples())))
    }

    fn new(mut shared: DMatrix<f64>, mut own: DMatrix<f64>, samples: usize) -> Self {
        let (centre, variation) = centres_and_spreads(&shared);
        let (_, mut noise) = centres_and_spreads(&(own.columns(0, shared.ncols()) - &shared));
        let outputs = noise.as_mut_slice().chunks_mut(samples).zip(variation.as_slice().chunks(samples));
        for (noise, variation) in outputs {
            let usual = noise.iter().chain(variation).sum::<f64>() / samples as f64;
            let least = if usual > 0.0 { SURVEY.min_noise * usual } else { 1.0 };
            noise.iter_mut().for_each(|noise| *noise = noise.max(least));
        }
        for mut column in shared.column_iter_mut().chain(own.column_iter_mut()) {
            column -= &centre;
            column.component_div_assign(&noise);
        }
        Self { centre, noise, shared, own }
    }

    /// Orthonormal columns along which the parameters move the outputs, the furthest first.
    fn directions(&self) -> Option<DMatrix<f64>> {
        let mut clipped = self.shared.clone();
        let longest = SURVEY.max_norm * median(clipped.column_iter().map(|column| column.norm()));
        for mut column in clipped.column_iter_mut() {
            column *= (longest / column.norm()).min(1.0);
        }
        let (eigenvalues, eigenvectors) = eigen(clipped.transpose() * &clipped)?;
        let is_real = |eigenvalue: &&f64| **eigenvalue > 1e-12 * eigenvalues[0];
        let count = eigenvalues.iter().take(SURVEY.max_directions).take_while(is_real).count();
        let mut directions = clipped * eigenvectors.columns(0, count);
        directions.column_iter_mut().for_each(|mut direction| _ = direction.normalize_mut());

        let pairs = self.shared.ncols();
        let along_shared = self.shared.transpose() * &directions;
        let along_own = self.own.columns(0, pairs).transpose() * &directions;
        let is_significant = |&k: &usize| {
            let correlation =
                rank_correlation(along_shared.column(k).as_slice(), along_own.column(k).as_slice());
            correlation * (pairs as f64).sqrt() > SURVEY.min_z_score
        };
        let kept: Vec<usize> = (0..count).filter(is_significant).collect();
        (!kept.is_empty()).then(|| directions.select_columns(&kept))
    }

    /// If the record misfits along the directions, the white noise that makes it typical, in units of the model's.
    fn misfit(&self, directions: &DMatrix<f64>, record: &Record) -> Option<f64> {
        let along = directions.transpose() * &self.own;
        let (mean, covariance) = Rows::new(along.as_slice(), along.nrows()).mean_and_covariance();
        let (variances, axes) = eigen(covariance)?;
        let squared_distance = |point: &DVector<f64>, added: f64| -> f64 {
            let offsets = axes.tr_mul(&(point - &mean));
            let term =
                |(offset, variance): (&f64, &f64)| offset * offset / (variance.max(0.0) + added * added);
            offsets.iter().zip(&variances).map(term).sum()
        };
        // Leave-one-out distances, since a simulation is part of the covariance and the record is not.
        let count = along.ncols() as f64;
        let left_out = |squared: f64| count * squared / (count - 1.0 - squared).max(1.0);
        let furthest =
            along.column_iter().map(|point| squared_distance(&point.into_owned(), SURVEY.min_noise));
        let furthest = left_out(furthest.fold(0.0, f64::max));

        let measured =
            (DVector::from_vec(Projections::values(record)) - &self.centre).component_div(&self.noise);
        let measured = directions.tr_mul(&measured);
        if squared_distance(&measured, SURVEY.min_noise) <= SURVEY.misfit_ratio * furthest {
            return None;
        }
        let mut levels = (0..400).map(|step| SURVEY.min_noise * 1.1_f64.powi(step));
        levels.find(|&added| squared_distance(&measured, added) <= variances.len() as f64)
    }
}

/// Spearman's correlation.
fn rank_correlation(first: &[f64], second: &[f64]) -> f64 {
    let ranks = |values: &[f64]| {
        let rank = |value: &f64| values.iter().map(|other| value.total_cmp(other) as i32).sum::<i32>();
        DVector::from_iterator(values.len(), values.iter().map(|value| f64::from(rank(value))))
    };
    ranks(first).normalize().dot(&ranks(second).normalize())
}

pub(super) fn survey(scenario: &Scenario, record: &Record, seed: u64) -> Result<Survey, Error> {
    if scenario.samples() * scenario.shape().1 > SURVEY.max_values {
        return Ok(Survey::default());
    }
    let Some(responses) = Responses::simulate(scenario, seed)? else { return Ok(Survey::default()) };
    let Some(directions) = responses.directions() else { return Ok(Survey::default()) };
    let misfit = responses.misfit(&directions, record);
    let basis = Basis {
        centre: responses.centre.as_slice().to_vec(),
        noise: responses.noise.as_slice().to_vec(),
        directions: directions.column_iter().map(|direction| direction.as_slice().to_vec()).collect(),
    };
    let discrepancy = misfit.map(|added| basis.noise.iter().map(|noise| added * noise).collect());
    Ok(Survey { basis: Some(Arc::new(basis)), discrepancy })
}
