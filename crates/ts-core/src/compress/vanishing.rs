//! Features that are 0 for every record, so that what is computed of them is rounding error.

use ts_base::Signature;

use super::{FirstStage, Start, Statistic};

/// Without filters, a bank regresses series that have lost their means, and its constant has nothing to fit.
fn has_idle_constant(statistic: &Statistic) -> bool {
    matches!(statistic, Statistic::FilterBank(bank) if bank.filters == 0 && bank.start != Start::Rest)
}

impl FirstStage {
    /// The positions of the features that are 0 but for rounding, for regular records of this size. A training
    /// ignores them, since their last bits differ between machines.
    pub fn vanishing_features(&self, samples: usize, inputs: usize, outputs: usize) -> Vec<usize> {
        let plain_names = Signature::new(&[], &vec!["u"; inputs], &vec!["y"; outputs]);
        let mut positions = Vec::new();
        let mut first = 0;
        for statistic in self.statistics() {
            if has_idle_constant(statistic) {
                let named = (first..).zip(statistic.names(&plain_names));
                positions
                    .extend(named.filter(|(_, name)| name.ends_with(" on 1")).map(|(position, _)| position));
            }
            first += statistic.count(samples, inputs, outputs);
        }
        positions
    }
}
