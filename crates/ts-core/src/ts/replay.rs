//! Simulating the records of a training set again, for a stage that learns from the records themselves.

use ts_base::{Error, Purpose, Record, Scenario, Stream};

use super::novelty;
use super::table::Table;
use crate::compress::{FirstStage, Summary};

/// The rows whose records are compared with their first making.
const CHECKED_ROWS: usize = 20;
/// Another machine of a cluster may round otherwise: a little in a draw, and more in a long simulation.
const DRAW_TOLERANCE: f64 = 1e-13;
const LEVEL_TOLERANCE: f64 = 1e-4;

pub(super) struct Replay<'a> {
    scenario: &'a Scenario,
    /// Of each row. Failed simulations have no row.
    streams: Vec<Stream>,
}

fn unrepeatable() -> Error {
    let reason =
        "a `learned` stage needs each simulation twice, and the simulator did not repeat one for its seed";
    Error::Training(reason.to_owned())
}

fn agree(first: &[f64], second: &[f64], tolerance: f64) -> bool {
    first.iter().zip(second).all(|(a, b)| (a - b).abs() <= tolerance * (a.abs() + b.abs()))
}

impl<'a> Replay<'a> {
    /// Finds the simulations of a table among the first `attempted` of a purpose.
    pub(super) fn new(
        scenario: &'a Scenario,
        table: &Table,
        (seed, purpose): (u64, Purpose),
        attempted: usize,
    ) -> Result<Self, Error> {
        let mut streams = (0..attempted as u64).map(|index| Stream::new(seed, purpose, index));
        let find = |theta: &[f64]| {
            streams.find(|&stream| agree(&scenario.draw_parameters(stream), theta, DRAW_TOLERANCE))
        };
        let streams = table.parameter_rows().iter().map(find).collect::<Option<_>>();
        let reason = "a `learned` stage needs the first simulations of its own seed, in their order";
        Ok(Self { scenario, streams: streams.ok_or_else(|| Error::Training(reason.to_owned()))? })
    }

    pub(super) fn record(&self, row: usize) -> Result<Record, Error> {
        let stream = self.streams[row];
        self.scenario.simulate(&self.scenario.draw_parameters(stream), stream).map_err(|_| unrepeatable())
    }

    /// Fails unless the records have the levels that end the table's descriptions, before those are
    /// standardised. Two records of the same parameters would seem to tell more than one does.
    pub(super) fn check(&self, table: &Table, first_stage: &FirstStage) -> Result<(), Error> {
        let (inputs, outputs) = self.scenario.shape();
        let levels = table.width - novelty::PER_CHANNEL * (inputs + outputs);
        let mut summary = Summary::default();
        for (row, description) in table.rows().iter().enumerate().take(CHECKED_ROWS) {
            let described =
                novelty::describe(first_stage, self.scenario.pattern(), &self.record(row)?, &mut summary);
            if described.is_err()
                || !agree(&summary.features.values[levels..], &description[levels..], LEVEL_TOLERANCE)
            {
                return Err(unrepeatable());
            }
        }
        Ok(())
    }
}
