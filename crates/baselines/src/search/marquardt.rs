//! The Levenberg–Marquardt method inside the unit cube, as an argmin solver.
//!
//! argmin's own least-squares solvers know no bounds. This one holds a coordinate on a face while
//! the gradient points outwards, and sets the damping by the rule of Nielsen (1999).

use argmin::core::{
    Error, Executor, IterState, KV, Problem, Solver, State, TerminationReason, TerminationStatus,
};
use nalgebra::{DMatrix, DVector};
use ts_base::{Failure, Prior};
use ts_system::internal::{Cube, inside};

use super::objective::{Objective, Quadratic};

/// Failed steps in a row, each more damped than the last, after which no descent is left.
const MAX_REFUSALS: i32 = 12;
/// The damping is added to the curvature's diagonal, as a share of its largest entry.
const FIRST_DAMPING: f64 = 1e-4;
const LEAST_DAMPING: f64 = 1e-14;
/// One step leaves at least this share of the damping.
const FASTEST_RELAXATION: f64 = 0.1;
/// After a step that gains this share of what was expected, the quadratic model is trusted.
const GOOD_AGREEMENT: f64 = 0.75;

/// The settings of one descent.
#[derive(Clone, Copy)]
pub(super) struct Descent<'a> {
    pub(super) prior: &'a Prior,
    pub(super) cube: &'a Cube,
    pub(super) iterations: usize,
    pub(super) probes: usize,
    /// The least gain that is worth a step.
    pub(super) tolerance: f64,
}

/// Where a descent ended.
pub(super) struct End {
    pub(super) theta: Vec<f64>,
    pub(super) cost: f64,
    pub(super) is_converged: bool,
}

/// A point of the cube with its cost, which is infinite where there is none.
struct Trial {
    point: DVector<f64>,
    cost: f64,
}

/// An objective seen from inside the cube.
struct Scaled<'a> {
    objective: &'a mut dyn Objective,
    descent: Descent<'a>,
}

impl Scaled<'_> {
    fn trial(&mut self, point: DVector<f64>) -> Trial {
        let point = inside(point);
        let theta = self.descent.cube.parameters(&point);
        let cost = if self.descent.prior.allows(&theta) { self.objective.cost(&theta).ok() } else { None };
        Trial { point, cost: cost.unwrap_or(f64::INFINITY) }
    }

    fn quadratic(&mut self, point: &DVector<f64>) -> Option<Quadratic> {
        let cube = self.descent.cube;
        let theta = cube.parameters(point);
        let mut quadratic = self.objective.quadratic(&theta, cube)?.in_cube(cube, &theta)?;
        quadratic.hold_faces(point);
        Some(quadratic)
    }

    /// The best of some evenly spaced points from `point` along `direction` to the cube's surface.
    fn probe(&mut self, point: &DVector<f64>, direction: &DVector<f64>) -> Option<Trial> {
        let probes = self.descent.probes;
        let room = point.zip_map(direction, |at, towards| (f64::from(towards > 0.0) - at) / towards);
        let reach = room.iter().copied().filter(|room| *room > 0.0 && room.is_finite()).reduce(f64::min)?;
        let distances = (0..probes).map(|k| reach * (k as f64 + 0.5) / probes as f64);
        let (points, thetas): (Vec<_>, Vec<_>) = distances
            .map(|distance| inside(point + direction * distance))
            .map(|point| (self.descent.cube.parameters(&point), point))
            .filter_map(|(theta, point)| self.descent.prior.allows(&theta).then_some((point, theta)))
            .unzip();
        let trials = points.into_iter().zip(self.objective.costs(&thetas));
        trials
            .filter_map(|(point, cost)| Some(Trial { point, cost: cost? }))
            .min_by(|a, b| a.cost.total_cmp(&b.cost))
    }
}

/// A quadratic model of the cost, with the size that its damping is measured by.
struct Model {
    quadratic: Quadratic,
    size: f64,
}

impl Model {
    fn new(quadratic: Quadratic) -> Self {
        Self { size: quadratic.curvature.diagonal().amax().max(quadratic.gradient.amax()), quadratic }
    }

    fn direction(&self, damping: f64) -> Option<DVector<f64>> {
        let count = self.quadratic.gradient.len();
        let damped = &self.quadratic.curvature + DMatrix::identity(count, count) * (damping * self.size);
        Some(-damped.cholesky()?.solve(&self.quadratic.gradient))
    }

