//! The evidence for `model-mismatch`.

use ts_base::Signature;

use super::contrast::Excess;
use super::statistics::{Kind, Statistic};

/// The most statistics that a message names.
const NAMED: usize = 3;
const LEAST_DIGITS: usize = 3;
const MOST_DIGITS: usize = 15;

fn name(statistic: Statistic, signature: &Signature) -> String {
    let output = &signature.outputs[statistic.output];
    let correlated = |with: &str| format!("the correlation of {output}'s residuals with {with}");
    match statistic.kind {
        Kind::Level => format!("the mean of {output}"),
        Kind::Spread => format!("the spread of {output}"),
        Kind::Highest => format!("the highest value of {output}"),
        Kind::Lowest => format!("the lowest value of {output}"),
        Kind::Skewness => format!("the skewness of {output}"),
        Kind::CensoredShare => format!("the censored share of {output}"),
        Kind::Start => format!("{output}'s residual at the start of the record"),
        Kind::ResidualSpread => format!("the spread of {output}'s residuals"),
        Kind::Roughness => format!("the spread of the steps between {output}'s residuals"),
        Kind::Outlier => format!("{output}'s largest residual, in standard deviations,"),
        Kind::Autocorrelation { lag } => format!("the autocorrelation of {output}'s residuals at lag {lag}"),
        Kind::SizeAutocorrelation => format!("the autocorrelation of the size of {output}'s residuals"),
        Kind::UnevenNoise => format!("the correlation of the size of {output}'s residuals with its level"),
        Kind::Trend => correlated("time"),
        Kind::Response => correlated("the simulated output"),
        Kind::Curvature => correlated("the square of the simulated output"),
        Kind::Input { input, lag } => correlated(&format!("{} at lag {lag}", signature.inputs[input])),
        Kind::Output { other } => correlated(&format!("those of {}", signature.outputs[other])),
    }
}

fn advice(kind: Kind) -> &'static str {
    match kind {
        Kind::Start => "check the states' `initial`, or make it a parameter",
        Kind::Level | Kind::Trend => "look for an offset, a drift or wrong units",
        Kind::Spread | Kind::ResidualSpread | Kind::Roughness => {
            "check the size of the noise, or make it a parameter"
        }
        Kind::Highest | Kind::Lowest | Kind::Outlier | Kind::Skewness | Kind::CensoredShare => {
            "look for outliers, a saturation or another law of the noise"
        }
        Kind::SizeAutocorrelation | Kind::UnevenNoise => "let the size of the noise vary",
        Kind::Autocorrelation { .. } | Kind::Output { .. } => {
            "look for a missing state, or add noise to the states"
        }
        Kind::Response | Kind::Curvature | Kind::Input { .. } => {
            "look for a missing delay or nonlinearity, or a prior that is too narrow"
        }
    }
}

/// To the digits that tell apart values `resolution` from each other.
pub(super) fn rounded(value: f64, resolution: f64) -> String {
    let needed = (value / resolution).abs().log10().ceil() as usize;
    let decimals = needed.saturating_add(1).clamp(LEAST_DIGITS, MOST_DIGITS) - 1;
    let value: f64 = format!("{value:.decimals$e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e9).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

fn describe(excess: &Excess, signature: &Signature) -> String {
    let (low, high) = excess.usual;
    let [value, low, high] = [excess.statistic.value, low, high].map(|value| rounded(value, high - low));
    format!("{} is {value} (simulated: {low} to {high})", name(excess.statistic, signature))
}

/// Names the first of the `excesses` that point to different causes.
pub(super) fn mismatch_evidence(excesses: &[Excess], signature: &Signature) -> String {
    let mut differences = Vec::new();
    let mut remedies = Vec::new();
    for excess in excesses {
        let remedy = advice(excess.statistic.kind);
        if remedies.len() < NAMED && !remedies.contains(&remedy) {
            differences.push(describe(excess, signature));
            remedies.push(remedy);
        }
    }
    format!("{}. What to try: {}", differences.join("; "), remedies.join("; "))
}
