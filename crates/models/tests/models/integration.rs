use serde_json::{Value, json};
use ts_baselines::{Likelihood, Pem};
use ts_core::{Failure, Record};
use ts_models::Equations;

use crate::written::*;
use crate::{assert_close, prior, stream};

/// The first state's path at `times`, for the parameter a.
fn path(states: Value, a: f64, times: &[f64]) -> Vec<f64> {
    let plant = plant(json!({"states": states, "outputs": {"y": {"value": "x"}}}), &["a"]);
    free_run(&plant, &[a], &at_times(blank(times.len(), 1), times))
}

fn grid(step: f64, samples: usize) -> Vec<f64> {
    (0..samples).map(|sample| step * sample as f64).collect()
}

fn map(times: &[f64], function: impl Fn(f64) -> f64) -> Vec<f64> {
    times.iter().map(|&time| function(time)).collect()
}

#[test]
fn a_lightly_damped_oscillator_keeps_its_damping() {
    let equations: Equations = serde_json::from_value(json!({
        "inputs": ["u"], "sample_time": 0.01,
        "states": {"x": {"derivative": "v"}, "v": {"derivative": "w^2*(u - x) - 2*zeta*w*v"}},
        "outputs": {"y": {"value": "x", "noise_variance": 0.01}},
    }))
    .unwrap();
    let prior = prior(&[("w", 70.0, 99.0), ("zeta", 0.002, 0.05)]);
    let plant = equations.compile(&prior).unwrap();
    let [w, zeta] = [90.0, 0.01f64];
    let damped = w * (1.0 - zeta * zeta).sqrt();
    let step_response = map(&grid(0.01, 500), |t| {
        1.0 - (-zeta * w * t).exp() * ((damped * t).cos() + zeta * w / damped * (damped * t).sin())
    });
    let record = Record::new(&[&[1.0; 500][..]], &[&step_response]).unwrap();
    assert_close(&free_run(&plant, &[w, zeta], &record), &step_response, 1e-12);
    let estimate = Pem::new(20).build(&plant, &prior).unwrap().estimate(&record).unwrap();
    assert_relative(estimate.values(), &[w, zeta], 1e-6);
}

#[test]
fn linear_models_are_exact_however_stiff_or_badly_scaled() {
    let times = [0.0, 0.001, 0.3, 1.0, 1.5, 2.0, 2.5, 40.0];
    for (fast, scale) in [(3.0, 1.0), (1e9, 1.0), (3.0, 1e12), (1e5, 1e-12)] {
        let states = json!({
            "x": {"derivative": format!("a*(z/{scale:e} - x)")},
            "z": {"derivative": "-z", "initial": scale},
        });
        let expected = map(&times, |t| fast / (fast - 1.0) * ((-t).exp() - (-fast * t).exp()));
        assert_relative(&path(states, fast, &times), &expected, 1e-11);
    }
}

#[test]
fn a_held_input_may_set_the_slopes_of_a_linear_model() {
    let states = json!({"x": {"derivative": "sqrt(u) - a*u*x"}});
    let equations =
        json!({"inputs": ["u"], "sample_time": 2, "states": states, "outputs": {"y": {"value": "x"}}});
    let input = [1.0, 4.0, 4.0, 0.25, 30.0, 1.0];
    let mut expected = vec![0.0];
    for (sample, u) in input[..5].iter().enumerate() {
        let level = 1.0 / (0.5 * f64::sqrt(*u));
        expected.push(level + (expected[sample] - level) * (-u).exp());
    }
    assert_relative(&free_run(&plant(equations, &["a"]), &[0.5], &driven(&input)), &expected, 1e-13);
}

#[test]
fn nonlinear_models_are_accurate_in_any_units() {
    for (capacity, rate) in [(1.0, 1.0), (1e-9, 1e6), (1e12, 1e-7)] {
        let states =
            json!({"x": {"derivative": format!("a*x*(1 - x/{capacity:e})"), "initial": capacity * 1e-6}});
        let times = grid(5.0 / rate, 6);
        let expected = map(&times, |t| capacity / (1.0 + (1e6 - 1.0) * (-rate * t).exp()));
        assert_relative(&path(states, rate, &times), &expected, 2e-7);
    }
}

