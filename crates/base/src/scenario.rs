//! A model, a prior and an input: all that it takes to draw records.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::censoring::Censoring;
use crate::record::{Lengths, Pattern};
use crate::{Error, Invalid, Irregular, Prior, Purpose, Record, Rng, Sharing, Signal, Stop, Stream};

/// The branch of a record's stream that its parameters come from.
const PARAMETER_BRANCH: u32 = u32::MAX;

/// The most values that the records of a batch hold together, unless one alone has more.
const BATCH_VALUES: usize = 1 << 23;

/// The names of a model's parameters, inputs and outputs, in the order that it takes them.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Signature {
    /// The unknown parameters.
    pub parameters: Vec<String>,
    /// The inputs; none for an autonomous model.
    pub inputs: Vec<String>,
    /// The outputs.
    pub outputs: Vec<String>,
    /// The prior's [derived quantities](Prior::with_derived); none in the signature of a model alone.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub derived: Vec<String>,
}

impl Signature {
    /// A signature from its names.
    pub fn new<N: AsRef<str>>(parameters: &[N], inputs: &[N], outputs: &[N]) -> Self {
        let owned = |names: &[N]| names.iter().map(|name| name.as_ref().to_owned()).collect();
        Self {
            parameters: owned(parameters),
            inputs: owned(inputs),
            outputs: owned(outputs),
            derived: Vec::new(),
        }
    }

    /// The names of the parameters, and then of the derived quantities.
    pub fn quantities(&self) -> Vec<&str> {
        self.parameters.iter().chain(&self.derived).map(String::as_str).collect()
    }

    /// Checks that `prior` is over these parameters, in this order.
    pub fn check_prior(&self, prior: &Prior) -> Result<(), Invalid> {
        let found = format!("over {}", prior.names().collect::<Vec<_>>().join(", "));
        let allowed = format!("over the model's parameters: {}", self.parameters.join(", "));
        Invalid::unless(prior.names().eq(&self.parameters), "prior", found, allowed)
    }
}

/// Why a simulation gave no record.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SimulationError {
    /// This simulation failed; it is counted, and the others go on.
    #[error("{0}")]
    Failed(String),
    /// No simulation can succeed, so the work stops.
    #[error("{0}")]
    Fatal(String),
}

/// A model that can be simulated. It is all that TS needs.
pub trait Simulator: Send + Sync {
    /// The model's names.
    fn signature(&self) -> Signature;

    /// Fills the outputs of `record`, whose inputs are given, drawing all randomness from `rng`.
    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError>;

    /// Whether it follows a record's [times](Record::times). If not, it is given no record that has any.
    fn uses_times(&self) -> bool {
        false
    }

    /// How many simulations it would like to [run at once](Self::simulate_batch).
    fn batch_size(&self) -> usize {
        1
    }

    /// Simulates each record at its own parameters and with its own generator. Each outcome, and the record
    /// and generator of each success, should be exactly as [`simulate`](Self::simulate) would leave them.
    /// If they only have the same law, results depend on the batches, and no learned stage can be trained.
    fn simulate_batch(
        &self,
        thetas: &[&[f64]],
        records: &mut [Record],
        rngs: &mut [Rng],
    ) -> Vec<Result<(), SimulationError>> {
        let cases = thetas.iter().zip(records).zip(rngs);
        cases.map(|((theta, record), rng)| self.simulate(theta, record, rng)).collect()
    }

    /// Why the simulation with these arguments gives an output that is not finite, if it can tell. It leaves
    /// `rng` as a simulation would where it finds no fault.
    fn explain_failure(&self, _theta: &[f64], _record: &Record, _rng: &mut Rng) -> Option<String> {
        None
    }

    /// From a simulator that hands out simulations which were made earlier, the parameters of the one that
    /// `stream` names. They stand in for a draw from the prior.
    fn stored_parameters(&self, _stream: Stream) -> Option<Vec<f64>> {
        None
    }
}

/// Draws parameters in the prior's place.
pub type Proposal = Arc<dyn Fn(&mut Rng) -> Vec<f64> + Send + Sync>;

