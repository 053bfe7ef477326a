use serde_json::{Value, json};
use ts_baselines::{Pem, Plant};
use ts_core::Record;
use ts_models::Equations;

use crate::written::*;
use crate::{assert_close, prior, stream};

const TIMES: [f64; 7] = [1.0, 1.5, 2.7, 3.0, 4.4, 5.0, 7.0];

fn with_input(mut equations: Value) -> Plant {
    equations["inputs"] = json!(["u"]);
    plant(equations, &["d"])
}

fn integral(derivative: &str, interpolation: &str) -> Plant {
    let states = json!({"x": {"derivative": derivative}});
    with_input(json!({"interpolation": interpolation, "states": states, "outputs": {"y": {"value": "x"}}}))
}

#[test]
fn interpolation_is_exact_for_inputs_of_its_degree_with_any_delay() {
    for (interpolation, power) in [("linear", 1), ("cubic", 2), ("cubic", 3)] {
        let record = at_times(driven(&TIMES.map(|t| t.powi(power))), &TIMES);
        for delay in [0.0, 0.3, 1.5, 2.2, 50.0] {
            // Before the record, the input is 1.
            let expected = TIMES.map(|t| {
                let reached = (t - delay).max(1.0);
                (t - 1.0).min(delay) + (reached.powi(power + 1) - 1.0) / f64::from(power + 1)
            });
            for derivative in ["delay(u, d)", "delay(u, d) + 1e-30*x^2"] {
                assert_close(
                    &free_run(&integral(derivative, interpolation), &[delay], &record),
                    &expected,
                    1e-10,
                );
            }
        }
        let plain = TIMES.map(|t| (t.powi(power + 1) - 1.0) / f64::from(power + 1));
        assert_close(&free_run(&integral("u", interpolation), &[0.0], &record), &plain, 1e-10);
    }
}

#[test]
fn a_cubic_input_is_the_spline_of_scipy() {
    let model = with_input(json!({"interpolation": "cubic", "outputs": {"y": {"value": "delay(u, d)"}}}));
    let record = at_times(driven(&[0.0, 1.0, -1.0, 2.0, 0.5, 0.0, 3.0]), &TIMES);
    assert_close(
        &free_run(&model, &[0.2], &record),
        &[0.0, 1.2417155260, -2.0649504079, -0.0576447185, 1.2510461352, -0.0946019238, 3.3070667869],
        1e-9,
    );
    for (input, expected) in [(&[4.0][..], 4.0), (&[0.0, 1.0], 0.8), (&[0.0, 1.0, 4.0], 1.8 * 1.8)] {
        assert_close(&free_run(&model, &[0.2], &driven(input))[input.len() - 1..], &[expected], 1e-12);
    }
}

#[test]
fn a_delay_in_discrete_time_interpolates_between_samples() {
    let states = json!({"x": {"next": "delay(u, d) + 100*t"}});
    let model = with_input(json!({"states": states, "outputs": {"y": {"value": "x + delay(u, 2)/1000"}}}));
    let found = free_run(&model, &[1.25], &driven(&[4.0, 8.0, 0.0, 2.0, 1.0]));
    assert_close(&found, &[0.004, 4.004, 104.004, 207.008, 302.0], 1e-12);
}

#[test]
fn a_held_input_is_delayed_by_whole_samples_in_spite_of_rounding() {
    let states = json!({"x": {"derivative": 0}});
    let model =
        with_input(json!({"sample_time": 0.1, "states": states, "outputs": {"y": {"value": "delay(u, d)"}}}));
    let found = free_run(&model, &[0.1 + 0.2], &driven(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]));
    assert_eq!(found, [1.0, 1.0, 1.0, 1.0, 2.0, 3.0]);
}

