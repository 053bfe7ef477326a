use proptest::prelude::*;
use ts_base::numeric::simd::on_all_paths;
use ts_base::{Purpose, Stream};

use super::*;
use crate::compress::FirstStage;
use crate::numeric::seeded;

fn fitted(arx: &Arx, record: &Record) -> Features {
    let mut features = Features::default();
    arx.compress(record, &mut features).unwrap();
    features
}

/// Least squares written straight from the definition, for one output.
fn by_definition(arx: &Arx, record: &Record, output: usize) -> Vec<f64> {
    let start = arx.start(record.shape().0);
    let regressors = |t: usize| {
        let a = record.outputs().flat_map(|y| (1..=arx.na).map(move |i| y[t - i]));
        a.chain(record.inputs().flat_map(|u| (0..arx.nb).map(move |j| u[t - arx.nk - j]))).collect::<Vec<_>>()
    };
    let rows: Vec<_> = (start..record.samples()).map(regressors).collect();
    let design = DMatrix::from_fn(rows.len(), rows[0].len(), |t, k| rows[t][k]);
    let target = DVector::from_column_slice(&record.output(output)[start..]);
    let qr = design.clone().qr();
    let coefficients = qr.r().solve_upper_triangular(&qr.q().tr_mul(&target)).unwrap();
    let variance = (target - design * &coefficients).norm_squared() / rows.len() as f64;
    coefficients.iter().copied().chain([variance.ln()]).collect()
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_path_gives_the_least_squares_answer(
        seed: u64, samples in 120..330usize, inputs in 0..4usize, outputs in 1..4usize,
        na in 0..9usize, nb in 0..9usize, nk in 0..4usize, exponent in -100..100,
    ) {
        let arx = Arx { log_variance: true, ..Arx::new(na, nb, nk) };
        prop_assume!(arx.regressors(inputs, outputs) > 0);
        let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
        let mut channels = |count| (0..count).map(|_| (0..samples).map(|_| 10f64.powi(exponent) * rng.normal()).collect()).collect::<Vec<Vec<f64>>>();
        let record = Record::new(&channels(inputs), &channels(outputs)).unwrap();
        let expected: Vec<f64> = (0..outputs).flat_map(|output| by_definition(&arx, &record, output)).collect();
        for found in on_all_paths(|| {
            let mut found = Vec::new();
            arx.with_gram(&record, |gram| arx.fit_gram(&record, gram, &mut found)).map(|()| found)
        }) {
            let found = found.expect("white noise is well conditioned");
            prop_assert_eq!(found.len(), expected.len());
            prop_assert!(found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-10));
        }
        let from_data = arx.fit_data(&record).unwrap().coefficients;
        prop_assert!(from_data.column(0).iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-10));
    }

    #[test]
    fn every_sample_counts_in_the_sums_and_none_may_be_nan(
        seed: u64, samples in 60..90usize, na in 0..9usize, nb in 0..9usize, nk in 0..4usize, at in 0..90usize,
    ) {
        prop_assume!(na + nb > 0);
        let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
        let channels: Vec<Vec<f64>> = (0..3).map(|_| (0..samples).map(|_| rng.normal()).collect()).collect();
        let mut record = Record::new(&channels[..2], &channels[2..]).unwrap();
        let stage = FirstStage::from(Arx::new(na, nb, nk));
        let levels_of = |record: &Record| {
            let mut summary = crate::compress::Summary::default();
            stage.summarise(&Default::default(), record, &mut summary).map(|()| summary.levels)
        };
        for levels in on_all_paths(|| levels_of(&record).unwrap()) {
            prop_assert_eq!(levels.len(), 3);
            for (level, series) in levels.into_iter().zip(&channels) {
                prop_assert!((level.mean * samples as f64 - series.iter().sum::<f64>()).abs() < 1e-11);
                prop_assert!((level.power * samples as f64 - series.iter().map(|value| value * value).sum::<f64>()).abs() < 1e-11);
            }
        }
        record.input_mut(1)[at.min(samples - 1)] = f64::NAN;
        prop_assert_eq!(levels_of(&record).err(), Some(Failure::NonFinite));
    }

    #[test]
    fn offsets_and_spikes_at_the_ends_cost_no_accuracy(seed: u64, offset in 0..7, spike in 0..9, at in prop::sample::select(vec![0usize, 1, 2, 197, 198, 199])) {
        let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
        let input: Vec<f64> = (0..200).map(|_| rng.normal()).collect();
        let mut output: Vec<f64> = (0..200).map(|_| 10f64.powi(offset) + rng.normal()).collect();
        output[at] += 10f64.powi(spike);
        let (arx, record) = (Arx::new(3, 2, 1), Record::new(&[input], &[output]).unwrap());
        let expected = by_definition(&arx, &record, 0);
        let size = expected[..5].iter().fold(1.0, |size: f64, value| size.max(value.abs()));
        for found in on_all_paths(|| fitted(&arx, &record).values) {
            for (found, expected) in found.iter().zip(&expected) {
                // Next to the least pivot that the normal equations take, rounding reaches 1e-8.
                prop_assert!((found - expected).abs() < 1e-7 * size, "{found} against {expected}");
            }
        }
    }
}

