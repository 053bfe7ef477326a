//! The Levenberg–Marquardt method inside the unit cube, as an argmin solver.
//!
//! argmin's own least-squares solvers know no bounds. This one holds a coordinate on a face while
//! the gradient points outwards, and sets the damping by the rule of Nielsen (1999).

use argmin::core::{
    Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus,
};
use nalgebra::{DMatrix, DVector};

use super::{Cube, Minimum, Objective, Search};

/// Failed steps in a row, each more damped than the last, after which no descent is left.
const MAX_REFUSALS: i32 = 12;

/// An objective seen from inside the cube.
struct Scaled<'a> {
    objective: &'a mut dyn Objective,
    cube: &'a Cube,
}

impl Scaled<'_> {
    fn theta(&self, point: &DVector<f64>) -> Vec<f64> {
        let mut theta = point.as_slice().to_vec();
        self.cube.leave(&mut theta);
        theta
    }

    fn cost(&mut self, point: &DVector<f64>) -> f64 {
        self.objective.cost(&self.theta(point)).unwrap_or(f64::INFINITY)
    }

    /// The gradient and curvature, with the coordinates that are held on a face taken out.
    fn quadratic(&mut self, point: &DVector<f64>) -> Option<(DVector<f64>, DMatrix<f64>)> {
        let theta = self.theta(point);
        let (gradient, curvature) = self.objective.quadratic(&theta, self.cube)?;
        let held = |j: usize| if gradient[j] > 0.0 { point[j] <= 0.0 } else { point[j] >= 1.0 };
        let slopes: Vec<f64> = self
            .cube
            .slopes(&theta)
            .enumerate()
            .map(|(j, slope)| if held(j) { 0.0 } else { slope })
            .collect();
        let gradient = gradient.map_with_location(|j, _, entry| entry * slopes[j]);
        let curvature = curvature.map_with_location(|i, j, entry| entry * slopes[i] * slopes[j]);
        gradient.iter().chain(&curvature).all(|entry| entry.is_finite()).then_some((gradient, curvature))
    }
}

type Iterate = IterState<DVector<f64>, (), (), (), (), f64>;

struct Marquardt {
    /// Added to the curvature's diagonal, as a share of its largest entry.
    damping: f64,
    tolerance: f64,
    probes: usize,
    finished: bool,
}

fn inside(point: DVector<f64>) -> DVector<f64> {
    point.map(|coordinate| coordinate.clamp(0.0, 1.0))
}

impl Marquardt {
    /// The best of some evenly spaced points from `point` along `direction` to the cube's surface.
    fn probe(
        &self,
        scaled: &mut Scaled,
        point: &DVector<f64>,
        direction: &DVector<f64>,
    ) -> Option<(DVector<f64>, f64)> {
        let room = point.zip_map(direction, |at, towards| (f64::from(towards > 0.0) - at) / towards);
        let reach = room.iter().copied().filter(|room| *room > 0.0 && room.is_finite()).reduce(f64::min)?;
        let trials = (0..self.probes)
            .map(|k| inside(point + direction * (reach * (k as f64 + 0.5) / self.probes as f64)));
        trials
            .map(|trial| (scaled.cost(&trial), trial))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(cost, trial)| (trial, cost))
    }

    /// A point of lower cost, if there is one worth going to.
    fn step(
        &mut self,
        scaled: &mut Scaled,
        point: &DVector<f64>,
        cost: f64,
        first: bool,
    ) -> Option<(DVector<f64>, f64)> {
        let (gradient, curvature) = scaled.quadratic(point)?;
        let worthwhile = self.tolerance * scaled.objective.unit(cost);
        let size = curvature.diagonal().amax().max(gradient.amax());
        let mut far = None;
        for refusals in 0..MAX_REFUSALS {
            let damped = &curvature + DMatrix::identity(point.len(), point.len()) * (self.damping * size);
            if let Some(direction) = damped.cholesky().map(|factor| -factor.solve(&gradient)) {
                if first && far.is_none() && self.probes > 0 {
                    far = Some(self.probe(scaled, point, &direction).filter(|far| far.1 < cost));
                }
                if -gradient.dot(&direction) <= worthwhile && self.damping < 1e-6 {
                    break;
                }
                let trial = inside(point + direction);
                let (moved, trial_cost) = (&trial - point, scaled.cost(&trial));
                let expected = -gradient.dot(&moved) - 0.5 * moved.dot(&(&curvature * &moved));
                if trial_cost < cost {
                    let agreement = ((cost - trial_cost) / expected).clamp(0.0, 1.0);
                    self.damping =
                        (self.damping * (1.0 - (2.0 * agreement - 1.0).powi(3)).max(0.1)).max(1e-14);
                    let far = far.flatten().filter(|far| far.1 < trial_cost);
                    self.finished = far.is_none() && cost - trial_cost <= worthwhile;
                    return far.or(Some((trial, trial_cost)));
                }
                if (0.0..=worthwhile).contains(&expected) {
                    break;
                }
                // Enough damping to halve a step that was refused.
                let along = moved.dot(&(&curvature * &moved)) / (moved.norm_squared() * size);
                self.damping = self.damping.max(0.5 * along);
            }
            self.damping *= 2f64.powi(refusals + 1);
        }
        far.flatten()
    }
}

impl Solver<Scaled<'_>, Iterate> for Marquardt {
    fn name(&self) -> &str {
        "bounded Levenberg–Marquardt"
    }

    fn next_iter(
        &mut self,
        problem: &mut Problem<Scaled>,
        state: Iterate,
    ) -> Result<(Iterate, Option<KV>), Error> {
        let step =
            problem.problem.as_mut().zip(state.get_param()).and_then(|(scaled, point)| {
                self.step(scaled, point, state.get_cost(), state.get_iter() == 0)
            });
        self.finished |= step.is_none();
        Ok((if let Some((point, cost)) = step { state.param(point).cost(cost) } else { state }, None))
    }

    fn terminate(&mut self, _state: &Iterate) -> TerminationStatus {
        match self.finished {
            true => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            false => TerminationStatus::NotTerminated,
        }
    }
}

/// The minimum that `start` leads to, unless the cost cannot be evaluated there.
pub(super) fn descend(
    objective: &mut dyn Objective,
    search: Search,
    start: &[f64],
    tolerance: f64,
) -> Option<Minimum> {
    let mut point = DVector::from_column_slice(start);
    search.cube.enter(point.as_mut_slice());
    let mut scaled = Scaled { objective, cube: search.cube };
    let cost = Some(scaled.cost(&point)).filter(|cost| cost.is_finite())?;
    let solver = Marquardt { damping: 1e-4, tolerance, probes: search.probes, finished: false };
    let start = |state: Iterate| state.param(point).cost(cost).max_iters(search.iterations as u64);
    let state = Executor::new(scaled, solver).configure(start).run().ok()?.state;
    let mut theta = state.get_param()?.as_slice().to_vec();
    search.cube.leave(&mut theta);
    let converged = state.get_termination_reason() == Some(&TerminationReason::SolverConverged);
    Some(Minimum { theta, cost: state.get_cost(), converged })
}
