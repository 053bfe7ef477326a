//! The best of many descents, and the estimate that it gives.

use ts_base::{Estimate, Failure, Prior, Warning};
use ts_system::internal::Cube;

use super::marquardt::{Descent, End};
use super::objective::Objective;
use super::uncertainty::{SamplingLaw, Uncertainty};

/// Each start runs until a step gains less than this much log-likelihood,
const ROUGH: f64 = 1e-2;
/// and the best then goes on to this.
const FINE: f64 = 1e-8;
/// Two descents have found one minimum, or equally good ones, if their costs are this near,
const SAME_COST: f64 = 1e-2;
/// or if no coordinate of the cube differs by more than this.
const SAME_PLACE: f64 = 1e-3;
/// A descent that ended within this cost of the best may have stopped short of the same minimum.
const NEAR_COST: f64 = 2.0;
/// The shares of the way from one end to another at which a hill between them is looked for.
const BETWEEN: [f64; 2] = [0.1, 0.5];
/// With fewer starts than this, the user has asked for a local search.
const LEAST_STARTS_TO_JUDGE: usize = 3;
/// A minimum is on a constraint if a move this long in the cube breaks it.
const NEAR_CONSTRAINT: f64 = 1e-4;
/// A rough cost is off by another amount at each minimum. They are taken to differ by at most this many times
/// what it is off at the best.
const ROUGH_ERRORS: f64 = 10.0;
const POLISHING_STEPS: usize = 5;

/// How far a search may go.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) prior: &'a Prior,
    pub(crate) cube: &'a Cube,
    pub(crate) iterations: usize,
    /// Points tried along the first direction of descent, all the way to the prior's bounds.
    pub(crate) probes: usize,
}

/// Where a search ended.
#[derive(Clone)]
pub(crate) struct Minimum {
    pub(crate) theta: Vec<f64>,
    pub(crate) cost: f64,
    is_converged: bool,
    /// Whether several starts were tried, and one alone came here.
    is_lonely: bool,
}

