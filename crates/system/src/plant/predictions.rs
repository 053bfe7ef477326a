//! A plant's Gaussian innovations at one or many parameters: in lanes where the model allows, else in turn.

use ts_base::numeric::simd::widest_lanes;
use ts_base::{Failure, Irregular, Record};

use super::handle::Plant;
use super::innovations::Innovations;
use super::invariant::{self, InnovationSink, LogLikelihoods, MAX_LANES};
use super::pass::Prediction;

/// The innovations of each part of a record, or why there are none.
pub(crate) type Predicted<'a> = Result<&'a mut [Innovations], Failure>;

/// Memory for the innovations at several parameters.
#[derive(Default)]
pub struct InnovationCache {
    all: Vec<Innovations>,
    /// The parameters at which they were found ahead, for the one record and predictor that it serves.
    ready_at: Vec<Vec<f64>>,
}

impl InnovationCache {
    fn room_for(&mut self, count: usize) -> &mut [Innovations] {
        self.ready_at.clear();
        self.all.resize_with(self.all.len().max(count), Innovations::default);
        &mut self.all[..count]
    }
}

fn slices(thetas: &[Vec<f64>]) -> Vec<&[f64]> {
    thetas.iter().map(Vec::as_slice).collect()
}

impl Plant {
    /// Overwrites `parts` with the innovations of each part of the record.
    pub(crate) fn innovations(
        &self,
        by: Prediction,
        theta: &[f64],
        record: &Record,
        parts: &mut Vec<Innovations>,
    ) -> Result<(), Failure> {
        parts.resize(record.spans().len(), Innovations::default());
        let mut index = 0;
        self.for_each_part(theta, record, |theta, part| {
            index += 1;
            match self.innovations_in_lanes(by, &[theta], part, &mut parts[index - 1..index]) {
                [true, ..] => Ok(()),
                _ => self.passes.innovations(by, theta, part, &mut parts[index - 1]),
            }
        })
    }

    /// The same. Lanes that would be idle find those `nearby`, which [are then ready](Self::innovations_at_each).
    #[doc(hidden)]
    pub fn innovations_looking_ahead(
        &self,
        by: Prediction,
        theta: &[f64],
        nearby: impl FnOnce() -> Vec<Vec<f64>>,
        record: &Record,
        parts: &mut Vec<Innovations>,
        spare: &mut InnovationCache,
    ) -> Result<(), Failure> {
        if let Some(nearby) = self.structure.is_time_invariant.then(nearby)
            && nearby.len() < widest_lanes()
            && self.suits_lanes(&nearby, record)
        {
            let thetas: Vec<&[f64]> = nearby.iter().map(Vec::as_slice).chain([theta]).collect();
            let all = spare.room_for(thetas.len());
            if !self.innovations_in_lanes(by, &thetas, record, all)[..thetas.len()].contains(&false) {
                parts.resize_with(1, Innovations::default);
                std::mem::swap(&mut parts[0], &mut all[nearby.len()]);
                spare.ready_at = nearby;
                return Ok(());
            }
        }
        self.innovations(by, theta, record, parts)
    }

    /// Hands `visit` the innovations at each of `thetas`, until it fails.
    #[doc(hidden)]
    pub fn innovations_at_each(
        &self,
        by: Prediction,
        thetas: &[Vec<f64>],
        record: &Record,
        spare: &mut InnovationCache,
        mut visit: impl FnMut(Predicted) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        if std::mem::take(&mut spare.ready_at) == thetas {
            return spare.all[..thetas.len()].chunks_mut(1).try_for_each(|parts| visit(Ok(parts)));
        }
        if !self.suits_lanes(thetas, record) {
            let parts = &mut spare.all;
            return thetas.iter().try_for_each(|theta| {
                visit(self.innovations(by, theta, record, parts).map(|()| &mut parts[..]))
            });
        }
        for thetas in slices(thetas).chunks(widest_lanes()) {
            let all = spare.room_for(thetas.len());
            let are_done = self.innovations_in_lanes(by, thetas, record, all);
            for ((theta, is_done), innovations) in thetas.iter().zip(are_done).zip(all) {
                let outcome =
                    if is_done { Ok(()) } else { self.passes.innovations(by, theta, record, innovations) };
                visit(outcome.map(|()| std::slice::from_mut(innovations)))?;
            }
        }
        Ok(())
    }

