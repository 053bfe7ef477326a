use proptest::prelude::*;
use ts_core::*;

/// Laws with scipy's 1%, 50% and 90% quantiles, log density at the median, mean and variance.
#[rustfmt::skip]
const LAWS: [(&str, [f64; 6]); 12] = [
    (r#"{"log_normal": {"mu": -0.9, "sigma": 0.5}}"#, [0.12705008, 0.40656966, 0.77164999, 0.67420865, 0.46070378, 0.060283819]),
    (r#"{"log_normal": {"mu": 1, "sigma": 2}, "bounds": [0.5, 40]}"#, [0.52591778, 3.5773333, 19.766336, -2.5564254, 7.1611395, 71.172847]),
    (r#"{"gamma": {"shape": 2.5, "scale": 3}}"#, [0.83144712, 6.5271903, 13.854535, -2.3929788, 7.5, 22.5]),
    (r#"{"gamma": {"shape": 0.3, "scale": 1e-4}}"#, [1.5022227e-11, 7.3131136e-06, 8.8481077e-05, 9.872262, 3e-05, 3e-09]),
    (r#"{"gamma": {"shape": 2, "scale": 1}, "bounds": [50, 60]}"#, [50.010251, 50.706858, 52.34709, -0.71256783, 51.019065, 1.0334043]),
    (r#"{"beta": {"a": 20, "b": 1.5}}"#, [0.75560506, 0.94324423, 0.98567258, 2.0881542, 0.93023256, 0.002884442]),
    (r#"{"beta": {"a": 0.5, "b": 0.5}}"#, [0.00024671982, 0.5, 0.97552826, -0.45158271, 0.5, 0.125]),
    (r#"{"beta": {"a": 2, "b": 5}, "bounds": [0.3, 0.9]}"#, [0.30194873, 0.4153882, 0.59762133, 1.2426415, 0.43993757, 0.011871755]),
    (r#"{"normal": {"mean": 1, "variance": 4}, "bounds": [0, 1000]}"#, [0.039091218, 1.7937424, 3.9643594, -1.3218927, 2.0183209, 1.9447017]),
    (r#"{"normal": {"mean": 0, "variance": 1}, "bounds": [-9, -8]}"#, [-8.5467037, -8.0848889, -8.0129606, 1.4119658, -8.121189, 0.014148543]),
    (r#"{"uniform": [0, 10], "bounds": [4, 20]}"#, [4.06, 7.0, 9.4, -1.7917595, 7.0, 3.0]),
    (r#"{"log_uniform": [1, 100], "bounds": [-1, 10]}"#, [1.023293, 3.1622777, 7.9432823, -1.985325, 3.9086503, 6.2200294]),
];

fn law(written: &str) -> Distribution {
    serde_json::from_str(written).unwrap()
}

fn rng() -> ts_core::Rng {
    Stream::new(1, Purpose::Test, 0).rng()
}

fn unit_square() -> Prior {
    Prior::new(["a", "b"].map(|name| (name, Distribution::Uniform(0.0, 1.0)))).unwrap()
}

fn means(draws: impl Iterator<Item = Vec<f64>>) -> Vec<f64> {
    let draws: Vec<_> = draws.take(10_000).collect();
    (0..draws[0].len()).map(|j| draws.iter().map(|theta| theta[j]).sum::<f64>() / 1e4).collect()
}

#[test]
fn every_law_has_the_values_of_scipy_and_survives_being_stored() {
    for (written, expected) in LAWS {
        let law = law(written);
        let [low, median, high] = [0.01, 0.5, 0.9].map(|probability| law.quantile(probability));
        let found = [low, median, high, law.log_density(median), law.mean(), law.variance()];
        for (found, expected) in found.into_iter().zip(expected) {
            assert!((found / expected - 1.0).abs() < 1e-5, "{written}: {found} against {expected}");
        }
        assert_eq!(self::law(&serde_json::to_string(&law).unwrap()), law);
    }
}

#[test]
fn every_sampler_follows_its_density() {
    for (written, _) in LAWS {
        let prior = Prior::new([("x", law(written))]).unwrap();
        let mut rng = rng();
        let mut draws: Vec<f64> = (0..10_000).map(|_| prior.sample(&mut rng)[0]).collect();
        assert!(draws.iter().all(|&draw| prior.allows(&[draw])), "{written}");
        draws.sort_by(f64::total_cmp);
        for tenth in draws[500..9500].chunks(1000) {
            let area =
                |pair: &[f64]| prior.log_density(&[0.5 * (pair[0] + pair[1])]).exp() * (pair[1] - pair[0]);
            let mass: f64 = tenth.windows(2).map(area).sum();
            assert!((mass - 0.1).abs() < 0.012, "{written}: {mass}");
        }
    }
}

#[test]
fn an_open_side_ends_as_far_out_as_a_normal_prior_does() {
    let (low, high) = Distribution::log_normal(0.0, 1.0).unwrap().bounds();
    assert!((low.ln() + 6.0).abs() < 1e-6 && (high.ln() - 6.0).abs() < 1e-6);
    let half = Distribution::Normal { mean: 0.0, variance: 1.0 }.within(0.0, f64::INFINITY).unwrap();
    assert!(half.bounds().0 == 0.0 && (half.bounds().1 - 6.111_56).abs() < 1e-5);
    assert_eq!(
        law(r#"{"normal": {"mean": 0, "variance": 1, "bounds": [0, 2]}}"#),
        half.within(0.0, 2.0).unwrap()
    );
}

#[test]
fn impossible_laws_are_refused_with_their_cause() {
    for (written, cause) in [
        (r#"{"gamma": {"shape": 0, "scale": 1}}"#, "`shape` is 0"),
        (r#"{"gamma": {"shape": 0.001, "scale": 1000}}"#, "narrower"),
        (r#"{"log_normal": {"mu": 0, "sigma": -1}}"#, "`sigma` is -1"),
        (r#"{"beta": {"a": 2, "b": 2}, "bounds": [1, 2]}"#, "values that the law can take"),
        (r#"{"uniform": [0, 1], "bounds": [2, 3]}"#, "overlap"),
        (r#"{"uniform": [0, 1], "log_uniform": [2, 3]}"#, "exactly one law"),
        (r#"{"bounds": [2, 3]}"#, "exactly one law"),
    ] {
        let message = serde_json::from_str::<Distribution>(written).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_constraint_gives_the_moments_of_its_triangle() {
    let prior = unit_square().with_constraints(&["a > b"]).unwrap();
    assert!(prior.is_constrained() && prior.allows(&[0.6, 0.5]) && !prior.allows(&[0.5, 0.6]));
    assert_eq!(prior.log_density(&[0.5, 0.6]), f64::NEG_INFINITY);
    let mut rng = rng();
    let free = means(std::iter::repeat_with(|| prior.sample(&mut rng)));
    assert!((free[0] - 2.0 / 3.0).abs() < 0.01 && (free[1] - 1.0 / 3.0).abs() < 0.01, "{free:?}");
    let given = means(std::iter::from_fn(|| prior.sample_given(&[Some(0.25), None], &mut rng)));
    assert!(given[0] == 0.25 && (given[1] - 0.125).abs() < 0.003, "{given:?}");
    assert_eq!(serde_json::from_value::<Prior>(serde_json::json!(prior)).unwrap(), prior);

    let mut estimate = Estimate::default();
    estimate.set(&[0.5, 0.6], &prior).unwrap();
    assert_eq!(estimate.warnings(), [Warning::OutsideConstraints]);
}

#[test]
fn constraints_that_leave_nothing_are_refused() {
    let refusal = |texts: &[&str]| unit_square().with_constraints(texts).unwrap_err().to_string();
    assert!(refusal(&["a > b", "b > a"]).contains("0 of 100000 draws"));
    assert!(refusal(&["a == b"]).contains("0 of 100000 draws"));
    assert!(refusal(&["a - b"]).contains("a comparison"));
    assert!(refusal(&["a > c"]).contains("`c`"));
    let prior = unit_square().with_constraints(&["a > b"]).unwrap();
    assert!(
        prior.check_fixed("truth", &[Some(0.2), Some(0.3)]).unwrap_err().to_string().contains("is false")
    );
    assert!(prior.check_fixed("truth", &[None, Some(1.0)]).is_err());
}

#[test]
fn constraints_hold_in_each_of_many_records() {
    let prior = unit_square().with_constraints(&["a > b"]).unwrap();
    let mut rng = rng();
    let apart = Sharing::new(&prior, &["a", "b"], 50).unwrap();
    let theta = apart.joint_prior(&prior).unwrap().sample(&mut rng);
    assert!((0..50).all(|record| prior.allows(&apart.select(&theta, record))));
    // One a above three b is the greatest of four uniform values.
    let joint = Sharing::new(&prior, &["b"], 3).unwrap().joint_prior(&prior).unwrap();
    assert!((means(std::iter::repeat_with(|| joint.sample(&mut rng)))[0] - 0.8).abs() < 0.01);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn gamma_and_beta_laws_of_any_shape_have_their_moments(first in -0.5..4.0f64, second in -0.4..4.0f64, scale in -30..30) {
        let (a, b, scale) = (10f64.powf(first), 10f64.powf(second), 10f64.powi(scale));
        let beta_mean = a / (a + b);
        for (law, mean, variance) in [
            (Distribution::gamma(a, scale), a * scale, a * scale * scale),
            (Distribution::beta(a, b), beta_mean, beta_mean * (1.0 - beta_mean) / (a + b + 1.0)),
        ] {
            let law = law.unwrap();
            prop_assert!((law.mean() / mean - 1.0).abs() < 1e-5 && (law.variance() / variance - 1.0).abs() < 1e-4, "{law:?}");
        }
    }
}
