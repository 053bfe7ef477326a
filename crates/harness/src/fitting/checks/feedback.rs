//! Whether a recorded input answered to the outputs.
//!
//! Outputs can predict an input even in open loop: they hold more of a periodic input's past than a few lags
//! do, and they may follow it within the sample. Simulations that replay the input show how much of that
//! to expect.

use ts_base::{Record, Signature};

use super::granger::{GrangerTest, GrangerTests, granger_tests};
use super::simulations::{SimulationSet, Simulations};

const OPEN_LOOP_SIMULATIONS: usize = 19;
/// The record's statistic must be this many times the largest of theirs.
const MARGIN: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct Feedback {
    input: usize,
    share: f64,
    /// Whether earlier outputs predict the input. If only the present ones do, a direct feedthrough could be the cause.
    pub(super) is_from_past: bool,
}

impl Feedback {
    pub(super) fn evidence(self, signature: &Signature) -> String {
        format!(
            "the input {} seems to answer to the outputs, whose {} values explain {:.0}% of what its own past \
             leaves open{}",
            signature.inputs[self.input],
            if self.is_from_past { "earlier" } else { "present" },
            100.0 * self.share,
            if self.is_from_past { "" } else { " (or it acts on them sooner than the model says)" }
        )
    }
}

fn of_input(
    simulations: Simulations,
    record: &Record,
    estimates: &[&[f64]],
    input: usize,
) -> Option<Feedback> {
    let GrangerTests { past, present } = granger_tests(record, input)?;
    if !past.is_significant() && !present.is_significant() {
        return None;
    }
    // An estimate that cannot be simulated explains nothing, and has its own warning.
    let replay = |&estimate: &&[f64]| {
        let thetas = [estimate; OPEN_LOOP_SIMULATIONS];
        simulations
            .summarise(SimulationSet::OpenLoop, &thetas, |record| granger_tests(&record, input))
            .unwrap_or_default()
    };
    let open_loop: Vec<GrangerTests> = estimates.iter().flat_map(replay).flatten().collect();
    let stands_out = |test: GrangerTest, pick: fn(&GrangerTests) -> GrangerTest| {
        let largest = open_loop.iter().map(|tests| pick(tests).statistic).fold(0.0, f64::max);
        test.is_significant() && test.statistic > MARGIN * largest
    };
    if stands_out(past, |tests| tests.past) {
        return Some(Feedback { input, share: past.share, is_from_past: true });
    }
    let acts_at_once =
        2 * open_loop.iter().filter(|tests| tests.present.is_significant()).count() > open_loop.len();
    let found = Feedback { input, share: present.share, is_from_past: false };
    (!acts_at_once && stands_out(present, |tests| tests.present)).then_some(found)
}

/// The clearest feedback that none of the `estimates` explains away.
pub(super) fn detect(simulations: Simulations, record: &Record, estimates: &[&[f64]]) -> Option<Feedback> {
    let found = (0..record.shape().0).filter_map(|input| of_input(simulations, record, estimates, input));
    found.max_by(|a, b| a.is_from_past.cmp(&b.is_from_past).then(a.share.total_cmp(&b.share)))
}
