//! Training for one record, in rounds that spend their simulations where its posterior is.
//!
//! Each round draws from the prior, cut to a region that holds the posterior of the round before. Cutting the
//! prior where the posterior has nothing leaves the posterior as it is, so no correction is needed. A region
//! may reach beyond the one before, so a round that cut too close is mended by the next.

mod enclose;
mod focused;
mod region;
mod round;
mod survey;

use std::sync::Arc;

use region::Region;
use ts_base::internal::Proposal;
use ts_base::{Error, Invalid, Purpose, Record, Rng, Scenario, Stream, Watch, limits};

use super::{Risk, TsEstimator, TsSettings};
use enclose::{enclose, enclose_bulk, most_peaks, overhang};
pub use focused::Focused;
use round::{Chosen, Round};

/// The most narrowing rounds of `auto`.
const MOST_NARROWING: usize = 14;
/// They go on while a region has less than this share of the one before.
const SHRINKING: f64 = 0.5;
/// A region is loose if it is this many times as wide as the bulk of its posterior needs, on average over the
/// parameters. A network is then less sharp than the record allows.
const LOOSE: f64 = 4.0;
/// The rounds that go on in a loose region although light components keep it from shrinking.
const PATIENCE: usize = 3;
/// A region holds a posterior that has less than this outside it.
const OVERHANG: f64 = 0.015;
/// A region is this much wider than the posterior takes, since that is only an estimate. It is wider still after
/// a posterior that its own region did not hold, and so cut short.
const MARGIN: f64 = 1.3;
const WIDE_MARGIN: f64 = 2.0;
/// From this many peaks on, the networks get more components.
const CROWD: usize = 3;
/// A posterior with more peaks is not narrowed, since rounds would lose some of them.
const MOST_PEAKS: usize = 4;
/// How often `auto` repeats a last round whose region is loose, or does not hold its posterior.
const REPEATS: usize = 1;
/// The seeds of successive rounds are this far apart.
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
struct Course<'a> {
    settings: &'a TsSettings,
    scenario: &'a Scenario,
    record: &'a Record,
    seed: u64,
    watch: Watch<'a>,
    rng: Rng,
    /// Of the next round; `None` for the whole prior.
    region: Option<Arc<Region>>,
    /// Whether a round has shown a [`CROWD`] of peaks.
    is_crowded: bool,
    rounds: usize,
    simulations: usize,
    failed: usize,
}

/// What a round's posterior says of its region.
struct Verdict {
    is_held: bool,
    /// Whether most of the posterior lies outside.
    is_missed: bool,
    is_loose: bool,
    peaks: usize,
    next: Option<Region>,
}

impl<'a> Course<'a> {
    fn prior_share(&self) -> f64 {
        self.region.as_ref().map_or(1.0, |region| region.probability())
    }

    fn begin_round(&self) -> Result<Round<'a>, Error> {
        let seed = self.seed.wrapping_add(SEED_STEP.wrapping_mul(self.rounds as u64));
        let proposal = |region: Arc<Region>| Arc::new(move |rng: &mut Rng| region.sample(rng)) as Proposal;
        let scenario = self.scenario.with_proposal(self.region.clone().map(proposal));
        let round = Round::new(self.settings, scenario, self.record, seed, self.watch)?;
        Ok(if self.is_crowded { round.crowded() } else { round })
    }

    fn end_round(&mut self, estimator: &mut TsEstimator) -> Result<Verdict, Error> {
        focused::restore_prior(estimator, self.scenario.prior());
        self.rounds += 1;
        self.simulations += estimator.provenance().simulations;
        self.failed += estimator.provenance().failed;
        let posterior = estimator.posterior(self.record).map_err(|failure| {
            Error::Training(format!("round {} failed on the record: {failure}", self.rounds))
        })?;
        let prior = self.scenario.prior();
        let outside =
            self.region.as_ref().map_or(0.0, |region| overhang(&posterior, region, prior, &mut self.rng));
        let is_held = outside < OVERHANG;
        let next = enclose(&posterior, prior, if is_held { MARGIN } else { WIDE_MARGIN }, &mut self.rng);
        let bulk = enclose_bulk(&posterior, prior, MARGIN, &mut self.rng);
        let room = LOOSE.powi(prior.dimension() as i32);
        let is_loose = bulk.is_some_and(|bulk| room * bulk.probability() < self.prior_share());
        let peaks = most_peaks(&posterior, prior);
        let next = next.filter(|_| peaks <= MOST_PEAKS || !is_held);
        Ok(Verdict { is_held, is_missed: outside > 0.5, is_loose, peaks, next })
    }

    fn narrow(&mut self, rounds: Rounds) -> Result<(), Error> {
        let most = match rounds {
            Rounds::Auto => MOST_NARROWING,
            Rounds::Fixed(count) => count - 1,
        };
        let mut chosen = Chosen::default();
        let mut patience = PATIENCE;
        while self.rounds < most {
            let round = self.begin_round()?;
            if self.rounds == 0 {
                chosen = round.choose_features()?;
            }
            let Some(mut estimator) = round.narrow(&mut chosen)? else { break };
            let Verdict { is_held, is_missed, is_loose, peaks, next } = self.end_round(&mut estimator)?;
            if peaks >= CROWD && !self.is_crowded && self.settings.first_stage.is_auto() {
                self.is_crowded = true;
                continue;
            }
            let Some(next) = next else { break };
            // Features that rest on the noise mislead where the model has that wrong.
            if is_missed && round.has_projections() {
                chosen.give_up_some();
            }
            let is_shrinking = next.probability() < SHRINKING * self.prior_share();
            self.region = (next.probability() < SHRINKING).then(|| Arc::new(next));
            if rounds == Rounds::Auto && is_held && !is_shrinking {
                if !is_loose || patience == 0 {
                    break;
                }
                patience -= 1;
            }
        }
        Ok(())
    }

    fn finish(mut self, mut repeats: usize) -> Result<Focused, Error> {
        loop {
            let round = self.begin_round()?;
            let mut estimator = round.finish()?;
            let Verdict { is_held, is_loose, next, .. } = self.end_round(&mut estimator)?;
            let is_better =
                |next: &Region| !is_held || is_loose && next.probability() < SHRINKING * self.prior_share();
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
                is_settled: is_held,
                narrowed: narrowed.unwrap_or_default(),
            });
        }
    }
}

impl TsSettings {
    /// Trains for one `record`, of a scenario that is [like](Scenario::like) it.
    ///
    /// Named stages are trained with `train_size` simulations in each round. A first stage of `auto` shares
    /// about that many among all rounds. It also offers the directions in which the parameters move the
    /// outputs, and leaves out features in which the record is unlike the simulations.
    pub fn train_in_rounds(
        &self,
        scenario: &Scenario,
        record: &Record,
        rounds: Rounds,
        seed: u64,
        watch: Watch,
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
        let mut course = Course {
            settings: self,
            scenario,
            record,
            seed,
            watch,
            rng: Stream::new(seed, Purpose::Estimation, 0).branch(0).rng(),
            region: None,
            is_crowded: false,
            rounds: 0,
            simulations: 0,
            failed: 0,
        };
        course.narrow(rounds)?;
        course.finish(if rounds == Rounds::Auto { REPEATS } else { 0 })
    }
}
