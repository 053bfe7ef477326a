//! Moving the states of all lanes over a sample, piece by piece.

use ts_system::Noise;

use super::adaptive::{LaneAdaptiveMemory, LaneField, LaneSet};
use super::exact::{LaneExact, LaneExactMemory};
use crate::equations::flow::driver::{Flow, Method, PassMemory};
use crate::equations::flow::point::Point;
use crate::equations::flow::stiffness::StiffHistory;
use crate::equations::lanes::{LaneMachine, LaneTape, Lanes, Layout, Signals, Slot};
use crate::equations::timeline::Span;

enum LaneMethod {
    Exact(LaneExact),
    Adaptive(LaneField),
    Fixed { length: Slot, step: LaneTape, all_steps: Option<LaneTape> },
}

/// A flow without noise or switches, laid out for lanes.
pub(crate) struct LaneFlow {
    states: Vec<Slot>,
    elapsed: Option<Slot>,
    method: LaneMethod,
}

/// All that a pass over a batch of records changes.
pub(crate) struct LanePassMemory<'a> {
    /// Keeps the time for all, and takes over a piece that is too awkward for its lane.
    pub(crate) single: PassMemory,
    pub(crate) machine: LaneMachine<'a>,
    pub(crate) signals: Signals<'a>,
    /// The number of lanes in use.
    count: usize,
    exact: LaneExactMemory,
    adaptive: LaneAdaptiveMemory,
    point: Point,
    /// A lane that has a history is left to `single` from then on.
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
        Self {
            single,
            machine,
            signals,
            count,
            exact,
            adaptive,
            point,
            histories: (0..count).map(|_| None).collect(),
        }
    }
}

impl LaneFlow {
    pub(crate) fn new(layout: &mut Layout, flow: &Flow) -> Option<Self> {
        let method = match &flow.method {
            _ if flow.noise != Noise::None => return None,
            Method::Exact(exact) => LaneMethod::Exact(LaneExact::new(layout, exact)),
            Method::Adaptive(field) => LaneMethod::Adaptive(LaneField::new(layout, field)?),
            Method::Fixed(fixed) => LaneMethod::Fixed {
                length: layout.slot(fixed.length),
                step: layout.tape(&fixed.step.values),
                all_steps: fixed.all_steps.as_ref().map(|all| layout.tape(&all.values)),
            },
        };
        Some(Self {
            states: layout.slots(&flow.system.states),
            elapsed: layout.find(flow.system.elapsed),
            method,
        })
    }

    /// Fills the `next` states from the loaded ones if [`Flow::shortcut`] would, and tells whether it has.
    #[inline(always)]
    pub(crate) fn take_shortcut(&self, flow: &Flow, run: &mut LanePassMemory, next: &mut [Lanes]) -> bool {
        match (&self.method, &flow.method) {
            (LaneMethod::Fixed { length, all_steps: Some(all_steps), .. }, Method::Fixed(fixed))
                if flow.shortcut(&mut run.single).is_some() =>
            {
                run.machine[*length] = Lanes::all(run.single.machine.get(fixed.length));
                run.machine.fill(all_steps, next);
                true
            }
            _ => false,
        }
    }

    /// Moves `states` over `span`, in the pieces of [`Flow::advance`].
    #[inline(always)]
    pub(crate) fn advance(&self, flow: &Flow, run: &mut LanePassMemory, span: Span, states: &mut Vec<Lanes>) {
        let from = if flow.signals.is_empty() { span.from } else { self.pass_knots(flow, run, span, states) };
        if span.to > from {
            self.drift(flow, run, Span { from, to: span.to }, states);
        }
    }

    /// Moves `states` to the last knot within `span`, and gives its time.
    fn pass_knots(&self, flow: &Flow, run: &mut LanePassMemory, span: Span, states: &mut Vec<Lanes>) -> f64 {
        let signals = &flow.signals;
        let mut from = span.from;
        run.single.timeline.seek(signals, &mut run.single.machine, from);
        while let Some((signal, time)) = run.single.timeline.next_knot(signals, &run.single.machine, span.to)
        {
            let time = time.clamp(from, span.to);
            if time > from {
                self.drift(flow, run, Span { from, to: time }, states);
            }
            run.single.timeline.pass(signals, signal, &mut run.single.machine);
            from = time;
        }
        from
    }

    fn drift(&self, flow: &Flow, run: &mut LanePassMemory, piece: Span, states: &mut Vec<Lanes>) {
        let LanePassMemory { single, machine, point, histories, .. } = run;
        run.signals.follow(&single.timeline, &single.machine, machine);
        match (&self.method, &flow.method) {
            (LaneMethod::Exact(lanes), Method::Exact(exact)) => {
                machine.set(self.elapsed, piece.from);
                lanes.advance(exact, machine, &mut run.exact, run.count, piece.length(), states);
            }
            (LaneMethod::Fixed { length, step, .. }, Method::Fixed(fixed)) => {
                for (from, duration) in fixed.steps(piece, single.memory.stepping.halves_steps) {
                    machine.set(self.elapsed, from);
                    machine[*length] = Lanes::all(duration);
                    machine.load(&self.states, states);
                    machine.fill(step, states);
                }
            }
            (LaneMethod::Adaptive(field), _) => {
                let lanes = |are_stiff: bool| {
                    (0..run.count).filter(|&lane| histories[lane].is_some() == are_stiff).collect()
                };
                let (ordinary, stiff): (LaneSet, LaneSet) = (lanes(false), lanes(true));
                let left = field.advance(
                    machine,
                    &mut run.adaptive,
                    single.memory.stepping,
                    ordinary,
                    piece,
                    states,
                );
                for lane in left.chain(stiff) {
                    machine.export(lane, &mut single.machine);
                    point.start_in_lane(states, lane);
                    single.memory.adaptive.history = histories[lane].take();
                    flow.drift(&mut single.machine, &mut single.memory, piece, point);
                    histories[lane] = single.memory.adaptive.history.take();
                    point.end_in_lane(states, lane);
                }
            }
            _ => unreachable!("the lanes were laid out for another flow"),
        }
    }
}