/// A simulator with a prior, a signal for each input and a record length. Its records may be
/// irregular [like](Self::like) a measured one.
#[derive(Clone)]
pub struct Scenario {
    simulator: Arc<dyn Simulator>,
    signature: Signature,
    prior: Prior,
    signals: Arc<[Signal]>,
    samples: usize,
    /// The times, gaps and parts that each simulation starts from; `None` for a regular record.
    blank: Option<Arc<Record>>,
    pattern: Arc<Pattern>,
    censoring: Arc<Censoring>,
    /// Draws from the part of the prior that the parameters are confined to, if not all of it.
    proposal: Option<Proposal>,
    /// Added white noise that stands for the model's error: a standard deviation for each sample of each output.
    discrepancy: Option<Arc<[f64]>>,
}

impl Scenario {
    /// Checks that the parts fit together.
    pub fn new(
        simulator: Arc<dyn Simulator>,
        prior: Prior,
        signals: Vec<Signal>,
        samples: usize,
    ) -> Result<Self, Invalid> {
        let derived = prior.derived().iter().map(|derived| derived.name().to_owned()).collect();
        let signature = Signature { derived, ..simulator.signature() };
        signature.check_prior(&prior)?;
        let inputs = signature.inputs.len();
        Record::check_size(samples, inputs, signature.outputs.len())?;
        let found = format_args!("given for {} channels", signals.len());
        Invalid::unless(signals.len() == inputs, "input", found, format_args!("for the model's {inputs}"))?;
        signals.iter().try_for_each(|signal| signal.check(samples))?;
        Ok(Self {
            simulator,
            signature,
            prior,
            signals: signals.into(),
            samples,
            blank: None,
            pattern: Arc::default(),
            censoring: Arc::default(),
            proposal: None,
            discrepancy: None,
        })
    }

    /// The scenario whose records have the inputs, times, gaps and parts of `record`. Their values
    /// are censored at limits drawn from the reverse Kaplan–Meier estimate of the record's.
    ///
    /// The simulator of a joined record must start each part anew.
    pub fn like(simulator: Arc<dyn Simulator>, prior: Prior, record: &Record) -> Result<Self, Invalid> {
        let signals = record.inputs().map(|input| Signal::Recorded(input.to_vec())).collect();
        let scenario = Self::new(simulator, prior, signals, record.samples())?;
        let (found, outputs) = (record.shape().1, scenario.signature.outputs.len());
        Invalid::unless(found == outputs, "outputs", found, format_args!("the model's {outputs}"))?;
        scenario.shaped_as(record)
    }

    /// The same scenario, sampled at these times, of which there must be one for each sample.
    pub fn with_times(self, times: Vec<f64>) -> Result<Self, Invalid> {
        let uncensored = self.pattern.censored.is_empty();
        Invalid::unless(uncensored, "times", "given to a censored scenario", "given to its record")?;
        let record = self.empty_record().with_times(times)?;
        self.shaped_as(&record)
    }

    /// The same scenario, told what the parts of its records share. If they share every parameter, TS
    /// pools their features and so needs fewer.
    pub fn with_sharing(mut self, sharing: &Sharing) -> Self {
        let pattern = Arc::make_mut(&mut self.pattern);
        pattern.all_shared = !pattern.parts.is_empty() && sharing.shares_all();
        self
    }

    /// The same regular scenario with records of `samples`, which may be one of a range of `lengths`.
    #[doc(hidden)]
    pub fn resized(&self, samples: usize, lengths: Option<Lengths>) -> Result<Self, Invalid> {
        let allowed = format_args!("the one length of records with {}", self.irregular());
        Invalid::unless(self.pattern.is_regular(), "samples", "a range", allowed)?;
        self.signals.iter().try_for_each(|signal| signal.check(samples))?;
        let mut resized = Self { samples, ..self.clone() };
        Arc::make_mut(&mut resized.pattern).lengths = lengths;
        Ok(resized)
    }

