use serde_json::json;
use ts_baselines::Likelihood;
use ts_core::Record;

use crate::assert_close;
use crate::written::*;

#[test]
fn each_call_is_a_draw_of_its_own_and_a_definition_is_shared() {
    let outputs = json!({
        "a": {"value": "z"}, "b": {"value": "z - z + 2*z"}, "c": {"value": "normal(0, s) - normal(0, s)"},
    });
    let model = plant(json!({"define": {"z": "laplace(0, s)"}, "outputs": outputs}), &["s"]);
    let record = simulate(&model, &[1.0], blank(20_000, 3), 0);
    let [a, b, c] = [0, 1, 2].map(|output| record.output(output));
    assert!(a.iter().zip(b).all(|(a, b)| 2.0 * a == *b));
    assert_close(
        &[covariance(a, a), covariance(c, c), covariance(&a[1..], &a[..19_999])],
        &[2.0, 2.0, 0.0],
        0.1,
    );
}

#[test]
fn a_shared_draw_sees_the_states_and_inputs_of_its_own_sample() {
    let equations = json!({
        "inputs": ["u"],
        "define": {"cases": "binomial(left, u)"},
        "states": {"left": {"next": "left - cases", "initial": 1000}},
        "outputs": {"new": {"value": "cases"}, "remaining": {"value": "left"}},
    });
    let model = plant(equations, &["a"]);
    let empty = Record::new(&[[0.5, 0.0, 0.2, 1.0, 1.0]], &[[0.0; 5]; 2]).unwrap();
    assert_close(&free_run(&model, &[0.0], &empty), &[500.0, 0.0, 100.0, 400.0, 0.0], 1e-9);
    let record = simulate(&model, &[0.0], empty, 0);
    let [cases, left] = [record.output(0), record.output(1)];
    assert!((0..4).all(|sample| left[sample + 1] == left[sample] - cases[sample]));
    assert!(cases[0] != 500.0 && cases[1] == 0.0 && cases[3] == left[3] && cases[4] == 0.0, "{cases:?}");
    assert!(!model.has_likelihood());
}

#[test]
fn arma_in_innovation_form_has_the_likelihood_of_its_autocovariances() {
    let equations = json!({
        "define": {"e": "normal(0, sd)"},
        "states": {"x": {"next": "phi*x + (phi + ma)*e", "initial": "normal(0, sd*abs(phi + ma)/sqrt(1 - phi^2))"}},
        "outputs": {"y": {"value": "x + e"}},
    });
    let model = plant(equations, &["phi", "ma", "sd"]);
    let [phi, ma, sd] = [0.8, -0.3, 1.5f64];
    let lagged = |lag: usize| match lag {
        0 => sd * sd * (1.0 + 2.0 * phi * ma + ma * ma) / (1.0 - phi * phi),
        _ => sd * sd * (1.0 + phi * ma) * (phi + ma) / (1.0 - phi * phi) * phi.powi(lag as i32 - 1),
    };
    let record = simulate(&model, &[phi, ma, sd], blank(60, 1), 0);
    let factor = nalgebra::DMatrix::from_fn(60, 60, |i, j| lagged(i.abs_diff(j))).cholesky().unwrap().l();
    let white =
        factor.solve_lower_triangular(&nalgebra::DVector::from_column_slice(record.output(0))).unwrap();
    let expected: f64 = (0..60).map(|i| log_normal(white[i], 0.0, 1.0) - factor[(i, i)].ln()).sum();
    assert!(model.is_exact());
    assert_close(&[model.log_likelihood(&[phi, ma, sd], &record).unwrap()], &[expected], 1e-9);

    let long = simulate(&model, &[phi, ma, sd], blank(100_000, 1), 1);
    let y = long.output(0);
    assert_relative(&[covariance(y, y), covariance(&y[1..], &y[..99_999])], &[lagged(0), lagged(1)], 0.04);
}

#[test]
fn initial_states_can_be_correlated() {
    let equations = json!({
        "define": {"z": "normal(0, 1)"},
        "states": {"p": {"next": "p", "initial": "2*z"}, "q": {"next": "q", "initial": "normal(r*z, 0.5)"}},
        "outputs": {"a": {"value": "p"}, "b": {"value": "q"}},
    });
    let found = plant(equations, &["r"]).log_likelihood(&[0.6], &Record::new(&[], &[[1.0], [0.7]]).unwrap());
    assert_close(&[found.unwrap()], &[log_normal(1.0, 0.0, 4.0) + log_normal(0.7, 0.3, 0.25)], 1e-12);
}

#[test]
fn noise_may_depend_on_states_and_inputs() {
    let record = Record::new(&[[1.0, 3.0]], &[[2.5, 0.0]]).unwrap();
    let expected = log_normal(2.5, 2.0, 4.0) + log_normal(0.0, 1.0, 3.0);
    for output in [json!({"value": "x", "noise_variance": "u*x^2"}), json!({"value": "x*normal(1, sqrt(u))"})]
    {
        let states = json!({"x": {"next": "a*x", "initial": "2*u"}});
        let model = plant(json!({"inputs": ["u"], "states": states, "outputs": {"y": output}}), &["a"]);
        assert!(model.is_exact());
        assert_close(&[model.log_likelihood(&[0.5], &record).unwrap()], &[expected], 1e-12);
    }
}

#[test]
fn a_draw_in_a_derivative_is_held_over_its_sample() {
    let equations = json!({
        "sample_time": 3, "define": {"push": "uniform(0, a)"},
        "states": {"x": {"derivative": "push"}},
        "outputs": {"y": {"value": "x"}, "pushed": {"value": "push"}},
    });
    let record = simulate(&plant(equations, &["a"]), &[1.0], blank(20, 2), 0);
    let rises: Vec<f64> = record.output(0).windows(2).map(|pair| (pair[1] - pair[0]) / 3.0).collect();
    assert_close(&rises, &record.output(1)[..19], 1e-12);
    assert!(covariance(&rises, &rises) > 0.03);
}

#[test]
fn additive_noise_takes_the_random_numbers_in_their_released_order() {
    let equations = json!({
        "states": {"x": {"next": "a*x", "noise_variance": 4, "initial": 1, "initial_variance": 9}},
        "outputs": {"y": {"value": "x", "noise_variance": 0.25}},
    });
    let mut rng = crate::stream(0).rng();
    let [first, process, second] = [(); 3].map(|()| rng.normal());
    let record = simulate(&plant(equations, &["a"]), &[0.5], blank(2, 1), 0);
    assert_eq!(record.output(0), [1.0 + 0.5 * first, 0.5 + 2.0 * process + 0.5 * second]);
}