#[test]
fn robertsons_stiff_reactions_have_their_known_values() {
    let states = json!({
        "x": {"derivative": "-a*x + 1e4*b*c", "initial": 1},
        "b": {"derivative": "a*x - 1e4*b*c - 3e7*b^2"},
        "c": {"derivative": "3e7*b^2"},
    });
    // From scipy's Radau method, with a relative tolerance of 1e-12.
    let expected = [1.0, 9.851721139e-01, 7.158270687e-01, 4.938274521e-03, 5.208276611e-07];
    assert_relative(&path(states, 0.04, &[0.0, 0.4, 40.0, 4e5, 4e9]), &expected, 1e-6);
}

#[test]
fn a_stiff_cascade_may_decay_by_hundreds_of_decades() {
    // Fast binding is driven by a signal that is gone at once. The product ends with all that was bound.
    for (signal, uptake) in [(500.0, 46.0), (3210.0, 9830.0), (1e5, 1e5), (2.0, 1e5)] {
        let states = json!({
            "free": {"derivative": format!("-exp(-{signal:e}*t)*free^2"), "initial": 1},
            "bound": {"derivative": format!("exp(-{signal:e}*t)*free^2 - a*bound")},
            "moved": {"derivative": "a*bound - 290*moved"},
            "x": {"derivative": "290*moved"},
        });
        let ends = path(states, uptake, &[0.0, 2.5, 40.0, 80.0, 160.0, 240.0]);
        assert_relative(&ends[2..], &[1.0 / (1.0 + signal); 4], 1e-7);
    }
}

#[test]
fn the_error_follows_the_tolerance() {
    let error = |tolerance: f64| {
        let states = json!({"x": {"derivative": "a*x*(1 - x)", "initial": 1e-3}});
        let equations = json!({"sample_time": 7, "tolerance": tolerance, "states": states, "outputs": {"y": {"value": "x"}}});
        let end = free_run(&plant(equations, &["a"]), &[1.0], &blank(2, 1))[1];
        (end * (1.0 + 999.0 * (-7f64).exp()) - 1.0).abs()
    };
    for tolerance in [1e-4, 1e-8, 1e-11] {
        assert!((1e-3 * tolerance..10.0 * tolerance).contains(&error(tolerance)), "{}", error(tolerance));
    }
    for more in [json!({"tolerance": 0}), json!({"tolerance": 1e-6, "substeps": 2})] {
        let mut equations =
            json!({"states": {"x": {"derivative": "-a*x^2"}}, "outputs": {"y": {"value": "x"}}});
        equations.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        assert_eq!(try_plant(equations, &["a"]).unwrap_err().key, "tolerance");
    }
}

#[test]
fn a_fast_exchange_does_not_blur_the_slow_loss_behind_it() {
    let times = grid(1.0, 5);
    let states = json!({
        "x": {"derivative": "a*(z - x) - x^2", "initial": 1},
        "z": {"derivative": "a*(x - z)", "initial": 1},
    });
    for rate in [1e8, 1e11] {
        assert_relative(&path(states.clone(), rate, &times), &map(&times, |t| 2.0 / (2.0 + t)), 1e-6);
    }
}

#[test]
fn a_stiff_state_follows_its_forcing() {
    let times = grid(0.7, 20);
    let states = json!({"x": {"derivative": "-a*(x - cos(t)) - sin(t)", "initial": 1}});
    for rate in [1.0, 1e3, 1e8] {
        assert_close(&path(states.clone(), rate, &times), &map(&times, f64::cos), 1e-7);
    }
}

