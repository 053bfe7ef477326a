use std::sync::Arc;

use proptest::prelude::*;
use serde_json::{Value, json};
use ts_baselines::{Ekf, Likelihood, Plant};
use ts_core::*;
use ts_models::{Equations, Model};

use crate::{assert_close, assert_filters_match, references, stream, theta_prior};

fn compile(equations: Value) -> Result<Plant, Invalid> {
    serde_json::from_value::<Equations>(equations).unwrap().compile(&theta_prior())
}

/// y = `text` + noise of variance 1, with the state x at 2.
fn output(text: &str) -> Result<Plant, Invalid> {
    compile(
        json!({"states": {"x": {"next": "x", "initial": 2}}, "outputs": {"y": {"value": text, "noise_variance": 1}}}),
    )
}

fn value_of(text: &str, theta: f64) -> Result<f64, Failure> {
    Ok(output(text).unwrap().free_run(&[theta], &Record::new(&[], &[[0.0]]).unwrap())?[0][0])
}

#[test]
fn the_controlled_plant_as_equations_is_the_built_in_one() {
    let plant = compile(json!({
        "inputs": ["u"],
        "define": {"coupling": "(1 - theta^2)*sin(50*theta^2)"},
        "states": {
            "x1": {"next": "x1/2 + u", "noise_variance": 0.9, "initial_variance": 0.1},
            "x2": {"next": "coupling*x1 - theta*x2 + theta/(1 + theta^2)*u", "noise_variance": 0.1, "initial_variance": 0.1},
        },
        "outputs": {"y": {"value": "x2", "noise_variance": 0.01}},
    }))
    .unwrap();
    let [(_, record, expected), _] = references();
    assert!(plant.is_exact());
    assert_filters_match(&plant, &record, &expected);
    let [written, built_in] =
        [Arc::new(plant), Model::built_in("controlled").unwrap().simulator()].map(|simulator| {
            Scenario::new(simulator, theta_prior(), vec![Signal::WHITE], 100)
                .unwrap()
                .simulate(&[0.4], stream(0))
                .unwrap()
        });
    assert_close(written.output(0), built_in.output(0), 1e-12);
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("-x^2", -4.0),
        ("x^-1", 0.5),
        ("x^3^x", 512.0),
        ("x**3 - 1 - 1", 6.0),
        ("12/x/3*x", 4.0),
        ("1e+1 + .5e-1*x", 10.1),
        ("max(min(x, 1), -x) + cos(pi) − theta·x", -1.0),
    ] {
        assert_close(&[value_of(text, 0.5).unwrap()], &[expected], 1e-12);
    }
}

#[test]
fn every_function_has_the_slope_of_its_differences() {
    let calls = "abs acos asin atan cos cosh exp ln log log10 sign sin sinh sqrt erf floor log1p tan tanh"
        .split(' ')
        .map(|name| format!("{name}(theta)"));
    let others = [
        "theta^theta",
        "x^theta",
        "theta^4.5",
        "theta^0.3",
        "x/theta",
        "-theta/x",
        "min(theta, x)",
        "max(-x, theta)",
        "min(x, theta)",
        "max(theta, x)",
        "atan2(theta, x)",
        "atan2(x, theta)",
        "if(theta > 0, theta^2, sqrt(-theta))",
    ];
    for text in calls.chain(others.map(str::to_owned)) {
        // From a variance of v, an innovation of 1 moves the EKF by v·slope/(1 + v·slope²). A small v
        // keeps that rising with the slope, so that no other slope gives the same.
        let variance = 1e-3;
        let mut ekf = Ekf::default();
        (ekf.start, ekf.parameter_variance) = (Some(0.3.into()), Some(variance.into()));
        let at = |theta| value_of(&text, theta).unwrap();
        let record = Record::new(&[], &[[at(0.3) + 1.0]]).unwrap();
        let estimate = ekf.build(&output(&text).unwrap(), &theta_prior()).unwrap().estimate(&record).unwrap();
        let slope = (at(0.300_001) - at(0.299_999)) / 2e-6;
        let expected = variance * slope / (1.0 + variance * slope * slope);
        assert!((estimate.values()[0] - 0.3 - expected).abs() < 1e-10, "{text}");
    }
}

#[test]
fn only_equations_affine_in_the_state_count_as_linear() {
    let is_exact = |text: &str| {
        let states = json!({"x": {"next": "x", "noise_variance": 1}});
        compile(json!({"states": states, "outputs": {"y": {"value": text, "noise_variance": 1}}}))
            .unwrap()
            .is_exact()
    };
    assert!(is_exact("-x/theta + sin(theta)*x + 3"));
    assert!(!["x*x", "sign(x)", "1/x", "max(x, 0)"].into_iter().any(is_exact));
}