impl<'a> Search<'a> {
    fn descent(self, tolerance: f64) -> Descent<'a> {
        Descent {
            prior: self.prior,
            cube: self.cube,
            iterations: self.iterations,
            probes: self.probes,
            tolerance,
        }
    }

    /// Where each start leads, roughly, the best first. Fails if none has a cost.
    pub(crate) fn explore(
        self,
        objective: &mut dyn Objective,
        starts: &[Vec<f64>],
    ) -> Result<Vec<Minimum>, Failure> {
        let mut minima = Vec::new();
        let mut cause = Failure::NoFiniteCost;
        for start in starts {
            match self.descent(ROUGH).run(objective, start) {
                Ok(end) => minima.push(Minimum::from(end)),
                Err(Failure::NonFinite | Failure::Diverged { .. }) => {}
                Err(failure) => cause = failure,
            }
        }
        minima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        if minima.is_empty() { Err(cause) } else { Ok(minima) }
    }

    /// As [`explore`](Self::explore) for the minima that may be the best, after descents on a `rough` objective.
    fn explore_roughly(
        self,
        rough: &mut dyn Objective,
        objective: &mut dyn Objective,
        starts: &[Vec<f64>],
    ) -> Option<Vec<Minimum>> {
        let ends = self.explore(rough, starts).ok()?;
        let error = (objective.cost(&ends[0].theta).ok()? - ends[0].cost).abs();
        let is_near = |end: &&Minimum| end.cost - ends[0].cost < NEAR_COST + ROUGH_ERRORS * error;
        let mut minima: Vec<Minimum> = Vec::new();
        for end in ends.iter().take_while(is_near) {
            let twin = ends.iter().zip(&minima).find(|(earlier, _)| self.are_same(earlier, end));
            minima.push(match twin {
                Some((_, minimum)) => minimum.clone(),
                None => Self { probes: 0, ..self }.descent(ROUGH).run(objective, &end.theta).ok()?.into(),
            });
        }
        minima.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        Some(minima)
    }

    /// The best minimum that any start leads to. Most of the way is gone on a `rough` objective, if there is one.
    pub(crate) fn minimise(
        self,
        objective: &mut dyn Objective,
        rough: Option<&mut dyn Objective>,
        starts: &[Vec<f64>],
    ) -> Result<Minimum, Failure> {
        let minima = match rough.and_then(|rough| self.explore_roughly(rough, objective, starts)) {
            Some(minima) => minima,
            None => self.explore(objective, starts)?,
        };
        let best = self.finish(objective, &minima[0].theta)?;
        let others = &minima[1..];
        if starts.len() < LEAST_STARTS_TO_JUDGE || others.iter().any(|other| self.are_same(other, &minima[0]))
        {
            return Ok(best);
        }
        let near = &others[..others.partition_point(|other| other.cost - minima[0].cost < NEAR_COST)];
        if near.iter().any(|other| self.share_a_bowl(objective, &best, other)) {
            return Ok(best);
        }
        // A curved valley hides the bowl, and only going on along it shows where it leads.
        Ok(match near.first().and_then(|second| self.finish(objective, &second.theta).ok()) {
            Some(second) if self.are_same(&second, &best) => best,
            Some(second) if second.cost < best.cost => Minimum { is_lonely: true, ..second },
            _ => Minimum { is_lonely: true, ..best },
        })
    }

    fn are_same(self, one: &Minimum, other: &Minimum) -> bool {
        (one.cost - other.cost).abs() < SAME_COST || self.cube.distance(&one.theta, &other.theta) < SAME_PLACE
    }

    /// Whether the cost stays below the straight line from the `best` to the `other`.
    fn share_a_bowl(self, objective: &mut dyn Objective, best: &Minimum, other: &Minimum) -> bool {
        let from = self.cube.point(&best.theta);
        let to = self.cube.point(&other.theta);
        BETWEEN.into_iter().all(|share| {
            let theta = self.cube.parameters(&from.lerp(&to, share));
            let line = best.cost + share * (other.cost - best.cost);
            self.prior.allows(&theta) && objective.cost(&theta).is_ok_and(|cost| cost < line + SAME_COST)
        })
    }

    /// The minimum of the basin that `start` is in.
    pub(crate) fn finish(self, objective: &mut dyn Objective, start: &[f64]) -> Result<Minimum, Failure> {
        Ok(Self { probes: 0, ..self }.descent(FINE).run(objective, start)?.into())
    }

    /// Sets the values, the warnings, and the intervals of the curvature's inverse, which it returns.
    pub(crate) fn report(
        self,
        mut minimum: Minimum,
        objective: &mut dyn Objective,
        spread: SamplingLaw,
        estimate: &mut Estimate,
    ) -> Result<Option<Uncertainty>, Failure> {
        let mut uncertainty = None;
        for _ in 0..POLISHING_STEPS {
            uncertainty = objective
                .root(&minimum.theta, self.cube)
                .and_then(|root| Uncertainty::new(&root, self.prior));
            let delicate = uncertainty.as_ref().filter(|uncertainty| uncertainty.is_ill_conditioned);
            if delicate.and_then(|uncertainty| self.polish(&mut minimum, objective, uncertainty)).is_none() {
                break;
            }
        }
        estimate.set(&minimum.theta, self.prior)?;
        Uncertainty::report(uncertainty.as_ref(), spread, self.prior, estimate);
        for parameter in (0..minimum.theta.len()).filter(|&j| self.is_at_bound(&minimum.theta, j)) {
            estimate.warn(Warning::AtBound { parameter });
        }
        if !minimum.is_converged {
            estimate.warn(Warning::NotConverged);
        }
        if minimum.is_lonely {
            estimate.warn(Warning::FewStarts);
        }
        Ok(uncertainty)
    }

    /// Takes an undamped step, if that gains something. It reaches directions that damping hides.
    fn polish(
        self,
        minimum: &mut Minimum,
        objective: &mut dyn Objective,
        uncertainty: &Uncertainty,
    ) -> Option<()> {
        let step = uncertainty.step(&objective.quadratic(&minimum.theta, self.cube)?.gradient);
        let theta: Vec<f64> = minimum.theta.iter().zip(&step).map(|(value, step)| value + step).collect();
        let cost = self.prior.allows(&theta).then(|| objective.cost(&theta))?.ok()?;
        (cost < minimum.cost - FINE).then(|| {
            minimum.theta = theta;
            minimum.cost = cost;
        })
    }

    fn is_at_bound(self, theta: &[f64], parameter: usize) -> bool {
        let (low, high) = self.cube.bounds(parameter);
        let step = self.cube.steps(theta, NEAR_CONSTRAINT)[parameter];
        let is_barred = |step: f64| {
            let mut moved = theta.to_vec();
            moved[parameter] = (theta[parameter] + step).clamp(low, high);
            !self.prior.allows(&moved)
        };
        theta[parameter] == low || theta[parameter] == high || is_barred(step) || is_barred(-step)
    }
}

impl From<End> for Minimum {
    fn from(end: End) -> Self {
        Self { theta: end.theta, cost: end.cost, is_converged: end.is_converged, is_lonely: false }
    }
}
