use proptest::prelude::*;
use serde_json::Value;
use sha2::{Digest, Sha256};
use ts_core::*;

use crate::{drawn, lag, lag_with_derived, small_settings};

/// Files of format version 1, and what each estimated on [`fixed_record`] when it was written.
const FROZEN: [(&[u8], [f64; 3]); 3] = [
    (include_bytes!("frozen/v1-polynomial.json"), [0.476440442776, 0.350311027295, 0.602569858258]),
    (include_bytes!("frozen/v1-mixture.json"), [0.461534215996, 0.334958524045, 0.588109907947]),
    (include_bytes!("frozen/v1-network.json"), [0.450864243814, 0.333905486306, 0.567823001321]),
];

/// A lag with the pole 0.5, driven by sines in place of random numbers.
fn fixed_record() -> Record {
    let wave = |rate: f64| (0..200).map(|t| 1.4 * (rate * f64::from(t * t)).sin()).collect::<Vec<_>>();
    let (input, mut output, mut state) = (wave(0.7), wave(1.9), 0.0);
    for t in 0..200 {
        output[t] += state;
        state = 0.5 * state + input[t];
    }
    Record::new(&[input], &[output]).unwrap()
}

#[test]
fn files_of_version_1_give_what_they_gave() {
    for (bytes, expected) in FROZEN {
        let estimate = TsEstimator::from_bytes(bytes).unwrap().estimate(&fixed_record()).unwrap();
        let found =
            [estimate.values()[0], estimate.interval(0).unwrap().lower, estimate.interval(0).unwrap().upper];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-10),
            "{found:?}"
        );
        assert!(estimate.interval(0).unwrap().contains(0.5));
    }
}

/// The fixed record twice: with gaps, and censored at 2.5.
fn irregular_record() -> Record {
    let fixed = fixed_record();
    let (input, output) = (fixed.input(0).to_vec(), fixed.output(0));
    let holed = output.iter().enumerate().map(|(t, &y)| if t % 7 == 3 { f64::NAN } else { y }).collect();
    let cut = output.iter().map(|y| y.min(2.5)).collect();
    let flags: Vec<bool> = output.iter().map(|&y| y > 2.5).collect();
    let [first, second] =
        [holed, cut].map(|output| Record::with_gaps(std::slice::from_ref(&input), &[output]).unwrap());
    Record::join(&[first, second.with_censored(0, &flags).unwrap()]).unwrap()
}

#[test]
fn a_file_of_version_2_gives_what_it_gave() {
    let estimator = TsEstimator::from_bytes(include_bytes!("frozen/v2-irregular.json")).unwrap();
    let estimate = estimator.estimate(&irregular_record()).unwrap();
    let Interval { lower, upper } = estimate.interval(0).unwrap();
    let expected = [0.470989382174, 0.380565552306, 0.576868627942];
    for (found, expected) in [estimate.values()[0], lower, upper].into_iter().zip(expected) {
        assert!((found - expected).abs() < 1e-10, "{estimate:?}");
    }
    assert!(estimator.prior().allows(&[0.89]) && !estimator.prior().allows(&[0.9]));
}

/// Of version 2: a filter bank, a shape of differences, a learned stage and a density network.
const FROZEN_DENSITY: &[u8] = include_bytes!("frozen/v2-density.json");

#[test]
fn a_frozen_density_network_gives_what_it_gave() {
    let estimate = TsEstimator::from_bytes(FROZEN_DENSITY).unwrap().estimate(&fixed_record()).unwrap();
    let Interval { lower, upper } = estimate.interval(0).unwrap();
    let expected = [0.473062180759, 0.365689985233, 0.582263481544];
    for (found, expected) in [estimate.values()[0], lower, upper].into_iter().zip(expected) {
        assert!((found - expected).abs() < 1e-9, "{estimate:?}");
    }
    assert!(lower < 0.5 && 0.5 < upper);
}

/// Of version 2: minimax trees, a kernel, and derived quantities after a polynomial and after a density network.
/// Each has the position of a quantity, and that one's estimate and interval.
const FROZEN_STAGES: [(&[u8], usize, [f64; 3]); 4] = [
    (include_bytes!("frozen/v2-boosted.json"), 0, [0.433089566004, 0.268357614701, 0.597821517307]),
    (include_bytes!("frozen/v2-kernel.json"), 0, [0.478138855853, 0.328719354143, 0.627558357563]),
    (include_bytes!("frozen/v2-derived.json"), 1, [1.991145786713, 1.486942144157, 2.611850723179]),
    (include_bytes!("frozen/v2-derived-density.json"), 1, [2.002350118272, 1.454568155409, 2.597345956880]),
];

#[test]
fn frozen_trees_kernels_and_derived_quantities_give_what_they_gave() {
    for (bytes, position, expected) in FROZEN_STAGES {
        let estimator = TsEstimator::from_bytes(bytes).unwrap();
        let estimate = estimator.estimate(&fixed_record()).unwrap();
        let interval = estimate.interval(position).unwrap();
        for (found, expected) in
            [estimate.quantity(position).unwrap(), interval.lower, interval.upper].into_iter().zip(expected)
        {
            assert!((found - expected).abs() < 1e-9, "{estimate:?}");
        }
        assert!(interval.contains(estimator.prior().quantities_at(&[0.5])[position]));
        assert_eq!(serde_json::from_slice::<Value>(&estimator.to_bytes()).unwrap()["version"], 2);
    }
}

/// Of version 3: a level with `level > 0` and `max(level, 0)`, by a density network.
const FROZEN_ATOMS: &[u8] = include_bytes!("frozen/v3-atoms.json");

