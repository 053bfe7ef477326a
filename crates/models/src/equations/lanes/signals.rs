//! Delayed and interpolated inputs, in lanes.
//!
//! The records have the same times and the delays are constant, so all lanes pass a knot together. The
//! timeline of a single simulation leads the way, and they follow it.

use super::machine::LaneMachine;
use crate::equations::machine::Machine;
use crate::equations::timeline::{Signal, Timeline};

pub(crate) struct Signals<'a> {
    signals: &'a [Signal],
    /// One for each lane, or none if all have the leader's inputs.
    timelines: Vec<Timeline>,
    /// For each signal, the knots that lay behind it when its coefficients were loaded.
    loaded: Vec<Option<usize>>,
}

impl<'a> Signals<'a> {
    pub(crate) fn new(signals: &'a [Signal], timelines: Vec<Timeline>) -> Self {
        Self { signals, timelines, loaded: vec![None; signals.len()] }
    }

    /// Loads the signals as the `leader` has loaded them into its own machine, `single`.
    #[inline(always)]
    pub(crate) fn follow(&mut self, leader: &Timeline, single: &Machine, machine: &mut LaneMachine) {
        for ((signal, loaded), &passed) in self.signals.iter().zip(&mut self.loaded).zip(&leader.passed) {
            machine.set(signal.origin, single[signal.origin]);
            if loaded.replace(passed) == Some(passed) {
                continue;
            }
            signal.coefficients.iter().for_each(|&id| machine.set(id, single[id]));
            for (lane, timeline) in self.timelines.iter().enumerate() {
                let coefficients = timeline.coefficients(signal.input, passed);
                signal
                    .coefficients
                    .iter()
                    .zip(coefficients)
                    .for_each(|(&id, value)| machine[id][lane] = value);
            }
        }
    }
}
