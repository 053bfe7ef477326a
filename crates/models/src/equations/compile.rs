//! From written equations to a program, and what can be said of its three equations.

use ts_base::{Invalid, Prior, Signature};
use ts_system::{Equation, Noise};

use super::check::{MAX_STATES, check};
use super::flow::{Flow, Sde, Stepping};
use super::graph::{Graph, Id, MAX_NODES, ZERO};
use super::hidden::{SharedDraws, add_hidden_states};
use super::lower::{Context, Evolution, Lowered, LoweredOutput, LoweredState, UNLIMITED, lower};
use super::machine::Machine;
use super::model::Compiled;
use super::program::{Clock, CompiledEquation, CompiledModel};
use super::random::{Draw, draws_behind, variables_of};
use super::right_side::{Expressions, RightSide};
use super::tape::Assembler;
use super::written::Equations;

pub(super) fn compile(equations: &Equations, prior: &Prior) -> Result<Compiled, Invalid> {
    check(equations, prior)?;
    let mut lowered = lower(equations, prior)?;
    let hidden = add_hidden_states(&mut lowered);
    Invalid::unless_at_most("define", lowered.states.len(), MAX_STATES, "states and shared draws")?;
    let starts_early = equations.start_time.is_some();
    let allowed = "left out when a `derivative` uses a draw, which is made once for each sample";
    Invalid::unless(!(starts_early && hidden.drive_the_flow), "start_time", "given", allowed)?;

    let Lowered { mut graph, parameters, context, draws, states, outputs } = lowered;
    let mut compiler = Compiler {
        noise_parameters: graph.parameters(parameters.len()),
        assembler: Assembler::new(graph, parameters),
        variables: states.iter().map(|state| state.variable).collect(),
        states,
        draws,
        hidden,
    };
    let initial = compiler.initial_right_side();
    let flow = equations.is_continuous().then(|| {
        let system = compiler.system(context.elapsed);
        let starts_uncertain = starts_early && initial.noise != Noise::None;
        Flow::new(&mut compiler.assembler, system, &context.signals, equations, starts_uncertain)
    });
    let initial = compiler.initial(initial, flow.as_ref().filter(|_| starts_early));
    let transition = compiler.transition(flow.as_ref());
    let observation = compiler.observation(&outputs);
    let is_linear = compiler.is_steady(&transition)
        && compiler.is_steady(&observation)
        && flow.as_ref().is_none_or(|flow| is_steady(&mut compiler.assembler.graph, &flow.system));
    let shared_draws = compiler.shared_draws();
    let mut right_sides =
        [&transition, &observation].map(|part| &part.right_side.mean.values.results[..]).concat();
    right_sides.extend(flow.iter().flat_map(|flow| &flow.system.derivatives));
    let is_time_invariant =
        is_linear && shared_draws.is_none() && compiler.has_matrices(&right_sides, &context);

    let Compiler { mut assembler, noise_parameters, variables, states, .. } = compiler;
    let moments =
        [&observation.right_side.mean.values.results[..], &observation.right_side.variances].concat();
    let moments = assembler.differentiated(&moments, &variables);
    let amounts = assembler.tape(&context.signals.iter().map(|signal| signal.amount).collect::<Vec<_>>());
    let found = format_args!("such that the model and its derivatives have {MAX_NODES} operations or more");
    Invalid::unless(!assembler.graph.is_full(), "states", found, "within that limit")?;
    let model = CompiledModel {
        signature: signature(equations, prior),
        state_names: equations.states.keys().cloned().collect(),
        states: variables,
        limits: states.iter().map(|state| state.limits).collect(),
        continuous: (0..states.len()).filter(|&index| is_continuous(&states[index])).collect(),
        parameters: assembler.parameters.clone(),
        noise_parameters,
        context,
        amounts,
        clock: clock(equations),
        parts: [initial, transition, observation],
        moments,
        flow,
        shared_draws,
        is_linear,
        is_time_invariant,
        machine: Machine::new(assembler),
    };
    Ok(Compiled::new(model, Stepping::new(equations.tolerance)))
}