#[test]
fn frozen_point_masses_give_what_they_gave() {
    let estimator = TsEstimator::from_bytes(FROZEN_ATOMS).unwrap();
    let estimate = estimator.estimate(&Record::new(&[], &[[0.1; 4]]).unwrap()).unwrap();
    for (position, expected) in [(1, [0.638878961394, 0.0, 1.0]), (2, [0.133788760025, 0.0, 0.541452038091])]
    {
        let Interval { lower, upper } = estimate.interval(position).unwrap();
        let found = [estimate.quantity(position).unwrap(), lower, upper];
        assert!(
            found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-9),
            "{found:?}"
        );
    }
    assert_eq!(serde_json::from_slice::<Value>(&estimator.to_bytes()).unwrap()["version"], 3);
}

#[test]
fn a_file_has_the_earliest_version_that_holds_it() {
    let version = |prior: Result<Prior, Invalid>| {
        let scenario =
            Scenario::new(std::sync::Arc::new(crate::Lag), prior.unwrap(), vec![Signal::WHITE], 50);
        let settings = TsSettings::new(compress::Arx::new(1, 1, 1), regress::Polynomial::new(1));
        let bytes = settings.with_train_size(100).train(&scenario.unwrap(), 1).unwrap().to_bytes();
        assert_eq!(TsEstimator::from_bytes(&bytes).unwrap().to_bytes(), bytes);
        serde_json::from_slice::<Value>(&bytes).unwrap()["version"].as_u64().unwrap()
    };
    let of_pole = |law| Prior::new([("pole", law)]);
    let uniform = Distribution::Uniform(0.0, 1.0);
    assert_eq!(version(of_pole(uniform.within(0.1, 0.9).unwrap())), 1);
    assert_eq!(version(of_pole(uniform).unwrap().with_constraints(&["pole < 0.9"])), 2);
    assert_eq!(version(of_pole(Distribution::beta(2.0, 2.0).unwrap())), 2);
    assert_eq!(version(of_pole(Distribution::LogUniform(0.1, 0.9))), 2);
    for (bytes, _) in FROZEN {
        assert_eq!(TsEstimator::from_bytes(bytes).unwrap().to_bytes(), bytes);
    }
}

#[test]
fn a_loaded_estimator_gives_the_same_bits() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("estimator.json");
    for (name, settings) in small_settings() {
        let trained = settings.train(&lag_with_derived(200), 2).unwrap();
        trained.save(&path).unwrap();
        let loaded = TsEstimator::load(&path).unwrap();
        assert!(
            drawn(&lag(200), 50).all(|(_, record)| loaded.estimate(&record) == trained.estimate(&record)),
            "{name}"
        );
    }
}

#[test]
fn changed_cut_and_newer_files_are_refused_by_name() {
    let text = std::str::from_utf8(FROZEN[0].0).unwrap();
    let refusal = |text: &str| TsEstimator::from_bytes(text.as_bytes()).unwrap_err().to_string();
    assert!(refusal(&text.replace("\"samples\":200", "\"samples\":201")).contains("checksum"));
    assert!(refusal(&text[..text.len() / 2]).contains("not an intact"));
    assert!(refusal(&text.replacen("\"version\":1", "\"version\":4", 1)).contains("format version 4"));
}

/// Replaces the value that `path` leads to, taking each step modulo the choices there.
fn replace(value: &mut Value, path: &[usize], with: Value) {
    let mut children: Vec<&mut Value> = match value {
        Value::Array(items) => items.iter_mut().collect(),
        Value::Object(fields) => fields.values_mut().collect(),
        _ => Vec::new(),
    };
    match (path, children.len()) {
        ([], _) | (_, 0) => *value = with,
        ([step, rest @ ..], count) => replace(children.swap_remove(step % count), rest, with),
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: prop::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_change_of_bytes_gives_an_error_or_the_same_estimator(file in 0..3usize, at: prop::sample::Index, junk: Vec<u8>) {
        let mut bytes = FROZEN[file].0.to_vec();
        let at = at.index(bytes.len());
        bytes.splice(at..=at, junk);
        if let Ok(estimator) = TsEstimator::from_bytes(&bytes) {
            prop_assert!(estimator.to_bytes() == TsEstimator::from_bytes(FROZEN[file].0).unwrap().to_bytes());
        }
    }

    #[test]
    fn wrong_content_under_a_right_checksum_never_panics(
        file in prop::sample::select([&FROZEN.map(|file| file.0)[..], &[FROZEN_DENSITY, FROZEN_ATOMS], &FROZEN_STAGES.map(|file| file.0)].concat()),
        path in prop::collection::vec(0..1000usize, 2..9),
        with in prop::sample::select(vec!["0", "1", "-1", "3", "1e308", "-1e308", "1e-320", "18446744073709551615", "[]", "[[]]", "null", "true", "\"delta\"", "\"posterior\""]),
    ) {
        let mut envelope: Value = serde_json::from_slice(file).unwrap();
        replace(&mut envelope["estimator"], &path, serde_json::from_str(with).unwrap());
        envelope["sha256"] = format!("{:x}", Sha256::digest(envelope["estimator"].to_string())).into();
        if let Ok(estimator) = TsEstimator::from_bytes(envelope.to_string().as_bytes()) {
            let _ = (estimator.posterior(&fixed_record()).map(|posterior| (posterior.modes(), posterior.density(&[0.5]))), estimator.covariance(&fixed_record()));
            let _ = estimator.estimate(&Record::new(&[], &[[0.1; 4]]).unwrap());
            let _ = estimator.derived_draws(&fixed_record(), 2, Stream::new(1, Purpose::Estimation, 0));
            prop_assert!(estimator.estimate(&fixed_record()).iter().all(|estimate| estimate.values()[0].is_finite()));
        }
    }
}
