//! The ways in which a record can be more than one complete, evenly sampled series.

use std::fmt;

/// A set of the ways in which a record can be irregular. A record has some, and an estimator
/// accepts some.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Irregular(u8);

impl Irregular {
    /// One complete series, evenly sampled.
    pub const NONE: Self = Self(0);
    /// Missing outputs.
    pub const GAPS: Self = Self(1);
    /// A time for each sample.
    pub const TIMES: Self = Self(2);
    /// Outputs that are known only to be exceeded.
    pub const CENSORING: Self = Self(4);
    /// Several records, joined.
    pub const PARTS: Self = Self(8);

    /// Every way.
    #[doc(hidden)]
    pub const ALL: Self = Self::GAPS.and(Self::TIMES).and(Self::CENSORING).and(Self::PARTS);

    const NAMES: [(Self, &str); 4] = [
        (Self::GAPS, "missing values"),
        (Self::TIMES, "times of its own"),
        (Self::CENSORING, "censored values"),
        (Self::PARTS, "several parts"),
    ];

    /// The ways of both sets.
    pub const fn and(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// These ways, and `other` too if `condition` holds.
    pub const fn and_if(self, condition: bool, other: Self) -> Self {
        if condition { self.and(other) } else { self }
    }

    /// These ways, less those of `other`.
    pub const fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether every way of `other` is among these.
    pub const fn contains(self, other: Self) -> bool {
        other.without(self).0 == 0
    }
}

impl fmt::Display for Irregular {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let present = Self::NAMES.iter().filter(|(way, _)| self.contains(*way));
        let names: Vec<&str> = present.map(|(_, name)| *name).collect();
        formatter.write_str(&names.join(" and "))
    }
}

/// What is known of one output at one sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Mark {
    /// Its value.
    Observed,
    /// Nothing. The record holds NaN in its place.
    Missing,
    /// That it is above the value in the record.
    Censored,
}

impl Mark {
    /// Of a value that is not censored.
    pub(super) fn of(value: &f64) -> Self {
        if value.is_nan() { Self::Missing } else { Self::Observed }
    }
}
