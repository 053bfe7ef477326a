use serde::Deserialize;
use serde_json::json;
use ts_baselines::{Likelihood, Plant};
use ts_core::Record;

use crate::written::*;

#[derive(Deserialize)]
struct Case {
    law: String,
    counts: bool,
    centre: f64,
    /// A value, its log density and its log survival; `None` is −∞.
    points: Vec<(f64, Option<f64>, Option<f64>)>,
}

fn cases() -> Vec<Case> {
    serde_json::from_str(include_str!("reference/laws.json")).unwrap()
}

fn samples_of(law: &str) -> Plant {
    plant(json!({"outputs": {"y": {"value": law}}}), &["a"])
}

fn log_likelihood(plant: &Plant, a: f64, value: f64, is_censored: bool) -> f64 {
    let record = Record::new(&[], &[[value]]).unwrap().with_censored(0, &[is_censored]).unwrap();
    plant.log_likelihood(&[a], &record).unwrap_or(f64::NEG_INFINITY)
}

#[test]
fn densities_survivals_and_centres_are_scipys() {
    for Case { law, centre, points, .. } in cases() {
        let plant = samples_of(&law);
        assert!(plant.is_exact(), "{law}");
        assert_relative(&free_run(&plant, &[0.0], &blank(1, 1)), &[centre], 1e-12);
        for (value, density, survival) in points {
            for (expected, is_censored) in [(density, false), (survival, true)] {
                let found = log_likelihood(&plant, 0.0, value, is_censored);
                let agrees = match expected {
                    Some(expected) => (found - expected).abs() <= 1e-9 * expected.abs().max(1.0),
                    None => found == f64::NEG_INFINITY,
                };
                assert!(agrees, "{law} at {value}, censored {is_censored}: {found} against {expected:?}");
            }
        }
    }
}

#[test]
fn every_sampler_follows_its_own_law() {
    const DRAWS: usize = 20_000;
    for (index, Case { law, counts, .. }) in cases().into_iter().enumerate() {
        let plant = samples_of(&law);
        let mut draws = simulate(&plant, &[0.0], blank(DRAWS, 1), index as u64).output(0).to_vec();
        draws.sort_by(f64::total_cmp);
        let share_above =
            |value: f64| 1.0 - draws.partition_point(|&draw| draw <= value) as f64 / DRAWS as f64;
        let density = |value: f64| log_likelihood(&plant, 0.0, value, false).exp();
        for tenth in 1..9 {
            let low = draws[tenth * DRAWS / 10];
            let high = draws[(tenth + 1) * DRAWS / 10];
            let survival = log_likelihood(&plant, 0.0, low, true).exp();
            assert!((share_above(low) - survival).abs() < 0.014, "{law} above {low}");

            let mass: f64 = if counts {
                (low as i64 + 1..=high as i64).map(|count| density(count as f64)).sum()
            } else {
                let width = (high - low) / 20.0;
                (0..20).map(|cell| width * density(low + (f64::from(cell) + 0.5) * width)).sum()
            };
            assert!(
                (share_above(low) - share_above(high) - mass).abs() < 0.013,
                "{law} from {low} to {high}"
            );
        }
    }
}

#[test]
fn laws_at_the_edges_of_their_arguments_give_their_certain_values() {
    for (law, a, expected) in [
        ("poisson(a)", 0.0, 0.0),
        ("poisson(a)", -1e-12, 0.0),
        ("poisson(a)", 1e-300, 0.0),
        ("negative_binomial(a, 2)", -1e-12, 0.0),
        ("binomial(7, a)", 0.0, 0.0),
        ("binomial(7, a)", 1e-18, 0.0),
        ("binomial(7, a)", 1.0 + 1e-12, 7.0),
        ("binomial(a, 0.5)", 0.0, 0.0),
        ("bernoulli(a)", 1.0, 1.0),
        ("gamma(a, 1)", 0.0, 0.0),
        ("lognormal(ln(a), 1)", 0.0, 0.0),
        ("uniform(a, 2)", 2.0, 2.0),
    ] {
        let plant = samples_of(law);
        assert_eq!(simulate(&plant, &[a], blank(50, 1), 0).output(0), [expected; 50], "{law} at {a}");
        assert!(log_likelihood(&plant, a, expected, false).abs() < 1e-12, "{law} at {a}");
    }
}

#[test]
fn huge_counts_keep_their_means() {
    for law in
        ["poisson(a)", "binomial(2*a, 0.5)", "binomial(a*2^24, 2^-24)", "negative_binomial(a, 1/(a - a))"]
    {
        for a in [3e9, 1e12, 1e19, 1e200] {
            let record = simulate(&samples_of(law), &[a], blank(100, 1), 0);
            assert_relative(record.output(0), &[a; 100], 2e-4);
        }
    }
    let at_the_mean = log_likelihood(&samples_of("poisson(a)"), 1e15, 1e15, false);
    assert_relative(&[at_the_mean], &[log_normal(0.0, 0.0, 1e15)], 1e-13);
}

#[test]
fn an_impossible_argument_gives_no_number() {
    let laws = "normal(0,a) lognormal(0,a) uniform(0,a) exponential(a) gamma(a,1) weibull(a,1) gev(0,a,0) \
                student_t(a,0,1) laplace(0,a) bernoulli(a) binomial(-a,0.5) poisson(a) negative_binomial(1,a)";
    for law in laws.split_whitespace() {
        for a in [-0.5, f64::NAN] {
            let plant = samples_of(law);
            assert!(simulate(&plant, &[a], blank(1, 1), 0).output(0)[0].is_nan(), "{law} at {a}");
            assert!(!log_likelihood(&plant, a, 1.0, false).is_finite(), "{law} at {a}");
        }
    }
}
