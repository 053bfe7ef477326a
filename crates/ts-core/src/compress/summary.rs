//! All that TS takes from a record: its features, and the level of each channel.
//!
//! Records with censored values or several parts have more features than their first stage names, and so
//! do those whose length varies. Their number follows from the [`Pattern`], so it is the same for every record of a scenario.

use ts_base::internal::{Lengths, Pattern};
use ts_base::numeric::kernels::sum_and_squares;
use ts_base::{Failure, Invalid, Mark, Record, limits};

use super::arx::Gaps;
use super::{Features, FirstStage, Statistic, require_finite, require_samples};

/// Features of an output that may be censored.
const CENSORING_FEATURES: usize = 2;

#[derive(Default)]
pub(crate) struct Summary {
    pub(crate) features: Features,
    /// Of each input, then of each output.
    pub(crate) levels: Vec<Level>,
    /// Whether a learned stage takes the record next, and so finds out for itself if its transform fails.
    pub(crate) is_encoded_next: bool,
}

/// The mean of a channel's values, and of their squares.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Level {
    pub(crate) mean: f64,
    pub(crate) power: f64,
}

impl Level {
    #[inline]
    fn new((sum, squares): (f64, f64), samples: usize) -> Self {
        let per_sample = (samples as f64).recip();
        Self { mean: sum * per_sample, power: squares * per_sample }
    }

    fn of(series: &[f64]) -> Self {
        Self::new(sum_and_squares(series), series.len().max(1))
    }
}

/// A value that is not finite shows in its channel's power.
#[inline]
fn require_finite_levels(levels: &[Level]) -> Result<(), Failure> {
    if levels.iter().all(|level| level.power.is_finite()) { Ok(()) } else { Err(Failure::NonFinite) }
}

/// The statistics that need no training. The estimator itself adds the features of a learned one.
#[inline]
fn fixed(statistics: &[Statistic]) -> impl Iterator<Item = &Statistic> {
    statistics.iter().filter(|statistic| statistic.learned().is_none())
}

/// Whether features are taken from the record as a whole, and from each of its parts.
#[derive(Clone, Copy)]
struct FeatureScope {
    whole: bool,
    each_part: bool,
}

impl FeatureScope {
    /// The whole tells of the shared parameters, and each part of its own.
    fn usual(pattern: &Pattern) -> Self {
        Self { whole: true, each_part: !pattern.parts.is_empty() && !pattern.all_shared }
    }

    /// Block means follow the response to one input, which parts do not share.
    fn of(statistic: &Statistic, pattern: &Pattern) -> Self {
        match statistic {
            Statistic::Raw(_) | Statistic::Projections(_) => Self { whole: true, each_part: false },
            Statistic::BlockMeans(_) if !pattern.parts.is_empty() => Self { whole: false, each_part: true },
            _ => Self::usual(pattern),
        }
    }

    fn copies(self, pattern: &Pattern) -> usize {
        usize::from(self.whole) + usize::from(self.each_part) * pattern.parts.len()
    }

    fn select<'r>(self, whole: &'r Record, parts: &'r [Record]) -> impl Iterator<Item = &'r Record> {
        let parts = if self.each_part { parts } else { &[] };
        self.whole.then_some(whole).into_iter().chain(parts)
    }
}

/// The share of an output's values that are censored, on the scale that evens out its variance, and
/// how high among the values they rank.
fn censoring_features(record: &Record, output: usize) -> [f64; CENSORING_FEATURES] {
    let sorted = record.ranked(output, 0..record.samples());
    let count = sorted.len().max(1) as f64;
    let ranks = (0..sorted.len()).filter(|&rank| sorted[rank].1 == Mark::Censored);
    let share = ranks.clone().count() as f64 / count;
    let height: f64 = ranks.map(|rank| (rank as f64 + 0.5) / count - 0.5).sum();
    [share.sqrt().asin(), height / count]
}

