//! Pulses in time, which a step could pass over without any of its stages seeing them.
//!
//! Interval arithmetic bounds each part of the derivatives over a step, with the states held at its start. Where
//! the bounds allow a value far from those at the step's ends, bisection looks for a time at which it is really taken.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};

use ts_base::expression::Operation::{self, *};

use crate::equations::graph::{Graph, Id, Node};

/// A value is a pulse if it lies beyond those at the step's ends by this share of their size and of their
/// difference. A smooth turning point, which the control of the error sees anyway, stays within that.
const PROMINENCE: f64 = 0.5;
/// Intervals that are looked into for one step. Closing in on a pulse takes two for each halving of its width,
/// and only the overestimates of interval arithmetic use up the rest.
const MAX_INTERVALS: usize = 500;

/// How a node depends on time.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Dependence {
    Constant,
    /// Affine, and so monotone.
    Affine,
    /// The steps are exact for a low degree, and see a high one.
    Polynomial,
    Monotone,
    /// It may have a pulse.
    General,
}

use Dependence::*;

fn dependence(operation: Operation, a: Dependence, b: Dependence) -> Dependence {
    let keeps_order =
        matches!(operation, Negate | Exp | Ln | Log10 | Log1p | Sqrt | Tanh | Sinh | Atan | Erf);
    match (operation, a, b) {
        (_, Constant, Constant) => Constant,
        (Add | Subtract | Multiply | When | Unless, Constant, other) => other,
        (Add | Subtract | Multiply | Divide, other, Constant) | (Negate, other, _) => other,
        (Add | Subtract, Affine, Affine) => Affine,
        (Add | Subtract | Multiply, Affine | Polynomial, Affine | Polynomial) => Polynomial,
        (Min | Max, Affine | Monotone, Constant) | (Min | Max | Divide, Constant, Affine | Monotone) => {
            Monotone
        }
        (_, Affine | Monotone, _) if keeps_order => Monotone,
        _ => General,
    }
}

/// An operation on earlier values, by their positions.
#[derive(Clone)]
struct ForcingStep {
    operation: Operation,
    a: usize,
    b: usize,
    may_pulse: bool,
    /// Whether its sign chooses the side of a `min`, a `max` or an `abs`.
    is_corner: bool,
}

impl ForcingStep {
    /// What its result may be without being a pulse, given the lesser and the greater at the step's ends.
    fn usual(&self, low: f64, high: f64) -> Bounds {
        let mut usual = Bounds { low: f64::NEG_INFINITY, high: f64::INFINITY };
        if self.may_pulse {
            let room = PROMINENCE * (high - low + high.abs().max(low.abs())) + f64::MIN_POSITIVE;
            usual = Bounds { low: low - room, high: high + room };
        }
        // A corner that is crossed and crossed back is a pulse however low it is, as that of max(20, bump).
        if self.is_corner && low >= 0.0 && high > 0.0 {
            usual.low = usual.low.max(0.0);
        } else if self.is_corner && low < 0.0 && high <= 0.0 {
            usual.high = usual.high.min(0.0);
        }
        usual
    }
}

/// The parts of a system that may have a pulse. Its values are the time, the constants, and then the results
/// of the steps.
#[derive(Clone)]
pub(super) struct Forcing {
    /// The nodes that they use and that do not depend on time.
    pub(super) constants: Vec<Id>,
    steps: Vec<ForcingStep>,
}

/// The least and the greatest value of a node over an interval of time.
#[derive(Clone, Copy)]
struct Bounds {
    low: f64,
    high: f64,
}

impl Bounds {
    /// NaN is left out, since it may belong to a branch that is not taken.
    fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let empty = Self { low: f64::INFINITY, high: f64::NEG_INFINITY };
        values
            .into_iter()
            .fold(empty, |bounds, value| Self { low: bounds.low.min(value), high: bounds.high.max(value) })
    }

    /// Its ends, and the points within it at which `operation` may turn.
    fn extremes(self, operation: Operation) -> impl Iterator<Item = f64> + Clone {
        let turns = match operation {
            Sin | Cos => {
                let phase = if operation == Sin { FRAC_PI_2 } else { 0.0 };
                let first = phase + PI * ((self.low - phase) / PI).ceil();
                [first, first + PI]
            }
            _ => [0.0, f64::NAN],
        };
        let others = turns.into_iter().filter(move |&turn| self.low < turn && turn < self.high);
        [self.low].into_iter().chain(others).chain((self.high > self.low).then_some(self.high))
    }
}