#[test]
fn a_dead_time_of_7_4_samples_is_recovered_with_the_right_coverage() {
    let equations: Equations = serde_json::from_value(json!({
        "inputs": ["u"], "sample_time": 1,
        "states": {"x": {"derivative": "(gain*delay(u, dead) - x)/tau"}},
        "outputs": {"y": {"value": "x", "noise_variance": 0.01}},
    }))
    .unwrap();
    let prior = prior(&[("gain", 0.5, 4.0), ("tau", 1.0, 20.0), ("dead", 0.0, 15.0)]);
    let plant = equations.compile(&prior).unwrap();
    let theta = [2.0, 5.0, 7.4];
    let step: Vec<f64> = (0..30).map(|sample| f64::from(sample >= 3)).collect();
    let response = (0..30).map(|t| 2.0 * (1.0 - (-(f64::from(t) - 10.4).max(0.0) / 5.0).exp()));
    assert_close(&free_run(&plant, &theta, &driven(&step)), &response.collect::<Vec<_>>(), 1e-13);

    let mut rng = stream(0).rng();
    let input: Vec<f64> = (0..20).flat_map(|_| [rng.normal(); 10]).collect();
    let pem = Pem::new(4).build(&plant, &prior).unwrap();
    let covers = |&index: &u64| {
        let estimate = pem.estimate(&simulate(&plant, &theta, driven(&input), index)).unwrap();
        assert!((estimate.values()[2] - 7.4).abs() < 0.3, "{estimate:?}");
        let interval = estimate.interval(2).unwrap();
        interval.lower < 7.4 && 7.4 < interval.upper
    };
    assert!((180..=198).contains(&(1..=200).filter(covers).count()));
}

#[test]
fn time_comes_from_the_record_or_from_the_sample_time() {
    let clock = |equations: Value, record: &Record| free_run(&plant(equations, &["a"]), &[0.5], record);
    let outputs = json!({"y": {"value": "t"}});
    let timed = at_times(blank(3, 1), &[2.0, 3.0, 7.0]);
    assert_eq!(clock(json!({"outputs": outputs}), &blank(3, 1)), [0.0, 1.0, 2.0]);
    assert_eq!(clock(json!({"sample_time": 0.5, "outputs": outputs}), &blank(3, 1)), [0.0, 0.5, 1.0]);
    assert_eq!(clock(json!({"sample_time": 0.5, "outputs": outputs}), &timed), [2.0, 3.0, 7.0]);
    assert_eq!(
        clock(json!({"define": {"t": "a", "gamma": "2*t"}, "outputs": {"y": {"value": "gamma"}}}), &timed),
        [1.0; 3]
    );

    let mut ramp =
        json!({"states": {"x": {"derivative": 1, "initial": "10*t"}}, "outputs": {"y": {"value": "x"}}});
    assert_close(&clock(ramp.clone(), &timed), &[20.0, 21.0, 25.0], 1e-13);
    let failure =
        |equations: &Value, record| plant(equations.clone(), &["a"]).free_run(&[0.5], record).unwrap_err();
    let untimed = blank(3, 1);
    assert!(failure(&ramp, &untimed).to_string().contains("no `sample_time`"));
    ramp["start_time"] = json!(-1);
    assert_close(&clock(ramp.clone(), &timed), &[-7.0, -6.0, -2.0], 1e-13);
    ramp["start_time"] = json!(2.5);
    assert!(failure(&ramp, &timed).to_string().contains("`start_time` is 2.5"));
}

#[test]
fn a_discrete_controller_is_held_while_its_plant_moves() {
    let states =
        json!({"x": {"derivative": "command - x"}, "command": {"next": "command + d*(u - x)", "initial": 1}});
    let model = with_input(json!({"sample_time": 0.5, "states": states, "outputs": {"y": {"value": "x"}}}));
    let mut expected = vec![0.0];
    let mut command = 1.0;
    for sample in 0..29 {
        let x = expected[sample];
        expected.push(command + (x - command) * (-0.5f64).exp());
        command += 0.3 * (2.0 - x);
    }
    assert_close(&free_run(&model, &[0.3], &driven(&[2.0; 30])), &expected, 1e-13);
}
