//! Simulations in a batch, against the same ones alone.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rand::Rng as _;
use serde_json::{Value, json};
use ts_baselines::{Plant, Pooled};
use ts_core::compress::{BlockMeans, FirstStage};
use ts_core::{Examples, Purpose, Record, Scenario, Sharing, Signal, Simulator, Stream};

use crate::written::plant;
use crate::{prior, stream};

/// A model of the input u and the parameters a and b, with some `more` keys. Its output sees the state x.
fn model(states: Value, more: Value) -> Plant {
    let mut equations = json!({
        "inputs": ["u"],
        "states": states,
        "outputs": {"y": {"value": "x", "noise_variance": 0.01}},
    });
    equations.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    plant(equations, &["a", "b"])
}

fn flowing(states: Value, mut more: Value) -> Plant {
    more["sample_time"] = json!(0.7);
    model(states, more)
}

fn discrete_models() -> Vec<Plant> {
    let every_operation = "if(x > a and u <= b or x == u, sin(x)/(2 + abs(u)), -min(x, b)^3) \
        + sign(u)*floor(3*a) + tanh(max(x, u)) + (x != 0)*(u >= 0)*(a < b)*exp(-t)";
    vec![
        model(json!({"x": {"next": every_operation}}), json!({})),
        // Some lanes have no noise, and some fail.
        model(json!({"x": {"next": "a*x + u", "noise_variance": "max(b - 0.5, 0)"}}), json!({})),
        model(json!({"x": {"next": "sqrt(x + a + u)", "noise_variance": "b - 0.1"}}), json!({})),
        model(
            json!({"x": {"next": "x + u - a*sqrt(x)", "min": 0, "max": 2, "noise_variance": "b"}}),
            json!({}),
        ),
        model(json!({"x": {"next": "a*x + delay(u, 2) + delay(u, 0.4)"}}), json!({})),
        model(
            json!({"x": {"next": "normal(a*x, b)", "initial": "normal(0, b)", "noise_variance": "a"}}),
            json!({"outputs": {"y": {"value": "normal(u, exp(x/2))"}, "n": {"value": "poisson(30*a + x^2)"}}}),
        ),
        model(
            json!({"x": {"next": "a*x + b*e"}}),
            json!({"define": {"e": "student_t(3, 0, 1)"}, "outputs": {"y": {"value": "x + e"}}}),
        ),
        model(json!({}), json!({"outputs": {"y": {"value": "normal(exp(-a*t)*u, b)"}}})),
    ]
}

fn continuous_models() -> Vec<Plant> {
    // The faster lanes outgrow the series, and need their propagators at once.
    let linear = json!({
        "v": {"derivative": "(a*u - v)/(0.02 + b^3)", "noise_variance": 0.001},
        "x": {"derivative": "v - a*x + t"},
    });
    let duffing = json!({"x": {"derivative": "v"}, "v": {"derivative": "u - x - 3*a*x^3 - b*v + cos(t)"}});
    let tank = json!({"x": {"derivative": "max(u, 0) - 2*a*sqrt(x)", "min": 0, "max": 1.5, "initial": "b"}});
    let mixed = json!({
        "x": {"derivative": "level - a*x^3", "initial": "normal(0, b)", "noise_variance": "0.1*x^2"},
        "level": {"next": "uniform(-1, b) + delay(u, 1)"},
    });
    let epidemic = json!({
        "s": {"derivative": "-(1 + 20*a)*s*x", "initial": 1},
        "x": {"derivative": "(1 + 20*a)*s*x - b*x", "initial": 1e-4},
    });
    let mut models = vec![
        flowing(json!({"x": {"derivative": "u - (a + u^2)*x"}}), json!({})),
        flowing(json!({"x": {"derivative": "delay(u, 1) - a*x + b*delay(u, 0.2)"}}), json!({})),
        // Stiff in some lanes; without bound in some; and mostly rounding error.
        flowing(json!({"x": {"derivative": "10^(4*a)*(u - x - x^3)"}}), json!({})),
        flowing(json!({"x": {"derivative": "0.2*a*x^2", "initial": "b"}}), json!({})),
        flowing(json!({"x": {"derivative": "(1e9 + a*sin(x + u)) - 1e9 - x"}}), json!({})),
        flowing(json!({"x": {"derivative": "a*abs(u - x) - x"}}), json!({})),
        flowing(json!({"x": {"derivative": "exp(-(300*(t - 5*a))^2) + u - b*x^3"}}), json!({})),
        flowing(epidemic, json!({"start_time": -1, "outputs": {"y": {"value": "binomial(100, x)"}}})),
    ];
    let methods = [
        json!({}),
        json!({"interpolation": "cubic"}),
        json!({"integrator": "euler", "substeps": 3}),
        json!({"integrator": "rk4", "substeps": 2, "interpolation": "linear"}),
    ];
    for states in [linear, duffing, tank, mixed] {
        for more in &methods {
            let model = flowing(states.clone(), more.clone());
            models.extend(model.finer().cloned());
            models.push(model);
        }
    }
    models
}

