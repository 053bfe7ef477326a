//! What a user may say about a data file.

use ts_base::Invalid;

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

/// How to read times whose text leaves that in doubt.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum TimeFormat {
    /// Elapsed minutes and seconds
    #[value(name = "mm:ss")]
    MinutesSeconds,
    /// Elapsed hours and minutes, with or without seconds
    #[value(name = "hh:mm", alias = "hh:mm:ss")]
    HoursMinutes,
    /// Times of day, which count from the first sample
    #[value(name = "clock")]
    TimeOfDay,
    /// Dates such as 31.01.2026
    #[value(name = "dmy")]
    DayFirst,
    /// Dates such as 01/31/2026
    #[value(name = "mdy")]
    MonthFirst,
    /// Dates such as 26-01-31
    #[value(name = "ymd")]
    YearFirst,
    /// Dates as Excel's days since 1900, such as 46053.5
    #[value(name = "excel")]
    ExcelDays,
}

impl std::str::FromStr for TimeFormat {
    type Err = Invalid;

    /// From its name on the command line.
    fn from_str(name: &str) -> Result<Self, Invalid> {
        let allowed = "one of mm:ss, hh:mm, clock, dmy, mdy, ymd and excel";
        clap::ValueEnum::from_str(name, true)
            .map_err(|_| Invalid::new("--time-format", format_args!("{name:?}"), allowed))
    }
}

/// How a model takes the samples of a record that has no times.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Sampling {
    /// In equal steps, of a length that the model does not state.
    #[default]
    Even,
    /// In steps of this `sample_time`, which is a number.
    Every(f64),
    /// The same from time 0, for a model that has a `start_time` or uses `t`.
    FromZero(f64),
    /// Each by itself, so that a row may be left out.
    Independent,
}

impl Eq for Sampling {}

impl Sampling {
    /// The time between samples, if the model states it.
    pub fn sample_time(self) -> Option<f64> {
        match self {
            Self::Every(step) | Self::FromZero(step) => Some(step),
            Self::Even | Self::Independent => None,
        }
    }
}

/// How to read a data file. What is not set is found from the file, or is an error if in doubt.
#[derive(Clone, Debug, Default, PartialEq, Eq, clap::Args)]
#[non_exhaustive]
pub struct Layout {
    /// The column of an input, by name or 1-based number; repeat it for several
    #[arg(long = "input", value_name = "COL")]
    pub inputs: Vec<String>,
    /// The column of an output, by name or 1-based number; repeat it for several
    #[arg(long = "output", value_name = "COL")]
    pub outputs: Vec<String>,
    /// The column of the sampling times: numbers, or timestamps or elapsed times, which count in seconds
    #[arg(long, value_name = "COL")]
    pub time: Option<String>,
    /// How to read times such as 01:30 or 04/03/2026, where the file leaves that in doubt
    #[arg(long, value_name = "FORMAT")]
    pub time_format: Option<TimeFormat>,
    /// The column in which 1 marks a value known only to be exceeded; repeat it for each output
    #[arg(long, value_name = "COL")]
    pub censored: Vec<String>,
    /// The sheet of a workbook, by name or 1-based number
    #[arg(long, value_name = "SHEET")]
    pub sheet: Option<String>,
    /// Lines to pass over at the top of a text file or a sheet
    #[arg(long, value_name = "LINES", default_value_t = 0)]
    pub skip: usize,
    /// A first row of 0, 1, … is a sample, and not the header that pandas writes
    #[arg(long)]
    pub no_header: bool,
    /// The decimal mark of a text file, where the file leaves it in doubt
    #[arg(long, value_name = "MARK")]
    pub decimal: Option<Decimal>,
    /// What a column of times is compared with if `time` does not choose it.
    #[arg(skip)]
    pub sampling: Sampling,
}

impl Layout {
    /// The same for a model with this `sampling`.
    pub fn with_sampling(&self, sampling: Sampling) -> Self {
        Self { sampling, ..self.clone() }
    }
}
