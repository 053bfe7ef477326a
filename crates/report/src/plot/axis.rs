//! The range and the ticks of an axis.

use plotters::coord::ranged1d::Ranged;
use plotters::coord::types::RangedCoordf64;
use ts_base::numeric::sample::extremes;

use crate::number::{Rounded, power_of_ten};

/// No axis reaches past this, so that differences along it stay finite.
const FARTHEST: f64 = 1e150;
const MOST_TICKS: usize = 8;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Axis {
    pub(super) label: String,
    /// In logarithms on a logarithmic axis.
    pub(super) range: (f64, f64),
    log: bool,
    /// Names for the positions 0, −1, −2, ….
    pub(super) categories: Vec<String>,
}

impl Axis {
    /// An axis over the values that it can show, with a margin.
    pub(crate) fn over(label: &str, log: bool, values: impl IntoIterator<Item = f64>) -> Self {
        let positions = values.into_iter().map(|value| if log { value.log10() } else { value });
        let (low, high) = extremes(positions.filter(|position| position.abs() < FARTHEST));
        let (low, high) = if low.is_nan() { (0.0, 1.0) } else { (low, high) };
        let margin = match high - low {
            span if span > 1e-9 * high.abs() + FARTHEST.recip() => 0.05 * span,
            _ if log || high.abs() < FARTHEST.recip() => 0.5,
            _ => 0.1 * high.abs(),
        };
        Self { label: label.to_owned(), range: (low - margin, high + margin), log, categories: Vec::new() }
    }

    /// A row for each name, the first at the top.
    pub(crate) fn rows(categories: Vec<String>) -> Self {
        Self { label: String::new(), range: (0.4 - categories.len() as f64, 0.6), log: false, categories }
    }

    pub(crate) fn starting_at_zero(self) -> Self {
        Self { range: (0.0, self.range.1), ..self }
    }

    /// The values at its two ends.
    pub(crate) fn ends(&self) -> [f64; 2] {
        [self.range.0, self.range.1].map(|end| if self.log { 10f64.powf(end) } else { end })
    }

    pub(crate) fn label(&self) -> &str {
        &self.label
    }

    /// The value that is drawn at a `share` of the way from `low` to `high`.
    pub(crate) fn between(&self, low: f64, high: f64, share: f64) -> f64 {
        if self.log { low * (high / low).powf(share) } else { low + share * (high - low) }
    }

    fn unclamped(&self, value: f64) -> f64 {
        if self.log { value.log10() } else { value }
    }

    pub(super) fn contains(&self, value: f64) -> bool {
        (self.range.0..=self.range.1).contains(&self.unclamped(value))
    }

    /// The position of a value, or of the nearest end. NaN goes to the lower end.
    pub(super) fn position(&self, value: f64) -> f64 {
        self.unclamped(value).max(self.range.0).min(self.range.1)
    }

    /// Up to about `most` round values, with their labels.
    pub(super) fn ticks(&self, most: usize) -> Vec<(f64, String)> {
        let [low, high] = self.ends();
        if self.log && high / low > 6.0 {
            return self.log_ticks(most);
        }
        let values = RangedCoordf64::from(low..high).key_points(most);
        let step = if let [first, second, ..] = values[..] { second - first } else { high - low };
        let place = (step.log10() + 1e-6).floor() as i32;
        let label = |value: f64| {
            if value.abs() < 1e-6 * step { "0".to_owned() } else { Rounded::at(&[value], place).for_people() }
        };
        values.into_iter().map(|value| (value, label(value))).collect()
    }

    /// As many ticks as leave each pair of neighbours `apart`. A single tick shows no scale, so
    /// every second or third of the finest ticks is tried before that.
    pub(super) fn fitting_ticks(&self, apart: impl Fn(&[(f64, String)]) -> bool) -> Vec<(f64, String)> {
        let round = (1..=MOST_TICKS).rev().map(|most| self.ticks(most));
        let thinned = (2..=MOST_TICKS).map(|step| self.ticks(MOST_TICKS).into_iter().step_by(step).collect());
        let fitting = round.chain(thinned).filter(|ticks| ticks.windows(2).all(&apart));
        fitting.min_by_key(|ticks| 2usize.saturating_sub(ticks.len())).unwrap_or_default()
    }

    fn log_ticks(&self, most: usize) -> Vec<(f64, String)> {
        let decades = self.range.0.floor() as i32..=self.range.1.ceil() as i32;
        let plain = self.range.0 > -4.0 && self.range.1 < 3.5;
        let tick = |digit: f64, exponent: i32| {
            let value = digit * 10f64.powi(exponent);
            let label = match plain {
                true => Rounded::at(&[value], exponent).for_people(),
                false => format!("{digit}×{}", power_of_ten(exponent)).trim_start_matches("1×").to_owned(),
            };
            self.contains(value).then_some((value, label))
        };
        let step = ((self.range.1 - self.range.0) / most as f64).ceil() as i32;
        let sparse: Vec<_> = decades
            .clone()
            .filter(|exponent| exponent % step == 0)
            .filter_map(|exponent| tick(1.0, exponent))
            .collect();
        let dense = |digits: &[f64]| -> Vec<_> {
            decades
                .clone()
                .flat_map(|exponent| digits.iter().filter_map(move |&digit| tick(digit, exponent)))
                .collect()
        };
        let denser =
            [dense(&[1.0, 2.0, 5.0]), dense(&[1.0, 3.0])].into_iter().find(|ticks| ticks.len() <= most);
        denser.filter(|_| sparse.len() < 3).unwrap_or(sparse)
    }
}

#[test]
fn a_narrow_axis_has_two_ticks_if_they_fit_and_else_one() {
    for ends in [[4.4e-5, 1.36e-4], [5.6e-5, 1.36e-4], [2e-5, 3e-4]] {
        let axis = Axis::over("", true, ends);
        let ticks = axis.fitting_ticks(|pair| pair[1].0 > 1.6 * pair[0].0);
        assert!(ticks.len() >= 2, "{ticks:?}");
        assert_eq!(axis.fitting_ticks(|_| false).len(), 1);
    }
}