/// The bits of the outputs. A failure may show as any NaN.
fn bits(record: &Record) -> Vec<Option<u64>> {
    record.outputs().flatten().map(|value| (!value.is_nan()).then(|| value.to_bits())).collect()
}

/// How the samples of a record are spaced.
#[derive(Clone, Copy, Debug)]
enum Times {
    None,
    /// By more lengths of step than are remembered.
    Repeating,
    Uneven,
}

fn records(
    model: &Plant,
    seed: u64,
    count: usize,
    samples: usize,
    times: Times,
    same_input: bool,
) -> Vec<Record> {
    let gap = |sample: usize| match times {
        Times::Uneven => 0.6 + 0.4 * (sample as f64).sin(),
        _ if sample < 30 || sample.is_multiple_of(3) => 0.5,
        _ => (1 + sample % 17) as f64 / 16.0,
    };
    let record = |index: usize| {
        let mut rng = stream(if same_input { seed } else { seed + index as u64 }).branch(1).rng();
        let input: Vec<f64> = (0..samples).map(|_| rng.normal()).collect();
        let record =
            Record::new(&[input], &vec![vec![0.0; samples]; model.signature().outputs.len()]).unwrap();
        if matches!(times, Times::None) || !model.uses_times() {
            return record;
        }
        record.with_times((0..samples).map(|sample| (0..sample).map(gap).sum()).collect()).unwrap()
    };
    (0..count).map(record).collect()
}