fn signature(equations: &Equations, prior: &Prior) -> Signature {
    let parameters: Vec<&str> = prior.names().collect();
    let inputs: Vec<&str> = equations.inputs.iter().map(String::as_str).collect();
    let outputs: Vec<&str> = equations.outputs.keys().map(String::as_str).collect();
    Signature::new(&parameters, &inputs, &outputs)
}

fn clock(equations: &Equations) -> Clock {
    Clock {
        follows_times: !equations.is_discrete(),
        step: equations.sample_time.or((!equations.is_continuous()).then_some(1.0)),
        start_time: equations.start_time,
        interpolation: equations.interpolation(),
    }
}

fn is_continuous(state: &LoweredState) -> bool {
    matches!(state.motion, Evolution::Continuous { .. })
}

/// Whether a system's slopes and diffusions depend on the parameters alone.
fn is_steady(graph: &mut Graph, system: &Sde) -> bool {
    let slopes = system.slopes(graph);
    graph.are_fixed(&slopes) && graph.are_fixed(&system.diffusions)
}

/// The noise of two independent parts together.
fn combined(one: Noise, other: Noise) -> Noise {
    match (one, other) {
        (Noise::None, noise) | (noise, Noise::None) => noise,
        (Noise::Drawn, _) | (_, Noise::Drawn) => Noise::Drawn,
        _ => Noise::Gaussian,
    }
}

struct Compiler {
    assembler: Assembler,
    noise_parameters: Vec<Id>,
    states: Vec<LoweredState>,
    /// The states' variables.
    variables: Vec<Id>,
    draws: Vec<Draw>,
    hidden: SharedDraws,
}

impl Compiler {
    fn of_states(&self, pick: impl Fn(&LoweredState) -> Id) -> Vec<Id> {
        self.states.iter().map(pick).collect()
    }

    fn system(&self, elapsed: Id) -> Sde {
        let rates = |state: &LoweredState| match state.motion {
            Evolution::Continuous { derivative, diffusion } => (derivative, diffusion),
            Evolution::Next(_) => (ZERO, ZERO),
        };
        let (derivatives, diffusions) = self.states.iter().map(rates).unzip();
        Sde {
            states: self.variables.clone(),
            limits: self.states.iter().map(|state| state.limits).collect(),
            derivatives,
            diffusions,
            moving: self
                .states
                .iter()
                .filter(|state| is_continuous(state))
                .map(|state| state.variable)
                .collect(),
            elapsed,
        }
    }

    /// The draws that are no states.
    fn free_draws(&self) -> Vec<Draw> {
        let hidden = variables_of(&self.hidden.draws);
        self.draws.iter().filter(|draw| !hidden.contains(&draw.variable)).cloned().collect()
    }

    fn shared_draw_noise(&self) -> Noise {
        if self.hidden.depend_on_sample { Noise::Drawn } else { Noise::None }
    }

    /// A right side without added noise, which makes every draw that it needs, shared or not.
    fn drawing_afresh(&mut self, equation: Equation, values: &[Id]) -> RightSide {
        let variances = &vec![ZERO; values.len()];
        RightSide::new(
            &mut self.assembler,
            &self.variables,
            &Expressions { equation, values, variances, draws: &self.draws },
        )
    }

    fn initial_right_side(&mut self) -> RightSide {
        self.drawing_afresh(Equation::Initial, &self.of_states(|state| state.initial))
    }

    fn shared_draws(&mut self) -> Option<RightSide> {
        self.hidden
            .depend_on_sample
            .then(|| self.drawing_afresh(Equation::Transition, &self.variables.clone()))
    }

    /// `lead_in` is the flow from a `start_time` to the first sample.
    fn initial(&mut self, right_side: RightSide, lead_in: Option<&Flow>) -> CompiledEquation {
        let mut noise = combined(right_side.noise, self.shared_draw_noise());
        if let Some(flow) = lead_in {
            let stays_gaussian =
                flow.carries_covariance && flow.system.is_affine(&self.assembler.graph, &self.variables);
            noise = if noise == Noise::None || stays_gaussian {
                combined(noise, flow.noise)
            } else {
                Noise::Drawn
            };
        }
        let variances = self.of_states(|state| state.initial_variance);
        if noise == Noise::None && variances.iter().any(|&variance| variance != ZERO) {
            noise = Noise::Additive;
        }
        self.part(right_side, noise, &variances, noise != Noise::Drawn)
    }

