//! One pair of stages as C. An estimator for many lengths may have a pair for each band of them.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;
use ts_base::LEVELS;
use ts_base::internal::USUAL_LEVEL;
use ts_core::TsEstimator;
use ts_core::compress::FirstStage;

use crate::second_stage::StoredSecondStage;
use crate::shape::Shape;
use crate::stored::Node;
use crate::unit::{Unit, template};
use crate::{Error, Precision, first_stage};

/// The settings of the training, which has left all that matters of them in the fitted stages.
const TRAINING_SETTINGS: [&str; 7] =
    ["projection", "train_size", "calibration_size", "log_parameters", "hac_lags", "max_failed", "budget"];

pub(crate) struct Band {
    /// It ends in `answer_record`.
    pub(crate) unit: Unit,
    pub(crate) least_samples: usize,
    /// Those that raise no `length-mismatch`.
    pub(crate) lengths: RangeInclusive<usize>,
}

/// Whether the intervals are the central ones of a posterior.
fn read_settings(settings: &Node) -> Result<bool, Error> {
    settings.skip(&TRAINING_SETTINGS);
    let (kind, stage) = settings.field("second_stage")?.variant()?;
    stage.skip(match kind {
        "auto" => &[],
        "polynomial" => &["degree", "ridge"],
        "network" => {
            &["hidden", "epochs", "batch_size", "learning_rate", "schedule", "validation", "patience"]
        }
        "mixture" => &["components", "iterations"],
        "density" => &["components", "units", "layers", "epochs"],
        "boosted" => &["trees", "depth", "learning_rate", "leaf_size", "validation"],
        "kernel" => &["centres", "width", "ridge"],
        _ => return Err(stage.unknown()),
    });
    if let Some(risk) = settings.optional("risk")
        && risk.value::<String>()? != "minimax"
    {
        return Err(risk.unknown_value());
    }
    let intervals = settings.field("intervals")?;
    match intervals.value::<String>()?.as_str() {
        "calibrated" => Ok(false),
        "posterior" => Ok(true),
        "delta" => Err(Error::Unsupported(
            "`intervals = \"delta\"`, which needs a copy of the record for each parameter; train with \
             \"calibrated\" intervals"
                .to_owned(),
        )),
        _ => Err(intervals.unknown_value()),
    }
}

/// The shortest and the longest training record, if their length varied.
fn read_lengths(estimator: &Node) -> Result<Option<(usize, usize)>, Error> {
    let Some(pattern) = estimator.optional("pattern") else { return Ok(None) };
    let ways =
        [("times", "times"), ("gaps", "gaps"), ("censored", "censored values"), ("parts", "several parts")];
    for (key, words) in ways {
        if !pattern.list(key)?.is_empty() {
            return Err(Error::Unsupported(format!(
                "an estimator for records with {words}, since the C takes one evenly sampled, complete record"
            )));
        }
    }
    pattern.skip(&["all_shared"]);
    pattern.optional("lengths").map(|range| Ok((range.get("shortest")?, range.get("longest")?))).transpose()
}

fn add_anchors(anchors: &[Node], unit: &mut Unit) -> Result<(), Error> {
    if anchors.is_empty() {
        unit.include(&[template!("second/one_length.c")]);
        return Ok(());
    }
    let mut lengths = Vec::new();
    let mut factors = Vec::new();
    for anchor in anchors {
        let intervals: Vec<[f64; LEVELS.len()]> = anchor.get("intervals")?;
        lengths.push(anchor.get("samples")?);
        factors.push(
            [anchor.get("novelty")?]
                .into_iter()
                .chain(intervals.iter().map(|all| all[USUAL_LEVEL]))
                .collect(),
        );
    }
    unit.define("ANCHORS", anchors.len());
    unit.table("anchor_lengths", &lengths)?;
    unit.matrix("anchor_factors", &factors)?;
    unit.include(&[template!("second/anchors.c")]);
    Ok(())
}

