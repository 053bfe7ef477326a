//! What a compiled model tells the filters. Its values are tested through the plant.

use serde_json::{Value, json};
use ts_base::{Distribution, Prior, Record};
use ts_system::Equation::{self, Initial, Observation, Transition};
use ts_system::{Noise, System};

use super::compile::compile;
use super::model::Compiled;

const THETA: [f64; 2] = [0.6, 1.3];
const INPUT: [f64; 6] = [0.3, 1.0, -0.5, 2.0, 0.1, 0.7];

/// A model of the parameters a and b and the input u. Its output is x unless it has others.
fn model(mut equations: Value) -> Compiled {
    equations["inputs"] = json!(["u"]);
    if equations.get("outputs").is_none() {
        equations["outputs"] = json!({"y": {"value": "x"}});
    }
    let prior = Prior::new(["a", "b"].map(|name| (name, Distribution::Uniform(0.0, 2.0)))).unwrap();
    compile(&serde_json::from_value(equations).unwrap(), &prior).unwrap()
}

/// Compares an equation's Jacobians, at the fifth sample or at the start, with central differences.
#[track_caller]
fn assert_slopes(equations: &Value, equation: Equation, state: &[f64], tolerance: f64) {
    let model = model(equations.clone());
    let size = state.len();
    let sample = if equation == Initial { 0 } else { 4 };
    let rows = if equation == Observation { 1 } else { size };
    let run = |point: &[f64], columns: usize| {
        let scratch = &mut model.begin(&Record::new(&[INPUT], &[INPUT]).unwrap()).unwrap();
        model.set_sample(scratch, sample);
        model.set_parameters(scratch, &point[size..]);
        let mut results = vec![0.0; rows * (1 + columns)];
        let (values, jacobian) = results.split_at_mut(rows);
        match columns {
            0 => model.evaluate(equation, scratch, &point[..size], &INPUT[sample..=sample], values),
            _ => {
                model.linearise(equation, scratch, &point[..size], &INPUT[sample..=sample], values, jacobian)
            }
        }
        results
    };
    let point = [state, &THETA].concat();
    for columns in [size, point.len()] {
        let found = run(&point, columns);
        for column in 0..columns {
            let [below, above] = [-1e-5, 1e-5].map(|step| {
                let mut moved = point.clone();
                moved[column] += step;
                run(&moved, 0)
            });
            for row in 0..rows {
                let slope = found[rows + row * columns + column];
                let expected = (above[row] - below[row]) / 2e-5;
                let place = format!("{equations}: row {row}, column {column} of {columns}");
                assert!((slope - expected).abs() < tolerance, "{place}: {slope} against {expected}");
                assert!((found[row] - (above[row] + below[row]) / 2.0).abs() < tolerance, "{place}");
            }
        }
    }
}

fn second_order(acceleration: &str) -> Value {
    let states =
        json!({"x": {"derivative": "v", "initial": "a*b"}, "v": {"derivative": acceleration, "initial": 1}});
    json!({"sample_time": 0.9, "start_time": -0.7, "states": states})
}

#[test]
fn flows_have_the_slopes_of_their_differences() {
    for acceleration in [
        "b*u^2 - a*x - b*v",
        "b*u + a*t^2 - 400*a*x - 1000*b*v",
        "a*delay(u, b) - x*u - delay(u, 2*a)",
        "a*delay(u, b) - sin(x) - v*abs(v)",
        "3000*(a*cos(t) - v - b*v^3) - x",
        "if(t > 3*b, -a*x, x)",
        "if(x > a, -b, 1)",
        "u - x - a*sign(v)",
        "u - x - 3*b*sign(v - 0.1*a*x)",
        "floor(4*a*x) - b*v",
    ] {
        for interpolation in ["hold", "linear", "cubic"] {
            let mut equations = second_order(acceleration);
            equations["interpolation"] = json!(interpolation);
            assert_slopes(&equations, Transition, &[0.45, 0.4], 1e-5);
            assert_slopes(&equations, Initial, &[0.0, 0.0], 1e-5);
        }
    }
}

