//! A second stage as C: from a record's description to estimates, intervals and warnings.

use ts_base::LEVELS;
use ts_base::internal::USUAL_LEVEL;

use crate::posteriors::{self, INTERVALS};
use crate::stored::Node;
use crate::unit::{COUNTS, FLAGS, Unit, template};
use crate::{Error, regressors};

const LIFT: &str = template!("second/lift.c");

/// What is stored of a second stage and of its targets.
pub(crate) struct StoredSecondStage<'a> {
    pub(crate) map: Node<'a>,
    pub(crate) calibration: Node<'a>,
    /// One for each target.
    pub(crate) scales: Vec<Node<'a>>,
    pub(crate) bounds: Vec<(f64, f64)>,
    /// One for each target, or none at all.
    pub(crate) corrections: Vec<Node<'a>>,
    /// The position of its first target among all that are estimated.
    pub(crate) first_target: usize,
    /// Whether a mixture's intervals are the central ones of its posterior.
    pub(crate) has_central_intervals: bool,
    /// The point masses of a derived quantity, in rising order.
    pub(crate) atoms: Vec<f64>,
}

fn numbers(nodes: &[Node], key: &str) -> Result<Vec<f64>, Error> {
    nodes.iter().map(|node| node.get(key)).collect()
}

impl StoredSecondStage<'_> {
    /// Adds `conclude`.
    pub(crate) fn add(&self, features: usize, unit: &mut Unit) -> Result<(), Error> {
        self.add_targets(unit)?;
        let room = self.add_projection(features, unit)?;
        let (kind, fitted) = self.map.field("regressor")?.variant()?;
        let reals = match kind {
            "polynomial" => regressors::add_polynomial(&fitted, unit)? + self.add_point_answer(unit)?,
            "network" => regressors::add_network(&fitted, unit)? + self.add_point_answer(unit)?,
            "boosted" => regressors::add_boosted(&fitted, unit)? + self.add_point_answer(unit)?,
            "kernel" => regressors::add_kernel(&fitted, unit)? + self.add_point_answer(unit)?,
            "mixture" => {
                let reals = posteriors::add_mixture(&fitted, unit)?;
                self.add_mixture_answer(unit)?;
                reals
            }
            "density" => {
                self.corrections_of_kind("none")?;
                self.add_latent(&self.atoms, unit)?;
                posteriors::add_density(&fitted, &self.calibration.items(), unit)?
            }
            _ => return Err(fitted.unknown()),
        };
        unit.add_frame(room + reals, 0);
        let (low, high) = self.bounds[0];
        unit.define("HAS_ATOMS", usize::from(!self.atoms.is_empty()));
        unit.define("LOW_IS_ATOM", usize::from(self.atoms.first() == Some(&low)));
        unit.define("HIGH_IS_ATOM", usize::from(self.atoms.last() == Some(&high)));
        unit.include(&[template!("second/conclude.c")]);
        Ok(())
    }

    fn add_targets(&self, unit: &mut Unit) -> Result<(), Error> {
        let (lows, highs): (Vec<f64>, Vec<f64>) = self.bounds.iter().copied().unzip();
        let logs = self.scales.iter().map(|scale| scale.get("log")).collect::<Result<Vec<bool>, _>>()?;
        unit.define("TARGETS", self.scales.len());
        unit.table("prior_lows", &lows)?;
        unit.table("prior_highs", &highs)?;
        unit.typed_table(FLAGS, "scale_is_log", &logs);
        unit.table("scale_means", &numbers(&self.scales, "mean")?)?;
        unit.table("scale_deviations", &numbers(&self.scales, "deviation")?)?;
        unit.define("FIRST_COLUMN", 1 + self.first_target);
        unit.include(&[template!("second/scale.c")]);
        Ok(())
    }

    /// Adds `restore_latent`, for a posterior in which these atoms are spread out.
    fn add_latent(&self, atoms: &[f64], unit: &mut Unit) -> Result<(), Error> {
        unit.define("SEGMENTS", atoms.len() + 1);
        unit.constant("ATOM_WIDTH", (atoms.len().max(1) as f64).sqrt().recip())?;
        unit.table("segment_ends", &[atoms, &[self.bounds[0].1]].concat())?;
        unit.include(&[template!("second/latent.c")]);
        Ok(())
    }

    /// Gives the reals that it needs room for.
    fn add_projection(&self, features: usize, unit: &mut Unit) -> Result<usize, Error> {
        let Some(projection) = self.map.optional("projection") else {
            unit.define("MAPPED", features);
            unit.include(&[template!("second/unprojected.c")]);
            return Ok(1);
        };
        let rows = projection.affine()?;
        unit.define("MAPPED", rows.len());
        unit.table("projection", &rows.concat())?;
        unit.include(&[template!("second/projected.c")]);
        Ok(rows.len())
    }

    /// Each target's correction, if it has one. Any other kind is refused.
    fn corrections_of_kind(&self, expected: &str) -> Result<Vec<Option<Node<'_>>>, Error> {
        let mut all = vec![None; self.scales.len()];
        for (place, correction) in all.iter_mut().zip(&self.corrections) {
            match correction.variant()? {
                ("none", _) => {}
                (kind, contents) if kind == expected => *place = Some(contents),
                (_, contents) => return Err(contents.unknown()),
            }
        }
        Ok(all)
    }

    /// A mixture's spreads have a last coefficient for its variance.
    fn add_spreads(&self, is_mixture: bool, unit: &mut Unit) -> Result<(), Error> {
        // The number of coefficients tells it too.
        self.calibration.skip(&["features"]);
        let bases = self.calibration.list("bases")?;
        let knots = bases.iter().map(|hats| hats.get("knots")).collect::<Result<Vec<usize>, _>>()?;
        unit.typed_table(COUNTS, "knot_counts", &knots);
        unit.table("first_knots", &numbers(&bases, "first_knot")?)?;
        unit.table("knots_per_unit", &numbers(&bases, "knots_per_unit")?)?;

        let spreads = self.calibration.list("spreads")?;
        let rows = |key| spreads.iter().map(|spread| spread.get(key)).collect::<Result<Vec<Vec<f64>>, _>>();
        let mut coefficients = rows("coefficients")?;
        if is_mixture {
            unit.table("variance_slopes", &coefficients.iter_mut().filter_map(Vec::pop).collect::<Vec<_>>())?;
        }
        unit.matrix("spread_coefficients", &coefficients)?;
        unit.matrix("spread_ranges", &rows("range")?)?;
        let quantile = |spread: &Node| Ok(spread.get::<[f64; LEVELS.len()]>("quantiles")?[USUAL_LEVEL]);
        unit.table("spread_quantiles", &spreads.iter().map(quantile).collect::<Result<Vec<_>, Error>>()?)?;
        unit.include(&[template!("second/spread.c")]);
        Ok(())
    }

    /// Gives the reals of its arrays.
    fn add_point_answer(&self, unit: &mut Unit) -> Result<usize, Error> {
        let coefficient = |smearing: &Option<Node>| smearing.as_ref().map_or(Ok(0.0), Node::value);
        let smearing = self.corrections_of_kind("smearing")?;
        unit.table("smearing", &smearing.iter().map(coefficient).collect::<Result<Vec<f64>, _>>()?)?;
        self.add_spreads(false, unit)?;
        unit.include(&[LIFT, template!("second/point_answer.c")]);
        Ok(self.scales.len())
    }

    fn standardised_bounds(&self) -> Result<Vec<Vec<f64>>, Error> {
        let standardised = |(scale, &(low, high)): (&Node, &(f64, f64))| {
            let ends = if scale.get("log")? { [low.ln(), high.ln()] } else { [low, high] };
            let (mean, deviation): (f64, f64) = (scale.get("mean")?, scale.get("deviation")?);
            Ok(ends.map(|end| (end - mean) / deviation).to_vec())
        };
        self.scales.iter().zip(&self.bounds).map(standardised).collect()
    }

    fn add_mixture_answer(&self, unit: &mut Unit) -> Result<(), Error> {
        let lifts: Vec<bool> = self.corrections_of_kind("mixture")?.iter().map(Option::is_some).collect();
        unit.typed_table(FLAGS, "is_lifted", &lifts);
        if self.has_central_intervals {
            self.calibration.skip(&["bases", "features", "spreads"]);
            self.add_latent(&[], unit)?;
            unit.matrix("standardised_bounds", &self.standardised_bounds()?)?;
            unit.include(&INTERVALS);
            unit.include(&[template!("second/mixture_central.c")]);
        } else {
            self.add_spreads(true, unit)?;
            unit.include(&[template!("second/mixture_calibrated.c")]);
        }
        unit.include(&[LIFT, template!("second/mixture_answer.c")]);
        Ok(())
    }
}
