//! The checks of a written model that need no look at its expressions.

use std::ops::RangeInclusive;

use ts_base::expression::is_name;
use ts_base::{Invalid, Prior, limits};

use super::written::{Equations, Expression, State};

pub(super) const MAX_STATES: usize = 200;
const MAX_DEFINITIONS: usize = 1000;
const MAX_SUBSTEPS: usize = 1000;
/// Below these an estimate of the error is mostly rounding, and above them it cannot be trusted.
const TOLERANCES: RangeInclusive<f64> = 1e-12..=1e-3;

pub(super) fn check(equations: &Equations, prior: &Prior) -> Result<(), Invalid> {
    check_sizes(equations)?;
    check_names(equations, prior)?;
    for (name, state) in &equations.states {
        check_state(equations, name, state)?;
    }
    check_time(equations)
}

fn check_sizes(Equations { inputs, define, states, outputs, .. }: &Equations) -> Result<(), Invalid> {
    Invalid::unless(!outputs.is_empty(), "outputs", "empty", "at least one output")?;
    Invalid::unless_at_most("states", states.len(), MAX_STATES, "states")?;
    Invalid::unless_at_most("define", define.len(), MAX_DEFINITIONS, "definitions")?;
    Invalid::unless_at_most("outputs", inputs.len() + outputs.len(), limits::CHANNELS, "inputs and outputs")
}

fn check_names(equations: &Equations, prior: &Prior) -> Result<(), Invalid> {
    let Equations { inputs, define, states, outputs, .. } = equations;
    let mut seen = Vec::new();
    let named = (prior.names().map(|name| (format!("prior.{name}"), name)))
        .chain(inputs.iter().map(|name| ("inputs".to_owned(), name.as_str())))
        .chain(states.keys().map(|name| (format!("states.{name}"), name.as_str())))
        .chain(define.keys().map(|name| (format!("define.{name}"), name.as_str())));
    for (key, name) in named {
        let found = format_args!("named `{name}`");
        let spelled = "named with letters, digits and `_`, not starting with a digit";
        Invalid::unless(is_name(name), &key, found, spelled)?;
        let unique = "named unlike every other parameter, input, state and definition";
        Invalid::unless(!seen.contains(&name), &key, found, unique)?;
        seen.push(name);
    }
    match outputs.keys().find(|name| inputs.contains(name)) {
        Some(name) => Err(Invalid::new(&format!("outputs.{name}"), "named like an input", "named otherwise")),
        None => Ok(()),
    }
}

fn check_state(equations: &Equations, name: &str, state: &State) -> Result<(), Invalid> {
    let key = |field: &str| format!("states.{name}.{field}");
    match (&state.next, &state.derivative) {
        (Some(_), Some(_)) => {
            return Err(Invalid::new(&key("next"), "given", "left out when the state has a `derivative`"));
        }
        (None, None) => {
            let field = if equations.is_continuous() { "derivative" } else { "next" };
            return Err(Invalid::new(&key(field), "missing", "given: a state needs `next` or `derivative`"));
        }
        _ => {}
    }
    let can_diffuse = state.derivative.is_some() || state.diffusion.is_none();
    Invalid::unless(can_diffuse, &key("diffusion"), "given", "left out unless the state has a `derivative`")?;
    Invalid::unless(
        equations.start_time.is_none() || state.initial_variance == Expression::default(),
        &key("initial_variance"),
        "given",
        "left out beside `start_time`; write an uncertain start as `initial = \"normal(mean, sd)\"`",
    )?;
    let [low, high] = state.limits();
    Invalid::unless(low < high, &key("max"), high, format_args!("above `min`, {low}"))
}

fn check_time(equations: &Equations) -> Result<(), Invalid> {
    let Equations { sample_time, substeps, integrator, start_time, interpolation, tolerance, .. } = equations;
    let counts_samples = equations.is_discrete();
    let stands_still = !equations.is_continuous();
    for (key, is_misplaced) in [
        ("sample_time", counts_samples && sample_time.is_some()),
        ("interpolation", counts_samples && interpolation.is_some()),
        ("substeps", stands_still && substeps.is_some()),
        ("integrator", stands_still && integrator.is_some()),
        ("tolerance", stands_still && tolerance.is_some()),
        ("start_time", stands_still && start_time.is_some()),
    ] {
        Invalid::unless(!is_misplaced, key, "given", "left out unless a state has a `derivative`")?;
    }
    if let Some(time) = *sample_time {
        Invalid::unless(time > 0.0 && time.is_finite(), "sample_time", time, "positive and finite")?;
    }
    if let Some(time) = *start_time {
        Invalid::unless(time.is_finite(), "start_time", time, "finite")?;
    }
    if let Some(tolerance) = *tolerance {
        let allowed = "left out beside `integrator` or `substeps`, whose steps are fixed";
        Invalid::unless(!equations.has_fixed_steps(), "tolerance", "given", allowed)?;
        Invalid::unless(TOLERANCES.contains(&tolerance), "tolerance", tolerance, "from 1e-12 to 1e-3")?;
    }
    Invalid::unless_within("substeps", substeps.unwrap_or(1), 1..=MAX_SUBSTEPS)
}
