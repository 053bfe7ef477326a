//! How a model takes its samples, and times that meet a model which counts them.

use serde_json::Value as Json;
use ts_base::Invalid;
use ts_data::{Sampling, even_step};

/// The note with which a model that counts samples drops even times, or the error for uneven ones.
pub(crate) fn dropping_note(key: &str, times: &[f64]) -> Result<String, Invalid> {
    let allowed = "evenly spaced, since the model counts samples. Write it in continuous time, or put the \
                   samples on an even grid and leave the missing outputs empty, or leave the times out if \
                   they do not matter";
    let step = even_step(times).ok_or_else(|| Invalid::new(key, "uneven", allowed))?;
    Ok(format!("the model counts samples, so the times are not used; one sample is {step} of their units"))
}

/// Whether equations use a built-in name. One of their own hides it.
fn uses(equations: &Json, name: &str) -> bool {
    let is_own = ["define", "states", "outputs"].iter().any(|table| equations[table].get(name).is_some())
        || equations["inputs"].as_array().is_some_and(|inputs| inputs.iter().any(|input| input == name));
    let text = format!("{} {} {}", equations["define"], equations["states"], equations["outputs"]);
    let mut words = text.split(|character: char| !(character.is_alphanumeric() || character == '_'));
    !is_own && words.any(|word| word == name)
}

/// From a model's identity, which an estimator's file keeps too.
pub(crate) fn sampling(model: &Json) -> Sampling {
    let equations = &model["equations"];
    let has_no_states = equations["states"].as_object().is_some_and(|states| states.is_empty());
    let times: Vec<f64> = model["times"].as_array().into_iter().flatten().filter_map(Json::as_f64).collect();
    if let [first, .., last] = times[..] {
        return Sampling::Every((last - first) / (times.len() - 1) as f64);
    }
    match equations["sample_time"].as_f64().or(has_no_states.then_some(1.0)) {
        Some(step) if uses(equations, "t") || equations["start_time"].is_number() => Sampling::FromZero(step),
        Some(step) if !has_no_states || uses(equations, "delay") => Sampling::Every(step),
        Some(_) => Sampling::Independent,
        None if model == "weibull" || model == "snr" => Sampling::Independent,
        None => Sampling::Even,
    }
}
