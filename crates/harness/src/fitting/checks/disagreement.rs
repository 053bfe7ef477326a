//! Answers to the same record that cannot both be right.

use std::collections::BTreeSet;

use ts_base::{Interval, Signature, Warning};
use ts_report::FitWarning;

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

/// Each parameter on which `other` contradicts `answer`, with that in words.
fn contradictions(answer: &Answer, other: &Answer, signature: &Signature) -> Vec<(usize, String)> {
    let (Ok(own), Ok(theirs)) = (&answer.result, &other.result) else { return Vec::new() };
    let of_parameter = |(parameter, name): (usize, &str)| {
        let here = own.interval(parameter)?;
        let there = theirs.interval(parameter)?;
        are_far_apart(here, there)
            .then(|| (parameter, format!("{name} in {}, not {}", shown(there), shown(here))))
    };
    signature.quantities().into_iter().enumerate().filter_map(of_parameter).collect()
}

/// The warning for `answer`, if any of `all` contradicts it.
fn warning(answer: &Answer, all: &[Answer], signature: &Signature) -> Option<FitWarning> {
    let mut parameters = BTreeSet::new();
    let mut found = Vec::new();
    for other in all {
        let (contested, words): (Vec<_>, Vec<_>) =
            contradictions(answer, other, signature).into_iter().unzip();
        if !contested.is_empty() {
            parameters.extend(contested);
            found.push(format!("{} has {}", other.estimator, words.join(", and ")));
        }
    }
    let mut warning = FitWarning::of(Warning::EstimatorsDisagree, signature, &found.join("; "));
    warning.parameters.extend(parameters);
    (!found.is_empty()).then_some(warning)
}

/// Brings the warning of each answer up to date, after the last one has been added.
pub(in crate::fitting) fn compare_last(answers: &mut [Answer], signature: &Signature) {
    let Some(last) = answers.len().checked_sub(1) else { return };
    for index in 0..=last {
        if index == last || !contradictions(&answers[index], &answers[last], signature).is_empty() {
            answers[index].disagreement = warning(&answers[index], answers, signature);
        }
    }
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
