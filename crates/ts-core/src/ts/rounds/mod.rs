//! Training for one record, in rounds that spend their simulations where its posterior is.
//!
//! Each round draws from the prior, cut to a region that holds the posterior of the round before. Cutting the
//! prior where the posterior has nothing leaves the posterior as it is, so no correction is needed. A region
//! may reach beyond the one before, so the next round mends a truncation that was too tight.

mod enclose;
mod focused;
mod region;
mod round;
mod survey;
mod tuning;

use std::sync::Arc;

use region::Region;
use ts_base::internal::Proposal;
use ts_base::{Error, Invalid, OnProgress, Purpose, Record, Rng, Scenario, Stream, limits};

use super::{Risk, TsEstimator, TsSettings};
use enclose::{enclose, mass_outside, most_peaks};
pub use focused::Focused;
use round::{Round, RoundFeatures};
use tuning::{REGION, ROUNDS};

/// Successive rounds' seeds are 2⁶⁴ over the golden ratio apart, so that no two fits share one.
const SEED_STEP: u64 = 0x9e37_79b9_7f4a_7c15;

/// How many rounds a training for one record takes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rounds {
    /// Until the region stops shrinking.
    #[default]
    Auto,
    /// This many, the last included.
    Fixed(usize),
}

impl Rounds {
    /// Checks the number.
    pub fn check(self) -> Result<(), Invalid> {
        match self {
            Self::Auto => Ok(()),
            Self::Fixed(count) => Invalid::unless_within("rounds", count, 1..=limits::ROUNDS),
        }
    }
}

/// The rounds so far.
struct RoundSequence<'a> {
    settings: &'a TsSettings,
    scenario: &'a Scenario,
    record: &'a Record,
    seed: u64,
    watch: OnProgress<'a>,
    rng: Rng,
    /// Of the next round; `None` for the whole prior.
    region: Option<Arc<Region>>,
    /// Whether a round has shown so many peaks that the networks need more components.
    is_multimodal: bool,
    rounds: usize,
    simulations: usize,
    failed: usize,
}

/// What a round's posterior says of its region.
struct RoundDiagnosis {
    /// Whether next to none of the posterior lies outside.
    is_contained: bool,
    /// Whether most of the posterior lies outside.
    is_missed: bool,
    is_oversized: bool,
    peaks: usize,
    next: Option<Region>,
}

impl<'a> RoundSequence<'a> {
    fn prior_share(&self) -> f64 {
        self.region.as_ref().map_or(1.0, |region| region.probability())
    }

