//! Holding the C to the estimator, and writing its files.

use std::path::{Path, PathBuf};

use ts_base::Record;
use ts_base::internal::{Files, Guard, Receipt, opens_with};

use crate::compiled::usual_compiler;
use crate::{Answer, Error, Precision, Translation, records};

/// No estimate and no end of an interval may move by more than this share of the interval's width.
const MOST_SHIFT: f64 = 0.02;
/// The share of the records whose warnings may differ, since some lie at a threshold.
const MOST_OTHER_WARNINGS: f64 = 0.01;
/// The self-test allows this many times the shift that was measured, for another compiler and libm.
const TARGET_MARGIN: f64 = 10.0;

/// How the C's answers differ from the estimator's.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Loss {
    /// The records that both were given.
    pub records: usize,
    /// The most that an estimate or an end of its interval moved, as a share of the interval's width.
    pub largest_shift: f64,
    /// The position of the parameter that moved so far.
    pub parameter: usize,
    /// The records with another status.
    pub other_statuses: usize,
    /// The records with other warnings, or with an interval on one side alone.
    pub other_warnings: usize,
}

/// The three files of an export.
#[derive(Debug)]
#[non_exhaustive]
pub struct Export {
    /// The name and the text of the header, the source and the self-test.
    pub files: Vec<(String, String)>,
    /// The most stack that an estimate takes on a 32-bit target.
    pub stack_bytes: usize,
    /// The size of the constant tables there.
    pub table_bytes: usize,
    /// What was measured, or why nothing was. Single precision is always measured.
    pub loss: Result<Loss, String>,
}

impl Loss {
    fn add(&mut self, found: &Answer, expected: &Answer) {
        self.records += 1;
        if found.failure != expected.failure {
            self.other_statuses += 1;
            return;
        }
        let mut has_other_interval = false;
        for (parameter, (found, expected)) in found.readings.iter().zip(&expected.readings).enumerate() {
            for (own, right) in found.numbers().into_iter().zip(expected.numbers()) {
                has_other_interval |= own.is_nan() != right.is_nan();
                let shift = (own - right).abs() / expected.span();
                if shift > self.largest_shift {
                    self.largest_shift = shift;
                    self.parameter = parameter;
                }
            }
        }
        self.other_warnings += usize::from(has_other_interval || found.warnings != expected.warnings);
    }

    /// What matters of it, in words.
    fn fault(&self, parameters: &[&str]) -> Option<String> {
        let Self { records, other_statuses, other_warnings, .. } = *self;
        if other_statuses > 0 {
            Some(format!("changes the status of {other_statuses} of {records} records"))
        } else if self.largest_shift > MOST_SHIFT {
            let share = match self.largest_shift {
                ..=1.0 => format!("up to {:.1}% of", 100.0 * self.largest_shift),
                _ => "more than".to_owned(),
            };
            Some(format!(
                "moves {} by {share} its interval's width on {records} records, and {}% is allowed",
                parameters[self.parameter],
                100.0 * MOST_SHIFT
            ))
        } else {
            let matters = other_warnings as f64 > MOST_OTHER_WARNINGS * records as f64;
            matters.then(|| format!("changes the warnings of {other_warnings} of {records} records"))
        }
    }
}

impl Translation<'_> {
    fn measure(&self, records: &[Record]) -> Result<Loss, Error> {
        if records.is_empty() {
            return Err(Error::NoRecords);
        }
        let expected: Vec<Answer> = records
            .iter()
            .map(|record| Answer::expected(self.estimator, record))
            .collect::<Result<_, _>>()?;
        if expected.iter().all(|answer| answer.failure != 0) {
            return Err(Error::Unsupported("with records of which none gives an estimate".to_owned()));
        }
        let mut loss = Loss::default();
        for (found, expected) in self.run(&usual_compiler(), records)?.iter().zip(&expected) {
            loss.add(found, expected);
        }
        let Some(fault) = loss.fault(&self.estimator.signature().quantities()) else { return Ok(loss) };
        Err(Error::Inaccurate(match self.precision {
            Precision::Single => format!("single precision {fault}; export in double precision"),
            Precision::Double => format!(
                "the order of the C's sums {fault}, so some feature is made of rounding errors; train with \
                 another first stage, or with noise in every channel"
            ),
        }))
    }

    /// Compiles the C with `CC` or `cc`, runs it on `records` like those of the training, and refuses it if its
    /// answers differ from the estimator's by enough to matter. Some of the records go into the self-test.
    ///
    /// Double precision does without records or a compiler, and is then left to the self-test.
    pub fn checked_on(&self, records: &[Record]) -> Result<Export, Error> {
        let loss = match (self.measure(records), self.precision) {
            (Err(Error::NoRecords), Precision::Double) => Err("there are no records of its model".to_owned()),
            (Err(Error::Compiler(reason)), Precision::Double) => Err(reason),
            (measured, _) => Ok(measured?),
        };
        let measured = loss.as_ref().map_or(0.0, |loss| TARGET_MARGIN * loss.largest_shift);
        let least = if self.precision == Precision::Double { 1e-6 } else { 1e-3 };
        let tolerance = measured.clamp(least, 2.0 * MOST_SHIFT);
        let self_test = match records {
            [] => self.self_test(&records::made_up(self.estimator, self.self_test_records())?, tolerance)?,
            _ => self.self_test(records, tolerance)?,
        };
        let mut files = self.files().map(|(name, text)| (name, text.to_owned())).to_vec();
        files.push((format!("{}_test.c", self.prefix), self_test));
        Ok(Export { files, stack_bytes: self.stack_bytes, table_bytes: self.table_bytes, loss })
    }
}

/// How each file of an export begins, in every version.
const OPENINGS: [&str; 2] = [
    "/* A trained Two-Stage estimator, exported by tsbench ",
    "/* The self-test of $name.c: records, with the answers that tsbench ",
];

fn is_exported(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    OPENINGS
        .iter()
        .any(|opening| opens_with(path, &opening.replace("$name", name.trim_end_matches("_test.c"))))
}

impl Export {
    /// Writes all the files or none into a folder, which is made if need be, and gives their paths. They replace
    /// an earlier export's, and no other file.
    pub fn write(&self, folder: &Path) -> Result<Vec<PathBuf>, Error> {
        let files: Files =
            self.files.iter().map(|(name, text)| (name.clone(), text.clone().into())).collect();
        Self::guard().write_folder(folder, &files)?;
        Ok(files.iter().map(|(name, _)| folder.join(name)).collect())
    }

    /// Finds before the work whether an export with this prefix could be [written](Self::write).
    pub fn check_folder(folder: &Path, prefix: &str) -> Result<(), Error> {
        Ok(Self::guard()
            .check_folder(folder, &[".h", ".c", "_test.c"].map(|ending| format!("{prefix}{ending}")))?)
    }

    /// No estimator, experiment or record opens as C does, so none need be named as an input.
    fn guard() -> Guard {
        Guard::new(Receipt::None, is_exported)
    }
}
