//! Answers to the same record that cannot both be right.

use ts_core::{Interval, Signature};

use super::wording::rounded;
use crate::fitting::answer::Answer;

/// Values that are closer than this share of their size differ by rounding.
const ROUNDING: f64 = 1e-6;

/// Whether they would not meet even at twice their widths.
fn are_far_apart(first: Interval, second: Interval) -> bool {
    let gap = (first.lower - second.upper).max(second.lower - first.upper);
    let widths = (first.upper - first.lower) + (second.upper - second.lower);
    gap > 0.5 * widths && gap > ROUNDING * first.upper.abs()
}

fn shown(interval: Interval) -> String {
    let width = interval.upper - interval.lower;
    format!("[{}, {}]", rounded(interval.lower, width), rounded(interval.upper, width))
}

/// The parameters on which `other` contradicts `answer`, in words.
fn contradiction(answer: &Answer, other: &Answer, signature: &Signature) -> Option<String> {
    let own = answer.result.as_ref().ok()?;
    let theirs = other.result.as_ref().ok()?;
    let of_parameter = |(parameter, name): (usize, &String)| {
        let here = own.interval(parameter)?;
        let there = theirs.interval(parameter)?;
        are_far_apart(here, there).then(|| format!("{name} in {}, not {}", shown(there), shown(here)))
    };
    let parameters: Vec<_> = signature.parameters.iter().enumerate().filter_map(of_parameter).collect();
    (!parameters.is_empty()).then(|| format!("{} has {}", other.estimator, parameters.join(", and ")))
}

/// The message for `answer`, if any of `all` contradicts it.
pub(super) fn message(answer: &Answer, all: &[Answer], signature: &Signature) -> Option<String> {
    let found: Vec<_> = all.iter().filter_map(|other| contradiction(answer, other, signature)).collect();
    (!found.is_empty()).then(|| {
        format!(
            "{}. These cannot both hold: prefer an answer without other warnings, compare them with \
             --validate, and suspect the model if all have some",
            found.join("; ")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_far_apart_if_they_miss_each_other_at_twice_their_widths() {
        let from = |lower: f64| Interval { lower, upper: lower + 2.0 };
        assert!(!are_far_apart(from(0.0), from(3.9)));
        assert!(are_far_apart(from(0.0), from(4.1)));
        assert!(are_far_apart(from(4.1), from(0.0)));
    }
}