#[test]
fn slopes_are_right_at_rest_at_limits_and_in_fixed_steps() {
    assert_slopes(&second_order("-30*a*sin(x) - b*v"), Transition, &[0.0, 0.0], 1e-5);
    let mut limited = second_order("b*cos(t - 3.6) - a*x");
    limited["states"]["v"]["max"] = json!(0.7);
    assert_slopes(&limited, Transition, &[0.45, 0.4], 1e-3);
    for integrator in ["euler", "rk4"] {
        limited["integrator"] = json!(integrator);
        limited["substeps"] = json!(3);
        assert_slopes(&limited, Transition, &[0.45, 0.4], 1e-8);
    }
    let mut delayed = second_order("a*delay(u, b) - sin(x)");
    delayed["substeps"] = json!(10);
    assert_slopes(&delayed, Transition, &[0.45, 0.4], 1e-5);
}

#[test]
fn means_of_laws_and_discrete_parts_have_the_slopes_of_their_differences() {
    for value in
        ["weibull(a, b*x)", "gev(x, b, a)", "lognormal(x, a)", "x*delay(u, b)", "if(x > 0, a, sqrt(-x*b))"]
    {
        let equations = json!({"states": {"x": {"next": "x"}}, "outputs": {"y": {"value": value}}});
        assert_slopes(&equations, Observation, &[0.45], 1e-7);
    }
    let states = json!({"x": {"derivative": "z - a*x*c"}, "c": {"next": "b*c*x"}});
    let mixed = json!({"sample_time": 1, "define": {"z": "poisson(b*x + u)"}, "states": states});
    assert_slopes(&mixed, Transition, &[0.45, 0.4, 1.0], 1e-5);
}

#[test]
fn a_state_has_the_strongest_noise_that_is_true() {
    use Noise::*;
    for (state, noise, is_affine, is_linear) in [
        (json!({"next": "a*x"}), None, true, true),
        (json!({"next": "a*x*u + t"}), None, true, false),
        (json!({"next": "a*x", "min": 0}), None, false, false),
        (json!({"next": "a*x + normal(0, b)"}), Additive, true, true),
        (json!({"next": "normal(a*x, b*u)"}), Gaussian, true, false),
        (json!({"next": "x", "noise_variance": "x^2"}), Gaussian, false, false),
        (json!({"next": "x*exp(normal(0, b))"}), Drawn, false, false),
        (json!({"next": "poisson(x)"}), Drawn, false, false),
        (json!({"derivative": "sin(t) - a*x"}), None, true, true),
        (json!({"derivative": "delay(u, b) - a*x", "diffusion": "b"}), Gaussian, true, true),
        (json!({"derivative": "-a*x*t", "diffusion": "b"}), Gaussian, true, false),
        (json!({"derivative": "-a*x", "diffusion": "b*x"}), Drawn, false, false),
        (json!({"derivative": "-a*x^3", "diffusion": "b"}), Drawn, false, false),
        (json!({"derivative": "-a", "diffusion": "b", "min": 0}), Drawn, false, false),
    ] {
        let model = model(json!({"states": {"x": state}}));
        let found =
            (model.randomness(Transition).kind(), model.form().has_affine_transition, model.form().is_linear);
        assert_eq!(found, (noise, is_affine, is_linear), "{state}");
        assert_eq!(model.randomness(Initial).kind(), None);
    }
}

#[test]
fn outputs_have_the_strongest_noise_that_is_true() {
    use Noise::*;
    for (first, second, noise) in [
        ("x", "u", None),
        ("normal(x, a)", "x", Additive),
        ("b*exp(x/2)*normal(0, 1)", "normal(x, a)", Gaussian),
        ("poisson(x)", "normal(x, a)", Density),
        ("x + a*student_t(4, 0, 1)", "gamma(a, x)", Density),
        ("poisson(x)", "x", Drawn),
        ("poisson(gamma(a, x))", "normal(x, a)", Drawn),
        ("poisson(x) + normal(0, 1)", "normal(x, a)", Drawn),
    ] {
        let outputs = json!({"y": {"value": first}, "z": {"value": second}});
        let model = model(json!({"states": {"x": {"next": "x"}}, "outputs": outputs}));
        assert_eq!(model.randomness(Observation).kind(), noise, "{first} and {second}");
    }
}