#[test]
fn noise_free_systems_are_recovered_exactly() {
    let cases: [(&[f64], &[f64], usize); 4] =
        [(&[0.0, -0.25], &[0.8], 2), (&[0.5], &[1.0, -0.4, 0.2], 1), (&[], &[0.3, 0.7], 0), (&[], &[2.0], 3)];
    for (a, b, nk) in cases {
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let input: Vec<f64> = (0..101).map(|_| rng.normal()).collect();
        let mut output = vec![0.0; 101];
        for t in 0..101usize {
            let past = |series: &[f64], lag: usize| t.checked_sub(lag).map_or(0.0, |at| series[at]);
            output[t] = (0..a.len())
                .map(|i| a[i] * past(&output, i + 1))
                .chain((0..b.len()).map(|j| b[j] * past(&input, nk + j)))
                .sum();
        }
        let found = fitted(&Arx::new(a.len(), b.len(), nk), &Record::new(&[input], &[output]).unwrap());
        assert_eq!(found.values.len(), a.len() + b.len());
        assert!(found.values.iter().zip(a.iter().chain(b)).all(|(x, y)| (x - y).abs() < 1e-13), "{found:?}");
        assert_eq!(found.warnings, []);
    }
}

#[test]
fn equal_features_of_different_records_compare_equal() {
    let features = |scale: f64| {
        let [u, y] =
            [[1.0, 0.0, 2.0, 1.0], [0.0, 3.0, 1.0, 5.0]].map(|series| series.map(|value| scale * value));
        FirstStage::from(Arx::new(0, 1, 1)).features(&Record::new(&[u], &[y]).unwrap()).unwrap()
    };
    assert_eq!(features(1.0), features(2.0));
}

#[test]
fn an_input_that_does_not_excite_is_named() {
    let mut rng = Stream::new(1, Purpose::Test, 0).rng();
    let mut noise = || (0..300).map(|_| rng.normal()).collect::<Vec<_>>();
    let sine: Vec<f64> = (0..300).map(|t| (0.7 * f64::from(t)).sin()).collect();
    for (poor, nb, warns) in
        [(vec![0.0; 300], 2, true), (vec![3.0; 300], 1, true), (sine.clone(), 3, true), (sine, 2, false)]
    {
        let found = fitted(&Arx::new(2, nb, 1), &Record::new(&[noise(), poor], &[noise()]).unwrap());
        assert_eq!(found.warnings, Vec::from_iter(warns.then_some(Warning::InputNotExciting { input: 1 })));
        assert!(found.values.iter().all(|value| value.abs() < 1.0));
    }
}
