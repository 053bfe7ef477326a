//! The choices that shape a report.

/// The width of figures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Size {
    /// One column for a single panel, and two for several.
    #[default]
    Auto,
    /// 3.5 inches.
    OneColumn,
    /// 7.16 inches.
    TwoColumns,
}

/// What a report shows, and how.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The width of figures.
    pub size: Size,
    /// The estimators to show, in this order; all unless set.
    pub only: Vec<String>,
    /// Estimators to move to the front, in this order.
    pub order: Vec<String>,
    /// The record length of figures that show one; the longest unless set.
    pub samples: Option<usize>,
}
