//! What is done to the outputs before a statistic sees them.

use std::cell::RefCell;

use serde::{Deserialize, Deserializer, Serialize, de};
use ts_base::{Failure, Invalid, Record};

use super::require_positive;

/// The most steps of one transform.
const MAX_STEPS: usize = 8;
/// The share of the mean size that keeps [`Step::LogSize`] finite at the mean.
const SIZE_FLOOR: f64 = 0.2;

thread_local!(static TRANSFORMED: RefCell<Option<Record>> = const { RefCell::new(None) });

/// One step of a [`Transform`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Step {
    /// ln y, for positive outputs.
    Log,
    /// ln(1 + y), for counts.
    Log1p,
    /// |y|.
    Abs,
    /// y².
    Square,
    /// y\[t\] − y\[t−1\]. The record loses its first sample, and so does each of its parts.
    Difference,
    /// ln(d + d̄/5) for the distance d from the mean, in which a changing variance shows.
    LogSize,
}

impl Step {
    fn name(self) -> &'static str {
        match self {
            Self::Log => "log",
            Self::Log1p => "log1p",
            Self::Abs => "abs",
            Self::Square => "square",
            Self::Difference => "difference",
            Self::LogSize => "log_size",
        }
    }

    fn apply(self, record: &mut Record) -> Result<(), Failure> {
        for output in 0..record.shape().1 {
            match self {
                Self::Log => take_logarithm(record, output)?,
                Self::Log1p => {
                    replace(record, output, |value| 1.0 + value);
                    take_logarithm(record, output)?;
                }
                Self::Abs => replace(record, output, f64::abs),
                Self::Square => replace(record, output, |value| value * value),
                Self::LogSize => take_log_size(record, output),
                Self::Difference => return record.take_differences(),
            }
        }
        Ok(())
    }
}

#[inline]
fn replace(record: &mut Record, output: usize, function: impl Fn(f64) -> f64) {
    record.output_mut(output).iter_mut().for_each(|value| *value = function(*value));
}

fn take_logarithm(record: &mut Record, output: usize) -> Result<(), Failure> {
    require_positive(record, output)?;
    replace(record, output, f64::ln);
    Ok(())
}

fn take_log_size(record: &mut Record, output: usize) {
    let mean = record.moments_of_present(output).0;
    replace(record, output, |value| (value - mean).abs());
    let floor = SIZE_FLOOR * record.moments_of_present(output).0 + f64::MIN_POSITIVE;
    replace(record, output, |distance| (distance + floor).ln());
}

/// Steps that are applied in turn to every output. A file gives one name, or a list of them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Transform(Vec<Step>);

impl Transform {
    /// Leaves the outputs as they are.
    pub const NONE: Self = Self(Vec::new());

    /// These steps, in order.
    pub fn new(steps: &[Step]) -> Self {
        Self(steps.to_vec())
    }

    /// The steps, in order.
    pub fn steps(&self) -> &[Step] {
        &self.0
    }

    #[inline]
    pub(crate) fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn check(&self) -> Result<(), Invalid> {
        Invalid::unless_at_most("transform", self.0.len(), MAX_STEPS, "steps")
    }

    /// The samples that each part of a record loses.
    #[inline]
    pub(crate) fn lost_samples(&self) -> usize {
        self.0.iter().filter(|&&step| step == Step::Difference).count()
    }

    /// The name of a transformed output.
    pub(super) fn label(&self, name: &str) -> String {
        self.0.iter().fold(name.to_owned(), |inner, step| format!("{}({inner})", step.name()))
    }

    /// Hands the transformed record to `read`, which must not transform another.
    #[inline]
    pub(crate) fn with<T>(
        &self,
        record: &Record,
        read: impl FnOnce(&Record) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        if self.is_none() {
            return read(record);
        }
        TRANSFORMED.with_borrow_mut(|kept| {
            let copy = kept.get_or_insert_with(|| record.clone());
            copy.overwrite(record);
            self.0.iter().try_for_each(|step| step.apply(copy))?;
            if !copy.is_finite_where_present() {
                return Err(Failure::NonFinite);
            }
            read(copy)
        })
    }
}

impl From<Step> for Transform {
    fn from(step: Step) -> Self {
        Self(vec![step])
    }
}

impl<'de> Deserialize<'de> for Transform {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(NameOrList)
    }
}

struct NameOrList;

impl<'de> de::Visitor<'de> for NameOrList {
    type Value = Transform;

    fn expecting(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str("a name such as \"log\", or a list of names")
    }

    fn visit_str<E: de::Error>(self, name: &str) -> Result<Transform, E> {
        Step::deserialize(de::value::StrDeserializer::new(name)).map(Transform::from)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, names: A) -> Result<Transform, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(names)).map(Transform)
    }
}
