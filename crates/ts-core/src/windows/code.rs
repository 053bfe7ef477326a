//! One channel's values on scales that suit a network.

use serde::{Deserialize, Serialize};
use ts_base::numeric::normal;

/// The quantiles that a channel's ranks are interpolated between, at even steps of the normal score.
const KNOTS: usize = 32;
const LARGEST_SCORE: f64 = 3.5;
/// No scaled value is larger.
pub(super) const CAP: f64 = 6.0;

/// Where a channel's values lie over all simulations.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ChannelScale {
    pub(super) centre: f64,
    /// The reciprocal of the spread; 0 for a constant.
    scale: f64,
    /// Less the centre.
    knots: [f64; KNOTS],
    /// The normal score of each knot; tied knots share the mean of theirs.
    scores: [f64; KNOTS],
}

impl ChannelScale {
    /// Takes finite values.
    pub(super) fn fit(mut values: Vec<f64>) -> Self {
        if values.is_empty() {
            values.push(0.0);
        }
        values.sort_unstable_by(f64::total_cmp);
        let at_score = |score: f64| values[(normal::cdf(score) * (values.len() - 1) as f64).round() as usize];
        let centre = at_score(0.0);
        let even: [f64; KNOTS] =
            std::array::from_fn(|k| LARGEST_SCORE * (2.0 * k as f64 / (KNOTS - 1) as f64 - 1.0));
        let knots = even.map(|score| at_score(score) - centre);
        let scores = knots.map(|knot| {
            let first = knots.partition_point(|&other| other < knot);
            let last = knots.partition_point(|&other| other <= knot) - 1;
            0.5 * (even[first] + even[last])
        });
        // Wider quantiles set the scale where the inner ones are tied.
        let mut spreads =
            [1.5, 2.5, LARGEST_SCORE].into_iter().map(|z| (at_score(z) - at_score(-z)) / (2.0 * z));
        let scale = spreads.find(|spread| spread.is_normal()).map_or(0.0, f64::recip);
        Self { centre, scale, knots, scores }
    }

    /// A value less the centre, in spreads.
    #[inline]
    pub(super) fn scaled(&self, centred: f64) -> f64 {
        (centred * self.scale).clamp(-CAP, CAP)
    }

    /// The normal score of the rank of a value less the centre.
    #[inline]
    pub(super) fn score(&self, centred: f64) -> f64 {
        let above = self.knots.partition_point(|&knot| knot <= centred);
        if above == 0 || above == KNOTS {
            return self.scores[above.saturating_sub(1)];
        }
        let share = (centred - self.knots[above - 1]) / (self.knots[above] - self.knots[above - 1]);
        self.scores[above - 1] + share * (self.scores[above] - self.scores[above - 1])
    }
}
