//! The random draws of a model. Each is a variable of the graph.

use ts_base::Rng;

use super::graph::{Graph, Id};
use super::laws::{Arguments, Law};
use super::machine::{Machine, Number, Registers};
use super::tape::{Assembler, Tape};

/// One call of a law. A normal law is always the standard one, which the graph shifts and scales.
#[derive(Clone)]
pub(super) struct Draw {
    pub(super) variable: Id,
    pub(super) law: Law,
    pub(super) arguments: Vec<Id>,
}

pub(super) fn variables_of(draws: &[Draw]) -> Vec<Id> {
    draws.iter().map(|draw| draw.variable).collect()
}

/// Those of `draws` that `roots` need, directly or through the arguments of others, in order.
pub(super) fn draws_behind(graph: &Graph, roots: &[Id], draws: &[Draw]) -> Vec<Draw> {
    let mut needed = graph.needed(roots);
    let mut found = Vec::new();
    for draw in draws.iter().rev() {
        if needed.binary_search(&draw.variable).is_ok() {
            found.push(draw.clone());
            if !graph.are_fixed(&draw.arguments) {
                needed.extend(&draw.arguments);
                needed = graph.needed(&needed);
            }
        }
    }
    found.reverse();
    found
}

/// Whether `roots` depend on any of `variables`, be it through the arguments of `draws`.
pub(super) fn reaches(graph: &Graph, roots: &[Id], draws: &[Draw], variables: &[Id]) -> bool {
    let arguments = draws_behind(graph, roots, draws).into_iter().flat_map(|draw| draw.arguments);
    graph.uses(&roots.iter().copied().chain(arguments).collect::<Vec<_>>(), variables)
}

/// `roots`, with each draw at the centre of its law.
pub(super) fn centred(graph: &mut Graph, roots: &[Id], draws: &[Draw]) -> Vec<Id> {
    let variables = variables_of(draws);
    let mut centres = Vec::new();
    for draw in draws {
        let arguments = graph.substitute(&draw.arguments, &variables, &centres);
        centres.push(draw.law.centre(graph, &arguments));
    }
    graph.substitute(roots, &variables, &centres)
}

/// Draws that are ready to be made.
pub(super) struct Sampler(pub(super) Vec<(Draw, Tape)>);

impl Sampler {
    pub(super) fn new(assembler: &mut Assembler, draws: &[Draw]) -> Self {
        Self(draws.iter().map(|draw| (draw.clone(), assembler.tape(&draw.arguments))).collect())
    }

    /// Gives each draw's variable a new value. Each lane has its own generator.
    #[inline(always)]
    pub(super) fn draw<R: Registers>(&self, machine: &mut Machine<R>, rngs: &mut [Rng]) {
        for (Draw { variable, law, .. }, tape) in &self.0 {
            if *law == Law::Normal {
                machine[*variable]
                    .lanes_mut()
                    .iter_mut()
                    .zip(&mut *rngs)
                    .for_each(|(value, rng)| *value = rng.normal());
                continue;
            }
            machine.run(tape);
            for (lane, rng) in rngs.iter_mut().enumerate() {
                let mut arguments = Arguments::default();
                arguments
                    .iter_mut()
                    .zip(&tape.results)
                    .for_each(|(value, &id)| *value = machine[id].lanes()[lane]);
                machine[*variable].lanes_mut()[lane] = law.sample(arguments, rng);
            }
        }
    }
}
