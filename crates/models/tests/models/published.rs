//! Well-known models, written as a user would write them.

use std::sync::Arc;

use serde_json::{Value, json};
use ts_baselines::{Likelihood, Mle, Pem};
use ts_core::Record;
use ts_models::Equations;

use crate::written::*;
use crate::{assert_close, prior};

/// The columns of a file of measured data. What is no number is NaN.
fn columns(name: &str) -> Vec<Vec<f64>> {
    let path = format!("{}/../../../shared/data/{name}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    let cells = |line: &str| line.split(',').map(|cell| cell.trim().parse().unwrap_or(f64::NAN)).collect();
    let rows: Vec<Vec<f64>> = text.lines().filter(|line| !line.starts_with('#')).skip(1).map(cells).collect();
    (0..rows[0].len()).map(|column| rows.iter().map(|row| row[column]).collect()).collect()
}

/// A record whose first column is the time.
fn timed(name: &str) -> Record {
    let columns = columns(name);
    at_times(Record::new(&[], &columns[1..]).unwrap(), &columns[0])
}

fn maximum_likelihood(equations: Value, ranges: &[(&str, f64, f64)], record: &Record) -> Vec<f64> {
    let prior = prior(ranges);
    let plant = serde_json::from_value::<Equations>(equations).unwrap().compile(&prior).unwrap();
    assert!(plant.is_exact());
    Mle::default().build(Arc::new(plant), &prior).unwrap().estimate(record).unwrap().values().to_vec()
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_influenza_has_its_rates() {
    let equations = json!({
        "start_time": 0,
        "states": {
            "S": {"derivative": "-beta*S*I/763", "initial": 762},
            "I": {"derivative": "beta*S*I/763 - gamma*I", "initial": 1},
        },
        "outputs": {"in_bed": {"value": "negative_binomial(I, 1/dispersion)"}},
    });
    let ranges = [("beta", 0.5, 4.0), ("gamma", 0.1, 1.0), ("dispersion", 0.001, 1.0)];
    assert_relative(
        &maximum_likelihood(equations, &ranges, &timed("influenza.csv"))[..2],
        &[1.7267, 0.5410],
        5e-4,
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn theophylline_is_the_same_as_a_closed_form_and_as_compartments() {
    let output = |value: &str| json!({"conc": {"value": value, "noise_variance": "sd^2"}});
    let closed = json!({"outputs": output("4.02*ke*ka/(cl*(ka - ke))*(exp(-ke*t) - exp(-ka*t))")});
    let states = json!({"gut": {"derivative": "-ka*gut", "initial": 4.02}, "body": {"derivative": "ka*gut - ke*body"}});
    let compartments = json!({"states": states, "outputs": output("body*ke/cl")});
    let ranges = [("ke", 0.01, 0.3), ("ka", 0.5, 5.0), ("cl", 0.005, 0.1), ("sd", 0.1, 3.0)];
    for equations in [closed, compartments] {
        let found = maximum_likelihood(equations, &ranges, &timed("theophylline.csv"));
        assert_relative(&found[..3], &[-2.91961, 0.57515, -3.91585].map(f64::exp), 5e-4);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_lynx_and_the_hare_have_their_rates() {
    let equations = json!({
        "states": {
            "H": {"derivative": "(alpha - beta*L)*H", "initial": "H0"},
            "L": {"derivative": "(delta*H - gamma)*L", "initial": "L0"},
        },
        "outputs": {"Lynx": {"value": "lognormal(ln(L), sd)"}, "Hare": {"value": "lognormal(ln(H), sd)"}},
    });
    let rates = [("alpha", 0.2, 1.2), ("beta", 0.01, 0.06), ("gamma", 0.2, 1.2), ("delta", 0.01, 0.06)];
    let ranges = [&rates[..], &[("H0", 10.0, 60.0), ("L0", 1.0, 15.0), ("sd", 0.05, 1.0)]].concat();
    let found = maximum_likelihood(equations, &ranges, &timed("lynx-hare.csv"));
    assert_relative(&found[..4], &[0.540, 0.0272, 0.796, 0.0237], 3e-3);
}

#[test]
#[ignore = "needs ../shared/data"]
fn carbon_dioxide_with_its_gaps_has_its_arma_model() {
    let equations = json!({
        "define": {"e": "normal(0, sqrt(variance))"},
        "states": {"x": {"next": "phi*x + (phi + ma)*e", "initial": "(phi + ma)*normal(0, sqrt(variance/(1 - phi^2)))"}},
        "outputs": {"y": {"value": "x + e"}},
    });
    let record = Record::with_gaps(&[], &columns("co2-detrended.csv")[1..]).unwrap();
    let ranges = [("phi", 0.0, 0.999), ("ma", -0.95, 0.95), ("variance", 0.01, 1.0)];
    assert_relative(&maximum_likelihood(equations, &ranges, &record), &[0.9518, -0.5260, 0.1363], 1e-3);
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_silverbox_is_followed_to_half_a_millivolt_with_a_cubic_input() {
    let equations: Equations = serde_json::from_value(json!({
        "inputs": ["u"], "sample_time": 1, "interpolation": "cubic",
        "states": {"x": {"derivative": "v"}, "v": {"derivative": "w^2*(g*u + b - x - k2*x^2 - k3*x^3) - 2*zeta*w*v"}},
        "outputs": {"y": {"value": "x", "noise_variance": 1e-6}},
    }))
    .unwrap();
    let linear = [("w", 0.4, 1.0), ("zeta", 0.01, 0.2), ("g", 0.5, 1.5), ("b", -0.01, 0.01)];
    let prior = prior(&[&linear[..], &[("k2", -1.0, 1.0), ("k3", 0.0, 10.0)]].concat());
    let plant = equations.compile(&prior).unwrap();
    let [estimation, test] = ["estimation", "test"].map(|part| {
        let columns = columns(&format!("silverbox-{part}.csv"));
        Record::new(&columns[..1], &columns[1..]).unwrap()
    });
    let estimate = Pem::new(3).build(&plant, &prior).unwrap().estimate(&estimation).unwrap();
    let run = free_run(&plant, estimate.values(), &test);
    let squares: Vec<f64> = run.iter().zip(test.output(0)).map(|(run, y)| (run - y).powi(2)).collect();
    assert!(mean(&squares).sqrt() < 0.55e-3);
}

#[test]
fn stochastic_volatility_has_its_variance_and_kurtosis() {
    let equations = json!({
        "states": {"h": {"next": "phi*h + normal(0, sigma)", "initial": "normal(0, sigma/sqrt(1 - phi^2))"}},
        "outputs": {"y": {"value": "beta*exp(h/2)*normal(0, 1)"}},
    });
    let model = plant(equations, &["phi", "sigma", "beta"]);
    assert!(model.has_output_density() && !model.is_exact());
    let record = simulate(&model, &[0.8, 0.3, 0.65], blank(200_000, 1), 0);
    let moment = |power: i32| mean(&record.output(0).iter().map(|y| y.powi(power)).collect::<Vec<_>>());
    let expected = [0.65 * 0.65 * 0.125f64.exp(), 3.0 * 0.25f64.exp()];
    assert_relative(&[moment(2), moment(4) / moment(2).powi(2)], &expected, 0.04);
}

#[test]
fn the_growth_model_follows_its_own_clock() {
    let equations = json!({
        "states": {"x": {"next": "x/2 + 25*x/(1 + x^2) + 8*cos(1.2*(t + 1))", "noise_variance": "Q"}},
        "outputs": {"y": {"value": "x^2/20", "noise_variance": "R"}},
    });
    let first = 8.0 * 1.2f64.cos();
    let second = first / 2.0 + 25.0 * first / (1.0 + first * first) + 8.0 * 2.4f64.cos();
    let found = free_run(&plant(equations, &["Q", "R"]), &[1.0, 0.1], &blank(3, 1));
    assert_close(&found, &[0.0, first * first / 20.0, second * second / 20.0], 1e-12);
}

#[test]
fn two_moons_lie_on_their_circle_and_slcp_has_its_likelihood() {
    let moons = json!({
        "define": {"angle": "uniform(-pi/2, pi/2)", "r": "normal(0.1, 0.01)"},
        "outputs": {
            "y1": {"value": "r*cos(angle) + 0.25 - abs(a + b)/sqrt(2)"},
            "y2": {"value": "r*sin(angle) + (b - a)/sqrt(2)"},
        },
    });
    let record = simulate(&plant(moons, &["a", "b"]), &[0.0, 0.0], blank(5000, 2), 0);
    let radii: Vec<f64> =
        record.output(0).iter().zip(record.output(1)).map(|(x, y)| y.hypot(x - 0.25)).collect();
    assert_relative(&[mean(&radii), covariance(&radii, &radii).sqrt()], &[0.1, 0.01], 0.03);

    let slcp = json!({
        "define": {"z": "normal(0, 1)", "rho": "tanh(e)"},
        "outputs": {"y1": {"value": "a + c^2*z"}, "y2": {"value": "b + d^2*(rho*z + normal(0, sqrt(1 - rho^2)))"}},
    });
    let model = plant(slcp, &["a", "b", "c", "d", "e"]);
    let found = model.log_likelihood(
        &[1.0, 2.0, 2.0, 1.0, 0.5f64.atanh()],
        &Record::new(&[], &[[5.0; 4], [3.0; 4]]).unwrap(),
    );
    assert!(model.is_exact());
    assert_close(
        &[found.unwrap()],
        &[4.0 * (log_normal(5.0, 1.0, 16.0) + log_normal(3.0, 2.5, 0.75))],
        1e-12,
    );
}

#[test]
fn the_epidemic_and_the_predators_of_sbibm_are_scipys() {
    let epidemic = plant(
        json!({
            "sample_time": 17,
            "states": {
                "s": {"derivative": "-beta*s*i", "initial": "1 - 1e-6"},
                "i": {"derivative": "beta*s*i - gamma*i", "initial": 1e-6},
            },
            "outputs": {"y": {"value": "binomial(1000, i)"}},
        }),
        &["beta", "gamma"],
    );
    assert_relative(
        &free_run(&epidemic, &[0.9, 0.3], &blank(10, 1))[1..].iter().step_by(4).copied().collect::<Vec<_>>(),
        &[2.53606292e+01, 2.07322203e-04, 1.09399061e-11],
        1e-6,
    );

    let predators = plant(
        json!({
            "sample_time": 2.1,
            "states": {
                "x": {"derivative": "alpha*x - beta*x*y", "initial": 30},
                "y": {"derivative": "delta*x*y - gamma*y", "initial": 1},
            },
            "outputs": {"prey": {"value": "lognormal(ln(min(max(x, 1e-10), 1e4)), 0.1)"}},
        }),
        &["alpha", "beta", "gamma", "delta"],
    );
    let means = free_run(&predators, &[2.0, 0.05, 0.3, 0.1], &blank(10, 1));
    assert_relative(
        &[means[1], means[5], means[9]],
        &[2.86817873e-04, 1.39492772e-10, 2.21670346e-04].map(|prey| prey * 0.005f64.exp()),
        1e-5,
    );
}