#[test]
fn a_state_that_settles_at_zero_and_a_long_chain_from_zero_are_no_trouble() {
    let settling = json!({"x": {"derivative": "v"}, "v": {"derivative": "a - x - x^3 - v"}});
    assert_close(&path(settling, 10.0, &grid(3.0, 200))[199..], &[2.0], 1e-9);

    let mut filtered = json!({"x": {"derivative": "w - x"}, "w": {"derivative": "v - w"}});
    filtered["p"] = json!({"derivative": "v"});
    filtered["v"] = json!({"derivative": "a - p - p^3 - v"});
    assert_close(&path(filtered, 9.7, &grid(3.0, 200))[199..], &[0.0], 1e-9);

    let mut chain = json!({"s0": {"derivative": "1 - s0", "min": -1}, "x": {"derivative": "s14 - x"}});
    for link in 1..15 {
        chain[format!("s{link}")] = json!({"derivative": format!("s{} - s{link}", link - 1)});
    }
    let erlang = statrs::function::gamma::gamma_lr(16.0, 4.0);
    assert_relative(&path(chain, 0.0, &[0.0, 4.0])[1..], &[erlang], 1e-6);
}

#[test]
fn a_state_may_leave_zero_at_any_speed() {
    for rate in [1.0e2, 1e6, 1e10, 1e12] {
        let states = json!({"x": {"derivative": "a*(8 - x^3)"}});
        assert_close(&path(states, rate, &[0.0, 1.0]), &[0.0, 2.0], 1e-7);
    }
}

#[test]
fn empty_tanks_in_a_row_lose_no_water_as_they_fill_and_drain() {
    let states = json!({
        "x": {"derivative": "sqrt(lower)"},
        "lower": {"derivative": "sqrt(upper) - sqrt(lower)", "min": 0},
        "upper": {"derivative": "a*max(0, -sin(t))^2 - sqrt(upper)", "min": 0},
    });
    for a in [0.01, 0.1, 0.3] {
        let drained = path(states.clone(), a, &grid(0.9, 18));
        assert_relative(&drained[17..], &[a * std::f64::consts::PI], 1e-4);
    }
}

#[test]
fn joined_tanks_come_to_one_level_and_rise_together() {
    let flow = "sign(x - z)*sqrt(abs(x - z))";
    let states = json!({
        "x": {"derivative": format!("a - {flow}"), "initial": 2},
        "z": {"derivative": flow, "initial": 1},
    });
    for inflow in [0.0, 1e-6, 1e-3, 0.1] {
        let level = (3.0 + inflow * 14.0 + inflow * inflow / 4.0) / 2.0;
        assert_close(&path(states.clone(), inflow, &grid(0.7, 21))[20..], &[level], 1e-6);
    }
}

#[test]
fn an_explosion_is_a_failure() {
    let equations = json!({
        "sample_time": 0.4, "states": {"x": {"derivative": "a*x^2", "initial": 1}}, "outputs": {"y": {"value": "x"}},
    });
    assert_eq!(plant(equations, &["a"]).free_run(&[1.0], &blank(5, 1)), Err(Failure::Diverged { sample: 3 }));
}

#[test]
fn a_tank_runs_dry_and_overflows_on_time() {
    let times = grid(0.7, 8);
    let dry = map(&times, |t| (1.0 - t / 2.0).max(0.0).powi(2));
    for state in [
        json!({"derivative": "-a*sqrt(x)", "initial": 1, "min": 0}),
        json!({"derivative": "-a*sqrt(max(x, 0))", "initial": 1}),
        json!({"derivative": "if(x > 0, -a*sqrt(x), 0)", "initial": 1}),
    ] {
        assert_close(&path(json!({"x": state}), 1.0, &times), &dry, 1e-7);
    }
    // It fills until sin t = ½, and falls from t = π/2.
    let times = [0.0, 0.3, 1.0, 2.0, 3.0];
    let spilled = [0.0, 0.3f64.sin(), 0.5, 2f64.sin() - 0.5, 3f64.sin() - 0.5];
    let states = json!({"x": {"derivative": "a*cos(t)", "max": 0.5}});
    assert_close(&path(states.clone(), 1.0, &times), &spilled, 1e-7);
    assert_close(&path(states, 1.0, &[0.0, 3.0])[1..], &spilled[4..], 1e-7);
}

