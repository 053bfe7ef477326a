//! A system, with whatever it offers the methods.

use std::sync::Arc;

use ts_base::{Invalid, Marginal, Sharing, Signature, Simulator};
use ts_system::{Likelihood, Plant, Pooled};

use crate::controlled::Controlled;
use crate::snr::Snr;
use crate::weibull::Weibull;

/// A simulator, and perhaps a state-space form, a likelihood and a known law of the samples.
#[derive(Clone)]
pub struct Model {
    simulator: Arc<dyn Simulator>,
    plant: Option<Plant>,
    /// One that stands in place of the plant's.
    likelihood: Option<Arc<dyn Likelihood>>,
    marginal: Option<Arc<dyn Marginal>>,
}

impl Model {
    /// The names of the built-in models.
    pub const BUILT_IN: &[&str] = &["controlled", "controlled-as-printed", "snr", "weibull"];

    /// The built-in model of this name.
    pub fn built_in(name: &str) -> Result<Self, Invalid> {
        match name {
            "controlled" => Ok(Plant::new(Controlled::<0>).into()),
            "controlled-as-printed" => Ok(Plant::new(Controlled::<1>).into()),
            "snr" => Ok(Self::new(Snr).with_likelihood(Snr).with_marginal(Snr)),
            "weibull" => Ok(Self::new(Weibull).with_likelihood(Weibull).with_marginal(Weibull)),
            _ => Err(Invalid::new(
                "model",
                format_args!("{name:?}"),
                format_args!("one of {}", Self::BUILT_IN.join(", ")),
            )),
        }
    }

    /// A model that can only be simulated, which is enough for TS and indirect inference.
    pub fn new(simulator: impl Simulator + 'static) -> Self {
        Self { simulator: Arc::new(simulator), plant: None, likelihood: None, marginal: None }
    }

    /// The same with a likelihood.
    pub fn with_likelihood(self, likelihood: impl Likelihood + 'static) -> Self {
        Self { likelihood: Some(Arc::new(likelihood)), ..self }
    }

    /// The same with the law of its independent samples, which predicts the variance of TS on quantiles.
    pub fn with_marginal(self, marginal: impl Marginal + 'static) -> Self {
        Self { marginal: Some(Arc::new(marginal)), ..self }
    }

    /// The model's names.
    pub fn signature(&self) -> Signature {
        self.simulator.signature()
    }

    /// The simulator.
    pub fn simulator(&self) -> Arc<dyn Simulator> {
        self.simulator.clone()
    }

    /// The state-space form.
    pub fn plant(&self) -> Option<&Plant> {
        self.plant.as_ref()
    }

    /// The likelihood.
    pub fn likelihood(&self) -> Option<Arc<dyn Likelihood>> {
        self.likelihood.clone().or_else(|| likelihood_of(self.plant.clone()?))
    }

    /// The model whose likelihood is the law of its own simulations, which a filter's initial uncertainty
    /// is no part of. The floor and the bound of a study come from it.
    pub fn as_simulated(&self) -> Self {
        Self { plant: self.plant().map(Plant::as_simulated), ..self.clone() }
    }

    /// The likelihood of the model [as simulated](Self::as_simulated).
    pub fn simulated_likelihood(&self) -> Option<Arc<dyn Likelihood>> {
        self.as_simulated().likelihood()
    }

    /// The model with half its integrator's step, if the user chose that step.
    pub fn with_halved_step(&self) -> Option<Self> {
        Some(self.plant()?.finer()?.clone().into())
    }

    /// The model over [joined](ts_base::Record::join) records, with the joint parameters of `sharing`.
    pub fn for_records(&self, sharing: &Sharing) -> Self {
        if sharing.records() == 1 {
            return self.clone();
        }
        let pooled = |likelihood| Arc::new(Pooled::new(likelihood, sharing.clone())) as Arc<dyn Likelihood>;
        Self {
            simulator: Arc::new(Pooled::new(self.simulator(), sharing.clone())),
            plant: self.plant().map(|plant| plant.for_records(sharing)),
            likelihood: self.likelihood.clone().map(pooled),
            marginal: None,
        }
    }

    /// The law of each sample.
    pub fn marginal(&self) -> Option<&dyn Marginal> {
        self.marginal.as_deref()
    }
}

fn likelihood_of(plant: Plant) -> Option<Arc<dyn Likelihood>> {
    plant.has_likelihood().then(|| Arc::new(plant) as Arc<dyn Likelihood>)
}

impl From<Plant> for Model {
    fn from(plant: Plant) -> Self {
        Self { plant: Some(plant.clone()), ..Self::new(plant) }
    }
}

impl std::fmt::Debug for Model {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.debug_struct("Model").field("signature", &self.signature()).finish_non_exhaustive()
    }
}
