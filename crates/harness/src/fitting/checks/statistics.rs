//! The named statistics on which a record is compared with simulations.
//!
//! A *residual* is an output less the mean of the simulations at that sample.

use ts_base::numeric::sample::{average, extremes, mean, present, standard_deviation};
use ts_base::{Mark, Record};

use super::series::{correlation, delayed, difference, standardised};

/// The samples that make up the start of a record.
const START: usize = 3;
const OWN_LAGS: [usize; 4] = [1, 2, 5, 12];
const INPUT_LAGS: [usize; 5] = [0, 1, 2, 5, 12];
/// Keeps Fisher's transform finite.
const GREATEST_CORRELATION: f64 = 1.0 - 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Level,
    Spread,
    Highest,
    Lowest,
    Skewness,
    CensoredShare,
    Start,
    Trend,
    ResidualSpread,
    Roughness,
    Outlier,
    Autocorrelation { lag: usize },
    SizeAutocorrelation,
    Response,
    Curvature,
    UnevenNoise,
    Input { input: usize, lag: usize },
    Output { other: usize },
}

impl Kind {
    /// The value on a scale where its law is nearer to normal.
    pub(super) fn comparable(self, value: f64) -> f64 {
        match self {
            Self::Level | Self::Highest | Self::Lowest | Self::Skewness => value,
            Self::CensoredShare | Self::Start => value,
            Self::Spread | Self::ResidualSpread | Self::Roughness | Self::Outlier => value.ln(),
            Self::Trend
            | Self::Autocorrelation { .. }
            | Self::SizeAutocorrelation
            | Self::Response
            | Self::Curvature => fisher(value),
            Self::UnevenNoise | Self::Input { .. } | Self::Output { .. } => fisher(value),
        }
    }
}

fn fisher(correlation: f64) -> f64 {
    correlation.clamp(-GREATEST_CORRELATION, GREATEST_CORRELATION).atanh()
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Statistic {
    pub(super) output: usize,
    pub(super) kind: Kind,
    pub(super) value: f64,
}

/// What of a record can fairly be compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ComparedPart {
    Whole,
    /// The values without their order, which is that of a sorted file.
    Unordered,
    /// The residuals of the later half about their own mean, since the start is unknown.
    Settled,
}

/// Computes the same list of statistics for the measured record and for each simulation.
pub(super) struct TestStatistics {
    /// The mean of the simulations, for each output.
    pub(super) centres: Vec<Vec<f64>>,
    pub(super) scope: ComparedPart,
}

impl TestStatistics {
    pub(super) fn measure(&self, record: &Record) -> Vec<Statistic> {
        let residuals: Vec<_> =
            (0..self.centres.len()).map(|output| self.residuals(record, output)).collect();
        let mut statistics = Vec::new();
        for (output, own) in residuals.iter().enumerate() {
            let mut found = Vec::new();
            if self.scope != ComparedPart::Settled {
                found.extend(of_values(record, output));
            }
            if self.scope == ComparedPart::Whole {
                found.push((Kind::Start, start(own, record)));
            }
            if self.scope != ComparedPart::Unordered {
                found.extend(of_noise(own, record));
                found.extend(of_response(own, &self.centres[output], record));
                let between = |other| (Kind::Output { other }, correlation(own, &residuals[other]));
                found.extend((0..output).map(between));
            }
            statistics.extend(found.into_iter().map(|(kind, value)| Statistic { output, kind, value }));
        }
        statistics
    }

    fn residuals(&self, record: &Record, output: usize) -> Vec<f64> {
        let mut residuals = difference(record.output(output), &self.centres[output]);
        if self.scope == ComparedPart::Settled {
            for span in record.spans() {
                let (earlier, later) = residuals[span.clone()].split_at_mut(span.len() / 2);
                earlier.fill(f64::NAN);
                let offset = mean(later);
                later.iter_mut().for_each(|residual| *residual -= offset);
            }
        }
        residuals
    }
}

fn of_values(record: &Record, output: usize) -> [(Kind, f64); 6] {
    let values = record.output(output);
    let (lowest, highest) = extremes(present(values));
    let censored = (0..values.len()).filter(|&sample| record.mark(output, sample) == Mark::Censored);
    [
        (Kind::Level, mean(values)),
        (Kind::Spread, standard_deviation(values)),
        (Kind::Highest, highest),
        (Kind::Lowest, lowest),
        (Kind::Skewness, average(present(&standardised(values)).map(|value| value.powi(3)))),
        (Kind::CensoredShare, censored.count() as f64 / present(values).count() as f64),
    ]
}

/// The mean of the first residuals, in the part where it is furthest from zero.
fn start(residuals: &[f64], record: &Record) -> f64 {
    let starts = record.spans().map(|span| average(present(&residuals[span]).take(START)));
    starts.filter(|start| !start.is_nan()).max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap_or(f64::NAN)
}

fn sizes(residuals: &[f64]) -> Vec<f64> {
    standardised(residuals).into_iter().map(f64::abs).collect()
}

fn of_noise(residuals: &[f64], record: &Record) -> Vec<(Kind, f64)> {
    let sizes = sizes(residuals);
    let changes = difference(residuals, &delayed(residuals, 1, record));
    let mut found = vec![
        (Kind::ResidualSpread, standard_deviation(residuals)),
        (Kind::Roughness, standard_deviation(&changes)),
        (Kind::Outlier, extremes(present(&sizes)).1),
        (Kind::SizeAutocorrelation, correlation(&sizes, &delayed(&sizes, 1, record))),
    ];
    let memory =
        |lag| (Kind::Autocorrelation { lag }, correlation(residuals, &delayed(residuals, lag, record)));
    found.extend(OWN_LAGS.map(memory));
    found
}

fn of_response(residuals: &[f64], centre: &[f64], record: &Record) -> Vec<(Kind, f64)> {
    let positions: Vec<f64> = record.spans().flat_map(|span| 0..span.len()).map(|at| at as f64).collect();
    let squares: Vec<f64> = standardised(centre).iter().map(|value| value * value).collect();
    let mut found = vec![
        (Kind::Trend, correlation(residuals, &positions)),
        (Kind::Response, correlation(residuals, centre)),
        (Kind::Curvature, correlation(residuals, &squares)),
        (Kind::UnevenNoise, correlation(&sizes(residuals), centre)),
    ];
    for (input, series) in record.inputs().enumerate() {
        let at_lag =
            |lag| (Kind::Input { input, lag }, correlation(residuals, &delayed(series, lag, record)));
        found.extend(INPUT_LAGS.map(at_lag));
    }
    found
}
