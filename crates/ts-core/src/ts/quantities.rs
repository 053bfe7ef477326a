//! A trained estimator's pass over its derived quantities.

use ts_base::internal::check_draw_count;
use ts_base::{Draws, Estimate, Failure, Record, Stream};

use super::TsEstimator;
use super::derived::{DerivedStage, StageOutput};
use super::estimator::Pass;

impl TsEstimator {
    /// Hands `visit` each derived quantity with its position. The pass loses its prediction of the parameters.
    fn visit_derived(
        &self,
        record: &Record,
        pass: &mut Pass,
        mut visit: impl FnMut(usize, &DerivedStage, StageOutput),
    ) {
        let features = &pass.summary.features.values[..self.feature_count()];
        for (position, quantity) in (self.0.scales.len()..).zip(&self.0.derived) {
            quantity.map.predict(features, &mut pass.prediction);
            let factors = self.0.anchors.intervals(record.samples(), position);
            visit(position, quantity, StageOutput { features, prediction: &pass.prediction, factors });
        }
    }

    #[inline(never)]
    pub(super) fn report_derived(&self, record: &Record, pass: &mut Pass, estimate: &mut Estimate) {
        self.visit_derived(record, pass, |position, quantity, output| {
            quantity.report(position, output, estimate)
        });
    }

    /// Each quantity is drawn on its own. No normal law has atoms, so a quantity with some is its formula at draws
    /// of the parameters.
    pub(super) fn draw_derived(
        &self,
        record: &Record,
        count: usize,
        stream: Stream,
    ) -> Result<Draws, Failure> {
        check_draw_count(count)?;
        let mut rng = stream.rng();
        let has_atoms = self.0.derived.iter().any(|quantity| !quantity.atoms.is_empty());
        let parameters =
            if has_atoms { self.posterior(record)?.draws(count, stream.branch(0))? } else { Vec::new() };
        let by_formula: Draws = parameters.iter().map(|theta| self.0.prior.quantities_at(theta)).collect();
        let mut draws = vec![Vec::new(); count];
        self.pass(record, |pass| {
            self.visit_derived(record, pass, |position, quantity, output| {
                let values = match quantity.atoms[..] {
                    [] => quantity.draws(output, count, &mut rng),
                    _ => by_formula.iter().map(|draw| draw[position]).collect(),
                };
                draws.iter_mut().zip(values).for_each(|(draw, value)| draw.push(value));
            });
            Ok(draws)
        })
    }
}
