//! The likelihood of a plant: from Gaussian innovations, or from the outputs' densities along the path.

use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use ts_base::{Failure, Irregular, Record, Signature};

use super::handle::Plant;
use super::predictions::InnovationCache;
use super::scoring::{Level, Scoring};
use crate::jacobian::{Accuracy, Jacobian};
use crate::likelihood::{Likelihood, Residuals, Score, score_by_differences, to_rows};

/// The step of a second difference of the log-likelihood, in standard errors.
const CURVATURE_STEP: f64 = 0.01;
/// It is at most this many small steps along any parameter.
const LONGEST_CURVATURE_STEP: f64 = 1e4;
/// A curvature is believed if a step that is longer or shorter by this factor
const OTHER_STEP: f64 = 3.0;
/// changes it by less than this share. At a corner it falls as fast as the step grows.
const SAME_CURVATURE: f64 = 0.2;

impl Plant {
    /// Whether the record's likelihood comes from Gaussian innovations. Fails if it has none.
    pub(super) fn has_innovations(&self, record: &Record) -> Result<bool, Failure> {
        if !self.has_likelihood() {
            let suitable = self.structure.suitable(self.start);
            return Err(Failure::Other(format!("the model has no likelihood; use {suitable}")));
        }
        record.require_within(self.accepts())?;
        Ok(self.structure.is_gaussian() && !record.irregular().contains(Irregular::CENSORING))
    }

    /// Overwrites `terms` with each sample's term of the log-likelihood along the path.
    fn log_densities(&self, theta: &[f64], record: &Record, terms: &mut Vec<f64>) -> Result<(), Failure> {
        terms.clear();
        self.for_each_part(theta, record, |theta, part| self.passes.log_densities(theta, part, terms))
    }

    /// J and r of the innovations' [`Scoring`].
    fn linearise(
        &self,
        theta: &[f64],
        record: &Record,
        steps: &[f64],
        accuracy: Accuracy,
    ) -> Result<(Jacobian, Vec<f64>), Failure> {
        let by = self.prediction();
        let mut base = Vec::new();
        let spare = &mut InnovationCache::default();
        let nearby = || accuracy.points(theta, steps);
        self.innovations_looking_ahead(by, theta, nearby, record, &mut base, spare)?;
        let derivatives = self.innovation_derivatives(by, theta, record);
        Scoring::new(&base, Level::Known).linearise(
            &base,
            derivatives,
            theta,
            steps,
            accuracy,
            |thetas, take| {
                self.innovations_at_each(by, thetas, record, spare, |parts| parts.map(|parts| take(parts)))
            },
        )
    }

    /// The derivatives of each sample's term of the log-likelihood along the path, and the number of terms.
    fn sample_scores(
        &self,
        theta: &[f64],
        record: &Record,
        steps: &[f64],
        accuracy: Accuracy,
    ) -> Result<(Jacobian, usize), Failure> {
        let mut base = Vec::new();
        self.log_densities(theta, record, &mut base)?;
        let terms = |theta: &[f64], terms: &mut Vec<f64>| self.log_densities(theta, record, terms);
        Ok((Jacobian::by_differences(theta, &base, steps, accuracy, terms)?, base.len()))
    }

    /// The root of the observed information along the path. Second differences are too coarse for
    /// parameters that are nearly alike, so they are taken in coordinates that the samples' scores whiten.
    /// Where that fails, or the maximum is at a corner, the scores' own outer product stands in.
    fn root_along_path(&self, theta: &[f64], record: &Record, steps: &[f64]) -> Option<DMatrix<f64>> {
        let (scores, count) = self.sample_scores(theta, record, steps, Accuracy::Second).ok()?;
        if count <= theta.len() {
            return None;
        }
        let outer = scores.root();
        if self.structure.has_corner {
            return Some(outer);
        }
        Some(match smooth_factor(|stretch| self.whitened_curvature(theta, record, steps, &outer, stretch)) {
            Some(factor) => factor.transpose() * outer,
            None => outer,
        })
    }

