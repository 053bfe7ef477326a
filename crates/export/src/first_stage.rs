//! The first stage as C: a call for each statistic, and the standardisation of their features.

use ts_core::compress::{FirstStage, Statistic};

use crate::shape::Shape;
use crate::statistic::{POSITIVE, StatisticCall, steps_of};
use crate::stored::Node;
use crate::unit::{FIXED_POINT, Unit, template};
use crate::{Error, Precision, learned};

/// The words of one statistic's settings, as its caller holds them.
const SETTINGS_WORDS: usize = 5;

fn include_record(calls: &[StatisticCall], shape: Shape, unit: &mut Unit) {
    let steps = calls.iter().map(|call| call.steps.len()).max().unwrap_or(0);
    if steps == 0 {
        return unit.include(&[template!("first/plain_record.c"), template!("first/levels.c")]);
    }
    unit.define("MOST_STEPS", steps);
    unit.keep_on_stack(2 * steps * shape.outputs + steps + 2, steps);
    unit.include(&[template!("first/transformed_record.c"), template!("first/levels.c")]);
    unit.include(&[POSITIVE, template!("first/transform.c")]);
}

/// The body of `compress`, and the number of features in all. Learned features come first, and run last.
fn body(calls: &[StatisticCall], counts: &[usize], learned_features: usize) -> (String, usize) {
    let mut body = String::new();
    let mut transform: &[&str] = &[];
    let mut next_feature = learned_features;
    let mut ordered: Vec<_> = calls.iter().zip(counts).collect();
    ordered.sort_by_key(|(call, _)| call.is("learned"));
    for (call, count) in ordered {
        if call.steps != transform {
            transform = &call.steps;
            let list = format!("(const Step[]){{{}}}", transform.join(", "));
            let steps = if transform.is_empty() { "NULL" } else { &list };
            body += &format!("    TRY(set_transform(record, {steps}, {}));\n", transform.len());
        }
        body += &call.text(if call.is("learned") { 0 } else { next_feature });
        next_feature += count;
    }
    if !calls.iter().any(|call| call.is("arx")) {
        body += "    (void)warnings;\n";
    }
    (body, next_feature)
}

fn add_standardiser(estimator: &Node, shape: Shape, unit: &mut Unit) -> Result<(), Error> {
    let columns: Vec<(f64, f64)> = estimator.field("standardiser")?.get("columns")?;
    let (centres, scales): (Vec<f64>, Vec<f64>) = columns.into_iter().unzip();
    let stage: FirstStage = estimator.field("settings")?.get("first_stage")?;
    let vanishing = stage.vanishing_features(shape.samples, shape.inputs, shape.outputs);
    if vanishing.iter().any(|&column| scales[column] != 0.0) {
        return Err(Error::Unsupported(
            "this `filter_bank` with `filters = 0`, since the release that trained it took rounding errors for \
             a feature; train it again"
                .to_owned(),
        ));
    }
    unit.table("feature_centres", &centres)?;
    unit.table("feature_scales", &scales)
}

/// Adds `describe`, and gives the number of features. An estimator for `lengths` is told the record's.
pub(crate) fn add(
    estimator: &Node,
    shape: Shape,
    lengths: Option<(usize, usize)>,
    unit: &mut Unit,
) -> Result<usize, Error> {
    let mut calls = Vec::new();
    let mut counts = Vec::new();
    for (number, statistic) in (1..).zip(estimator.field("settings")?.list("first_stage")?) {
        calls.push(StatisticCall::read(number, &statistic, shape, unit)?);
        statistic.require_visited()?;
        counts.push(shape.features(&statistic.value::<Statistic>()?.into(), shape.samples)?);
    }
    let mut learned_features = 0;
    if let Some(call) = calls.iter_mut().find(|call| call.is("learned")) {
        let encoder = estimator.field("encoder")?;
        call.steps = steps_of(&encoder)?;
        learned_features = learned::add_tables(&encoder, shape, unit)?;
    }
    if calls.iter().any(|call| call.is("shape")) {
        // Rounding up lets a rank and a half round up, as it does in the estimator.
        let edges = [0.1, 0.4, 0.6, 0.9].map(|share| format!("{}u", (share * 2f64.powi(32)).ceil()));
        unit.typed_table(FIXED_POINT, "inner_edges", &edges);
    }
    if calls.iter().any(|call| call.is("arx")) {
        // The normal equations lose about as many digits as their least relative pivot has leading zeros.
        unit.constant("WELL_CONDITIONED", if unit.precision == Precision::Double { 1e-5 } else { 2e-2 })?;
    }

    include_record(&calls, shape, unit);
    for call in &calls {
        unit.include(&call.templates);
        let (reals, words) = call.frame(shape, unit);
        unit.add_frame(reals, words);
        unit.keep_on_stack(0, SETTINGS_WORDS + call.steps.len());
    }
    let (mut body, mut features) = body(&calls, &counts, learned_features);
    if let Some((shortest, longest)) = lengths {
        let length = format!("clamp((real)record->samples, {shortest}, {longest})");
        body = format!("    features[{features}] = log({length});\n{body}");
        features += 1;
    }
    unit.append(&template!("first/compress.c").replace("$body", &body));

    add_standardiser(estimator, shape, unit)?;
    unit.define("LEARNED_FEATURES", learned_features);
    unit.define("FEATURES", features);
    unit.include(&[template!("first/describe.c")]);
    Ok(features)
}