impl FirstStage {
    /// As [`check`](Self::check), for the features of a summary.
    pub(crate) fn check_summary(
        &self,
        pattern: &Pattern,
        samples: usize,
        (inputs, outputs): (usize, usize),
    ) -> Result<usize, Invalid> {
        if let Some(lengths) = pattern.lengths {
            return self.check_for_lengths(lengths, inputs, outputs);
        }
        self.check(samples, inputs, outputs)?;
        let features_of = |statistic: &Statistic| {
            let lost_at_seams = pattern.parts.len().saturating_sub(1) * statistic.transform().lost_samples();
            let count = statistic.count(samples.saturating_sub(lost_at_seams), inputs, outputs);
            FeatureScope::of(statistic, pattern).copies(pattern) * count
        };
        let of_censoring =
            FeatureScope::usual(pattern).copies(pattern) * pattern.censored.len() * CENSORING_FEATURES;
        let count = self.statistics().iter().map(features_of).sum::<usize>() + of_censoring;
        Invalid::unless_at_most("first_stage", count, limits::FEATURES, "features over all records")?;
        Ok(count)
    }

    fn check_for_lengths(&self, lengths: Lengths, inputs: usize, outputs: usize) -> Result<usize, Invalid> {
        lengths.check()?;
        for statistic in self.statistics() {
            let name = match statistic {
                Statistic::Raw(_) => "`raw`",
                Statistic::BlockMeans(_) => "`block_means`",
                Statistic::Learned(_) => "`learned`",
                _ => continue,
            };
            let allowed = "another kind for a range of lengths, since this one follows each sample's place";
            return Err(Invalid::new("first_stage", name, allowed));
        }
        Ok(self.check(lengths.shortest, inputs, outputs)? + 1)
    }

    /// Overwrites `summary`, for checked settings and a record that matches the pattern.
    #[inline]
    pub(crate) fn summarise(
        &self,
        pattern: &Pattern,
        record: &Record,
        summary: &mut Summary,
    ) -> Result<(), Failure> {
        self.require_length(record)?;
        summary.features.clear();
        summary.levels.clear();
        if record.is_broken() || !pattern.censored.is_empty() {
            self.summarise_irregular(pattern, record, summary)?;
        } else {
            self.summarise_series(record, summary)?;
        }
        if let Some(lengths) = pattern.lengths {
            summary.features.values.push(lengths.feature(record.samples()));
        }
        if !summary.is_encoded_next
            && let Some(learned) = self.learned()
        {
            learned.transform.with(record, |_| Ok(()))?;
        }
        require_finite(&summary.features)
    }

    #[inline]
    fn summarise_series(
        &self,
        record: &Record,
        Summary { features, levels, .. }: &mut Summary,
    ) -> Result<(), Failure> {
        let remaining = match self.statistics() {
            // The products of the lags include the channels' sums, which saves a read of the record.
            [Statistic::Arx(arx), others @ ..]
                if arx.multiplies_all_channels() && arx.transform.is_none() =>
            {
                arx.with_gram(record, |gram| {
                    let (outputs, inputs) = gram.sums.split_at(record.shape().1);
                    levels
                        .extend(inputs.iter().chain(outputs).map(|&sums| Level::new(sums, record.samples())));
                    require_finite_levels(levels)?;
                    arx.fit(record, gram, features)
                })?;
                others
            }
            all => {
                levels.extend(record.inputs().chain(record.outputs()).map(Level::of));
                require_finite_levels(levels)?;
                all
            }
        };
        fixed(remaining).try_for_each(|statistic| statistic.compress(record, features))
    }

    #[inline(never)]
    fn summarise_irregular(
        &self,
        pattern: &Pattern,
        record: &Record,
        summary: &mut Summary,
    ) -> Result<(), Failure> {
        let Summary { features, levels, .. } = summary;
        let (inputs, outputs) = record.shape();
        levels.extend(record.inputs().map(Level::of));
        for output in 0..outputs {
            let (mean, power) = record.moments_of_present(output);
            levels.push(Level { mean, power });
        }
        require_finite_levels(levels)?;

        let parts: Vec<Record> = if pattern.parts.is_empty() { Vec::new() } else { record.parts().collect() };
        for statistic in fixed(self.statistics()) {
            for piece in FeatureScope::of(statistic, pattern).select(record, &parts) {
                require_samples(piece, statistic.least_samples(inputs, outputs))?;
                match statistic {
                    Statistic::Arx(arx) if piece.is_broken() => {
                        arx.transform.with(piece, |piece| arx.compress_broken(piece, Gaps::Held, features))?
                    }
                    _ => statistic.compress(piece, features)?,
                }
            }
        }
        // One part may hold its input still, where the parts together do not.
        features.warnings.retain(|_| parts.is_empty());
        for piece in FeatureScope::usual(pattern).select(record, &parts) {
            features
                .values
                .extend(pattern.censored.iter().flat_map(|&output| censoring_features(piece, output)));
        }
        Ok(())
    }
}
