//! The self-test: a few records, with the estimator's own answers.

use ts_base::Record;

use crate::translation::filled;
use crate::unit::{Unit, template};
use crate::{Answer, Error, Reading, Translation};

/// The records that it holds, unless there are more bands.
const RECORDS: usize = 3;
/// A record with more values is cut short.
const MOST_VALUES: usize = 200_000;
/// Beside the tolerance, rounding may move a number by this many steps of its type.
const ROUNDING_STEPS: f64 = 16.0;

fn cut_short(record: &Record) -> Result<Record, Error> {
    let (inputs, outputs) = record.shape();
    let samples = record.samples().min(MOST_VALUES / (inputs + outputs));
    let inputs: Vec<_> = record.inputs().map(|channel| &channel[..samples]).collect();
    let outputs: Vec<_> = record.outputs().map(|channel| &channel[..samples]).collect();
    Ok(Record::new(&inputs, &outputs)?)
}

impl Translation<'_> {
    pub(crate) fn self_test_records(&self) -> usize {
        RECORDS.max(self.bands)
    }

    /// Adds the answer to a case, and gives the line that checks it.
    fn add_case(
        &self,
        number: usize,
        arguments: &str,
        answer: &Answer,
        tolerance: f64,
        unit: &mut Unit,
    ) -> Result<String, Error> {
        let rounding = ROUNDING_STEPS * self.precision.epsilon();
        let row = |reading: &Reading| {
            let allowed = tolerance * reading.span() + rounding * reading.value.abs();
            [&reading.numbers()[..], &[allowed]].concat()
        };
        unit.matrix(&format!("answers{number}"), &answer.readings.iter().map(row).collect::<Vec<_>>())?;
        let Answer { failure, warnings, .. } = answer;
        Ok(format!(
            "    if (!passes({arguments}, {failure}, {warnings}u, answers{number})) return {number};\n"
        ))
    }

    /// Takes some of the `records`, evenly spread, and one that is too short. The `tolerance` is a share of each
    /// interval's width.
    pub(crate) fn self_test(&self, records: &[Record], tolerance: f64) -> Result<String, Error> {
        let count = self.self_test_records().min(records.len());
        let mut unit = Unit::new(self.precision);
        let mut cases = String::new();
        for number in 1..=count {
            let record = cut_short(&records[(2 * number - 1) * records.len() / (2 * count)])?;
            let values: Vec<f64> = record.inputs().chain(record.outputs()).flatten().copied().collect();
            unit.table(&format!("record{number}"), &values)?;
            let answer = Answer::expected(self.estimator, &record)?;
            let arguments = format!("record{number}, {}", record.samples());
            cases += &self.add_case(number, &arguments, &answer, tolerance, &mut unit)?;
        }
        let too_short = Answer::of_failure("too-short", self.estimator.signature().quantities().len())?;
        cases += &self.add_case(count + 1, "record1, 0", &too_short, tolerance, &mut unit)?;

        let text =
            template!("self_test.c").replace("$cases", &cases).replace("$records", unit.text().trim_start());
        Ok(filled(&text, &self.prefix, self.precision))
    }
}