#[test]
fn dry_friction_stops_a_mass_and_holds_it_until_the_force_is_greater() {
    // Each half swing loses 2a of its reach, until the spring is weaker than the friction.
    let swinging = json!({"x": {"derivative": "v", "initial": 1}, "v": {"derivative": "-x - a*sign(v)"}});
    let half_swings = grid(std::f64::consts::PI, 6);
    assert_close(&path(swinging.clone(), 0.15, &half_swings), &[1.0, -0.7, 0.4, -0.1, -0.1, -0.1], 1e-7);
    assert_close(&path(swinging, 0.15, &grid(1.3, 40))[39..], &[-0.1], 1e-7);

    let times = grid(0.7, 6);
    let pulled = json!({"x": {"derivative": "t - a*sign(x)"}});
    assert_close(&path(pulled, 1.0, &times), &map(&times, |t| (t - 1.0).max(0.0).powi(2) / 2.0), 1e-9);

    // The force exceeds the friction only from π/6 to 5π/6, in the middle of the sample.
    let nudged = json!({"x": {"derivative": "sin(t) - a*sign(x)"}});
    let expected = 0.75f64.sqrt() - 3f64.cos() - 0.5 * (3.0 - std::f64::consts::FRAC_PI_6);
    assert_close(&path(nudged, 0.5, &[0.0, 3.0]), &[0.0, expected], 1e-7);

    // Each of two masses sticks and slips as it would alone.
    let pair = json!({"x": {"derivative": "p + q"}, "p": {"derivative": "1 - a*sign(p)*(3 - t)"}, "q": {"derivative": "t - a*sign(q)"}});
    assert_close(&path(pair, 1.0, &[0.0, 2.5])[1..], &[(0.5f64.powi(3) + 1.5f64.powi(3)) / 6.0], 1e-9);

    let pumped =
        json!({"x": {"derivative": "used"}, "level": {"derivative": "0.25 - used", "initial": 1, "min": 0}});
    let equations = json!({"define": {"used": "if(level > 0, a, 0)"}, "states": pumped, "outputs": {"y": {"value": "x"}}});
    let found = free_run(&plant(equations, &["a"]), &[1.0], &at_times(blank(6, 1), &times));
    assert_close(&found, &map(&times, |t| t.min(1.0 + 0.25 * t)), 1e-9);
}

#[test]
fn conditions_on_time_are_met_within_a_sample() {
    for (derivative, expected) in [
        ("if(t > a, 1, 0)", 10.0 - 3.3),
        ("t > a and t < a + 0.001", 0.001),
        ("abs(t - a) < 0.01", 0.02),
        ("sin(2*pi*t) > 0", 5.0),
        ("t - floor(t) < 0.1", 1.0),
        ("floor(t)", 45.0),
    ] {
        assert_close(
            &path(json!({"x": {"derivative": derivative}}), 3.3, &[0.0, 10.0])[1..],
            &[expected],
            1e-9,
        );
    }
}