    /// The same scenario, with its parameters drawn from any proposal.
    #[doc(hidden)]
    pub fn with_proposal(&self, proposal: Option<Proposal>) -> Self {
        Self { proposal, ..self.clone() }
    }

    #[doc(hidden)]
    pub fn is_confined(&self) -> bool {
        self.proposal.is_some()
    }

    /// The same scenario, with any further noise on its outputs.
    #[doc(hidden)]
    pub fn with_discrepancy(self, deviations: Option<&[f64]>) -> Self {
        Self { discrepancy: deviations.map(Arc::from), ..self }
    }

    fn shaped_as(mut self, record: &Record) -> Result<Self, Invalid> {
        let follows = record.times().is_none() || self.simulator.uses_times();
        let allowed = "left out, since the model counts samples and has no use for times";
        Invalid::unless(follows, "times", "given", allowed)?;
        self.pattern = Arc::new(Pattern::of(record));
        self.censoring = Arc::new(Censoring::estimate(record, &self.pattern.censored));
        self.blank = (!self.pattern.is_regular()).then(|| Arc::new(record.blank()));
        Ok(self)
    }

    /// The ways in which its records are irregular.
    pub fn irregular(&self) -> Irregular {
        self.pattern.irregular()
    }

    #[doc(hidden)]
    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The numbers of inputs and of outputs.
    #[doc(hidden)]
    pub fn shape(&self) -> (usize, usize) {
        (self.signature.inputs.len(), self.signature.outputs.len())
    }

    /// The model.
    pub fn simulator(&self) -> &dyn Simulator {
        self.simulator.as_ref()
    }

    /// The model's names.
    pub fn signature(&self) -> &Signature {
        &self.signature
    }

    /// The prior.
    pub fn prior(&self) -> &Prior {
        &self.prior
    }

    /// The length of each record.
    pub fn samples(&self) -> usize {
        self.samples
    }

    /// The parameters that `stream` draws from the prior, independently of its input and noise.
    pub fn draw_parameters(&self, stream: Stream) -> Vec<f64> {
        let stored = self.simulator.stored_parameters(stream);
        stored.unwrap_or_else(|| {
            let mut rng = stream.branch(PARAMETER_BRANCH).rng();
            match &self.proposal {
                Some(proposal) => proposal(&mut rng),
                None => self.prior.sample(&mut rng),
            }
        })
    }

    /// The same with some parameters fixed, as by [`Prior::sample_given`].
    pub fn draw_parameters_given(&self, fixed: &[Option<f64>], stream: Stream) -> Option<Vec<f64>> {
        self.prior.sample_given(fixed, &mut stream.branch(PARAMETER_BRANCH).rng())
    }

    /// A record at `theta`, with the input and the noise of `stream`.
    pub fn simulate(&self, theta: &[f64], stream: Stream) -> Result<Record, SimulationError> {
        Stop::check();
        let mut record = self.empty_record();
        let mut rng = self.prepare(theta, stream, &mut record)?;
        self.simulator.simulate(theta, &mut record, &mut rng)?;
        self.finish(theta, stream, &mut record, &mut rng)?;
        Ok(record)
    }

    /// How many simulations [`simulate_each`](Self::simulate_each) runs at once. It is fastest on a multiple.
    pub fn batch_size(&self) -> usize {
        let (inputs, outputs) = self.shape();
        self.simulator.batch_size().min(BATCH_VALUES / (self.samples * (inputs + outputs))).max(1)
    }

