//! Training the second stage of each derived quantity.

use ts_base::{Error, Extent, Invalid, Prior};

use super::atoms::{self, Latent};
use super::correction::Correction;
use super::derived::DerivedStage;
use super::plan::Fitting;
use super::scale::Scale;
use super::table::Table;
use super::targets::Targets;
use crate::numeric::rows::Rows;
use crate::regress::{Data, Outcome, Weights};

/// For each derived quantity, its value in each simulation.
pub(super) fn values_of(prior: &Prior, table: &Table) -> Result<Vec<Vec<f64>>, Invalid> {
    let mut columns = vec![Vec::new(); prior.derived().len()];
    if columns.is_empty() {
        return Ok(columns);
    }
    for theta in table.parameter_rows().iter() {
        let quantities = prior.quantities_at(theta);
        prior.check_quantities(&quantities)?;
        for (column, &value) in columns.iter_mut().zip(&quantities[prior.dimension()..]) {
            column.push(value);
        }
    }
    Ok(columns)
}

impl Fitting<'_> {
    fn is_learned_as_logarithm(&self, name: &str, extent: Extent) -> Result<bool, Invalid> {
        let Some(names) = &self.settings.log_parameters else { return Ok(extent.is_logarithmic) };
        let is_named = names.iter().any(|each| each == name);
        let found = format_args!("given for `{name}`, which can be {}", extent.low);
        Invalid::unless(!is_named || extent.low > 0.0, "log_parameters", found, "for positive quantities")?;
        Ok(is_named)
    }

    /// Each has a stage of the kind that the parameters have, after the same projection. The tables hold only
    /// features, and `parameters` are the standardised ones of the training.
    pub(super) fn fit_derived(
        &self,
        of_parameters: &Outcome,
        training: &Table,
        held_out: &Table,
        parameters: Rows,
    ) -> Result<Vec<DerivedStage>, Error> {
        let prior = self.scenario.prior();
        let columns = values_of(prior, training)?.into_iter().zip(values_of(prior, held_out)?);
        let mut quantities = Vec::new();
        for (derived, (values, held_values)) in prior.derived().iter().zip(columns) {
            let extent = Extent::of(values.iter().chain(&held_values).copied());
            let scale =
                Scale::fit(values.iter().copied(), self.is_learned_as_logarithm(derived.name(), extent)?);
            let range = (extent.low, extent.high);
            let atoms = atoms::find(values.iter().chain(&held_values).copied());
            let latent =
                Latent { scale, atoms: if of_parameters.map.is_density() { &atoms } else { &[] }, range };
            let targets = Targets { scales: &[scale], bounds: &[latent.bounds()], keeps_ridge: false };

            let standardised = latent.targets(&values);
            let data = Data { features: training.rows(), targets: Rows::new(&standardised, 1) };
            let stage = &of_parameters.stage;
            let bayes = of_parameters.map.fit_again(stage, data, Weights::Equal, self.effort())?;
            let map = self.for_risk(bayes, stage, targets, data, parameters)?;

            let standardised = latent.targets(&held_values);
            let held_data = Data { features: held_out.rows(), targets: Rows::new(&standardised, 1) };
            let (calibration, corrections) = self.calibrate(&map, targets, held_data)?;
            let correction = corrections.first().copied().unwrap_or(Correction::None);
            quantities.push(DerivedStage { scale, range, atoms, map, calibration, correction });
        }
        Ok(quantities)
    }
}
