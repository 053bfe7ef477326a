//! Moving the states of all lanes over a sample, piece by piece.

use ts_system::Noise;

use super::adaptive::{self, LaneAdaptiveMemory, LaneSet};
use super::exact::{self, LaneExactMemory};
use crate::equations::flow::driver::{Flow, Method, PassMemory, Segment};
use crate::equations::flow::point::Point;
use crate::equations::flow::stiffness::StiffHistory;
use crate::equations::lanes::{LaneMachine, Lanes, Signals};
use crate::equations::timeline::Span;

/// All that a pass over a batch of records changes.
pub(crate) struct LanePassMemory<'a> {
    /// Keeps the time for all, and takes over a piece that is too awkward for its lane.
    pub(crate) single: PassMemory,
    pub(crate) lanes: LaneMemory<'a>,
}

pub(crate) struct LaneMemory<'a> {
    pub(crate) machine: LaneMachine<'a>,
    pub(crate) signals: Signals<'a>,
    exact: LaneExactMemory,
    adaptive: LaneAdaptiveMemory,
    point: Point,
    /// One for each lane in use. A lane that has a history is left to the single integrator from then on.
    histories: Vec<Option<StiffHistory>>,
}

impl<'a> LanePassMemory<'a> {
    pub(crate) fn new(
        single: PassMemory,
        machine: LaneMachine<'a>,
        signals: Signals<'a>,
        count: usize,
    ) -> Self {
        let (exact, adaptive, point) = Default::default();
        let histories = (0..count).map(|_| None).collect();
        Self { single, lanes: LaneMemory { machine, signals, exact, adaptive, point, histories } }
    }
}

impl Flow {
    /// Whether it has neither noise nor switches.
    pub(crate) fn suits_lanes(&self) -> bool {
        self.noise == Noise::None
            && !matches!(&self.method, Method::Adaptive(field) if !field.switches.is_empty())
    }

    /// Fills the `next` states from the loaded ones if there is a [shortcut](Self::shortcut), and tells whether it has.
    #[inline(always)]
    pub(crate) fn take_shortcut_in_lanes(&self, run: &mut LanePassMemory, next: &mut [Lanes]) -> bool {
        let (Method::Fixed(fixed), Some(steps)) = (&self.method, self.shortcut(&mut run.single)) else {
            return false;
        };
        run.lanes.machine.set(fixed.length, run.single.machine[fixed.length]);
        run.lanes.machine.fill(&steps.values, next);
        true
    }

    /// Moves `states` over `span`, in the pieces of [`advance`](Self::advance).
    #[inline(always)]
    pub(crate) fn advance_lanes(&self, run: &mut LanePassMemory, span: Span, states: &mut Vec<Lanes>) {
        self.walk(&mut run.single, span, |single, segment| {
            if let Segment::Smooth(piece) = segment {
                self.drift_lanes(single, &mut run.lanes, piece, states);
            }
        });
    }

    fn drift_lanes(
        &self,
        single: &mut PassMemory,
        lanes: &mut LaneMemory,
        piece: Span,
        states: &mut Vec<Lanes>,
    ) {
        let LaneMemory { machine, point, histories, .. } = lanes;
        let count = histories.len();
        lanes.signals.follow(&single.timeline, &single.machine, machine);
        match &self.method {
            Method::Exact(method) => {
                machine.set(self.system.elapsed, piece.from);
                exact::advance(method, machine, &mut lanes.exact, count, piece.length(), states);
            }
            Method::Fixed(fixed) => {
                for (from, length) in fixed.steps(piece, single.memory.stepping.halves_steps) {
                    machine.set(self.system.elapsed, from);
                    machine.set(fixed.length, length);
                    machine.load(&self.system.states, states);
                    machine.fill(&fixed.step.values, states);
                }
            }
            Method::Adaptive(field) => {
                let ordinary: LaneSet = (0..count).filter(|&lane| histories[lane].is_none()).collect();
                let stiff: LaneSet = (0..count).filter(|&lane| histories[lane].is_some()).collect();
                let stepping = single.memory.stepping;
                for lane in
                    adaptive::advance(field, machine, &mut lanes.adaptive, stepping, ordinary, piece, states)
                        .chain(stiff)
                {
                    machine.registers.export(lane, &mut single.machine);
                    point.start_in_lane(states, lane);
                    single.memory.adaptive.history = histories[lane].take();
                    self.drift(&mut single.machine, &mut single.memory, piece, point);
                    histories[lane] = single.memory.adaptive.history.take();
                    point.end_in_lane(states, lane);
                }
            }
        }
    }
}
