//! From written equations to tapes: names, checks and integration.

use indexmap::IndexMap;
use ts_core::{Invalid, Prior, Signature, limits};

use super::graph::{Dependence, Graph, Id, MAX_NODES, Node};
use super::tape::{Compiled, Tape, Tapes, Variables};
use super::{Equations, Expression, Integrator, State};
use ts_core::expression::Operation::{Add, Max, Min, Unless, When};
use ts_core::expression::{Term, is_name, parse};

const MAX_STATES: usize = 200;
const MAX_SUBSTEPS: usize = 1000;
/// Terms of expressions, counted each time that an integrator uses them.
const MAX_TERMS: usize = 10 * MAX_NODES;

/// A parsed expression and the key that it was written under.
struct Formula {
    key: String,
    terms: Vec<Term>,
}

impl Formula {
    fn new(key: String, expression: &Expression) -> Result<Self, Invalid> {
        let terms = match expression {
            Expression::Number(value) => vec![Term::Number(*value)],
            Expression::Text(text) => parse(&key, text, &[])?,
        };
        Ok(Self { key, terms })
    }
}

/// One formula of each state or output.
fn formulas<T>(
    [table, field]: [&str; 2],
    items: &IndexMap<String, T>,
    pick: impl Fn(&T) -> Option<&Expression>,
) -> Result<Vec<Formula>, Invalid> {
    let formula = |(name, item)| {
        let key = format!("{table}.{name}.{field}");
        let missing = || {
            Invalid::new(&key, "missing", "given: `next` for every state, or `derivative` for every state")
        };
        let expression = pick(item).ok_or_else(missing)?;
        Formula::new(key, expression)
    };
    items.iter().map(formula).collect()
}

struct Compiler<'a> {
    equations: &'a Equations,
    parameters: Vec<&'a str>,
    definitions: Vec<Formula>,
    limits: Vec<[f64; 2]>,
    inputs: Vec<Id>,
    graph: Graph,
    terms: usize,
}

