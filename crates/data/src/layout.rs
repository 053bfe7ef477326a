//! What a user may say about a data file.

/// The mark between a number's whole part and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Deserialize, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Decimal {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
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
    /// The column of the sampling times: numbers, or timestamps, which count in seconds from the first
    #[arg(long, value_name = "COL")]
    pub time: Option<String>,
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
}
