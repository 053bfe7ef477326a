//! The worst risk over the prior's range, from runs whose truths are drawn from it.
//!
//! The largest of many noisy means is too large. So one half of the runs finds the region with the largest mean
//! squared error, and the other half measures it there. Then the halves change places.

use ts_base::numeric::sample::extremes;

use crate::statistics::{Measured, mean, root_mean_square};

/// A region has at least this many times the root of the number of runs. So with more runs it becomes both
/// smaller and better measured.
const LEAST_RUNS: f64 = 3.0;
/// The ways of halving the runs whose results are averaged.
const HALVINGS: u32 = 4;
/// The search takes the largest error in every so many runs to be wild.
const RUNS_PER_WILD_ERROR: usize = 500;

/// The runs in which a quantity is at least `low`, and below `high`.
#[derive(Clone, Copy)]
struct Cut {
    quantity: usize,
    low: f64,
    high: f64,
}

/// How often a region is cut to a third; 0 if the runs are too few for any.
pub(crate) fn cuts(runs: usize) -> u32 {
    ((runs as f64).sqrt() / LEAST_RUNS).max(1.0).log(3.0).floor() as u32
}

/// The errors of one estimator in one quantity.
pub(crate) struct Runs<'a> {
    /// For each quantity that varies, its truth in each run.
    pub(crate) truths: &'a [Vec<f64>],
    /// `None` where a run gave no estimate.
    pub(crate) errors: Vec<Option<f64>>,
}

