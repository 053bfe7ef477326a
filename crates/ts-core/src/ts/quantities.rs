//! A trained estimator's pass over its derived quantities.

use ts_base::internal::check_draw_count;
use ts_base::{Draws, Estimate, Failure, Record, Stream};

use super::TsEstimator;
use super::derived::{Quantity, Sight};
use super::estimator::Pass;

impl TsEstimator {
    /// Hands `visit` each derived quantity with its position. The pass loses its prediction of the parameters.
    fn visit_derived(
        &self,
        record: &Record,
        pass: &mut Pass,
        mut visit: impl FnMut(usize, &Quantity, Sight),
    ) {
        let features = &pass.summary.features.values[..self.feature_count()];
        for (position, quantity) in (self.0.scales.len()..).zip(&self.0.derived) {
            quantity.map.predict(features, &mut pass.prediction);
            let factors = self.0.anchors.intervals(record.samples(), position);
            visit(position, quantity, Sight { features, prediction: &pass.prediction, factors });
        }
    }

    #[inline(never)]
    pub(super) fn report_derived(&self, record: &Record, pass: &mut Pass, estimate: &mut Estimate) {
        self.visit_derived(record, pass, |position, quantity, sight| {
            quantity.report(position, sight, estimate)
        });
    }

    /// Each quantity is drawn on its own.
    pub(super) fn draw_derived(
        &self,
        record: &Record,
        count: usize,
        stream: Stream,
    ) -> Result<Draws, Failure> {
        check_draw_count(count)?;
        let mut rng = stream.rng();
        let mut draws = vec![Vec::new(); count];
        self.pass(record, |pass| {
            self.visit_derived(record, pass, |_, quantity, sight| {
                for (draw, value) in draws.iter_mut().zip(quantity.draws(sight, count, &mut rng)) {
                    draw.push(value);
                }
            });
            Ok(draws)
        })
    }
}