impl Compiler<'_> {
    fn lower(&mut self, formula: &Formula, scope: &IndexMap<&str, Id>) -> Result<Id, Invalid> {
        self.terms += formula.terms.len();
        Invalid::unless_at_most("states", self.terms, MAX_TERMS, "terms over all substeps")?;
        let mut stack = Vec::new();
        for term in &formula.terms {
            let id = match term {
                Term::Number(value) => self.graph.constant(*value),
                Term::Name(name) => *scope.get(name.as_str()).ok_or_else(|| {
                    let known = scope.keys().copied().collect::<Vec<_>>().join(", ");
                    Invalid::new(
                        &formula.key,
                        format_args!("an expression that uses `{name}`"),
                        format_args!("one that uses only {known}"),
                    )
                })?,
                Term::If => {
                    let operands = stack.split_off(stack.len() - 3);
                    let taken = self.graph.binary(When, operands[0], operands[1]);
                    let other = self.graph.binary(Unless, operands[0], operands[2]);
                    self.graph.binary(Add, taken, other)
                }
                Term::Call(_) => unreachable!("the parser was given no further functions"),
                Term::Apply(operation) => {
                    let first = stack.len() - operation.operands();
                    let id = self.graph.binary(*operation, stack[first], stack[stack.len() - 1]);
                    stack.truncate(first);
                    id
                }
            };
            if let Some(value) = self.graph.value(id) {
                Invalid::unless(
                    value.is_finite(),
                    &formula.key,
                    format_args!("{value}, or has a part that is"),
                    "finite",
                )?;
            }
            stack.push(id);
        }
        Ok(stack[0])
    }

    fn limited(&mut self, states: &[Id]) -> Vec<Id> {
        let limit = |(&state, limits): (&Id, &[f64; 2])| {
            let [low, high] = limits.map(|limit| self.graph.constant(limit));
            let raised = self.graph.binary(Max, state, low);
            self.graph.binary(Min, raised, high)
        };
        states.iter().zip(&self.limits).map(limit).collect()
    }

    /// The formulas at these parameters and states.
    fn evaluate(
        &mut self,
        formulas: &[Formula],
        parameters: &[Id],
        states: &[Id],
    ) -> Result<Vec<Id>, Invalid> {
        let Equations { states: state_names, inputs, define, .. } = self.equations;
        let mut scope: IndexMap<&str, Id> =
            self.parameters.iter().copied().zip(parameters.iter().copied()).collect();
        scope.extend(state_names.keys().map(String::as_str).zip(states.iter().copied()));
        scope.extend(inputs.iter().map(String::as_str).zip(self.inputs.iter().copied()));
        scope.entry("pi").or_insert(self.graph.constant(std::f64::consts::PI));
        let definitions = std::mem::take(&mut self.definitions);
        for (name, formula) in define.keys().zip(&definitions) {
            let id = self.lower(formula, &scope)?;
            scope.insert(name, id);
        }
        self.definitions = definitions;
        formulas.iter().map(|formula| self.lower(formula, &scope)).collect()
    }

    /// Formulas that may use neither states nor inputs.
    fn fixed(&mut self, formulas: &[Formula], parameters: &[Id], states: &[Id]) -> Result<Vec<Id>, Invalid> {
        let ids = self.evaluate(formulas, parameters, states)?;
        for (&id, Formula { key, .. }) in ids.iter().zip(formulas) {
            let fixed = self.graph.dependence(id) == Dependence::Parameters;
            Invalid::unless(
                fixed,
                key,
                "an expression that uses a state or an input",
                "one of parameters and constants alone",
            )?;
            if let (true, Some(variance)) = (key.ends_with("variance"), self.graph.value(id)) {
                Invalid::unless_non_negative(key, variance)?;
            }
        }
        Ok(ids)
    }

    /// states + step·slopes, within the limits.
    fn advance(&mut self, states: &[Id], step: f64, slopes: &[Id]) -> Vec<Id> {
        let moved: Vec<Id> = states
            .iter()
            .zip(slopes)
            .map(|(&state, &slope)| self.graph.add_scaled(state, step, slope))
            .collect();
        self.limited(&moved)
    }

    /// The states one sample later. The inputs are held over the sample.
    fn transition(&mut self, parameters: &[Id], mut states: Vec<Id>) -> Result<Vec<Id>, Invalid> {
        let Equations { sample_time, substeps, integrator, states: written, .. } = self.equations;
        if written.values().all(|state| state.derivative.is_none()) {
            let keys = [
                ("sample_time", sample_time.is_some()),
                ("substeps", substeps.is_some()),
                ("integrator", integrator.is_some()),
            ];
            keys.iter().try_for_each(|(key, given)| {
                Invalid::unless(!given, key, "given", "left out unless the states have a `derivative`")
            })?;
            let next = formulas(["states", "next"], written, |state| state.next.as_ref())?;
            let next = self.evaluate(&next, parameters, &states)?;
            return Ok(self.limited(&next));
        }
        if let Some((name, _)) = written.iter().find(|(_, state)| state.next.is_some()) {
            return Err(Invalid::new(
                &format!("states.{name}.next"),
                "given",
                "left out when a state has a `derivative`",
            ));
        }
        let derivatives = formulas(["states", "derivative"], written, |state| state.derivative.as_ref())?;
        let sample_time = sample_time.ok_or_else(|| {
            Invalid::new("sample_time", "missing", "given when the states have a `derivative`")
        })?;
        Invalid::unless(
            sample_time > 0.0 && sample_time.is_finite(),
            "sample_time",
            sample_time,
            "positive and finite",
        )?;
        let substeps = substeps.unwrap_or(1);
        Invalid::unless_within("substeps", substeps, 1..=MAX_SUBSTEPS)?;
        let step = sample_time / substeps as f64;
        for _ in 0..substeps {
            let mut slopes = self.evaluate(&derivatives, parameters, &states)?;
            if *integrator == Some(Integrator::Euler) {
                states = self.advance(&states, step, &slopes);
                continue;
            }
            let mut total = slopes.clone();
            for (reach, weight) in [(0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                let stage = self.advance(&states, reach * step, &slopes);
                slopes = self.evaluate(&derivatives, parameters, &stage)?;
                total
                    .iter_mut()
                    .zip(&slopes)
                    .for_each(|(total, &slope)| *total = self.graph.add_scaled(*total, weight, slope));
            }
            states = self.advance(&states, step / 6.0, &total);
        }
        Ok(states)
    }

    fn tapes(
        &mut self,
        values: Vec<Id>,
        variances: &[Formula],
        variables: &Variables,
    ) -> Result<Tapes, Invalid> {
        let variances = self.fixed(variances, &variables.noise_parameters, &variables.states)?;
        let columns = [&variables.states[..], &variables.parameters].concat();
        let full = self.graph.jacobian(&values, &columns);
        let by_states = full.chunks(columns.len()).flat_map(|row| &row[..variables.states.len()]);
        let results = [
            values.clone(),
            values.iter().chain(by_states).copied().collect(),
            [&values[..], &full].concat(),
        ];
        Ok(Tapes {
            values: results.map(|results| Tape::new(&self.graph, results)),
            variances: Tape::new(&self.graph, variances),
        })
    }
}