#[test]
fn no_step_passes_over_a_pulse() {
    // Each has the area 1 and the width w, about the time a.
    let shapes = [
        "max(0, 1 - abs(t - a)/w)/w",
        "exp(-((t - a)/w)^2)/(w*sqrt(pi))",
        "(tanh((t - a)/w + 2) - tanh((t - a)/w - 2))/(8*w)",
        "max(t - a, 0)*exp(-max(t - a, 0)/w)/w^2",
        "(1 - min(1, ((t - a)/w)^2))*0.75/w",
        "if(exp(-((t - a)/w)^2) > exp(-1), 0.5/w, 0)",
        // Low ones, which are cut from a baseline.
        "(max(20, 21 - ((t - a)/w)^2) - 20)*0.75/w",
        "(20 - min(20, 19 + abs(t - a)/w))/w",
    ];
    for shape in shapes {
        for (width, centre) in [(0.3, 12.0), (1e-2, 3.7), (1e-5, 17.3)] {
            // Alone, and on top of an inflow that is far larger.
            for inflow in [0.0, 100.0] {
                let derivative = format!("{inflow:?} + {}", shape.replace('w', &format!("{width:e}")));
                let end = path(json!({"x": {"derivative": derivative}}), centre, &[0.0, 24.0])[1];
                assert!(
                    (end - 24.0 * inflow - 1.0).abs() < 1e-6 * (1.0 + 24.0 * inflow),
                    "{derivative}: {end}"
                );
            }
        }
    }
    // A gate that is written as a product, with the state first.
    let gated =
        json!({"x": {"derivative": "x/(1 + exp(2e3*(a - t)))/(1 + exp(2e3*(t - a - 0.5)))", "initial": 1}});
    assert_relative(&path(gated, 11.0, &[0.0, 24.0])[1..], &[0.5f64.exp()], 1e-6);
    // A dose over four hours, which is then cleared.
    let dosed = json!({"x": {"derivative": "a/2*max(0, 1 - abs(t - 12)/2) - 0.03*x"}});
    let expected = 10.0 * (-0.36f64).exp() * (0.03f64.sinh() / 0.03).powi(2);
    assert_relative(&path(dosed, 10.0, &[0.0, 24.0])[1..], &[expected], 1e-6);
    // Every stage of a step over the whole sample meets a zero.
    assert_relative(
        &path(json!({"x": {"derivative": "sin(pi*t)^2"}}), 0.0, &[0.0, 90.0])[1..],
        &[45.0],
        1e-6,
    );
}

#[test]
fn results_are_smooth_enough_for_small_differences() {
    let mut rough = Vec::new();
    for states in [
        json!({"x": {"derivative": "(a - 0.03*z)*x", "initial": 30}, "z": {"derivative": "(0.02*x - 0.8)*z", "initial": 4}}),
        json!({"x": {"derivative": "v"}, "v": {"derivative": "sin(t) - x - a*sign(v)"}}),
        json!({"x": {"derivative": "if(sin(t) > 0, a, 0) - sqrt(x)", "min": 0}}),
        json!({"x": {"derivative": "z - x", "min": 0}, "z": {"derivative": "a*cos(t)", "min": 0, "max": 0.4}}),
        json!({"x": {"derivative": "1e5*(z - x^3)", "initial": 1}, "z": {"derivative": "-a*x + cos(t)^2", "initial": 1}}),
    ] {
        let plant =
            plant(json!({"sample_time": 1, "states": states, "outputs": {"y": {"value": "x"}}}), &["a"]);
        let run =
            |a| plant.free_run(&[a], &blank(15, 1)).unwrap_or_else(|failure| panic!("{states}: {failure}"));
        let total = |a: f64| run(a)[0].iter().sum::<f64>();
        for a in (0..12).map(|index| 0.45 + 0.01 * f64::from(index)) {
            let small = (total(a + 1e-7) - total(a)) / 1e-7;
            let large = (total(a + 1e-4) - total(a - 1e-4)) / 2e-4;
            // The steps that close in on a limit are a little erratic.
            let tolerance = if states.to_string().contains("max") { 2e-2 } else { 2e-3 };
            if (small / large - 1.0).abs() > tolerance {
                rough.push(format!("{states} at {a}: {small} against {large}"));
            }
        }
    }
    assert!(rough.is_empty(), "{rough:#?}");
}

#[test]
fn a_chosen_integrator_has_a_finer_twin_with_the_same_random_numbers() {
    let euler = |substeps: usize, diffusion: &str| {
        let state = json!({"derivative": "-a*x", "diffusion": diffusion, "initial": 1});
        let outputs = json!({"y": {"value": "x"}});
        plant(
            json!({"sample_time": 1, "integrator": "euler", "substeps": substeps, "states": {"x": state}, "outputs": outputs}),
            &["a"],
        )
    };
    let coarse = euler(2, "0");
    assert_close(&free_run(coarse.finer().unwrap(), &[0.8], &blank(2, 1)), &[1.0, 0.8f64.powi(4)], 1e-15);
    for diffusion in ["0.3", "0.3*sqrt(1 + x^2)"] {
        let coarse = euler(100, diffusion);
        let [one, other] =
            [&coarse, coarse.finer().unwrap()].map(|plant| simulate(plant, &[0.8], blank(30, 1), 0));
        assert_close(one.output(0), other.output(0), 0.02);
    }
    let automatic =
        json!({"sample_time": 1, "states": {"x": {"derivative": "-a*x"}}, "outputs": {"y": {"value": "x"}}});
    assert!(plant(automatic, &["a"]).finer().is_none());
}

