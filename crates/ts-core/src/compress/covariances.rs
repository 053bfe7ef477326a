//! Auto- and cross-covariances.

use std::cell::RefCell;

use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::{centre, dot};
use ts_base::{Failure, Invalid, Mark, Record, Signature, limits};

use super::{Compress, Features, InfluenceSink, Transform, log_of_variance, require_count};

thread_local!(static CENTRED: RefCell<Centred> = RefCell::default());

/// Σₜ y\[t\]·x\[t−l\] / N with the means removed, for each output y, each output or input x, and
/// l = 0…`lags`. Two outputs have their lag 0 once.
///
/// With gaps or parts, the mean product of the pairs that exist stands for all N − l. A lag without
/// any pair gives 0.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Covariances {
    /// The greatest lag.
    pub lags: usize,
    /// Use the first differences of all channels, for records that drift.
    #[serde(default)]
    pub difference: bool,
    /// Give correlations, and the logarithm of each output's variance.
    #[serde(default)]
    pub normalise: bool,
    /// What is done to the outputs first.
    #[serde(default, skip_serializing_if = "Transform::is_none")]
    pub transform: Transform,
}

/// The channels with their means removed, outputs first.
#[derive(Default)]
struct Centred {
    values: Vec<f64>,
    length: usize,
    variances: Vec<f64>,
    /// For a record with gaps or parts, 1 where `values` has a sample and 0 where it has a 0 in its
    /// place. Empty for any other.
    presence: Vec<f64>,
}

impl Centred {
    fn load(&mut self, record: &Record, difference: bool) {
        self.length = record.samples() - usize::from(difference);
        self.values.clear();
        self.variances.clear();
        self.presence.clear();
        for channel in record.outputs().chain(record.inputs()) {
            let start = self.values.len();
            if difference {
                self.values.extend(channel.windows(2).map(|pair| pair[1] - pair[0]));
            } else {
                self.values.extend_from_slice(channel);
            }
            let series = &mut self.values[start..];
            centre(series);
            self.variances.push(dot(series, series) / self.length as f64);
        }
    }

    /// Loads a record with gaps or parts. Each seam becomes a gap that no lag up to `lags` spans.
    fn load_broken(&mut self, record: &Record, difference: bool, lags: usize) -> Result<(), Failure> {
        let (inputs, outputs) = record.shape();
        self.values.clear();
        self.variances.clear();
        self.presence.clear();
        for channel in 0..outputs + inputs {
            let at = |t: usize| match channel.checked_sub(outputs) {
                Some(input) => Some(record.input(input)[t]),
                None => (record.mark(channel, t) != Mark::Missing).then(|| record.output(channel)[t]),
            };
            let mut series: Vec<Option<f64>> = Vec::new();
            for span in record.spans() {
                if span.start > 0 {
                    series.resize(series.len() + lags, None);
                }
                if difference {
                    series.extend(span.skip(1).map(|t| Some(at(t)? - at(t - 1)?)));
                } else {
                    series.extend(span.map(at));
                }
            }
            let count = series.iter().flatten().count();
            require_count(channel, count, 2)?;
            let mean = series.iter().flatten().sum::<f64>() / count as f64;
            self.length = series.len();
            self.values.extend(series.iter().map(|value| value.map_or(0.0, |value| value - mean)));
            self.presence.extend(series.iter().map(|value| f64::from(value.is_some())));
            self.variances.push(self.covariance(channel, channel, 0));
        }
        Ok(())
    }

    fn channel(&self, index: usize) -> &[f64] {
        &self.values[index * self.length..][..self.length]
    }

    fn covariance(&self, output: usize, other: usize, lag: usize) -> f64 {
        let covariance = dot(&self.channel(output)[lag..], self.channel(other)) / self.length as f64;
        if self.presence.is_empty() {
            return covariance;
        }
        let presence = |channel: usize| &self.presence[channel * self.length..][..self.length];
        let pairs = dot(&presence(output)[lag..], presence(other));
        covariance * (self.length - lag) as f64 / pairs.max(1.0)
    }

