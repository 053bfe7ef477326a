//! Columns that a program holds in memory, as those of a data frame.

use super::arrays::Arrays;
use super::strings;
use crate::columns::{Kind, Scale, Series, check_length};

/// The values of a column in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Cells {
    /// Numbers, among which NaN is a missing value.
    Numbers(Vec<f64>),
    /// Timestamps, in seconds from the first.
    Timestamps(Vec<f64>),
    /// Timestamps without a time zone, in which a change of the clock shows as a jump.
    LocalTimestamps {
        /// The whole seconds from 1970 to the first.
        start: i64,
        /// The seconds from the first.
        seconds: Vec<f64>,
    },
    /// Durations, in seconds.
    Durations(Vec<f64>),
    /// Labels, or timestamps as text.
    Texts(Vec<String>),
}

impl Cells {
    fn len(&self) -> usize {
        match self {
            Self::Numbers(values) | Self::Timestamps(values) | Self::Durations(values) => values.len(),
            Self::LocalTimestamps { seconds, .. } => seconds.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    fn kind(&self) -> Kind {
        match self {
            Self::Numbers(_) => Kind::Numbers,
            Self::Timestamps(_) | Self::LocalTimestamps { .. } | Self::Durations(_) => Kind::Times,
            Self::Texts(texts) => strings::kind(&texts[..texts.len().min(strings::SAMPLE)]),
        }
    }

    fn series(&self) -> Result<Series, String> {
        match self {
            Self::Numbers(values) => Ok(Series::of_numbers(values.clone())),
            Self::Timestamps(values) => Ok(Series::new(values.clone(), Scale::Timestamps)),
            Self::LocalTimestamps { start, seconds } => {
                Ok(Series { local_start: Some(*start), ..Series::new(seconds.clone(), Scale::Timestamps) })
            }
            Self::Durations(values) => Ok(Series::new(values.clone(), Scale::Durations)),
            Self::Texts(texts) => strings::times(texts),
        }
    }
}

pub(crate) fn read(columns: Vec<(Option<String>, Cells)>) -> Result<Arrays, String> {
    let mut arrays = Arrays::default();
    for (name, cells) in columns {
        arrays.check_room()?;
        check_length(cells.len())?;
        let kind = cells.kind().in_frame(name.as_deref().unwrap_or_default());
        arrays.push_column(name.as_deref(), kind, move || cells.series());
    }
    Ok(arrays)
}
