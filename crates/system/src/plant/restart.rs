//! A free run from the state at which a record itself starts.

use nalgebra::{DMatrix, DVector};
use ts_base::{Failure, Mark, Record};

use super::handle::Plant;
use super::passes::Passes;
use super::path::Trace;

/// The start is fitted to at most one sample in this many,
const SHARE: usize = 10;
/// and to no more than this many, or this many for each state if that is more.
const MOST_SAMPLES: usize = 50;
const SAMPLES_PER_STATE: usize = 5;
/// The steps of differences, as shares of a state's size. The long one comes first, and sees past a dead
/// zone or the steep foot of a square root.
const STEPS: [f64; 2] = [0.5, 1e-5];
/// A change of the outputs below this share of their size is rounding.
const ROUNDING: f64 = 1e-12;
/// With columns of length 1, a direction whose singular value is below this is not observable.
const RESOLUTION: f64 = 1e-5;
/// The start moves along a direction only if the record asks for this many standard errors.
const SIGNIFICANT: f64 = 2.0;
const ITERATIONS: usize = 30;
const HALVINGS: i32 = 12;
/// The search ends when a step gains less than this share of the squared errors.
const LEAST_GAIN: f64 = 1e-8;

/// A free run from a record's own start.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Restarted {
    /// Each output, over all samples.
    pub outputs: Vec<Vec<f64>>,
    /// The state at the first sample of each part of the record.
    pub states: Vec<Vec<f64>>,
    /// The most samples of a part that its start was fitted to; 0 if no start could be fitted.
    pub samples: usize,
}

/// A measured value among the first samples.
struct Measured {
    /// Its place in a [`Trace`]'s outputs.
    place: usize,
    value: f64,
    weight: f64,
}

/// The first samples of one record, as a least-squares problem in the starting state.
struct StartProblem<'a> {
    passes: &'a dyn Passes,
    theta: &'a [f64],
    record: &'a Record,
    samples: usize,
    /// The run from the model's own start.
    declared: Trace,
    targets: Vec<Measured>,
}

/// A starting state, with the weighted errors that it leaves.
struct StartTrial {
    state: DVector<f64>,
    errors: DVector<f64>,
}

impl<'a> StartProblem<'a> {
    /// Each output is weighted by the size of its errors' steps, which a wrong start changes little.
    fn new(
        passes: &'a dyn Passes,
        theta: &'a [f64],
        record: &'a Record,
        samples: usize,
    ) -> Result<Self, Failure> {
        let declared = passes.trace(theta, record, None, samples)?;
        let mut targets = Vec::new();
        for (output, values) in record.outputs().enumerate() {
            let observed: Vec<usize> =
                (0..samples).filter(|&at| record.mark(output, at) == Mark::Observed).collect();
            let error = |sample: usize| values[sample] - declared.outputs[output * samples + sample];
            let squares: f64 =
                observed.windows(2).map(|pair| (error(pair[1]) - error(pair[0])).powi(2)).sum();
            let weight = if squares > 0.0 { (observed.len() as f64 / squares).sqrt() } else { 1.0 };
            let target = |&at: &usize| Measured { place: output * samples + at, value: values[at], weight };
            targets.extend(observed.iter().map(target));
        }
        Ok(Self { passes, theta, record, samples, declared, targets })
    }

    /// The nearest state within the limits, if the model can run from it.
    fn trial(&self, state: &DVector<f64>) -> Option<StartTrial> {
        let trace = self.passes.trace(self.theta, self.record, Some(state.as_slice()), self.samples).ok()?;
        let error = |target: &Measured| target.weight * (target.value - trace.outputs[target.place]);
        let errors = DVector::from_iterator(self.targets.len(), self.targets.iter().map(error));
        Some(StartTrial { state: DVector::from_vec(trace.start), errors })
    }

    /// The slopes of the weighted outputs by each state. At a limit, the difference is taken inwards.
    fn slopes(&self, at: &StartTrial, share: f64) -> DMatrix<f64> {
        let size =
            self.targets.iter().map(|target| (target.weight * target.value).powi(2)).sum::<f64>().sqrt();
        let mut slopes = DMatrix::zeros(self.targets.len(), at.state.len());
        for (state, &largest) in self.declared.sizes.iter().enumerate() {
            let scale = largest.max(at.state[state].abs());
            let step = share * if scale > 0.0 { scale } else { 1.0 };
            let slope = |step: f64| {
                let mut moved = at.state.clone();
                moved[state] += step;
                let moved = self.trial(&moved)?;
                let change = &at.errors - moved.errors;
                (change.norm() > ROUNDING * size).then(|| change / (moved.state[state] - at.state[state]))
            };
            let is_finite = |slope: &DVector<f64>| slope.iter().all(|entry| entry.is_finite());
            if let Some(slope) = [step, -step].into_iter().filter_map(slope).find(is_finite) {
                slopes.set_column(state, &slope);
            }
        }
        slopes
    }