/// The memory of a search.
#[derive(Default)]
pub(super) struct PulseSearch {
    bounds: Vec<Bounds>,
    /// What each value may be without being a pulse.
    usual: Vec<Bounds>,
    intervals: Vec<[f64; 2]>,
}

impl Forcing {
    pub(super) fn new(graph: &Graph, roots: &[Id], corners: &[Id], time: Id) -> Self {
        let mut kinds = HashMap::from([(time, Affine)]);
        let mut general = Vec::new();
        for id in graph.needed(&[roots, corners].concat()) {
            let kind = match graph.node(id) {
                Node::Apply(operation, a, b) => {
                    let kind = dependence(operation, kinds[&a], kinds[&b]);
                    // An operand's pulse is found there, before a constant shifts or scales it.
                    let is_rescaled = matches!(operation, Add | Subtract | Multiply)
                        && (kinds[&a] == Constant || kinds[&b] == Constant);
                    if kind == General && !is_rescaled {
                        general.push(id);
                    }
                    kind
                }
                _ => Constant,
            };
            kinds.entry(id).or_insert(kind);
        }
        let turning: Vec<Id> =
            corners.iter().copied().filter(|id| matches!(kinds[id], Polynomial | General)).collect();
        let watched = [&general[..], &turning[..]].concat();
        let (constants, varying): (Vec<Id>, Vec<Id>) =
            graph.needed(&watched).into_iter().filter(|&id| id != time).partition(|id| kinds[id] == Constant);
        let order = [time].into_iter().chain(constants.iter().chain(&varying).copied());
        let positions: HashMap<Id, usize> = order.zip(0..).collect();
        let step = |id: Id| match graph.node(id) {
            Node::Apply(operation, a, b) => Some(ForcingStep {
                operation,
                a: positions[&a],
                b: positions[&b],
                may_pulse: general.binary_search(&id).is_ok(),
                is_corner: turning.contains(&id),
            }),
            _ => None,
        };
        Self { constants, steps: varying.into_iter().filter_map(step).collect() }
    }

    pub(super) fn may_pulse(&self) -> bool {
        !self.steps.is_empty()
    }

    /// Bounds the steps' results between two times.
    fn enclose(&self, [from, to]: [f64; 2], bounds: &mut Vec<Bounds>) {
        bounds.truncate(1 + self.constants.len());
        bounds[0] = Bounds { low: from, high: to };
        for &ForcingStep { operation, a, b, .. } in &self.steps {
            let lefts = bounds[a].extremes(operation);
            bounds.push(if a == b {
                Bounds::of(lefts.map(|value| operation.apply(value, value)))
            } else {
                let rights = bounds[b].extremes(operation);
                Bounds::of(
                    lefts.flat_map(|left| rights.clone().map(move |right| operation.apply(left, right))),
                )
            });
        }
    }

    /// Whether any of the steps' `bounds` goes beyond the `usual`.
    fn stands_out(&self, bounds: &[Bounds], usual: &[Bounds]) -> bool {
        let mut results = bounds.iter().zip(usual).skip(1 + self.constants.len());
        results.any(|(found, usual)| found.low < usual.low || found.high > usual.high)
    }

    /// A time between `from` and `to` that lies in a pulse, given the values of the [constants](Self::constants).
    pub(super) fn find_pulse(
        &self,
        constants: impl Iterator<Item = f64>,
        [from, to]: [f64; 2],
        PulseSearch { bounds, usual, intervals }: &mut PulseSearch,
    ) -> Option<f64> {
        bounds.clear();
        bounds.extend([from].into_iter().chain(constants).map(|value| Bounds::of([value])));
        self.enclose([from, from], bounds);
        usual.clone_from(bounds);
        self.enclose([to, to], bounds);
        let first = 1 + self.constants.len();
        for ((usual, end), step) in usual[first..].iter_mut().zip(&bounds[first..]).zip(&self.steps) {
            *usual = step.usual(usual.low.min(end.low), usual.high.max(end.high));
        }

        intervals.clear();
        intervals.push([from, to]);
        for _ in 0..MAX_INTERVALS {
            let [start, end] = intervals.pop()?;
            let middle = 0.5 * (start + end);
            self.enclose([start, end], bounds);
            if start < middle && middle < end && self.stands_out(bounds, usual) {
                self.enclose([middle, middle], bounds);
                if self.stands_out(bounds, usual) {
                    return Some(middle);
                }
                intervals.extend([[middle, end], [start, middle]]);
            }
        }
        None
    }
}