    /// At most `further` rounds may follow it.
    fn begin_round(&self, further: usize) -> Result<Round<'a>, Error> {
        (self.watch)(ts_base::Progress::round(self.rounds, further));
        let seed = self.seed.wrapping_add(SEED_STEP.wrapping_mul(self.rounds as u64));
        let proposal = |region: Arc<Region>| Arc::new(move |rng: &mut Rng| region.sample(rng)) as Proposal;
        let scenario = self.scenario.with_proposal(self.region.clone().map(proposal));
        Round::new(self.settings, scenario, self.record, seed, self.watch, self.is_multimodal)
    }

    fn end_round(&mut self, estimator: &mut TsEstimator) -> Result<RoundDiagnosis, Error> {
        focused::restore_prior(estimator, self.scenario.prior());
        self.rounds += 1;
        self.simulations += estimator.provenance().simulations;
        self.failed += estimator.provenance().failed;
        let posterior = estimator.posterior(self.record).map_err(|failure| {
            Error::Training(format!("round {} failed on the record: {failure}", self.rounds))
        })?;
        let prior = self.scenario.prior();
        let outside =
            self.region.as_ref().map_or(0.0, |region| mass_outside(&posterior, region, prior, &mut self.rng));
        let is_contained = outside < REGION.max_mass_outside;
        let (margin, wide_margin) = REGION.margins;
        let next_margin = if is_contained { margin } else { wide_margin };
        let next = enclose(&posterior, prior, REGION.truncated_mass, next_margin, &mut self.rng);
        let bulk = enclose(&posterior, prior, REGION.bulk_weight, margin, &mut self.rng);
        let room = REGION.oversized_width.powi(prior.dimension() as i32);
        let is_oversized = bulk.is_some_and(|bulk| room * bulk.probability() < self.prior_share());
        let peaks = most_peaks(&posterior, prior);
        let next = next.filter(|_| peaks <= ROUNDS.max_peaks || !is_contained);
        Ok(RoundDiagnosis { is_contained, is_missed: outside > 0.5, is_oversized, peaks, next })
    }

    fn narrow(&mut self, rounds: Rounds) -> Result<(), Error> {
        let most = match rounds {
            Rounds::Auto => ROUNDS.max_narrowing,
            Rounds::Fixed(count) => count - 1,
        };
        let mut chosen = RoundFeatures::default();
        let mut patience = ROUNDS.patience;
        while self.rounds < most {
            let repeats = if rounds == Rounds::Auto { ROUNDS.last_repeats } else { 0 };
            let round = self.begin_round(most - self.rounds + repeats)?;
            if self.rounds == 0 {
                chosen = round.choose_features()?;
            }
            let Some(mut estimator) = round.narrow(&mut chosen)? else { break };
            let RoundDiagnosis { is_contained, is_missed, is_oversized, peaks, next } =
                self.end_round(&mut estimator)?;
            if peaks >= ROUNDS.multimodal_peaks && !self.is_multimodal && self.settings.first_stage.is_auto()
            {
                self.is_multimodal = true;
                continue;
            }
            let Some(next) = next else { break };
            // A model with the wrong noise misleads every feature but the projections.
            if is_missed && round.has_projections() {
                chosen.drop_some();
            }
            let is_shrinking = next.probability() < ROUNDS.max_shrinkage * self.prior_share();
            self.region = (next.probability() < ROUNDS.max_shrinkage).then(|| Arc::new(next));
            if rounds == Rounds::Auto && is_contained && !is_shrinking {
                if !is_oversized || patience == 0 {
                    break;
                }
                patience -= 1;
            }
        }
        Ok(())
    }

    fn finish(mut self, mut repeats: usize) -> Result<Focused, Error> {
        loop {
            let round = self.begin_round(repeats)?;
            let mut estimator = round.finish()?;
            let RoundDiagnosis { is_contained, is_oversized, next, .. } = self.end_round(&mut estimator)?;
            let is_better = |next: &Region| {
                !is_contained
                    || is_oversized && next.probability() < ROUNDS.max_shrinkage * self.prior_share()
            };
            if let Some(next) = next.filter(|next| repeats > 0 && is_better(next)) {
                self.region = Some(Arc::new(next));
                repeats -= 1;
                continue;
            }
            let provenance = &mut estimator.0.provenance;
            provenance.seed = self.seed;
            provenance.simulations = self.simulations;
            provenance.failed = self.failed;
            // Its stages hold within its region alone.
            provenance.picked = None;
            let narrowed =
                self.region.as_ref().map(|region| focused::narrowed_by(region, self.scenario.prior()));
            return Ok(Focused {
                estimator,
                rounds: self.rounds,
                prior_share: self.prior_share(),
                has_added_noise: round.has_added_noise(),
                is_settled: is_contained,
                narrowed: narrowed.unwrap_or_default(),
            });
        }
    }
}

impl TsSettings {
    /// Trains for one `record`, of a scenario that is [like](Scenario::like) it.
    ///
    /// Named stages are trained with `train_size` simulations in each round. A first stage of `auto` shares
    /// about that many among all rounds. It also tries the directions in which the parameters move the
    /// outputs, and leaves out features in which the record is unlike the simulations.
    pub fn train_in_rounds(
        &self,
        scenario: &Scenario,
        record: &Record,
        rounds: Rounds,
        seed: u64,
        watch: OnProgress,
    ) -> Result<Focused, Error> {
        rounds.check()?;
        self.check(scenario)?;
        let allowed = "\"bayes\" in rounds, since the worst risk is that over the whole prior";
        Invalid::unless(self.risk == Risk::Bayes, "risk", "\"minimax\"", allowed)?;
        let unsuited =
            |cause: &dyn std::fmt::Display| Error::Training(format!("the record does not suit: {cause}"));
        self.check_record(scenario, record).map_err(|failure| unsuited(&failure))?;
        if record.samples() != scenario.samples() {
            return Err(unsuited(&format_args!(
                "it has {} samples, not {}",
                record.samples(),
                scenario.samples()
            )));
        }
        let mut sequence = RoundSequence {
            settings: self,
            scenario,
            record,
            seed,
            watch,
            rng: Stream::new(seed, Purpose::Estimation, 0).branch(0).rng(),
            region: None,
            is_multimodal: false,
            rounds: 0,
            simulations: 0,
            failed: 0,
        };
        sequence.narrow(rounds)?;
        sequence.finish(if rounds == Rounds::Auto { ROUNDS.last_repeats } else { 0 })
    }
}
