//! The first stage that `auto` chooses, which is stored before anything is simulated for it.

use serde_json::json;
use ts_base::internal::contained;
use ts_core::{Plan, TsSettings};

use super::setup::{Case, Study};
use super::store::StoreKey;
use super::timed::{Timed, timed};
use crate::Error;

/// The outcome of a step of training. A simulator that has broken down stops the study, so that nothing
/// is stored of it; any other error, or a panic, fails this estimator alone.
pub(super) fn attempt<T>(
    step: impl FnOnce() -> Result<T, ts_base::Error>,
) -> Result<Result<T, String>, Error> {
    match contained(step) {
        Ok(Err(error @ ts_base::Error::Simulator(_))) => Err(error.into()),
        Ok(outcome) => Ok(outcome.map_err(|error| error.to_string())),
        Err(panic) => Ok(Err(panic)),
    }
}

impl Study<'_> {
    pub(super) fn plan_key(&self, case: &Case, settings: &TsSettings) -> StoreKey {
        StoreKey::new("plans", &json!([self.sources[case.length].0, settings]))
    }

    /// The plan, or why there is none.
    pub(super) fn planned(
        &self,
        case: &Case,
        settings: &TsSettings,
    ) -> Result<Timed<Result<Plan, String>>, Error> {
        let choose = || {
            let gauge = self.gauge(case);
            let scenario = &self.scenarios[case.length];
            timed(|| {
                attempt(|| settings.plan(scenario, self.experiment.seed, &|progress| gauge.watch(progress)))
            })
        };
        if !settings.first_stage.is_auto() {
            return choose();
        }
        // Settings leave out keys that are unset, which postcard cannot read back.
        let Timed(text, cost) = self.store.get_or(&self.plan_key(case, settings), || {
            self.say(format_args!("choosing a first stage for {}", self.label(case)));
            let Timed(plan, cost) = choose()?;
            Ok(Timed(json!(plan).to_string(), cost))
        })?;
        let unreadable = |error| {
            Error::Failed(format!("the stored first stage of {} cannot be read: {error}", self.label(case)))
        };
        Ok(Timed(serde_json::from_str(&text).map_err(unreadable)?, cost))
    }
}