    /// The factor from a covariance to a correlation; 0 if a channel is constant.
    fn normaliser(&self, output: usize, other: usize) -> f64 {
        let product = self.variances[output].sqrt() * self.variances[other].sqrt();
        if product > 0.0 { product.recip() } else { 0.0 }
    }
}

impl Covariances {
    /// Covariances up to `lags`.
    pub fn new(lags: usize) -> Self {
        Self { lags, difference: false, normalise: false, transform: Transform::NONE }
    }

    /// The output, the other channel and the lag of each feature.
    fn terms(&self, (inputs, outputs): (usize, usize)) -> impl Iterator<Item = (usize, usize, usize)> {
        let pairs =
            (0..outputs).flat_map(move |output| (0..outputs + inputs).map(move |other| (output, other)));
        pairs.flat_map(|(output, other)| {
            (usize::from(other < output)..=self.lags).map(move |lag| (output, other, lag))
        })
    }
}

impl Compress for Covariances {
    fn check(&self, _inputs: usize) -> Result<(), Invalid> {
        Invalid::unless_within("lags", self.lags, 0..=limits::FEATURES)
    }

    fn count(&self, inputs: usize, outputs: usize) -> usize {
        outputs * (inputs + outputs) * (self.lags + 1) - outputs * outputs.saturating_sub(1) / 2
    }

    fn names(&self, signature: &Signature) -> Vec<String> {
        let prefix = if self.difference { "Δ" } else { "" };
        let channels: Vec<_> =
            signature.outputs.iter().chain(&signature.inputs).map(|name| format!("{prefix}{name}")).collect();
        let kind = if self.normalise { "corr" } else { "cov" };
        let name = |(output, other, lag): (usize, usize, usize)| match lag {
            0 if self.normalise && output == other => format!("log variance({})", channels[output]),
            _ => format!("{kind}({}[t], {}[t-{lag}])", channels[output], channels[other]),
        };
        self.terms((signature.inputs.len(), signature.outputs.len())).map(name).collect()
    }

    fn least_samples(&self, _inputs: usize, _outputs: usize) -> usize {
        self.lags + 2 + usize::from(self.difference)
    }

    fn compress(&self, record: &Record, features: &mut Features) -> Result<(), Failure> {
        CENTRED.with_borrow_mut(|centred| {
            if record.is_broken() {
                centred.load_broken(record, self.difference, self.lags)?;
            } else {
                centred.load(record, self.difference);
            }
            for (output, other, lag) in self.terms(record.shape()) {
                let covariance = centred.covariance(output, other, lag);
                features.values.push(match self.normalise {
                    false => covariance,
                    true if (other, lag) == (output, 0) => log_of_variance(covariance),
                    true => covariance * centred.normaliser(output, other),
                });
            }
            Ok(())
        })
    }

    fn influence(&self, record: &Record, sink: InfluenceSink) -> Result<(), Failure> {
        let mut centred = Centred::default();
        centred.load(record, self.difference);
        let on_log_variance =
            |channel: usize, t: usize| centred.channel(channel)[t].powi(2) / centred.variances[channel] - 1.0;
        for (output, other, lag) in self.terms(record.shape()) {
            let covariance = centred.covariance(output, other, lag);
            let mut series = vec![0.0; record.samples()];
            for (t, influence) in series[usize::from(self.difference)..].iter_mut().enumerate().skip(lag) {
                let on_covariance = centred.channel(output)[t] * centred.channel(other)[t - lag] - covariance;
                *influence = match self.normalise {
                    false => on_covariance,
                    true if (other, lag) == (output, 0) => on_log_variance(output, t),
                    true => {
                        let through_variances =
                            0.5 * covariance * (on_log_variance(output, t) + on_log_variance(other, t));
                        (on_covariance - through_variances) * centred.normaliser(output, other)
                    }
                } / centred.length as f64;
            }
            sink(&series);
        }
        Ok(())
    }
}
