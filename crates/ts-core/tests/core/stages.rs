//! Transforms and the simple first stages, on records that can be worked by hand.

use ts_core::compress::*;
use ts_core::*;

fn raw(steps: &[Step], record: &Record) -> Result<Vec<f64>, Failure> {
    let mut raw = Raw::default();
    raw.inputs = true;
    Ok(FirstStage::from(Statistic::from(raw).with_transform(Transform::new(steps))).features(record)?.values)
}

#[test]
fn each_step_changes_the_outputs_alone() {
    let record = Record::new(&[[7.0, 8.0, 9.0]], &[[1.0, -2.0, 4.0]]).unwrap();
    assert_eq!(raw(&[], &record).unwrap(), [1.0, -2.0, 4.0, 7.0, 8.0, 9.0]);
    assert_eq!(raw(&[Step::Square], &record).unwrap(), [1.0, 4.0, 16.0, 7.0, 8.0, 9.0]);
    assert_eq!(raw(&[Step::Difference], &record).unwrap(), [-3.0, 6.0, 8.0, 9.0]);
    assert_eq!(raw(&[Step::Abs, Step::Log, Step::Difference], &record).unwrap()[..2], [2f64.ln(); 2]);
    assert_eq!(raw(&[Step::Abs, Step::Log1p], &record).unwrap()[..3], [2f64.ln(), 3f64.ln(), 5f64.ln()]);
    assert_eq!(raw(&[Step::LogSize], &record).unwrap()[..3], [0.4f64.ln(), 3.4f64.ln(), 3.4f64.ln()]);
    for step in [Step::Log, Step::Log1p] {
        assert_eq!(raw(&[step], &record), Err(Failure::NotPositive { output: 0, sample: 1 }));
    }
}

#[test]
fn differences_cross_no_gap_and_no_seam() {
    let first = Record::with_gaps(&[[1.0, 2.0, 3.0, 4.0]], &[[1.0, f64::NAN, 4.0, 9.0]]).unwrap();
    let second = Record::new(&[[5.0, 6.0]], &[[100.0, 107.0]]).unwrap();
    let record = Record::join(&[first, second]).unwrap();
    assert_eq!(raw(&[Step::Difference], &record).unwrap(), [0.0, 0.0, 5.0, 7.0, 2.0, 3.0, 4.0, 6.0]);
    let mean = Statistic::from(Moments::new(1)).with_transform(Step::Difference);
    assert_eq!(FirstStage::from(mean).features(&record).unwrap().values, [6.0]);
}

#[test]
fn a_shape_follows_neither_location_nor_scale() {
    let shape = |location: f64, scale: f64| {
        let values: Vec<f64> = (0..100).map(|k| location + scale * f64::from(k * 37 % 100)).collect();
        FirstStage::from(Shape::new(2)).features(&Record::new(&[], &[values]).unwrap()).unwrap().values
    };
    let (end, half) = (0.99f64.asinh(), 0.5f64.asinh());
    let expected = [49.5, 833.25f64.ln(), 49.5, 50f64.ln(), 0.0, 99.0, -end, end, -half, half];
    assert!(shape(0.0, 1.0).iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-12));
    assert!(
        shape(1e3, 0.25)
            .iter()
            .zip(expected)
            .skip(6)
            .all(|(found, expected)| (found - expected).abs() < 1e-9)
    );
}

#[test]
fn stages_that_need_training_give_no_features_alone() {
    let record = Record::new(&[], &[[1.0, 2.0]]).unwrap();
    for stage in [FirstStage::from(Learned::default()), Auto::default().into()] {
        assert!(stage.features(&record).unwrap_err().to_string().contains("only in a trained TS"));
    }
    assert!(FirstStage::from(Auto::default()).and(Raw::default()).check(10, 0, 1).is_err());
}
