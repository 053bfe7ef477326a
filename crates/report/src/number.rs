//! Numbers with as many digits as they deserve.

use ts_base::Interval;

use crate::statistics::Measured;

/// The digits of an estimate without an interval.
const UNSUPPORTED_DIGITS: i32 = 6;
const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

/// The digit or sign that a raised character stands for.
pub(crate) fn lowered(character: char) -> Option<char> {
    let digit = SUPERSCRIPTS.iter().position(|&raised| raised == character);
    digit.map(|digit| char::from(b'0' + digit as u8)).or((character == '⁻').then_some('-'))
}

pub(crate) fn power_of_ten(exponent: i32) -> String {
    let raise = |character: char| character.to_digit(10).map_or('⁻', |digit| SUPERSCRIPTS[digit as usize]);
    format!("10{}", exponent.to_string().chars().map(raise).collect::<String>())
}

/// A count, as a power of ten if it is a large one.
pub(crate) fn count(value: usize) -> String {
    match value.checked_ilog10() {
        Some(exponent @ 2..) if 10usize.pow(exponent) == value => power_of_ten(exponent as i32),
        _ => value.to_string(),
    }
}

/// The power of ten of the leading digit.
fn magnitude(value: f64) -> i32 {
    format!("{value:.12e}").split_once('e').and_then(|(_, exponent)| exponent.parse().ok()).unwrap_or(0)
}

/// The power of ten of the last of so many significant digits.
pub(crate) fn place_of_digit(value: f64, digits: i32) -> i32 {
    let rounded = format!("{value:.*e}", digits as usize - 1).parse().unwrap_or(value);
    if value == 0.0 { 0 } else { magnitude(rounded) + 1 - digits }
}

/// The place that a standard error supports: its second digit if it starts with 1 or 2, else its first.
fn supported_place(error: f64) -> i32 {
    let leading = magnitude(error);
    leading - i32::from(error / 10f64.powi(leading) < 3.0)
}

/// An estimate, or an end of its 95% interval, with the digits that the interval supports.
pub fn supported_digits(number: f64, interval: Option<Interval>) -> String {
    Rounded::within(number, interval).for_programs(0)
}

/// Numbers rounded to one decimal place, and the power of ten that they are to be multiplied by.
pub(crate) struct Rounded {
    digits: Vec<String>,
    exponent: i32,
}

impl Rounded {
    /// `place` is the power of ten of the last digit.
    pub(crate) fn at(values: &[f64], place: i32) -> Self {
        let largest = values
            .iter()
            .filter(|value| value.is_finite())
            .fold(0.0, |largest, value| value.abs().max(largest));
        let leading = magnitude(largest).max(place);
        let exponent = if (-4..7).contains(&leading) || largest == 0.0 { 0 } else { leading.max(-300) };
        let (place, unit) = (place.max(leading - 12) - exponent, 10f64.powi(exponent));
        let digits = |value: &f64| {
            let rounded = (value / unit / 10f64.powi(place)).round() * 10f64.powi(place) + 0.0;
            format!("{rounded:.*}", (-place).max(0) as usize)
        };
        Self { digits: values.iter().map(digits).collect(), exponent }
    }

    /// Three significant digits.
    pub(crate) fn plain(value: f64) -> Self {
        Self::at(&[value], if value == 0.0 { 0 } else { magnitude(value) - 2 })
    }

    /// To the place that an `error` supports.
    pub(crate) fn supported(values: &[f64], error: f64) -> Self {
        if !(error.is_normal() && values[0].is_finite()) {
            return Self::plain(values[0]);
        }
        Self::at(values, supported_place(error))
    }

    /// To the place that a 95% interval supports. One that excludes zero may span decades, so its numbers
    /// keep two digits each.
    pub(crate) fn within(number: f64, interval: Option<Interval>) -> Self {
        let has_width = |interval: &Interval| (interval.upper - interval.lower).is_normal();
        let Some(interval) = interval.filter(has_width) else {
            return Self::at(&[number], place_of_digit(number, UNSUPPORTED_DIGITS));
        };
        let place = supported_place((interval.upper - interval.lower).abs() / 4.0);
        let place = if interval.contains(0.0) { place } else { place.min(place_of_digit(number, 2)) };
        Self::at(&[number], place)
    }

    pub(crate) fn measured(Measured { value, error }: Measured) -> Self {
        Self::supported(&[value, error], error)
    }

    /// Number `index` as programs read it, or nothing.
    pub(crate) fn for_programs(&self, index: usize) -> String {
        match (self.digits.get(index), self.exponent) {
            (None, _) => String::new(),
            (Some(digits), 0) => digits.clone(),
            (Some(digits), exponent) => format!("{digits}e{exponent}"),
        }
    }

    /// `a`, `a ± b` or `a [b, c]`, with its power of ten.
    pub(crate) fn for_people(&self) -> String {
        let text = match self.digits.as_slice() {
            [value, error] => format!("{value} ± {error}"),
            [value, lower, upper] => format!("{value} [{lower}, {upper}]"),
            digits => digits.concat(),
        };
        let text = text.replace('-', "−").replace("inf", "∞");
        match (self.exponent, self.digits.len()) {
            (0, _) => text,
            (exponent, 1) => format!("{text}×{}", power_of_ten(exponent)),
            (exponent, _) => format!("({text})×{}", power_of_ten(exponent)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_has_the_digits_that_its_error_supports() {
        for (value, error, expected) in [
            (0.020_137, 0.000_61, "0.0201 ± 0.0006"),
            (0.020_137, 0.000_14, "0.02014 ± 0.00014"),
            (1826.4, 57.0, "1830 ± 60"),
            (-0.000_04, 0.004, "0.000 ± 0.004"),
            (-1.234e-7, 4e-9, "(−1.23 ± 0.04)×10⁻⁷"),
            (3.1e95, 3.1e95, "(3 ± 3)×10⁹⁵"),
            (12.345, f64::NAN, "12.3"),
            (0.0, 0.0, "0"),
            (f64::INFINITY, f64::INFINITY, "∞"),
        ] {
            assert_eq!(Rounded::measured(Measured { value, error }).for_people(), expected);
        }
        assert_eq!(Rounded::measured(Measured { value: -1.234e-7, error: 4e-9 }).for_programs(0), "-1.23e-7");
    }
}
