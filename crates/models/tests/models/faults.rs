//! A simulation that fails names its cause.

use std::sync::Arc;

use serde_json::{Value, json};
use ts_core::Scenario;

use crate::written::plant;
use crate::{prior, stream};

/// The message of a simulation at a = −2, which is the same alone and in a batch.
fn failure(states: Value, output: Value, more: Value) -> String {
    let mut equations = json!({"states": states, "outputs": {"y": output}});
    equations.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    let model = Arc::new(plant(equations, &["a"]));
    let scenario = Scenario::new(model, prior(&[("a", -3.0, 3.0)]), Vec::new(), 12).unwrap();
    let alone = scenario.simulate(&[-2.0], stream(0)).unwrap_err().to_string();
    let cases = vec![(vec![-2.0], stream(0)); 8];
    scenario.simulate_each(cases, |_, record| assert_eq!(record.unwrap_err(), alone)).unwrap();
    alone
}

#[test]
fn an_output_names_the_argument_or_the_operation_that_has_no_value() {
    for (output, expected) in [
        (json!({"value": "normal(0, a)"}), "the output y calls `normal` with sd = -2.0000e0"),
        (
            json!({"value": "poisson(3 + a*t)"}),
            "at sample 3, the output y calls `poisson` with mean = -1.0000e0",
        ),
        (
            json!({"value": "normal(0, 1 + a*t)"}),
            "at sample 2, the output y calls `normal` with sd = -1.0000e0",
        ),
        (json!({"value": "poisson(sqrt(a))"}), "takes the square root of -2.0000e0"),
        (json!({"value": "uniform(0, a)"}), "its low end above its high end"),
        (json!({"value": "1/(t + a)"}), "at sample 3, the output y divides by 0"),
        (
            json!({"value": "if(t > 4, ln(a), 0)"}),
            "at sample 6, the output y takes the logarithm of -2.0000e0",
        ),
        (json!({"value": "exp(-200*a*t)"}), "at sample 3, the output y overflowed"),
        (json!({"value": "1", "noise_variance": "a"}), "the noise variance of output 1 is -2"),
    ] {
        let message = failure(json!({}), output, json!({}));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_state_names_what_stopped_it() {
    let timed = json!({"sample_time": 1});
    for (state, more, expected) in [
        (json!({"next": "x + normal(0, a)"}), json!({}), "the state x calls `normal` with sd"),
        (
            json!({"next": "x", "initial": "sqrt(a)"}),
            json!({}),
            "the initial value of x takes the square root",
        ),
        (json!({"derivative": "ln(a)*x^2"}), timed.clone(), "the state x takes the logarithm of -2.0000e0"),
        (json!({"derivative": "sqrt(a) - x"}), timed.clone(), "the state x takes the square root"),
        (json!({"derivative": "-a*x^2", "initial": 1}), timed.clone(), "grows without bound"),
        (json!({"derivative": "cos(1e7*a*t)"}), timed.clone(), "needs more than 50000 steps"),
        (
            json!({"derivative": "1e6*a*x", "diffusion": "sqrt(1 + x^2)"}),
            timed.clone(),
            "more than 20000 steps",
        ),
        (
            json!({"derivative": "0", "diffusion": "sqrt(x + a)"}),
            timed.clone(),
            "the diffusion of the state x takes",
        ),
        (
            json!({"derivative": "sqrt(x + a)"}),
            json!({"sample_time": 1, "integrator": "euler"}),
            "square root",
        ),
    ] {
        let message = failure(json!({"x": state}), json!({"value": "x"}), more);
        assert!(message.contains(expected), "{message}");
    }
}
