use nalgebra::{Complex, ComplexField};
use ts_base::numeric::simd::on_both_paths;
use ts_base::{Purpose, Stream};

use super::*;
use crate::compress::{Arx, FirstStage};

/// x⁺ = A·x + b·u and y = x + a little noise, with two outputs that act on each other.
fn coupled(samples: usize) -> Record {
    let mut rng = Stream::new(1, Purpose::Test, 0).rng();
    let input: Vec<f64> = (0..samples).map(|_| rng.normal()).collect();
    let mut outputs = [vec![0.0; samples], vec![0.0; samples]];
    for t in 1..samples {
        let (first, second) = (outputs[0][t - 1], outputs[1][t - 1]);
        outputs[0][t] = 0.8 * first - 0.3 * second + input[t - 1] + 0.01 * rng.normal();
        outputs[1][t] = 0.4 * first + 0.5 * second + 0.02 * rng.normal();
    }
    Record::new(&[input], &outputs).unwrap()
}

fn named(bank: FilterBank, record: &Record) -> impl Fn(&str) -> f64 + use<> {
    let stage = FirstStage::from(bank);
    let outputs = &["y", "z"][..record.shape().1];
    let names = stage.names(&Signature::new(&[], &["u"][..record.shape().0], outputs)).unwrap();
    let [values, scalar] = on_both_paths(|| stage.features(record).unwrap().values);
    assert_eq!(names.len(), values.len());
    assert_eq!(stage.check(record.samples(), record.shape().0, record.shape().1), Ok(values.len()));
    assert!(values.iter().zip(scalar).all(|(a, b)| (a - b).abs() < 1e-5));
    move |name| values[names.iter().position(|known| known == name).unwrap()]
}

#[test]
fn the_filters_are_orthonormal() {
    let mut impulse = vec![0.0; 2000];
    impulse[0] = 1.0;
    let mut responses = vec![0.0; 5 * impulse.len()];
    Cascade::new(5, 40).run(&mut impulse, &mut responses, 2000);
    for (i, first) in responses.chunks(impulse.len()).enumerate() {
        assert_eq!(first[0], 0.0);
        for (j, second) in responses.chunks(impulse.len()).enumerate() {
            assert!((ts_base::numeric::kernels::dot(first, second) - f64::from(i == j)).abs() < 1e-12);
        }
    }
}

#[test]
fn the_responses_are_those_of_the_system() {
    let record = coupled(4000);
    for start in [Start::Rest, Start::Mean, Start::Fitted] {
        let feature = named(FilterBank { start, memory: Some(20), ..FilterBank::new(4) }, &record);
        for (index, frequency) in Cascade::new(4, 20).frequencies(10).enumerate() {
            let z = Complex::new(0.0, frequency).exp();
            let determinant = (z - 0.8) * (z - 0.5) + 0.12;
            let response = 0.4 / determinant;
            let number = index + 1;
            assert!((feature(&format!("log_gain{number}(z/u)")) - response.modulus().ln()).abs() < 0.02);
            assert!((feature(&format!("sin_phase{number}(z/u)")) - response.argument().sin()).abs() < 0.02);
            if start != Start::Mean {
                let noise = (1e-4 * 0.16 + 4e-4 * (z - 0.8).norm_sqr()) / determinant.norm_sqr();
                assert!((feature(&format!("log_noise{number}(z)")) - noise.ln()).abs() < 0.35);
            }
        }
    }
}

#[test]
fn a_bank_without_memory_is_arx() {
    let mut rng = Stream::new(2, Purpose::Test, 0).rng();
    // With zeros first, both see the same rows.
    let series: Vec<f64> = (0..300).map(|t| if t < 3 { 0.0 } else { rng.normal() }).collect();
    let record = Record::new(&[], &[series]).unwrap();
    let feature = named(FilterBank { memory: Some(0), start: Start::Rest, ..FilterBank::new(3) }, &record);
    let expected = FirstStage::from(Arx::new(3, 0, 1)).features(&record).unwrap().values;
    for (lag, expected) in (1..).zip(expected) {
        assert!((feature(&format!("y on filter{lag}(y)")) - expected).abs() < 1e-9);
    }
}

#[test]
fn a_gap_is_not_predicted_and_ages_the_last_value() {
    let mut rng = Stream::new(3, Purpose::Test, 0).rng();
    let mut state = 0.0;
    let mut step = |t: usize| {
        state = 0.6 * state + rng.normal();
        if t % 3 == 2 { f64::NAN } else { state }
    };
    let record = Record::with_gaps(&[], &[(0..60_000).map(&mut step).collect::<Vec<_>>()]).unwrap();
    let plain = FilterBank { start: Start::Rest, ..FilterBank::new(1) };
    // Half of the values follow one that is a step old, and half one that is two steps old.
    assert!((named(plain.clone(), &record)("y on filter1(y)") - 0.5 * (0.6 + 0.36)).abs() < 0.01);
    let variance =
        FirstStage::from(FilterBank { uneven: true, ..plain }).features(&record).unwrap().values[5].exp();
    assert!((variance - 0.5 * (1.0 + 1.36)).abs() < 0.012, "{variance}");
}

#[test]
fn constant_channels_give_finite_features() {
    for level in [0.0, 3.0] {
        let record = Record::new(&[vec![level; 100]], &[vec![level; 100], vec![-level; 100]]).unwrap();
        for start in [Start::Rest, Start::Mean, Start::Fitted] {
            assert!(
                FirstStage::from(FilterBank { start, uneven: true, ..FilterBank::new(3) })
                    .features(&record)
                    .is_ok()
            );
        }
    }
}
