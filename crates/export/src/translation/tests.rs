//! What a later release may add to the estimator file is refused by its name.

use std::sync::Arc;

use serde_json::{Value, json};
use ts_core::compress::{Arx, FilterBank, FirstStage, Learned, Moments, Shape, Statistic, Step};
use ts_core::regress::{Boosted, Density, Kernel, Mixture, Polynomial};
use ts_core::*;

use super::{EstimatorFile, Precision, Translation};

struct Level;

impl Simulator for Level {
    fn signature(&self) -> Signature {
        Signature::new(&["level"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| theta[0] + rng.normal());
        Ok(())
    }
}

fn small(first_stage: impl Into<FirstStage>, second_stage: impl Into<regress::SecondStage>) -> TsSettings {
    let mut settings = TsSettings::new(first_stage, second_stage).with_train_size(200);
    settings.calibration_size = Some(400);
    settings
}

/// Between them they have every kind of table.
fn estimators() -> [TsEstimator; 5] {
    let prior = Prior::new([("level", Distribution::LogUniform(1.0, 3.0))]).unwrap();
    let prior =
        prior.with_constraints(&["level < 2.9"]).unwrap().with_derived([("area", "level^2")]).unwrap();
    let scenario = Scenario::new(Arc::new(Level), prior, Vec::new(), 12).unwrap();
    let mut density = Density::default();
    density.units = Some(2);
    density.epochs = Some(1);
    let mut learned = Learned::default();
    learned.units = 2;
    let shape = Statistic::from(Shape::new(1)).with_transform(Step::Abs);
    let mut projected = small(FirstStage::from(Arx::new(1, 0, 1)).and(Moments::new(2)), Polynomial::new(2));
    projected.projection = Some(1);
    [
        small(FirstStage::from(FilterBank::new(0)).and(shape).and(learned), density).train(&scenario, 1),
        small(Moments::new(1), Mixture::new(2)).train(&scenario, 1),
        projected.train_for_lengths(&scenario, 6..=24, 1, &|_| {}),
        small(Moments::new(1), Boosted::new(2)).train(&scenario, 1),
        small(Moments::new(1), Kernel::new(3)).train(&scenario, 1),
    ]
    .map(Result::unwrap)
}

fn refusal(estimator: &TsEstimator, change: impl FnOnce(&mut Value)) -> Option<String> {
    let mut file = serde_json::from_slice(&estimator.to_bytes()).unwrap();
    change(&mut file);
    Translation::of_stored(&EstimatorFile::new(file), estimator, "ts", Precision::Double)
        .err()
        .map(|error| error.to_string())
}

fn tables(value: &Value, pointer: String, found: &mut Vec<String>) {
    for (key, field) in value.as_object().into_iter().flatten() {
        tables(field, format!("{pointer}/{key}"), found);
    }
    for (index, item) in value.as_array().into_iter().flatten().enumerate() {
        tables(item, format!("{pointer}/{index}"), found);
    }
    found.extend(value.is_object().then_some(pointer));
}

#[test]
fn a_new_field_is_refused_wherever_it_could_change_an_estimate() {
    for estimator in estimators() {
        assert_eq!(refusal(&estimator, |_| {}), None);
        let mut pointers = Vec::new();
        tables(&serde_json::from_slice(&estimator.to_bytes()).unwrap(), String::new(), &mut pointers);
        pointers.retain(|pointer| {
            !["/provenance", "/prior/parameters", "/prior/derived"].iter().any(|part| pointer.contains(part))
        });
        assert!(pointers.len() > 15);
        for pointer in pointers {
            let message = refusal(&estimator, |file| file.pointer_mut(&pointer).unwrap()["novel"] = json!(1));
            assert!(
                message.as_ref().is_some_and(|message| message.contains("novel")),
                "{pointer}: {message:?}"
            );
        }
    }
}

#[test]
fn a_new_kind_or_value_is_refused() {
    let [density, mixture, ..] = estimators();
    for (estimator, pointer, value, words) in [
        (&mixture, "/version", json!(4), "`version` = 4"),
        (&mixture, "/estimator/settings/first_stage/0", json!({"wavelets": {}}), "first_stage[0].wavelets`"),
        (&mixture, "/estimator/settings/second_stage", json!({"forest": {}}), "second_stage.forest`"),
        (&mixture, "/estimator/map/regressor", json!({"forest": {}}), "regressor.forest`"),
        (&mixture, "/estimator/settings/intervals", json!("bootstrap"), "intervals` = \"bootstrap\""),
        (&mixture, "/estimator/corrections/0", json!("median"), "corrections[0].median`"),
        (&density, "/estimator/standardiser/columns/2/1", json!(1e16), "`filters = 0`"),
        (&density, "/estimator/settings/first_stage/0/filter_bank/start", json!("steady"), "\"steady\""),
        (&density, "/estimator/settings/first_stage/1/shape/transform/0", json!("cube"), "\"cube\""),
    ] {
        let message = refusal(estimator, |file| *file.pointer_mut(pointer).unwrap() = value).unwrap();
        assert!(message.contains(words), "{message}");
    }
}