impl Runs<'_> {
    fn is_within(&self, cut: Cut, run: usize) -> bool {
        (cut.low..cut.high).contains(&self.truths[cut.quantity][run])
    }

    fn estimated(&self) -> Vec<usize> {
        (0..self.errors.len()).filter(|&run| self.errors[run].is_some()).collect()
    }

    fn thirds(&self, quantity: usize, runs: &[usize]) -> [Cut; 3] {
        let mut truths: Vec<f64> = runs.iter().map(|&run| self.truths[quantity][run]).collect();
        let mut edge =
            |third: usize| *truths.select_nth_unstable_by(third * runs.len() / 3, f64::total_cmp).1;
        let edges = [f64::NEG_INFINITY, edge(1), edge(2), f64::INFINITY];
        std::array::from_fn(|third| Cut { quantity, low: edges[third], high: edges[third + 1] })
    }

    /// The size to which the search cuts back the largest errors, so that a few wild ones do not decide it.
    fn ceiling(&self, runs: &[usize]) -> f64 {
        let mut sizes: Vec<f64> = runs.iter().filter_map(|&run| self.errors[run]).map(f64::abs).collect();
        let rank = sizes.len().div_ceil(RUNS_PER_WILD_ERROR);
        if rank < sizes.len() {
            *sizes.select_nth_unstable_by(rank, |a, b| b.total_cmp(a)).1
        } else {
            f64::INFINITY
        }
    }

    /// The mean squared error within a cut, unless ties have left it far less than its third.
    fn risk_within(&self, cut: Cut, runs: &[usize], ceiling: f64) -> Option<f64> {
        let errors = runs.iter().filter(|&&run| self.is_within(cut, run)).filter_map(|&run| self.errors[run]);
        let (count, sum) =
            errors.fold((0, 0.0), |(count, sum), error| (count + 1, sum + error.abs().min(ceiling).powi(2)));
        (4 * count > runs.len()).then(|| sum / count as f64)
    }

    /// Keeps the worst third along any quantity, again and again.
    fn worst_region(&self, mut runs: Vec<usize>) -> Vec<Cut> {
        let ceiling = self.ceiling(&runs);
        let mut region = Vec::new();
        while region.len() < cuts(self.errors.len()) as usize && !runs.is_empty() {
            let all = (0..self.truths.len()).flat_map(|quantity| self.thirds(quantity, &runs));
            let judged = all.filter_map(|cut| Some((self.risk_within(cut, &runs, ceiling)?, cut)));
            let Some((_, cut)) = judged.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            runs.retain(|&run| self.is_within(cut, run));
            region.push(cut);
        }
        region
    }

    /// For the halves that one bit of a run's number tells apart.
    fn measure(&self, bit: u32) -> Option<Measured> {
        let (first, second): (Vec<usize>, Vec<usize>) =
            self.estimated().into_iter().partition(|run| run >> bit & 1 == 0);
        let mut errors = Vec::new();
        for (finding, measuring) in [(&first, &second), (&second, &first)] {
            let region = self.worst_region(finding.clone());
            let inside = measuring.iter().filter(|&&run| region.iter().all(|&cut| self.is_within(cut, run)));
            errors.extend(inside.filter_map(|&run| self.errors[run]));
        }
        root_mean_square(&errors).map(Measured::squared)
    }

    /// The mean squared error in the worst region. Its standard error is that of one halving, and so errs on the
    /// large side where the halvings find different regions.
    pub(crate) fn worst_risk(&self) -> Option<Measured> {
        if self.truths.is_empty() || cuts(self.errors.len()) == 0 {
            return None;
        }
        let found: Vec<Measured> = (0..HALVINGS).filter_map(|bit| self.measure(bit)).collect();
        let average = |pick: fn(&Measured) -> f64| mean(&found.iter().map(pick).collect::<Vec<_>>());
        let risk =
            Measured { value: average(|each| each.value)?.value, error: average(|each| each.error)?.value };
        // Wild errors outside the region can put the mean over all runs above it. Some region is as bad as that mean.
        let overall = root_mean_square(&self.errors.iter().flatten().copied().collect::<Vec<_>>())?.squared();
        let risk = if overall.value > risk.value + 2.0 * risk.error { overall } else { risk };
        risk.value.is_finite().then_some(risk)
    }

    /// Each quantity that bounds the worst region of all runs, with its least and greatest truth there.
    pub(crate) fn place(&self) -> Vec<(usize, f64, f64)> {
        let mut runs = self.estimated();
        let region = self.worst_region(runs.clone());
        runs.retain(|&run| region.iter().all(|&cut| self.is_within(cut, run)));
        let span = |quantity: usize| {
            let (low, high) = extremes(runs.iter().map(|&run| self.truths[quantity][run]));
            (quantity, low, high)
        };
        (0..self.truths.len())
            .filter(|&quantity| region.iter().any(|cut| cut.quantity == quantity))
            .map(span)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use ts_base::{Purpose, Stream};

    use super::*;

    /// Over 200 studies of 2000 runs in the unit square: the mean worst risk, and its spread in its own errors.
    fn repeated(risk: fn(f64, f64) -> f64) -> (f64, f64) {
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let study = |_| {
            let [a, b] = [(); 2].map(|()| (0..2000).map(|_| rng.uniform()).collect::<Vec<_>>());
            let errors = a.iter().zip(&b).map(|(&a, &b)| Some(risk(a, b).sqrt() * rng.normal())).collect();
            let found = Runs { truths: &[a, b], errors }.worst_risk().unwrap();
            (found.value, found.error)
        };
        let (values, errors): (Vec<f64>, Vec<f64>) = (0..200).map(study).unzip();
        let overall = mean(&values).unwrap();
        (overall.value, overall.error * 200f64.sqrt() / mean(&errors).unwrap().value)
    }

    #[test]
    fn a_flat_risk_is_not_overstated() {
        // The largest mean over the same regions would be about 1.17.
        let (value, spread) = repeated(|_, _| 1.0);
        assert!((value - 1.0).abs() < 0.015 && spread < 1.0, "{value}, {spread}");
    }

    #[test]
    fn a_corner_and_a_middle_are_found_and_their_errors_hold() {
        let corner = |a: f64, b: f64| 1.0 + 3.0 * f64::from(a > 0.6 && b < 0.4);
        let middle = |_: f64, b: f64| 1.0 + 3.0 * f64::from((b - 0.5).abs() < 0.2);
        for (value, spread) in [repeated(corner), repeated(middle)] {
            assert!((value - 4.0).abs() < 0.1 && (0.5..1.15).contains(&spread), "{value}, {spread}");
        }
    }

    #[test]
    fn a_wild_error_neither_misleads_the_search_nor_goes_unseen() {
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let truths = [(0..3000).map(|_| rng.uniform()).collect::<Vec<_>>()];
        let mild = truths[0].iter().position(|&truth| truth < 0.5).unwrap();
        let with_wild = |size: f64| {
            let error =
                |run: usize| if run == mild { size } else { 1.0 + 2.0 * f64::from(truths[0][run] > 0.6) };
            Runs { truths: &truths, errors: (0..3000).map(|run| Some(error(run))).collect() }
                .worst_risk()
                .unwrap()
                .value
        };
        assert!((with_wild(100.0) - 9.0).abs() < 1e-9);
        assert!((with_wild(3000.0) - 3004.2).abs() < 0.3);
    }

    #[test]
    fn regions_shrink_as_runs_grow() {
        assert_eq!([0, 80, 82, 728, 730, 10_000].map(cuts), [0, 0, 1, 1, 2, 3]);
    }
}