    fn curvature_along(&self, step: &DVector<f64>) -> f64 {
        step.dot(&(&self.quadratic.curvature * step))
    }

    fn expected_gain(&self, step: &DVector<f64>) -> f64 {
        -self.quadratic.gradient.dot(step) - 0.5 * self.curvature_along(step)
    }
}

type Iterate = IterState<DVector<f64>, (), (), (), (), f64>;

struct Marquardt {
    damping: f64,
    is_finished: bool,
}

impl Marquardt {
    /// A nearby point of lower cost, if there is one worth going to.
    fn damped_step(&mut self, scaled: &mut Scaled, model: &Model, from: &Trial) -> Option<Trial> {
        let tolerance = scaled.descent.tolerance;
        let undamped_gain =
            model.direction(LEAST_DAMPING).map_or(f64::INFINITY, |step| model.expected_gain(&step));
        if undamped_gain <= 0.5 * tolerance {
            return None;
        }
        for refusals in 0..MAX_REFUSALS {
            if let Some(direction) = model.direction(self.damping) {
                let trial = scaled.trial(&from.point + direction);
                let step = &trial.point - &from.point;
                let expected = model.expected_gain(&step);
                let gain = from.cost - trial.cost;
                if gain > 0.0 {
                    let agreement = (gain / expected).clamp(0.0, 1.0);
                    let is_trusted = refusals == 0 && agreement > GOOD_AGREEMENT;
                    let was_held_back = is_trusted && undamped_gain > expected + tolerance;
                    self.is_finished = gain <= tolerance && !was_held_back;
                    let relaxation = (1.0 - (2.0 * agreement - 1.0).powi(3)).max(FASTEST_RELAXATION);
                    self.damping = (self.damping * relaxation).max(LEAST_DAMPING);
                    return Some(trial);
                }
                if (0.0..=tolerance).contains(&expected) {
                    return None;
                }
                // With the doubling below, this is enough damping to halve the step.
                let along = model.curvature_along(&step) / (step.norm_squared() * model.size);
                self.damping = self.damping.max(0.5 * along);
            }
            self.damping *= 2f64.powi(refusals + 1);
        }
        None
    }

    /// The better of a damped step and, from the start, of the probes along its direction.
    fn step(&mut self, scaled: &mut Scaled, from: &Trial, is_first: bool) -> Option<Trial> {
        let model = Model::new(scaled.quadratic(&from.point)?);
        let direction = if is_first { model.direction(self.damping) } else { None };
        let far = direction.and_then(|direction| scaled.probe(&from.point, &direction));
        let near = self.damped_step(scaled, &model, from);
        match far {
            Some(far) if far.cost < near.as_ref().unwrap_or(from).cost => {
                self.damping = FIRST_DAMPING;
                self.is_finished = false;
                Some(far)
            }
            _ => near,
        }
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
        let scaled = problem.problem.as_mut().expect("the executor holds the problem");
        let point = state.get_param().expect("a descent has a start").clone();
        let from = Trial { point, cost: state.get_cost() };
        let Some(trial) = self.step(scaled, &from, state.get_iter() == 0) else {
            self.is_finished = true;
            return Ok((state, None));
        };
        Ok((state.param(trial.point).cost(trial.cost), None))
    }

    fn terminate(&mut self, _state: &Iterate) -> TerminationStatus {
        match self.is_finished {
            true => TerminationStatus::Terminated(TerminationReason::SolverConverged),
            false => TerminationStatus::NotTerminated,
        }
    }
}

impl Descent<'_> {
    /// The minimum that `start` leads to, or why the cost cannot be evaluated there.
    pub(super) fn run(self, objective: &mut dyn Objective, start: &[f64]) -> Result<End, Failure> {
        let point = self.cube.point(start);
        let cost = objective.cost(&self.cube.parameters(&point))?;
        let solver = Marquardt { damping: FIRST_DAMPING, is_finished: false };
        let begin = |state: Iterate| state.param(point).cost(cost).max_iters(self.iterations as u64);
        let executor = Executor::new(Scaled { objective, descent: self }, solver).configure(begin);
        let state = executor.run().map_err(|error| Failure::Other(error.to_string()))?.state;
        Ok(End {
            theta: self.cube.parameters(state.get_param().ok_or(Failure::NoFiniteCost)?),
            cost: state.get_cost(),
            is_converged: state.get_termination_reason() == Some(&TerminationReason::SolverConverged),
        })
    }
}
