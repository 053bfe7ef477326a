//! What the rounds leave: an estimator for one record.

use ts_base::{Draws, Estimate, Estimator, Failure, Irregular, Prior, Purpose, Record, Stream, Warning};

use super::region::Region;
use super::tuning::REGION;
use crate::numeric::rows::Rows;
use crate::ts::{Provenance, TsEstimator, scale};

/// A TS estimator that was trained [in rounds](crate::TsSettings::train_in_rounds).
///
/// It knows only the part of the prior that its record leaves, so it serves that record and no other.
#[derive(Clone, Debug)]
pub struct Focused {
    pub(super) estimator: TsEstimator,
    pub(super) rounds: usize,
    pub(super) prior_share: f64,
    pub(super) has_added_noise: bool,
    /// Whether the last round's region holds its posterior.
    pub(super) is_settled: bool,
    /// For each parameter and derived quantity, whether the region leaves it less room than the prior does.
    pub(super) narrowed: Vec<bool>,
}

/// Compares, for each parameter and derived quantity, the ranks that the region's draws have among the prior's.
pub(super) fn narrowed_by(region: &Region, prior: &Prior) -> Vec<bool> {
    let mut rng = Stream::new(0, Purpose::Fitting, 0).rng();
    let within: Vec<_> = (0..REGION.draws).map(|_| prior.quantities_at(&region.sample(&mut rng))).collect();
    let without: Vec<_> = (0..REGION.draws).map(|_| prior.quantities_at(&prior.sample(&mut rng))).collect();
    let is_narrowed = |quantity: usize| {
        let mut sorted: Vec<f64> = without.iter().map(|draw| draw[quantity]).collect();
        sorted.sort_by(f64::total_cmp);
        let rank = |draw: &Vec<f64>| sorted.partition_point(|&other| other < draw[quantity]) as f64;
        let variance = |draws: &[Vec<f64>]| {
            let ranks: Vec<f64> = draws.iter().map(rank).collect();
            Rows::new(&ranks, 1).mean_and_covariance().1[(0, 0)]
        };
        variance(&within) < REGION.unnarrowed_variance * variance(&without)
    };
    (0..prior.quantities()).map(is_narrowed).collect()
}

/// Makes the `uninformative` test of a density network refer to the whole prior, and not to its round's region.
pub(super) fn restore_prior(estimator: &mut TsEstimator, prior: &Prior) {
    let mut rng = Stream::new(0, Purpose::Fitting, 0).rng();
    let draws: Vec<_> = (0..REGION.draws).map(|_| prior.quantities_at(&prior.sample(&mut rng))).collect();
    let stored = &mut estimator.0;
    let column = |position: usize| draws.iter().map(|draw| draw[position]).collect::<Vec<_>>();
    for (position, (tails, &scale)) in
        stored.calibration.tails_mut().iter_mut().zip(&stored.scales).enumerate()
    {
        tails.set_prior(&mut scale::standardise_all(&column(position), &[scale]));
    }
    for (position, quantity) in (prior.dimension()..).zip(&mut stored.derived) {
        let mut targets = quantity.latent().targets(&column(position));
        quantity.calibration.tails_mut().iter_mut().for_each(|tails| tails.set_prior(&mut targets));
    }
}

impl Focused {
    /// The number of rounds, the last training included.
    pub fn rounds(&self) -> usize {
        self.rounds
    }

    /// The share of the prior in which the last round simulated.
    pub fn prior_share(&self) -> f64 {
        self.prior_share
    }

    /// Whether the last round added noise to its simulations, because the record lay too far from them all.
    pub fn has_added_noise(&self) -> bool {
        self.has_added_noise
    }

    /// That of the last round, with the simulations of all.
    pub fn provenance(&self) -> &Provenance {
        self.estimator.provenance()
    }
}

impl Estimator for Focused {
    fn accepts(&self) -> Irregular {
        self.estimator.accepts()
    }

    fn estimate_into(&self, record: &Record, stream: Stream, estimate: &mut Estimate) -> Result<(), Failure> {
        self.estimator.estimate_into(record, stream, estimate)?;
        // Other second stages than a density network take the last region for the prior.
        let is_narrowed = |parameter: usize| self.narrowed.get(parameter).is_some_and(|&narrowed| narrowed);
        estimate.withdraw(
            |warning| matches!(*warning, Warning::Uninformative { parameter } if is_narrowed(parameter)),
        );
        if !self.is_settled {
            estimate.warn(Warning::RoundsUnsettled);
        }
        Ok(())
    }

    fn draws(
        &self,
        record: &Record,
        estimate: &Estimate,
        count: usize,
        stream: Stream,
    ) -> Result<Option<Draws>, Failure> {
        self.estimator.draws(record, estimate, count, stream)
    }

    fn derived_draws(&self, record: &Record, count: usize, stream: Stream) -> Result<Option<Draws>, Failure> {
        self.estimator.derived_draws(record, count, stream)
    }
}
