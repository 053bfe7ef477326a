//! The exact gradient of the log-likelihood, against differences of the fourth order.

use proptest::prelude::*;
use serde_json::{Value, json};
use ts_baselines::{Likelihood, Plant};
use ts_core::{Record, Sharing};

use crate::written::{at_times, driven, plant, simulate};
use crate::{prior, stream};

const STEP: f64 = 1e-5;

/// Models of the input u and the parameters a, b and c, none of which is linear and time-invariant.
fn models() -> Vec<(Value, Plant)> {
    let flows = [
        // Linear, behind a dead time; and with slopes that follow the input.
        json!({"v": {"derivative": "(delay(u, 2*c) - v)/(0.01 + a^4)"}, "x": {"derivative": "b*v - a*x", "initial": "c"}}),
        json!({"x": {"derivative": "c*u - (a + b*u^2)*x"}}),
        // Smooth, stiff, with corners, with friction that sticks, with limits, and with a switch in time.
        json!({"x": {"derivative": "v", "initial": "c"}, "v": {"derivative": "u - x - 3*a*x^3 - b*v + cos(c*t)"}}),
        json!({"x": {"derivative": "1e5*a*(v - x - x^3)"}, "v": {"derivative": "u - b*x", "initial": "c"}}),
        json!({"x": {"derivative": "c*u - a*abs(x) - 2*max(x, b)*x"}}),
        json!({"x": {"derivative": "v"}, "v": {"derivative": "2*c*u - b*x - a*sign(v)"}}),
        json!({"x": {"derivative": "2*a*u - b*x", "min": -0.3, "max": 0.6, "initial": "c"}}),
        json!({"x": {"derivative": "if(t > 8*c, a, b*u) - x^3"}}),
        // A digital controller, and a state that rests at 0 whatever the parameters.
        json!({"x": {"derivative": "w - a*x^3"}, "w": {"next": "b*w + c*(u - x)"}, "z": {"derivative": "-a*z"}}),
    ];
    let mut all = vec![json!({"states": {"x": {"next": "a*sin(x) + b*delay(u, 3*c)", "min": -0.5}}})];
    for (index, states) in flows.into_iter().enumerate() {
        all.push(json!({"states": states, "sample_time": 0.7, "tolerance": 1e-12}));
        if index < 3 {
            all.push(json!({"states": states, "sample_time": 0.7, "tolerance": 1e-12, "interpolation": "cubic", "start_time": -1}));
        }
        if index == 2 || index == 6 {
            all.push(json!({"states": states, "sample_time": 0.7, "substeps": 3}));
        }
    }
    let finish = |mut equations: Value| {
        equations["inputs"] = json!(["u"]);
        equations["outputs"] = json!({"y": {"value": "normal(x + b*tanh(x), 0.2*c + 0.1*x^2)"}});
        (equations.clone(), plant(equations, &["a", "b", "c"]))
    };
    all.into_iter().map(finish).collect()
}

fn record(plant: &Plant, seed: u64) -> Record {
    let mut rng = stream(seed).rng();
    let input: Vec<f64> = (0..12).map(|_| rng.normal()).collect();
    simulate(plant, &[0.5, 0.5, 0.5], driven(&input), seed)
}

#[track_caller]
fn assert_gradient_is_exact(plant: &Plant, theta: &[f64], record: &Record, name: &Value) {
    // Differences with these steps would give NaN.
    let exact = plant
        .score(theta, record, &vec![f64::NAN; theta.len()])
        .unwrap_or_else(|failure| panic!("{failure} at {theta:?} of {name}"))
        .gradient;
    let size = exact.iter().fold(1.0, |size, slope| slope.abs().max(size));
    for (parameter, found) in exact.into_iter().enumerate() {
        let at = |steps: f64| {
            let mut moved = theta.to_vec();
            moved[parameter] += steps * STEP;
            plant.log_likelihood(&moved, record).unwrap()
        };
        let expected = (8.0 * (at(1.0) - at(-1.0)) - (at(2.0) - at(-2.0))) / (12.0 * STEP);
        // The integrator's error of 1e-12 a step, summed and divided by the step, leaves the differences five digits.
        assert!(
            (found - expected).abs() < 1e-5 * size,
            "{found} against {expected} by {parameter} at {theta:?} of {name}"
        );
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Default::default() })]

    #[test]
    fn the_gradient_holds_through_integrators_delays_switches_and_limits(theta in [0.2..0.9f64, 0.2..0.9, 0.2..0.9], seed in 0..1000u64) {
        for (name, plant) in models() {
            assert_gradient_is_exact(&plant, &theta, &record(&plant, seed), &name);
        }
    }
}

#[test]
fn the_gradient_holds_with_gaps_times_and_parameters_of_each_record() {
    let (name, plant) = &models()[1];
    let whole = record(plant, 1);
    let mut output = whole.output(0).to_vec();
    output[3..6].fill(f64::NAN);
    let times: Vec<f64> = (0..12).map(|sample| f64::from(sample).powf(1.1)).collect();
    let gapped = at_times(Record::with_gaps(&[whole.input(0).to_vec()], &[output]).unwrap(), &times);
    assert_gradient_is_exact(plant, &[0.4, 0.6, 0.3], &gapped, name);

    let sharing =
        Sharing::new(&prior(&[("a", 0.0, 1.0), ("b", 0.0, 1.0), ("c", 0.0, 1.0)]), &["a"], 2).unwrap();
    let joined = Record::join(&[whole, record(plant, 2)]).unwrap();
    assert_gradient_is_exact(&plant.for_records(&sharing), &[0.4, 0.7, 0.6, 0.3], &joined, name);
}