#[test]
fn a_linear_diffusion_has_its_exact_likelihood_at_uneven_times() {
    let times = [0.5, 0.6, 2.0, 2.01, 9.0];
    let values = [0.3, 0.1, -0.4, -0.38, 0.9];
    let record = at_times(Record::new(&[], &[values]).unwrap(), &times);
    let mut expected = 0.0;
    let mut before = (0.0, 1.0);
    for (&time, &value) in times.iter().zip(&values) {
        let decay = (-0.7 * f64::max(time - before.0, 0.0)).exp();
        let start_variance = if before.0 == 0.0 { 0.04 * decay * decay } else { 0.0 };
        expected += log_normal(value, before.1 * decay, start_variance + 0.25 * (1.0 - decay * decay) / 1.4);
        before = (time, value);
    }
    // The second drift is the first in a form that needs the general integrator.
    for (derivative, tolerance) in [("-a*x", 1e-12), ("-a*x*(sin(t)^2 + cos(t)^2)", 1e-6)] {
        let state = json!({"derivative": derivative, "diffusion": 0.5, "initial": "normal(1, 0.2)"});
        let plant =
            plant(json!({"start_time": 0, "states": {"x": state}, "outputs": {"y": {"value": "x"}}}), &["a"]);
        assert!(plant.is_exact());
        assert_close(&[plant.log_likelihood(&[0.7], &record).unwrap()], &[expected], tolerance);
    }
}

/// The outputs at the time 1 of many paths.
fn ends(states: Value, outputs: Value, count: usize) -> Vec<Vec<f64>> {
    let size = outputs.as_object().unwrap().len();
    let plant =
        plant(json!({"start_time": -1, "sample_time": 1e-9, "states": states, "outputs": outputs}), &["a"]);
    let mut rng = stream(0).rng();
    let mut record = blank(1, size);
    let mut ends = vec![Vec::new(); size];
    for _ in 0..count {
        ts_core::Simulator::simulate(&plant, &[1.0], &mut record, &mut rng).unwrap();
        ends.iter_mut().zip(record.outputs()).for_each(|(ends, output)| ends.push(output[0]));
    }
    ends
}

#[test]
fn diffusions_have_their_moments() {
    let integrated = json!({"x": {"derivative": "v"}, "v": {"derivative": 0, "diffusion": "a"}});
    let [x, v] = &ends(integrated, json!({"x": {"value": "x"}, "v": {"value": "v"}}), 20_000)[..] else {
        panic!()
    };
    assert_relative(&[covariance(x, x), covariance(x, v), covariance(v, v)], &[1.0 / 3.0, 0.5, 1.0], 0.04);

    let geometric = json!({"x": {"derivative": "0.3*x", "diffusion": "0.8*x", "initial": 1}});
    let logs = &ends(geometric, json!({"y": {"value": "ln(x)"}}), 20_000)[0];
    assert_close(&[mean(logs), covariance(logs, logs)], &[0.3 - 0.32, 0.64], 0.02);

    // Fast reversion leaves the stationary gamma law, whose variance is σ²·mean/(2·rate).
    let reverting =
        json!({"x": {"derivative": "30*(2 - x)", "diffusion": "3*sqrt(x)", "initial": 1, "min": 0}});
    let levels = &ends(reverting, json!({"y": {"value": "x"}}), 4000)[0];
    assert_relative(&[mean(levels), covariance(levels, levels)], &[2.0, 0.3], 0.07);
}
