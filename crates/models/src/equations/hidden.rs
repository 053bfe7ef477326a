//! The states that a model needs and its user did not write.
//!
//! The equations of a state-space model have independent noises, and so have its outputs. A draw that
//! two of them share, or that is held between samples, is therefore kept in a state.

use super::graph::{Id, ZERO};
use super::lower::{Evolution, Lowered, LoweredState, UNLIMITED};
use super::random::{Draw, draws_behind};

/// The draws that have become states.
pub(super) struct SharedDraws {
    pub(super) draws: Vec<Draw>,
    /// Whether a derivative or a diffusion uses one.
    pub(super) drive_the_flow: bool,
    /// Whether they are drawn after the other states have reached a sample, since some law's arguments
    /// depend on that sample. If not, they are drawn with the other states.
    pub(super) depend_on_sample: bool,
}

/// Adds a state for each shared draw, and a constant one if there would be none.
pub(super) fn add_hidden_states(model: &mut Lowered) -> SharedDraws {
    let hidden = find_shared(model);
    for draw in &hidden.draws {
        let mut fresh = ZERO;
        if !hidden.depend_on_sample {
            fresh = model.graph.variable();
            model.draws.push(Draw { variable: fresh, ..draw.clone() });
        }
        model.states.push(hidden_state(draw.variable, fresh));
    }
    if model.states.is_empty() {
        model.states.push(hidden_state(model.graph.variable(), ZERO));
    }
    hidden
}

fn hidden_state(variable: Id, value: Id) -> LoweredState {
    LoweredState {
        variable,
        limits: UNLIMITED,
        motion: Evolution::Next(value),
        noise_variance: ZERO,
        initial: value,
        initial_variance: ZERO,
    }
}

fn find_shared(Lowered { graph, draws, states, outputs, .. }: &Lowered) -> SharedDraws {
    let mut transition = Vec::new();
    let mut flow = Vec::new();
    for state in states {
        transition.push(state.noise_variance);
        match state.motion {
            Evolution::Next(next) => transition.push(next),
            Evolution::Continuous { derivative, diffusion } => flow.extend([derivative, diffusion]),
        }
    }
    let held = draws_behind(graph, &flow, draws);
    let mut users = vec![draws_behind(graph, &transition, draws)];
    users.extend(
        outputs.iter().map(|output| draws_behind(graph, &[output.value, output.noise_variance], draws)),
    );

    let is_among = |draw: &Draw, others: &[Draw]| others.iter().any(|other| other.variable == draw.variable);
    let is_shared =
        |draw: &&Draw| is_among(draw, &held) || users.iter().filter(|used| is_among(draw, used)).count() > 1;
    let shared: Vec<Draw> = draws.iter().filter(is_shared).cloned().collect();
    let depend_on_sample = shared.iter().any(|draw| !graph.are_fixed(&draw.arguments));
    SharedDraws { draws: shared, drive_the_flow: !held.is_empty(), depend_on_sample }
}