fn assert_batch_is_as_singles(model: &dyn Simulator, seed: u64, blank: &[Record], name: &str) {
    let mut rng = stream(seed).branch(2).rng();
    let parameters = model.signature().parameters.len();
    let thetas: Vec<Vec<f64>> =
        blank.iter().map(|_| (0..parameters).map(|_| rng.uniform()).collect()).collect();
    let thetas: Vec<&[f64]> = thetas.iter().map(Vec::as_slice).collect();
    let fresh = |lane: usize| stream(seed + lane as u64).rng();
    let mut rngs: Vec<_> = (0..blank.len()).map(fresh).collect();
    let mut batch = blank.to_vec();
    let outcomes = model.simulate_batch(&thetas, &mut batch, &mut rngs);
    for (lane, mut single) in blank.iter().cloned().enumerate() {
        let mut rng = fresh(lane);
        assert_eq!(outcomes[lane], model.simulate(thetas[lane], &mut single, &mut rng));
        assert_eq!(bits(&batch[lane]), bits(&single), "{name}, lane {lane}");
        assert_eq!(rngs[lane].uniform(), rng.uniform(), "the generator of {name}, lane {lane}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 12, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn a_batch_equals_single_simulations_bit_for_bit(
        seed in 0..1_000_000u64,
        count in 4..=33usize,
        samples in 1..70usize,
        times in prop::sample::select(&[Times::None, Times::Repeating, Times::Uneven][..]),
        same_input: bool,
    ) {
        for (index, model) in discrete_models().into_iter().chain(continuous_models()).enumerate() {
            assert!(model.batch_size() > 1, "model {index} does not run in lanes");
            let blank = records(&model, seed, count, samples, times, same_input);
            assert_batch_is_as_singles(&model, seed, &blank, &format!("model {index}"));
        }
    }
}

#[test]
fn models_that_cannot_keep_in_step_run_one_at_a_time() {
    let states = [
        json!({"x": {"derivative": "delay(u, a) - x"}}),
        json!({"x": {"derivative": "u - a*sign(x)"}}),
        json!({"x": {"derivative": "u - a*x", "diffusion": "b"}}),
    ];
    for model in states.map(|states| flowing(states, json!({}))) {
        assert_eq!(model.batch_size(), 1);
        assert_batch_is_as_singles(&model, 1, &records(&model, 1, 8, 10, Times::None, false), "the model");
    }
}

#[test]
fn a_batch_may_hold_joined_records_and_unlike_ones() {
    let model = flowing(json!({"x": {"derivative": "u - a*x^3", "initial": "b"}}), json!({}));
    let short = records(&model, 1, 9, 7, Times::Uneven, false);
    let long = records(&model, 20, 9, 12, Times::Repeating, false);
    let join = |(short, long): (&Record, &Record)| Record::join(&[short.clone(), long.clone()]).unwrap();
    let joined: Vec<Record> = short.iter().zip(&long).map(join).collect();
    let sharing = Sharing::new(&prior(&[("a", 0.0, 1.0), ("b", 0.0, 1.0)]), &["b"], 2).unwrap();
    assert_batch_is_as_singles(&model, 1, &joined, "all shared");
    assert_batch_is_as_singles(&model.for_records(&sharing), 1, &joined, "the plant");
    assert_batch_is_as_singles(&Pooled::new(Arc::new(model.clone()), sharing), 1, &joined, "the pool");
    assert_batch_is_as_singles(&model, 1, &[&short[..], &joined].concat(), "joined and not");
    assert_batch_is_as_singles(&model, 1, &[short, long].concat(), "two lengths");
}

#[test]
fn a_scenario_gives_the_same_records_and_failures_however_they_are_batched() {
    let model = model(json!({"x": {"next": "sqrt(x + 2*a + u)", "noise_variance": "0.01*b"}}), json!({}));
    let prior = prior(&[("a", 0.0, 1.0), ("b", 0.0, 1.0)]);
    let scenario = Scenario::new(Arc::new(model), prior, vec![Signal::WHITE], 12).unwrap();
    let cases: Vec<_> =
        (0..75).map(|index| (scenario.draw_parameters(stream(index)), stream(index))).collect();
    let single = |(theta, stream): &(Vec<f64>, Stream)| {
        (theta.clone(), scenario.simulate(theta, *stream).map_err(|error| error.to_string()))
    };
    let expected: Vec<_> = cases.iter().map(single).collect();
    let failed = expected.iter().filter(|(_, record)| record.is_err()).count();
    assert!((5..70).contains(&failed), "{failed}");
    let mut found = Vec::new();
    scenario.simulate_each(cases, |theta, record| found.push((theta.to_vec(), record.cloned()))).unwrap();
    assert_eq!(found, expected);

    let stage = FirstStage::from(BlockMeans::new(3));
    let examples = |indices| Examples::simulate(&scenario, &stage, 3, Purpose::Test, indices).unwrap();
    let mut in_parts = examples(0..2);
    in_parts.append(examples(2..41));
    in_parts.append(examples(41..75));
    assert_eq!(in_parts, examples(0..75));
    assert_eq!(in_parts.failed(), failed);
}

#[test]
fn a_record_is_the_same_on_any_thread_and_after_any_other() {
    let prior = prior(&[("a", 0.0, 1.0), ("b", 0.0, 1.0)]);
    for model in discrete_models().into_iter().chain(continuous_models()) {
        let scenario = Scenario::new(Arc::new(model), prior.clone(), vec![Signal::WHITE], 20).unwrap();
        let simulate = |indices: &[u64]| {
            let cases = indices.iter().map(|&index| (scenario.draw_parameters(stream(index)), stream(index)));
            let mut made = Vec::new();
            scenario.simulate_each(cases, |_, record| made.push(record.map(bits))).unwrap();
            made
        };
        let indices: Vec<u64> = (0..90).collect();
        let expected = simulate(&indices);
        assert!(expected.iter().any(Result::is_ok));

        let backwards: Vec<u64> = indices.into_iter().rev().collect();
        let mut found: Vec<_> = std::thread::scope(|scope| {
            let threads: Vec<_> = backwards.chunks(37).map(|share| scope.spawn(|| simulate(share))).collect();
            threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
        });
        found.reverse();
        assert_eq!(found, expected);
    }
}

#[test]
fn normal_draws_are_those_of_rand_distr() {
    let mut ours = stream(0).rng();
    let mut theirs = stream(0).rng();
    for _ in 0..1_000_000 {
        assert_eq!(ours.normal(), theirs.sample::<f64, _>(rand_distr::StandardNormal));
    }
}
