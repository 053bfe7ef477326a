//! The right side of one equation: its mean, the kind of its noise, and its law.

use ts_base::Rng;
use ts_base::expression::Operation::Sqrt;
use ts_system::{Equation, Noise};

use super::fault::trace_back;
use super::graph::{Graph, Id, ONE, ZERO};
use super::laws::{Arguments, Law};
use super::machine::{Machine, Number, Registers};
use super::random::{Draw, Sampler, centred, draws_behind, variables_of};
use super::tape::{Assembler, Differentiated, Tape};

/// An equation as nodes: each value has independent Gaussian noise of its variance added.
pub(super) struct Expressions<'a> {
    pub(super) equation: Equation,
    pub(super) values: &'a [Id],
    pub(super) variances: &'a [Id],
    /// The draws that the equation makes if it needs them.
    pub(super) draws: &'a [Draw],
}

pub(super) struct RightSide {
    pub(super) noise: Noise,
    /// The values with each draw at its centre.
    pub(super) mean: Differentiated,
    /// Of Gaussian noise: the states' covariance, or each output's variance.
    pub(super) covariance: Tape,
    /// Of Gaussian noise: each value's variance.
    pub(super) variances: Vec<Id>,
    /// Of each output, if all have one.
    pub(super) densities: Vec<Density>,
    pub(super) sampler: Sampler,
    /// The values, and the standard deviations of the noise that is added to them.
    pub(super) drawn: Tape,
}

impl RightSide {
    pub(super) fn new(assembler: &mut Assembler, states: &[Id], expressions: &Expressions) -> Self {
        let &Expressions { equation, values, variances, draws } = expressions;
        let graph = &mut assembler.graph;
        let draws = draws_behind(graph, &[values, variances].concat(), draws);
        let mean = centred(graph, values, &draws);
        let deviations: Vec<Id> = variances.iter().map(|&variance| graph.unary(Sqrt, variance)).collect();

        let gaussian = gaussian_covariance(graph, values, variances, &draws);
        let mut noise = gaussian.as_ref().map_or(Noise::Drawn, |covariance| covariance.kind(graph, equation));
        let covariance = gaussian.unwrap_or(Covariance { size: 0, entries: Vec::new() });
        let mut densities = Vec::new();
        if equation == Equation::Observation && noise == Noise::Drawn {
            let density = |(&value, &variance)| Density::new(assembler, value, variance, &draws);
            if let Some(all) = values.iter().zip(variances).map(density).collect() {
                densities = all;
                noise = Noise::Density;
            }
        }

        let variances = covariance.diagonal();
        let reported = if equation == Equation::Observation { &variances } else { &covariance.entries };
        Self {
            noise,
            mean: assembler.differentiated(&mean, states),
            covariance: assembler.tape(reported),
            variances,
            densities,
            sampler: Sampler::new(assembler, &draws),
            drawn: assembler.tape(&[values, &deviations].concat()),
        }
    }

    /// Why the last [draw](Self::draw) gave a value in this `row` that is not finite.
    pub(super) fn explain(&self, machine: &Machine, row: usize) -> Option<String> {
        let (values, deviations) = self.drawn.results.split_at(self.drawn.results.len() / 2);
        let trace = |id: Id| trace_back(machine, &self.drawn, Some(&self.sampler), id);
        trace(values[row]).or_else(|| trace(deviations[row]))
    }

    #[inline]
    pub(super) fn draw<R: Registers>(
        &self,
        machine: &mut Machine<R>,
        rngs: &mut [Rng],
        values: &mut [R::Number],
    ) {
        self.sampler.draw(machine, rngs);
        machine.fill(&self.drawn, values);
        let deviations = &self.drawn.results[values.len()..];
        for (value, &deviation) in values.iter_mut().zip(deviations) {
            if deviation != ZERO {
                let lanes = value.lanes_mut().iter_mut().zip(machine[deviation].lanes());
                lanes
                    .zip(&mut *rngs)
                    .for_each(|((value, deviation), rng)| *value += deviation * rng.normal());
            }
        }
    }
}

