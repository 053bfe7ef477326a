//! From the text of a model's expressions to nodes of one graph.

use indexmap::IndexMap;
use ts_base::expression::Operation::{Add, NonNegative, Subtract};
use ts_base::expression::{Term, parse, unknown_name};
use ts_base::{Invalid, Prior};

use super::graph::{Graph, Id, ONE, ZERO};
use super::laws::{LAWS, Law};
use super::random::{Draw, reaches};
use super::timeline::Signal;
use super::written::{Equations, Expression, Interpolation, Output, State};

const MAX_DRAWS: usize = 1000;
const MAX_SIGNALS: usize = 1000;

pub(super) const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// How a state moves.
#[derive(Clone, Copy)]
pub(super) enum Evolution {
    Next(Id),
    Continuous { derivative: Id, diffusion: Id },
}

pub(super) struct LoweredState {
    pub(super) variable: Id,
    pub(super) limits: [f64; 2],
    pub(super) motion: Evolution,
    pub(super) noise_variance: Id,
    pub(super) initial: Id,
    pub(super) initial_variance: Id,
}

pub(super) struct LoweredOutput {
    pub(super) value: Id,
    pub(super) noise_variance: Id,
}

/// The variables that a record gives a model: its inputs, its time and its delayed inputs.
#[derive(Clone)]
pub(super) struct Context {
    pub(super) inputs: Vec<Id>,
    /// The time of the current sample, and the time since. Their sum is `t`.
    pub(super) now: Id,
    pub(super) elapsed: Id,
    pub(super) signals: Vec<Signal>,
}

/// A model as nodes.
pub(super) struct Lowered {
    pub(super) graph: Graph,
    pub(super) parameters: Vec<Id>,
    pub(super) context: Context,
    pub(super) draws: Vec<Draw>,
    pub(super) states: Vec<LoweredState>,
    pub(super) outputs: Vec<LoweredOutput>,
}

pub(super) fn lower(equations: &Equations, prior: &Prior) -> Result<Lowered, Invalid> {
    let mut graph = Graph::new();
    let parameters = graph.parameters(prior.dimension());
    let variables = graph.variables(equations.states.len());
    let inputs = graph.variables(equations.inputs.len());
    let context = Context { inputs, now: graph.variable(), elapsed: graph.variable(), signals: Vec::new() };

    let mut scope: IndexMap<&str, Id> = prior.names().zip(parameters.iter().copied()).collect();
    for ((name, state), &variable) in equations.states.iter().zip(&variables) {
        scope.insert(name, graph.limited(variable, state.limits()));
    }
    scope.extend(equations.inputs.iter().map(String::as_str).zip(context.inputs.iter().copied()));
    scope.entry("pi").or_insert(graph.constant(std::f64::consts::PI));
    if !equations.define.contains_key("t") {
        scope.entry("t").or_insert(graph.binary(Add, context.now, context.elapsed));
    }

    let interpolation = equations.interpolation();
    let mut lowering = Lowering { graph, scope, context, interpolation, variables, draws: Vec::new() };
    for (name, expression) in &equations.define {
        let id = lowering.expression(&format!("define.{name}"), expression)?;
        lowering.scope.insert(name, id);
    }
    let states =
        equations.states.iter().enumerate().map(|(at, (name, state))| lowering.state(at, name, state));
    let states = states.collect::<Result<_, _>>()?;
    let outputs = equations.outputs.iter().map(|(name, output)| lowering.output(name, output));
    let outputs = outputs.collect::<Result<_, _>>()?;
    let Lowering { graph, context, draws, .. } = lowering;
    Ok(Lowered { graph, parameters, context, draws, states, outputs })
}

struct Lowering<'a> {
    graph: Graph,
    scope: IndexMap<&'a str, Id>,
    context: Context,
    interpolation: Interpolation,
    /// The states' variables.
    variables: Vec<Id>,
    draws: Vec<Draw>,
}