    /// The observed information in the coordinates `root`·θ, by steps of `stretch` times the usual length.
    fn whitened_curvature(
        &self,
        theta: &[f64],
        record: &Record,
        steps: &[f64],
        root: &DMatrix<f64>,
        stretch: f64,
    ) -> Option<DMatrix<f64>> {
        let size = theta.len();
        let mut moves = root.solve_upper_triangular(&DMatrix::identity(size, size))?;
        let mut lengths = Vec::new();
        for mut direction in moves.column_iter_mut() {
            let reach =
                direction.iter().zip(steps).map(|(entry, step)| (entry / step).abs()).fold(0.0, f64::max);
            let length = stretch * CURVATURE_STEP.min(LONGEST_CURVATURE_STEP / reach);
            direction *= length;
            lengths.push(length);
        }
        // Along a direction that the record says next to nothing about, differences are only rounding.
        if lengths.iter().any(|&length| length < 0.01 * stretch * CURVATURE_STEP) {
            return None;
        }
        let centre = DVector::from_column_slice(theta);
        let peak = self.log_likelihood(theta, record).ok()?;
        let fall = |offset: DVector<f64>| {
            let ahead = self.log_likelihood((&centre + &offset).as_slice(), record).ok()?;
            let behind = self.log_likelihood((&centre - &offset).as_slice(), record).ok()?;
            Some(2.0 * peak - ahead - behind)
        };
        let mut curvature = DMatrix::zeros(size, size);
        for i in 0..size {
            for j in 0..=i {
                let along = fall(moves.column(i) + moves.column(j))?;
                let across = fall(moves.column(i) - moves.column(j))?;
                curvature[(i, j)] = (along - across) / (4.0 * lengths[i] * lengths[j]);
                curvature[(j, i)] = curvature[(i, j)];
            }
        }
        Some(curvature)
    }
}

/// The lower Cholesky factor of a curvature, if it does not depend on how far its steps are stretched.
fn smooth_factor(curvature: impl Fn(f64) -> Option<DMatrix<f64>>) -> Option<DMatrix<f64>> {
    let factor = curvature(1.0)?.cholesky()?.l();
    let identity = DMatrix::identity(factor.nrows(), factor.nrows());
    let inverse = factor.solve_lower_triangular(&identity)?;
    let agrees =
        |other: DMatrix<f64>| (&inverse * other * inverse.transpose() - &identity).amax() < SAME_CURVATURE;
    [OTHER_STEP, OTHER_STEP.recip()].into_iter().filter_map(curvature).any(agrees).then_some(factor)
}

impl Likelihood for Plant {
    fn names(&self) -> Signature {
        self.signature.clone()
    }

    fn log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        if !self.has_innovations(record)? {
            let mut terms = Vec::new();
            self.log_densities(theta, record, &mut terms)?;
            return Ok(terms.iter().sum());
        }
        self.gaussian_log_likelihood(theta, record)
    }

    fn log_likelihoods(&self, thetas: &[Vec<f64>], record: &Record) -> Vec<Result<f64, Failure>> {
        match self.has_innovations(record) {
            Ok(true) => self.gaussian_log_likelihoods(thetas, record),
            _ => thetas.iter().map(|theta| self.log_likelihood(theta, record)).collect(),
        }
    }

    /// Gaussian innovations give the information that is expected given each sample's past.
    fn score(&self, theta: &[f64], record: &Record, steps: &[f64]) -> Result<Score, Failure> {
        if self.structure.has_corner && !self.has_innovations(record)? {
            let (scores, count) = self.sample_scores(theta, record, steps, Accuracy::First)?;
            let (gradient, information) = scores.gauss_newton(&vec![1.0; count]);
            return Ok(Score::new(gradient.as_slice().to_vec(), to_rows(&information)));
        }
        if !self.has_innovations(record)? {
            return score_by_differences(self, theta, record, steps);
        }
        let (jacobian, residuals) = self.linearise(theta, record, steps, Accuracy::First)?;
        let (gradient, information) = jacobian.gauss_newton(&residuals);
        Ok(Score::new(gradient.iter().map(|slope| -slope).collect(), to_rows(&information)))
    }

    fn information_root(&self, theta: &[f64], record: &Record, steps: &[f64]) -> Option<Vec<Vec<f64>>> {
        let root = if self.has_innovations(record).ok()? {
            self.linearise(theta, record, steps, Accuracy::Second).ok()?.0.root()
        } else {
            self.root_along_path(theta, record, steps)?
        };
        Some(to_rows(&root))
    }

    fn serial_residuals(&self, theta: &[f64], record: &Record) -> Option<Residuals> {
        self.residuals(theta, record).ok().filter(|_| !self.is_sorted_list(theta, record))
    }

    fn rough(&self) -> Option<Arc<dyn Likelihood>> {
        Some(Arc::new(self.rough_plant()?))
    }

    fn is_exact(&self) -> bool {
        self.structure.has_exact_likelihood(self.start)
    }

    fn accepts(&self) -> Irregular {
        let has_path = self.structure.has_path_likelihood(self.start);
        self.usual_records().and(Irregular::PARTS).and_if(has_path, Irregular::CENSORING)
    }
}