    /// For each parameter, the exact derivatives of the innovations of each part. `None` where they must be
    /// differences, and for a linear, time-invariant model, whose differences in lanes are faster.
    #[doc(hidden)]
    pub fn innovation_derivatives(
        &self,
        by: Prediction,
        theta: &[f64],
        record: &Record,
    ) -> Option<Vec<Vec<Innovations>>> {
        if by != Prediction::Path || self.suits_lanes(&[], record) {
            return None;
        }
        let positions: Vec<f64> = (0..theta.len()).map(|position| position as f64).collect();
        let mut all = vec![Vec::new(); theta.len()];
        let outcome = self.for_each_part(&positions, record, |positions, part| {
            let own: Vec<f64> = positions.iter().map(|&position| theta[position as usize]).collect();
            let derivatives = self.passes.error_derivatives(&own, part).ok_or(Failure::NonFinite)?;
            let parts = all[positions[0] as usize].len() + 1;
            positions
                .iter()
                .zip(derivatives)
                .for_each(|(&position, found)| all[position as usize].push(found));
            // The other records' own parameters have no effect here.
            all.iter_mut().for_each(|each| {
                each.resize_with(parts, || Innovations::zeros(part.samples(), part.shape().1))
            });
            Ok(())
        });
        outcome.ok().map(|()| all)
    }

    /// The log-likelihood of the Kalman filter's innovations.
    pub(super) fn gaussian_log_likelihood(&self, theta: &[f64], record: &Record) -> Result<f64, Failure> {
        let mut total = 0.0;
        self.for_each_part(theta, record, |theta, part| {
            let [in_lane, ..] = self.log_likelihoods_in_lanes(&[theta], part);
            total += in_lane
                .map_or_else(|| self.passes.gaussian_log_likelihood(self.prediction(), theta, part), Ok)?;
            Ok(())
        })?;
        Ok(total)
    }

    /// The same at each of `thetas`.
    pub(super) fn gaussian_log_likelihoods(
        &self,
        thetas: &[Vec<f64>],
        record: &Record,
    ) -> Vec<Result<f64, Failure>> {
        if !self.suits_lanes(thetas, record) {
            return thetas.iter().map(|theta| self.gaussian_log_likelihood(theta, record)).collect();
        }
        let mut totals = Vec::with_capacity(thetas.len());
        for thetas in slices(thetas).chunks(widest_lanes()) {
            for (theta, in_lane) in thetas.iter().zip(self.log_likelihoods_in_lanes(thetas, record)) {
                totals.push(in_lane.map_or_else(
                    || self.passes.gaussian_log_likelihood(self.prediction(), theta, record),
                    Ok,
                ));
            }
        }
        totals
    }

    /// Whether several parameters can go through the record at once, and have the right shape for it.
    fn suits_lanes(&self, thetas: &[Vec<f64>], record: &Record) -> bool {
        self.structure.is_time_invariant
            && self.sharing.is_none()
            && record.irregular() == Irregular::NONE
            && thetas.iter().all(|theta| self.require(theta, record).is_ok())
    }

    /// Overwrites `all`, and tells which of them are right.
    fn innovations_in_lanes(
        &self,
        by: Prediction,
        thetas: &[&[f64]],
        part: &Record,
        all: &mut [Innovations],
    ) -> [bool; MAX_LANES] {
        let matrices = self.passes.matrices(by, thetas, part);
        matrices.map_or([false; MAX_LANES], |matrices| {
            invariant::run(&matrices, part, &mut InnovationSink::new(all, part))
        })
    }

    fn log_likelihoods_in_lanes(&self, thetas: &[&[f64]], part: &Record) -> [Option<f64>; MAX_LANES] {
        let Some(matrices) = self.passes.matrices(self.prediction(), thetas, part) else {
            return [None; MAX_LANES];
        };
        let mut sums = LogLikelihoods::new(thetas.len());
        let are_done = invariant::run(&matrices, part, &mut sums);
        std::array::from_fn(|lane| are_done[lane].then(|| sums.total(lane)).filter(|total| total.is_finite()))
    }
}