fn check_names(equations: &Equations, prior: &Prior) -> Result<(), Invalid> {
    let Equations { inputs, define, states, outputs, .. } = equations;
    Invalid::unless(!states.is_empty(), "states", "empty", "at least one state")?;
    Invalid::unless(!outputs.is_empty(), "outputs", "empty", "at least one output")?;
    Invalid::unless_at_most("states", states.len(), MAX_STATES, "states")?;
    Invalid::unless_at_most("define", define.len(), 1000, "definitions")?;
    Invalid::unless_at_most("outputs", inputs.len() + outputs.len(), limits::CHANNELS, "inputs and outputs")?;
    let mut seen = Vec::new();
    let named = (prior.names().map(|name| (format!("prior.{name}"), name)))
        .chain(inputs.iter().map(|name| ("inputs".to_owned(), name.as_str())))
        .chain(states.keys().map(|name| (format!("states.{name}"), name.as_str())))
        .chain(define.keys().map(|name| (format!("define.{name}"), name.as_str())));
    for (key, name) in named {
        let found = format_args!("named `{name}`");
        Invalid::unless(
            is_name(name),
            &key,
            found,
            "named with letters, digits and `_`, not starting with a digit",
        )?;
        Invalid::unless(
            !seen.contains(&name),
            &key,
            found,
            "named unlike every other parameter, input, state and definition",
        )?;
        seen.push(name);
    }
    let clash = outputs.keys().find(|name| inputs.contains(name));
    clash.map_or(Ok(()), |name| {
        Err(Invalid::new(&format!("outputs.{name}"), "named like an input", "named otherwise"))
    })
}

fn limits_of((name, state): (&String, &State)) -> Result<[f64; 2], Invalid> {
    let (low, high) = (state.min.unwrap_or(f64::NEG_INFINITY), state.max.unwrap_or(f64::INFINITY));
    Invalid::unless(low < high, &format!("states.{name}.max"), high, format_args!("above `min`, {low}"))?;
    Ok([low, high])
}

pub(super) fn compile(equations: &Equations, prior: &Prior) -> Result<Compiled, Invalid> {
    check_names(equations, prior)?;
    let Equations { inputs, define, states, outputs, .. } = equations;
    let mut graph = Graph::new();
    let variables = Variables {
        states: graph.variables(states.len(), Dependence::Affine),
        inputs: graph.variables(inputs.len(), Dependence::Inputs),
        parameters: graph.variables(prior.dimension(), Dependence::Parameters),
        noise_parameters: graph.variables(prior.dimension(), Dependence::Parameters),
    };
    let mut compiler = Compiler {
        equations,
        parameters: prior.names().collect(),
        definitions: define
            .iter()
            .map(|(name, text)| Formula::new(format!("define.{name}"), text))
            .collect::<Result<_, _>>()?,
        limits: states.iter().map(limits_of).collect::<Result<_, _>>()?,
        inputs: variables.inputs.clone(),
        graph,
        terms: 0,
    };

    let (theta, current) = (&variables.parameters, compiler.limited(&variables.states));
    let initial = compiler.fixed(
        &formulas(["states", "initial"], states, |state| Some(&state.initial))?,
        theta,
        &current,
    )?;
    let observed = compiler.evaluate(
        &formulas(["outputs", "value"], outputs, |output| Some(&output.value))?,
        theta,
        &current,
    )?;
    let next = compiler.transition(theta, current)?;
    let linear = next.iter().chain(&observed).all(|&id| compiler.graph.dependence(id) <= Dependence::Affine);
    let tapes = [
        compiler.tapes(
            initial,
            &formulas(["states", "initial_variance"], states, |state| Some(&state.initial_variance))?,
            &variables,
        )?,
        compiler.tapes(
            next,
            &formulas(["states", "noise_variance"], states, |state| Some(&state.noise_variance))?,
            &variables,
        )?,
        compiler.tapes(
            observed,
            &formulas(["outputs", "noise_variance"], outputs, |output| Some(&output.noise_variance))?,
            &variables,
        )?,
    ];
    let found = format_args!("such that the model and its derivatives have {MAX_NODES} operations or more");
    Invalid::unless(!compiler.graph.is_full(), "states", found, "within that limit; use fewer `substeps`")?;

    let register = |(node, _): &(Node, Dependence)| {
        if let Node::Constant(bits) = node { f64::from_bits(*bits) } else { 0.0 }
    };
    Ok(Compiled {
        signature: Signature::new(
            &compiler.parameters,
            &inputs.iter().map(String::as_str).collect::<Vec<_>>(),
            &outputs.keys().map(String::as_str).collect::<Vec<_>>(),
        ),
        registers: compiler.graph.nodes.iter().map(register).collect(),
        limits: compiler.limits,
        variables,
        tapes,
        linear,
    })
}