    /// Hands `visit` the parameters of each case in turn, with the record that [`simulate`](Self::simulate)
    /// gives or the reason why it fails. This is several times faster for a model that runs in batches.
    ///
    /// It works on the calling thread, and stops only at a [fatal](SimulationError::Fatal) error.
    pub fn simulate_each(
        &self,
        cases: impl IntoIterator<Item = (Vec<f64>, Stream)>,
        mut visit: impl FnMut(&[f64], Result<&Record, String>),
    ) -> Result<(), SimulationError> {
        let mut cases = cases.into_iter().fuse();
        let mut batch = Vec::new();
        let mut records = Vec::new();
        let mut rngs = Vec::new();
        loop {
            Stop::check();
            batch.clear();
            batch.extend(cases.by_ref().take(self.batch_size()));
            if batch.is_empty() {
                return Ok(());
            }
            records.resize_with(batch.len(), || self.empty_record());
            rngs.clear();
            for ((theta, stream), record) in batch.iter().zip(&mut records) {
                rngs.push(self.prepare(theta, *stream, record)?);
            }
            let thetas: Vec<&[f64]> = batch.iter().map(|(theta, _)| theta.as_slice()).collect();
            let outcomes = self.simulator.simulate_batch(&thetas, &mut records, &mut rngs);
            if outcomes.len() != thetas.len() {
                let message =
                    format!("a batch of {} simulations had {} outcomes", thetas.len(), outcomes.len());
                return Err(SimulationError::Fatal(message));
            }
            for (index, outcome) in outcomes.into_iter().enumerate() {
                let (theta, stream) = &batch[index];
                match outcome
                    .and_then(|()| self.finish(theta, *stream, &mut records[index], &mut rngs[index]))
                {
                    Ok(()) => visit(theta, Ok(&records[index])),
                    Err(SimulationError::Failed(reason)) => visit(theta, Err(reason)),
                    Err(fatal) => return Err(fatal),
                }
            }
        }
    }

    /// The same for simulations at parameters from the prior, by the numbers of their streams.
    #[doc(hidden)]
    pub fn simulate_numbered(
        &self,
        seed: u64,
        purpose: Purpose,
        indices: Range<usize>,
        visit: impl FnMut(&[f64], Result<&Record, String>),
    ) -> Result<(), Error> {
        let streams = indices.map(|index| Stream::new(seed, purpose, index as u64));
        self.simulate_each(streams.map(|stream| (self.draw_parameters(stream), stream)), visit)
            .map_err(|fatal| Error::Simulator(fatal.to_string()))
    }

    pub(crate) fn empty_record(&self) -> Record {
        let (inputs, outputs) = self.shape();
        self.blank.as_deref().cloned().unwrap_or_else(|| Record::zeros(self.samples, inputs, outputs))
    }

    /// Fills the inputs, and gives the generator with which the simulation goes on.
    fn prepare(&self, theta: &[f64], stream: Stream, record: &mut Record) -> Result<Rng, SimulationError> {
        if theta.len() != self.prior.dimension() {
            let message = format!(
                "{} parameters were given, and the model has {}",
                theta.len(),
                self.prior.dimension()
            );
            return Err(SimulationError::Fatal(message));
        }
        let mut rng = stream.rng();
        for (index, signal) in self.signals.iter().enumerate() {
            signal.fill(record.input_mut(index), &mut rng);
        }
        record.forget_censoring();
        Ok(rng)
    }

    /// Gives simulated outputs any further noise, their gaps and their censoring.
    fn finish(
        &self,
        theta: &[f64],
        stream: Stream,
        record: &mut Record,
        rng: &mut Rng,
    ) -> Result<(), SimulationError> {
        for (output, deviations) in
            self.discrepancy.iter().flat_map(|all| all.chunks(self.samples)).enumerate()
        {
            for (value, deviation) in record.output_mut(output).iter_mut().zip(deviations) {
                *value += deviation * rng.normal();
            }
        }
        record.restore_gaps();
        if !record.is_finite_where_present() {
            // Looking for the cause at every step would slow the simulations that succeed, so this one is repeated.
            let mut rng = self.prepare(theta, stream, record)?;
            let cause = self.simulator.explain_failure(theta, record, &mut rng);
            return Err(SimulationError::Failed(
                cause.unwrap_or_else(|| "the output overflowed or is not a number".to_owned()),
            ));
        }
        self.censoring.apply(record, rng);
        Ok(())
    }
}

impl std::fmt::Debug for Scenario {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter
            .debug_struct("Scenario")
            .field("prior", &self.prior)
            .field("samples", &self.samples)
            .finish_non_exhaustive()
    }
}
