//! Columns of times.
//!
//! A [`stamp`] is parsed from each cell of text. What one cell leaves open, such as the order of day and month,
//! is settled for the whole column in [`seconds`], after [`pairing`] has joined a date with the clock beside it.
//! A column that the user did not choose is compared with the model's sampling in [`unused`].

mod date;
pub(crate) mod pairing;
mod scanner;
pub(crate) mod seconds;
pub(crate) mod spacing;
pub(crate) mod stamp;
pub(crate) mod unused;
mod zone;

pub(crate) use date::days_since_1970;

// In seconds.
const MINUTE: f64 = 60.0;
const HOUR: f64 = 3600.0;
pub(crate) const DAY: f64 = 86_400.0;
/// Nanoseconds in a second.
pub(crate) const NANOSECONDS: f64 = 1e9;