    fn transition(&mut self, flow: Option<&Flow>) -> CompiledEquation {
        let draws = self.free_draws();
        let graph = &mut self.assembler.graph;
        // The limits of a state with draws apply after them, as they do after any noise.
        let value = |state: &LoweredState| match state.motion {
            Evolution::Next(next) if draws_behind(graph, &[next], &draws).is_empty() => {
                graph.limited(next, state.limits)
            }
            Evolution::Next(next) => next,
            Evolution::Continuous { .. } => ZERO,
        };
        let values: Vec<Id> = self.states.iter().map(value).collect();
        let variances = self.of_states(|state| state.noise_variance);
        let expressions = Expressions {
            equation: Equation::Transition,
            values: &values,
            variances: &variances,
            draws: &draws,
        };
        let right_side = RightSide::new(&mut self.assembler, &self.variables, &expressions);

        let noise = combined(right_side.noise, flow.map_or(Noise::None, |flow| flow.noise));
        let noise = combined(noise, self.shared_draw_noise());
        let flows_affinely =
            flow.is_none_or(|flow| flow.system.is_affine(&self.assembler.graph, &self.variables));
        let is_free = self.states.iter().all(|state| state.limits == UNLIMITED);
        self.noisy_equation(right_side, noise, flows_affinely && is_free)
    }

    fn observation(&mut self, outputs: &[LoweredOutput]) -> CompiledEquation {
        let values: Vec<Id> = outputs.iter().map(|output| output.value).collect();
        let variances: Vec<Id> = outputs.iter().map(|output| output.noise_variance).collect();
        let draws = self.free_draws();
        let expressions = Expressions {
            equation: Equation::Observation,
            values: &values,
            variances: &variances,
            draws: &draws,
        };
        let right_side = RightSide::new(&mut self.assembler, &self.variables, &expressions);
        let noise = right_side.noise;
        self.noisy_equation(right_side, noise, true)
    }

    /// The transition or the observation, of which all but the right side is affine or not.
    fn noisy_equation(
        &mut self,
        right_side: RightSide,
        noise: Noise,
        rest_is_affine: bool,
    ) -> CompiledEquation {
        let graph = &self.assembler.graph;
        let is_affine = rest_is_affine
            && matches!(noise, Noise::None | Noise::Additive | Noise::Gaussian)
            && graph.degree(&right_side.mean.values.results, &self.variables) <= 1
            && !graph.uses(&right_side.covariance.results, &self.variables);
        let variances = match noise {
            Noise::Additive => right_side.variances.clone(),
            _ => vec![ZERO; right_side.mean.values.results.len()],
        };
        self.part(right_side, noise, &variances, is_affine)
    }

    fn part(
        &mut self,
        right_side: RightSide,
        noise: Noise,
        variances: &[Id],
        is_affine: bool,
    ) -> CompiledEquation {
        let Assembler { graph, parameters, .. } = &mut self.assembler;
        let variances = graph.substitute(variances, parameters, &self.noise_parameters);
        CompiledEquation { right_side, noise, is_affine, variances: self.assembler.tape(&variances) }
    }

    /// Whether `values` are affine in the states and the present inputs together, and know nothing of time.
    fn has_matrices(&self, values: &[Id], context: &Context) -> bool {
        let graph = &self.assembler.graph;
        context.signals.is_empty()
            && !graph.uses(values, &[context.now, context.elapsed])
            && graph.degree(values, &[&self.variables[..], &context.inputs].concat()) <= 1
    }

    /// Whether a part is affine, and its right side's slopes and noise depend on the parameters alone.
    fn is_steady(&self, part: &CompiledEquation) -> bool {
        let graph = &self.assembler.graph;
        let RightSide { mean, covariance, .. } = &part.right_side;
        let slopes = &mean.with_columns(self.variables.len()).results[mean.values.results.len()..];
        part.is_affine && graph.are_fixed(slopes) && graph.are_fixed(&covariance.results)
    }
}