#[test]
fn integrators_follow_their_closed_forms_and_respect_limits() {
    let run = |integrator: &str, min: f64| {
        let plant = compile(json!({
            "sample_time": 1, "substeps": 4, "integrator": integrator,
            "states": {"x": {"derivative": "-theta*x", "initial": 1, "min": min}},
            "outputs": {"y": {"value": "x"}},
        }));
        plant.unwrap().free_run(&[0.8], &Record::new(&[], &[[0.0; 3]]).unwrap()).unwrap().remove(0)
    };
    assert_close(&run("euler", 0.0), &[1.0, 0.8f64.powi(4), 0.8f64.powi(8)], 1e-15);
    assert_close(&run("rk4", 0.0), &[1.0, (-0.8f64).exp(), (-1.6f64).exp()], 1e-5);
    assert_close(&run("euler", 0.3), &[1.0, 0.8f64.powi(4), 0.3], 1e-15);
}

#[test]
fn a_value_that_is_no_number_is_a_failure_even_inside_max() {
    assert_eq!(value_of("max(0, sqrt(-x))", 0.5), Err(Failure::Diverged { sample: 0 }));
}

#[test]
fn mistakes_name_their_key_and_cause() {
    let deep = format!("{}x{}", "(".repeat(500), ")".repeat(500));
    for (text, cause) in [
        ("x + thta", "uses `thta`, but must be one that uses only theta, x, pi"),
        ("2 x", "`x` at character 3"),
        ("(x", "the end at character 3"),
        ("sine(x)", "calls `sine`"),
        ("x + 1/0", "finite"),
        ("normal(x, -1)", "`normal` with sd = -1"),
        ("binomial(2.5, 0.5)", "a whole number"),
        ("uniform(2, 1)", "low end comes first"),
        ("poisson(1, 2)", "`poisson` with 2 arguments"),
        ("delay(x, 1)", "no input"),
        (&deep, "limit of 100"),
    ] {
        let error = output(text).unwrap_err();
        assert!(error.key == "outputs.y.value" && error.to_string().contains(cause), "{error}");
    }
    let key =
        |states: Value| compile(json!({"states": states, "outputs": {"y": {"value": 1}}})).unwrap_err().key;
    assert_eq!(key(json!({"x": {"derivative": "normal(0, 1)"}})), "states.x.derivative");
    assert_eq!(key(json!({"x": {"next": 1, "derivative": 1}})), "states.x.next");
    assert_eq!(key(json!({"x": {"next": 1, "diffusion": 1}})), "states.x.diffusion");
    assert_eq!(key(json!({"x": {"next": 1, "initial": "poisson(x)"}})), "states.x.initial");
    assert_eq!(key(json!({"x": {}})), "states.x.next");
    assert_eq!(key(json!({"theta": {"next": 1}})), "states.theta");
    assert_eq!(key(json!({"x": {"next": 1, "initial_variance": "x"}})), "states.x.initial_variance");
    assert_eq!(key(json!({"x": {"next": 1, "noise_variance": -1}})), "states.x.noise_variance");
}

#[test]
fn keys_that_are_not_used_stay_out_of_the_serialised_form() {
    let written = json!({"states": {"x": {"next": "x"}}, "outputs": {"y": {"value": "x"}}});
    let text = serde_json::to_string(&serde_json::from_value::<Equations>(written).unwrap()).unwrap();
    let released = concat!(
        r#"{"inputs":[],"define":{},"states":{"x":{"next":"x","derivative":null,"noise_variance":0.0,"#,
        r#""initial":0.0,"initial_variance":0.0,"min":null,"max":null}},"#,
        r#""outputs":{"y":{"value":"x","noise_variance":0.0}},"sample_time":null,"substeps":null,"integrator":null}"#,
    );
    assert_eq!(text, released);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 2000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_random_expression_runs_or_fails_cleanly(text in r"((x|t|theta|0|2|(sign|floor|abs|sqrt)\((x|t|-x)\)|(poisson|exponential|bernoulli)\((x|theta)\)|normal\(x, theta\))[-+*/<]){0,3}x") {
        let equations = json!({"define": {"z": text}, "states": {"x": {"next": "z"}}, "outputs": {"y": {"value": "z"}}});
        if let Ok(plant) = compile(equations) {
            let mut record = Record::new(&[], &[[1.0; 3]]).unwrap();
            let _ = plant.log_likelihood(&[0.5], &record);
            prop_assert!(plant.simulate(&[0.5], &mut record, &mut stream(0).rng()).is_ok());
        }
    }

    #[test]
    fn any_text_gives_an_error_or_a_model_that_runs(text in r"\PC{0,12}|(x|theta|0|1e308|\.5|[-+*/^(),]|\*\*|(sqrt|ln|max|tan)\(| ){0,9}|((x|theta|0|2)[-+*/^]){0,5}x") {
        if let Ok(plant) = output(&text) {
            let estimate = Ekf::default().build(&plant, &theta_prior()).unwrap().estimate(&Record::new(&[], &[[1.0; 5]]).unwrap());
            prop_assert!(estimate.iter().all(|estimate| estimate.values()[0].is_finite()));
        }
    }
}
