//! The second stages that give a posterior. Each adds its tables and code, and gives the reals of its arrays.

use ts_base::LEVELS;
use ts_base::internal::USUAL_LEVEL;

use crate::Error;
use crate::regressors::Layers;
use crate::stored::Node;
use crate::unit::{Unit, template};

/// They end in `set_posterior_interval`.
pub(crate) const INTERVALS: [&str; 3] =
    [template!("second/normal.c"), template!("second/quantile.c"), template!("second/interval.c")];
const SHARED: [&str; 3] =
    [template!("second/weights.c"), template!("second/marginal.c"), template!("second/modes.c")];

/// Adds `condition`.
pub(crate) fn add_mixture(fitted: &Node, unit: &mut Unit) -> Result<usize, Error> {
    let features: usize = fitted.get("features")?;
    let targets = unit.size("TARGETS");
    let mut log_peaks = Vec::new();
    let mut means = Vec::new();
    let mut roots = Vec::new();
    let mut deviations = vec![Vec::new(); targets];
    for component in fitted.list("components")? {
        let root: Vec<Vec<f64>> = component.get("root")?;
        let (of_features, of_targets) = root.split_at(features);
        let log_volume: f64 = of_features.iter().enumerate().map(|(i, row)| row[i].ln()).sum();
        log_peaks.push(component.get::<f64>("weight")?.ln() - log_volume);
        means.push(component.get("mean")?);
        roots.push(root.iter().flat_map(|row| row.iter().take(features)).copied().collect());
        for (deviations, row) in deviations.iter_mut().zip(of_targets) {
            deviations.push(row[features..].iter().map(|entry| entry * entry).sum::<f64>().sqrt());
        }
    }
    unit.define("COMPONENTS", log_peaks.len());
    unit.table("component_log_peaks", &log_peaks)?;
    unit.matrix("component_means", &means)?;
    unit.matrix("component_roots", &roots)?;
    unit.matrix("component_deviations", &deviations)?;
    unit.include(&SHARED);
    unit.include(&[template!("second/mixture.c")]);
    Ok(log_peaks.len() * (2 + targets) + 3 * targets + features + 1)
}

/// Adds `read_targets`.
pub(crate) fn add_density(fitted: &Node, all_tails: &[Node], unit: &mut Unit) -> Result<usize, Error> {
    let head = fitted.field("head")?;
    let components = head.get("components")?;
    let targets: usize = head.get("parameters")?;
    let hidden = Layers::read(&fitted.list("hidden")?)?;
    let last = fitted.field("last")?.affine()?;
    let units = hidden.widths[1];
    unit.define("COMPONENTS", components);
    unit.define("DENSITY_UNITS", units);
    unit.define("DENSITY_LAYERS", hidden.count());
    unit.table("hidden_weights", &hidden.weights)?;
    unit.table("last_weights", &last.concat())?;

    let rows = |key| all_tails.iter().map(|tails| tails.get(key)).collect::<Result<Vec<Vec<f64>>, _>>();
    let score = |tails: &Node| Ok(tails.get::<[(f64, f64); LEVELS.len()]>("tails")?[USUAL_LEVEL].1);
    unit.table("tail_scores", &all_tails.iter().map(score).collect::<Result<Vec<_>, Error>>()?)?;
    unit.matrix("prior_quantiles", &rows("prior_quantiles")?)?;
    unit.matrix("standardised_bounds", &rows("bounds")?)?;

    unit.include(&SHARED);
    unit.include(&INTERVALS);
    unit.include(&[template!("residual_layers.c"), template!("second/density.c")]);
    unit.include(&[template!("second/density_answer.c")]);
    Ok(components * (2 + 2 * targets) + 2 * units + last.len() / components + targets + 1)
}