/// A square matrix of nodes, row by row.
struct Covariance {
    size: usize,
    entries: Vec<Id>,
}

impl Covariance {
    fn diagonal(&self) -> Vec<Id> {
        self.entries.iter().step_by(self.size + 1).copied().collect()
    }

    fn kind(&self, graph: &Graph, equation: Equation) -> Noise {
        let non_zero = |ids: &[Id]| ids.iter().filter(|&&id| id != ZERO).count();
        let is_diagonal = non_zero(&self.entries) == non_zero(&self.diagonal());
        if non_zero(&self.entries) == 0 {
            Noise::None
        } else if is_diagonal && graph.are_fixed(&self.entries) && equation != Equation::Initial {
            Noise::Additive
        } else {
            Noise::Gaussian
        }
    }
}

/// L·Lᵀ + diag(variances), if the values are affine in standard normal draws, with the slopes L.
fn gaussian_covariance(
    graph: &mut Graph,
    values: &[Id],
    variances: &[Id],
    draws: &[Draw],
) -> Option<Covariance> {
    let variables = variables_of(draws);
    let are_normal = draws.iter().all(|draw| draw.law == Law::Normal);
    if !are_normal || graph.degree(values, &variables) > 1 || graph.uses(variances, &variables) {
        return None;
    }
    let size = values.len();
    let mut entries = vec![ZERO; size * size];
    entries.iter_mut().step_by(size + 1).zip(variances).for_each(|(entry, &variance)| *entry = variance);
    for variable in variables {
        let slopes = graph.jacobian(values, &[variable]);
        for i in (0..size).filter(|&i| slopes[i] != ZERO) {
            for j in 0..=i {
                entries[i * size + j] = graph.add_product(entries[i * size + j], slopes[i], slopes[j]);
                entries[j * size + i] = entries[i * size + j];
            }
        }
    }
    Some(Covariance { size, entries })
}

/// The law of an output that is shift + scale·draw.
pub(super) struct Density {
    law: Law,
    shift: Id,
    scale: Id,
    /// The law's arguments, and then the shift and the scale.
    tape: Tape,
}

/// [`Law::log_density`] or [`Law::log_survival`].
pub(super) type Measure = fn(Law, Arguments, f64, f64, f64) -> f64;

impl Density {
    fn new(assembler: &mut Assembler, value: Id, variance: Id, all_draws: &[Draw]) -> Option<Self> {
        let graph = &mut assembler.graph;
        let draws = draws_behind(graph, &[value, variance], all_draws);
        let variables = variables_of(&draws);
        let shift = graph.substitute(&[value], &variables, &vec![ZERO; draws.len()])[0];
        let (law, arguments, scale) =
            match (gaussian_covariance(graph, &[value], &[variance], &draws), &draws[..]) {
                (Some(covariance), _) if covariance.entries == [ZERO] => return None,
                (Some(covariance), _) => {
                    (Law::Normal, vec![ZERO, graph.unary(Sqrt, covariance.entries[0])], ONE)
                }
                (None, [draw]) if variance == ZERO && graph.degree(&[value], &variables) == 1 => {
                    (draw.law, draw.arguments.clone(), graph.jacobian(&[value], &variables)[0])
                }
                _ => return None,
            };
        Some(Self { law, shift, scale, tape: assembler.tape(&[&arguments[..], &[shift, scale]].concat()) })
    }

    pub(super) fn has_corner(&self) -> bool {
        self.law == Law::Laplace
    }

    pub(super) fn measure(&self, machine: &mut Machine, measure: Measure, value: f64) -> f64 {
        let mut arguments = Arguments::default();
        machine.fill(&self.tape, &mut arguments[..self.law.arguments().len()]);
        measure(self.law, arguments, machine[self.shift], machine[self.scale], value)
    }
}