    /// Where the linearised problem puts the start. A state that it puts beyond a limit is held there.
    fn aim(&self, at: &StartTrial, share: f64) -> Option<DVector<f64>> {
        let declared = DVector::from_column_slice(&self.declared.start);
        let mut slopes = self.slopes(at, share);
        let mut errors = &at.errors + &slopes * (&at.state - &declared);
        let mut origin = declared;
        let mut aim = &origin + significant_move(&slopes, &errors)?;
        for _ in 0..aim.len() {
            let mut limited = aim.clone();
            self.passes.constrain(limited.as_mut_slice());
            let Some(held) = (0..aim.len()).find(|&state| limited[state] != aim[state]) else { break };
            errors -= slopes.column(held) * (limited[held] - origin[held]);
            origin[held] = limited[held];
            slopes.column_mut(held).fill(0.0);
            aim = &origin + significant_move(&slopes, &errors).unwrap_or_else(|| DVector::zeros(aim.len()));
        }
        Some(aim)
    }

    /// A point on the way from one state to another that is better by enough to go on.
    fn improve(&self, from: &StartTrial, aim: &DVector<f64>) -> Option<StartTrial> {
        let enough = (1.0 - LEAST_GAIN) * from.errors.norm_squared();
        let states = (0..HALVINGS).map(|halvings| from.state.lerp(aim, 0.5f64.powi(halvings)));
        states.filter_map(|state| self.trial(&state)).find(|trial| trial.errors.norm_squared() < enough)
    }

    /// The start by Gauss–Newton steps, or `None` if these samples cannot tell it.
    fn fit(&self) -> Option<Vec<f64>> {
        let mut best = self.trial(&DVector::from_column_slice(&self.declared.start))?;
        let mut is_told = false;
        for share in STEPS {
            for _ in 0..ITERATIONS {
                let Some(aim) = self.aim(&best, share) else { break };
                is_told = true;
                let Some(better) = self.improve(&best, &aim) else { break };
                best = better;
            }
        }
        is_told.then(|| best.state.as_slice().to_vec())
    }
}

/// The least-squares solution of slopes·move = errors, along the directions in which the errors stand out from
/// their noise. `None` if no direction is observable, or no error is left over to tell the noise.
fn significant_move(slopes: &DMatrix<f64>, errors: &DVector<f64>) -> Option<DVector<f64>> {
    let lengths = slopes.column_iter().map(|column| column.norm());
    let scales: Vec<f64> = lengths.map(|length| if length > 0.0 { length.recip() } else { 0.0 }).collect();
    let scaled = slopes.map_with_location(|_, state, slope| slope * scales[state]);
    if errors.is_empty() || !scaled.iter().all(|slope| slope.is_finite()) {
        return None;
    }
    let decomposition = scaled.try_svd(true, true, f64::EPSILON, 10_000)?;
    let values = decomposition.singular_values;
    let shares = decomposition.u?.tr_mul(errors);
    let directions = decomposition.v_t?;
    let observable: Vec<usize> = (0..values.len()).filter(|&k| values[k] > RESOLUTION).collect();
    if observable.is_empty() || observable.len() >= errors.len() {
        return None;
    }
    let explained: f64 = observable.iter().map(|&k| shares[k].powi(2)).sum();
    let noise = (errors.norm_squared() - explained) / (errors.len() - observable.len()) as f64;
    let mut total = DVector::zeros(scales.len());
    for k in observable.into_iter().filter(|&k| shares[k].powi(2) > SIGNIFICANT.powi(2) * noise) {
        total += directions.row(k).transpose() * (shares[k] / values[k]);
    }
    Some(total.component_mul(&DVector::from_vec(scales)))
}

impl Plant {
    /// As [`free_run`](Self::free_run), from the state that best explains the record's first samples.
    ///
    /// They are at most a tenth of the record, and at most 50, or five for each state if that is more. The state
    /// stays within its limits, and at the model's start in each direction that they say nothing clear about.
    /// Each part of a joined record has its own start.
    pub fn free_run_from_own_start(&self, theta: &[f64], record: &Record) -> Result<Restarted, Failure> {
        let most = MOST_SAMPLES.max(SAMPLES_PER_STATE * self.structure.states);
        let outputs = vec![Vec::new(); self.signature.outputs.len()];
        let mut restarted = Restarted { outputs, states: Vec::new(), samples: 0 };
        self.for_each_part(theta, record, |theta, part| {
            let samples = most.min(part.samples() / SHARE);
            let start = StartProblem::new(self.passes.as_ref(), theta, part, samples)?.fit();
            if start.is_some() {
                restarted.samples = restarted.samples.max(samples);
            }
            let trace = self.passes.trace(theta, part, start.as_deref(), part.samples())?;
            for (output, run) in restarted.outputs.iter_mut().zip(trace.outputs.chunks_exact(part.samples()))
            {
                output.extend(run);
            }
            restarted.states.push(trace.start);
            Ok(())
        })?;
        Ok(restarted)
    }
}