/// Only the length of the whitened description counts, so the whitener is rotated into a triangle, which
/// halves it.
fn add_novelty(novelty: &Node, unit: &mut Unit) -> Result<(), Error> {
    let rows = novelty.field("whitener")?.affine()?;
    let width = rows[0].len() - 1;
    let biases_last = DMatrix::from_fn(rows.len(), width + 1, |i, j| rows[i][(j + 1) % (width + 1)]);
    let triangle = biases_last.qr().unpack_r();
    let packed_row = |i: usize| [width].into_iter().chain(i..width).map(move |j| (i, j));
    let packed: Vec<f64> = (0..triangle.nrows()).flat_map(packed_row).map(|place| triangle[place]).collect();
    unit.define("WHITENED", triangle.nrows());
    unit.table("whitener", &packed)?;
    unit.constant("SQUARED_THRESHOLD", novelty.get("squared_threshold")?)?;
    unit.keep_on_stack(width, 0);
    Ok(())
}

/// Adds a second stage for each derived quantity, and gives the lines that run them.
fn add_derived(
    quantities: &[Node],
    parameters: usize,
    features: usize,
    unit: &mut Unit,
) -> Result<String, Error> {
    let mut lines = String::new();
    for (position, quantity) in (parameters..).zip(quantities) {
        let second_stage = StoredSecondStage {
            map: quantity.field("map")?,
            calibration: quantity.field("calibration")?,
            scales: vec![quantity.field("scale")?],
            bounds: vec![quantity.get("range")?],
            corrections: vec![quantity.field("correction")?],
            first_target: position,
            has_central_intervals: false,
            atoms: quantity.optional("atoms").map_or(Ok(Vec::new()), |atoms| atoms.value())?,
        };
        let mut own = Unit::new(unit.precision);
        second_stage.add(features, &mut own)?;
        let suffix = format!("_at{position}");
        unit.embed(
            &format!("The second stage of the derived quantity at position {position}"),
            &own,
            &suffix,
        );
        unit.include(&[template!("undefined.c")]);
        let reading = format!("&readings[{position}]");
        lines += &format!(
            "    if (conclude{suffix}(description, samples, {reading})) set_undefined({reading});\n"
        );
    }
    Ok(lines)
}

impl Band {
    /// Takes the band's stored form, and the estimator that it is a part of.
    pub(crate) fn new(stored: &Node, whole: &TsEstimator, precision: Precision) -> Result<Self, Error> {
        stored.skip(&["provenance"]);
        let lengths = read_lengths(stored)?;
        let settings = stored.field("settings")?;
        let has_central_intervals = read_settings(&settings)?;
        let signature = whole.signature();
        let samples = stored.get("samples")?;
        let shape = Shape { inputs: signature.inputs.len(), outputs: signature.outputs.len(), samples };

        let mut unit = Unit::new(precision);
        let features = first_stage::add(stored, shape, lengths, &mut unit)?;
        add_anchors(&stored.list("anchors")?, &mut unit)?;
        let second_stage = StoredSecondStage {
            map: stored.field("map")?,
            calibration: stored.field("calibration")?,
            scales: stored.list("scales")?,
            bounds: whole.prior().distributions().map(|law| law.bounds()).collect(),
            corrections: stored.list("corrections")?,
            first_target: 0,
            has_central_intervals,
            atoms: Vec::new(),
        };
        second_stage.add(features, &mut unit)?;
        let derived = add_derived(&stored.list("derived")?, signature.parameters.len(), features, &mut unit)?;
        add_novelty(&stored.field("novelty")?, &mut unit)?;
        unit.append(&template!("answer_record.c").replace("$derived", &derived));

        let first_stage: FirstStage = settings.get("first_stage")?;
        let lengths = lengths.map_or(whole.tolerated_lengths(), |(shortest, longest)| shortest..=longest);
        Ok(Self { unit, least_samples: shape.least_samples(&first_stage), lengths })
    }
}
