//! The Kalman predictor of a linear model, once its gains have settled.

use ts_base::numeric::kernels::short_dot;
use ts_base::{Failure, Record};

use super::innovations::{Innovation, Sink};
use super::pass::move_to;
use crate::equation::Equation::{Observation, Transition};
use crate::equation::Shape;
use crate::system::System;

/// The covariance has settled when no entry moves by more than this share of its scale.
pub(super) const SETTLED: f64 = 1e-14;

/// A linear model x⁺ = A·x + b(u), y = C·x + d(u), whose gains no longer change.
pub(super) struct Settled<'a> {
    /// A
    pub(super) transition: &'a [f64],
    /// C
    pub(super) slopes: &'a [f64],
    /// For each output, the gain on its innovation, and that innovation's variance.
    pub(super) gains: &'a [f64],
    pub(super) variances: &'a [f64],
}

impl Settled<'_> {
    /// With the errors e, the innovations are L·e and the update is K·e. Fills L, G = A·K and A − G·C.
    #[inline(always)]
    fn close_loop(&self, shape: Shape, whitener: &mut [f64], drive: &mut [f64], closed: &mut [f64]) {
        let (states, outputs) = (shape.states, shape.outputs);
        buffers!(update: outputs * states);
        for j in 0..outputs {
            for k in 0..outputs {
                let column = &mut update[k * states..][..states];
                whitener[j * outputs + k] =
                    f64::from(j == k) - short_dot(&self.slopes[j * states..][..states], column);
                for i in 0..states {
                    column[i] += self.gains[j * states + i] * whitener[j * outputs + k];
                }
            }
        }
        closed.copy_from_slice(self.transition);
        for i in 0..states {
            for k in 0..outputs {
                drive[i * outputs + k] =
                    short_dot(&self.transition[i * states..][..states], &update[k * states..][..states]);
                for j in 0..states {
                    closed[i * states + j] -= drive[i * outputs + k] * self.slopes[k * states + j];
                }
            }
        }
    }

    /// x⁺ = (A − G·C)·x + b + G·(y − d), in which little waits for the state before. In a function of
    /// its own, the loop has the registers to keep that state out of memory.
    #[inline(never)]
    pub(super) fn run<M: System>(
        &self,
        model: &M,
        scratch: &mut M::Scratch,
        start: &[f64],
        record: &Record,
        first: usize,
        sink: &mut impl Sink,
    ) -> Result<(), Failure> {
        let (states, outputs) = (model.shape().states, model.shape().outputs);
        buffers!(whitener: outputs * outputs, drive: states * outputs, closed: states * states);
        buffers!(input: model.shape().inputs, origin: states, next: states, measured: outputs, errors: outputs);
        buffers!(state: states, slopes: outputs * states, variances: outputs);
        state.copy_from_slice(start);
        slopes.copy_from_slice(self.slopes);
        variances.copy_from_slice(self.variances);
        self.close_loop(model.shape(), whitener, drive, closed);
        for sample in first..record.samples() {
            move_to(model, scratch, record, sample, input);
            model.evaluate(Observation, scratch, origin, input, measured);
            model.evaluate(Transition, scratch, origin, input, next);
            for j in 0..outputs {
                measured[j] = record.output(j)[sample] - measured[j];
                errors[j] = measured[j] - short_dot(&slopes[j * states..][..states], state);
                let value =
                    if j == 0 { errors[0] } else { short_dot(&errors[..=j], &whitener[j * outputs..]) };
                sink.take_settled(j, sample, Innovation { error: errors[j], value, variance: variances[j] });
            }
            for i in 0..states {
                next[i] += short_dot(&drive[i * outputs..][..outputs], measured);
                next[i] += short_dot(&closed[i * states..][..states], state);
            }
            state.copy_from_slice(next);
        }
        // What is not finite stays so, and one look at the end finds it.
        if all_finite(state) && all_finite(errors) { Ok(()) } else { Err(Failure::NonFinite) }
    }
}

#[inline(always)]
fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

#[inline(always)]
pub(super) fn has_settled(previous: &[f64], current: &[f64], size: usize) -> bool {
    let mut settled = true;
    for i in 0..size {
        for j in 0..size {
            let change = current[i * size + j] - previous[i * size + j];
            settled &=
                change * change <= SETTLED * SETTLED * current[i * (size + 1)] * current[j * (size + 1)];
        }
    }
    settled
}