impl Lowering<'_> {
    fn state(&mut self, index: usize, name: &str, state: &State) -> Result<LoweredState, Invalid> {
        let key = |field: &str| format!("states.{name}.{field}");
        let initial = self.expression(&key("initial"), &state.initial)?;
        let uses_states = reaches(&self.graph, &[initial], &self.draws, &self.variables);
        let found = "an expression that uses a state";
        Invalid::unless(!uses_states, &key("initial"), found, "one without; states can share a `define`")?;
        let initial_variance = self.variance(&key("initial_variance"), &state.initial_variance)?;
        self.require_fixed(&key("initial_variance"), initial_variance, "an expression")?;

        let zero = Expression::default();
        let motion = match &state.derivative {
            Some(derivative) => Evolution::Continuous {
                derivative: self.derivative(&key("derivative"), derivative)?,
                diffusion: self.derivative(&key("diffusion"), state.diffusion.as_ref().unwrap_or(&zero))?,
            },
            None => Evolution::Next(self.expression(&key("next"), state.next.as_ref().unwrap_or(&zero))?),
        };
        let noise_variance = self.variance(&key("noise_variance"), &state.noise_variance)?;
        let variable = self.variables[index];
        Ok(LoweredState {
            variable,
            limits: state.limits(),
            motion,
            noise_variance,
            initial,
            initial_variance,
        })
    }

    fn output(&mut self, name: &str, output: &Output) -> Result<LoweredOutput, Invalid> {
        Ok(LoweredOutput {
            value: self.expression(&format!("outputs.{name}.value"), &output.value)?,
            noise_variance: self
                .variance(&format!("outputs.{name}.noise_variance"), &output.noise_variance)?,
        })
    }

    fn variance(&mut self, key: &str, expression: &Expression) -> Result<Id, Invalid> {
        let variance = self.expression(key, expression)?;
        Invalid::unless_non_negative(key, self.graph.value(variance).unwrap_or(0.0))?;
        Ok(variance)
    }

    /// An expression that holds between samples, where inputs follow their interpolation.
    fn derivative(&mut self, key: &str, expression: &Expression) -> Result<Id, Invalid> {
        let earlier_draws = self.draws.len();
        let mut id = self.expression(key, expression)?;
        Invalid::unless(
            self.draws.len() == earlier_draws,
            key,
            "an expression with a random draw",
            "one without; use `diffusion` for white noise, or a `define` for a draw that is held over a sample",
        )?;
        for (index, input) in self.context.inputs.clone().into_iter().enumerate() {
            if self.interpolation != Interpolation::Hold && self.graph.uses(&[id], &[input]) {
                let signal = self.signal(index, ZERO);
                id = self.graph.substitute(&[id], &[input], &[signal])[0];
            }
        }
        Ok(id)
    }

    fn require_fixed(&self, key: &str, id: Id, what: &str) -> Result<(), Invalid> {
        let found = format_args!("{what} that uses a state, an input, the time or a draw");
        Invalid::unless(self.graph.are_fixed(&[id]), key, found, "one of parameters and constants alone")
    }

    fn expression(&mut self, key: &str, expression: &Expression) -> Result<Id, Invalid> {
        let laws = LAWS.map(|(name, law)| (name, law.arguments().len()));
        let functions = [&laws[..], &[("delay", 2)]].concat();
        let terms = match expression {
            Expression::Number(value) => vec![Term::Number(*value)],
            Expression::Text(text) => parse(key, text, &functions)?,
        };
        let mut stack = Vec::new();
        for term in terms {
            let count = match term {
                Term::Number(_) | Term::Name(_) => 0,
                Term::Apply(operation) => operation.operands(),
                Term::If => 3,
                Term::Call(function) => functions[function].1,
            };
            let operands = stack.split_off(stack.len() - count);
            stack.push(self.term(key, term, &operands)?);
        }
        let mut constants = self.graph.needed(&stack).into_iter().filter_map(|id| self.graph.value(id));
        match constants.find(|value| !value.is_finite()) {
            Some(value) => Err(Invalid::new(key, format_args!("{value}, or has a part that is"), "finite")),
            None => Ok(stack[0]),
        }
    }

    fn term(&mut self, key: &str, term: Term, operands: &[Id]) -> Result<Id, Invalid> {
        match term {
            Term::Number(value) => Ok(self.graph.constant(value)),
            Term::Name(name) => match self.scope.get(name.as_str()) {
                Some(&id) => Ok(id),
                None => Err(unknown_name(key, &name, self.scope.keys().copied())),
            },
            Term::Apply(operation) => {
                Ok(self.graph.binary(operation, operands[0], operands[operands.len() - 1]))
            }
            Term::If => Ok(self.graph.choose(operands[0], operands[1], operands[2])),
            Term::Call(function) => match LAWS.get(function) {
                Some(&(name, law)) => {
                    self.check_constant_arguments(key, name, law, operands)?;
                    self.draw(key, law, operands)
                }
                None => self.delay(key, operands[0], operands[1]),
            },
        }
    }

    fn check_constant_arguments(
        &self,
        key: &str,
        name: &str,
        law: Law,
        arguments: &[Id],
    ) -> Result<(), Invalid> {
        let values: Vec<Option<f64>> = arguments.iter().map(|&id| self.graph.value(id)).collect();
        for (value, (argument, domain)) in values.iter().zip(law.arguments()) {
            if let Some(value) = value.filter(|&value| domain.admit(value).is_none()) {
                let found = format_args!("an expression that calls `{name}` with {argument} = {value}");
                return Err(Invalid::new(
                    key,
                    found,
                    format_args!("one where that is {}", domain.description()),
                ));
            }
        }
        if let (Law::Uniform, &[Some(low), Some(high)]) = (law, &values[..]) {
            let found = format_args!("an expression that calls `uniform` from {low} to {high}");
            Invalid::unless(low <= high, key, found, "one where the low end comes first")?;
        }
        Ok(())
    }

    fn draw(&mut self, key: &str, law: Law, arguments: &[Id]) -> Result<Id, Invalid> {
        Invalid::unless_at_most(key, self.draws.len() + 1, MAX_DRAWS, "random draws in the model")?;
        let variable = self.graph.variable();
        if law != Law::Normal {
            self.draws.push(Draw { variable, law, arguments: arguments.to_vec() });
            return Ok(variable);
        }
        self.draws.push(Draw { variable, law, arguments: vec![ZERO, ONE] });
        let deviation = self.graph.unary(NonNegative, arguments[1]);
        Ok(self.graph.add_product(arguments[0], deviation, variable))
    }

    fn delay(&mut self, key: &str, delayed: Id, amount: Id) -> Result<Id, Invalid> {
        let Some(input) = self.context.inputs.iter().position(|&input| input == delayed) else {
            return Err(Invalid::new(key, "a delay of what is no input", "a delay of an input, by its name"));
        };
        self.require_fixed(key, amount, "a delay by an amount")?;
        if let Some(value) = self.graph.value(amount) {
            let found = format_args!("a delay by {value}");
            Invalid::unless(
                value >= 0.0 && value.is_finite(),
                key,
                found,
                "one by a finite amount of at least 0",
            )?;
        }
        Invalid::unless_at_most(key, self.context.signals.len() + 1, MAX_SIGNALS, "delays in the model")?;
        Ok(if amount == ZERO { delayed } else { self.signal(input, amount) })
    }

    fn signal(&mut self, input: usize, amount: Id) -> Id {
        let signals = &mut self.context.signals;
        if let Some(signal) = signals.iter().find(|signal| signal.input == input && signal.amount == amount) {
            return signal.value;
        }
        let graph = &mut self.graph;
        let origin = graph.variable();
        let coefficients = graph.variables(self.interpolation.degree() + 1);
        let earlier = graph.binary(Subtract, self.context.elapsed, amount);
        let since_knot = graph.binary(Subtract, earlier, origin);
        let value =
            coefficients.iter().rfold(ZERO, |higher, &own| graph.add_product(own, higher, since_knot));
        signals.push(Signal { input, amount, origin, coefficients, value });
        value
    }
}
