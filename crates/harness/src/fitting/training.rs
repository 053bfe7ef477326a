//! Training TS outside a study.

use ts_core::{Provenance, Scenario, TsEstimator, TsSettings};

use crate::Error;

/// Trains, and says what came of it.
pub(super) fn train_aloud(
    name: &str,
    settings: &TsSettings,
    scenario: &Scenario,
    seed: u64,
    notify: &dyn Fn(&str),
) -> Result<TsEstimator, Error> {
    settings.check(scenario)?;
    notify(&format!(
        "training {name} on {} simulations of {} samples",
        settings.train_size,
        scenario.samples()
    ));
    let estimator = settings.train(scenario, seed)?;
    let Provenance { second_stage, failed, simulations, .. } = estimator.provenance();
    notify(&format!("trained {name}: {second_stage}; {failed} of {simulations} simulations failed"));
    if estimator.gives_geometric_means() {
        notify(&format!(
            "note: {name} gives geometric means of the parameters that it learned as logarithms: records fix \
             their products, and the means would not fit those"
        ));
    }
    Ok(estimator)
}
