//! The inputs that drive a simulation.

use std::f64::consts::TAU;

use rand::Rng as _;
use serde::{Deserialize, Serialize};

use crate::numeric::simd::vectorise;
use crate::{Invalid, Rng, limits};

const TONES_AT_ONCE: usize = 8;

/// Feedback masks of maximum-length Galois shift registers of 2 to 24 bits.
const PRBS_TAPS: [u32; 23] = [
    0x3, 0x6, 0xC, 0x14, 0x30, 0x60, 0xB8, 0x110, 0x240, 0x500, 0xE08, 0x1C80, 0x3802, 0x6000, 0xD008,
    0x12000, 0x20400, 0x72000, 0x90000, 0x140000, 0x300000, 0x420000, 0xE10000,
];

/// One input channel. All but [`Recorded`](Self::Recorded) are drawn anew for each record.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Signal {
    /// Gaussian white noise.
    White {
        /// The mean.
        #[serde(default)]
        mean: f64,
        /// The variance.
        #[serde(default = "one")]
        variance: f64,
    },
    /// The shortest maximum-length binary sequence that covers the record, from a random phase.
    Prbs {
        /// The lower level.
        #[serde(default = "minus_one")]
        low: f64,
        /// The upper level.
        #[serde(default = "one")]
        high: f64,
        /// Samples for which each bit is held.
        #[serde(default = "one")]
        hold: u32,
    },
    /// Levels drawn uniformly and held.
    Steps {
        /// The least level.
        #[serde(default = "minus_one")]
        low: f64,
        /// The greatest level.
        #[serde(default = "one")]
        high: f64,
        /// Samples for which each level is held.
        hold: u32,
    },
    /// Sines of equal amplitude and random phase, at `max_frequency · k / tones`, k = 1…`tones`.
    Multisine {
        /// The mean.
        #[serde(default)]
        mean: f64,
        /// The power about the mean.
        #[serde(default = "one")]
        variance: f64,
        /// The number of sines.
        tones: u32,
        /// The highest frequency, in cycles per sample.
        max_frequency: f64,
    },
    /// These values, from the first on.
    Recorded(Vec<f64>),
}

fn one<T: From<u8>>() -> T {
    T::from(1)
}

fn minus_one() -> f64 {
    -1.0
}

impl Signal {
    /// White noise of mean 0 and variance 1.
    pub const WHITE: Self = Self::White { mean: 0.0, variance: 1.0 };

    /// Checks that the signal can fill `samples` samples with finite values.
    pub fn check(&self, samples: usize) -> Result<(), Invalid> {
        let check_power = |mean: f64, variance: f64| {
            Invalid::unless(mean.is_finite(), "mean", mean, "finite")?;
            Invalid::unless_non_negative("variance", variance)
        };
        match *self {
            Self::White { mean, variance } => check_power(mean, variance),
            Self::Prbs { low, high, hold } | Self::Steps { low, high, hold } => {
                Invalid::unless(
                    low < high && (high - low).is_finite(),
                    "high",
                    high,
                    format_args!("finite and above `low`, {low}"),
                )?;
                Invalid::unless_within("hold", hold as usize, 1..=limits::SAMPLES)
            }
            Self::Multisine { mean, variance, tones, max_frequency } => {
                check_power(mean, variance)?;
                Invalid::unless_within("tones", tones, 1..=10_000)?;
                let below_nyquist = max_frequency > 0.0 && max_frequency < 0.5;
                Invalid::unless(
                    below_nyquist,
                    "max_frequency",
                    max_frequency,
                    "above 0 and below 0.5 cycles per sample",
                )
            }
            Self::Recorded(ref values) => {
                Invalid::unless(
                    values.iter().all(|value| value.is_finite()),
                    "input",
                    "not finite",
                    "finite",
                )?;
                let allowed = format_args!("at most the {} of the recorded input", values.len());
                Invalid::unless(samples <= values.len(), "samples", samples, allowed)
            }
        }
    }

    pub(crate) fn fill(&self, input: &mut [f64], rng: &mut Rng) {
        match *self {
            Self::White { mean, variance } => {
                let deviation = variance.sqrt();
                rng.fill_normals(&mut *input);
                input.iter_mut().for_each(|value| *value = mean + deviation * *value);
            }
            Self::Prbs { low, high, hold } => {
                let bits = (input.len().div_ceil(hold as usize).ilog2() + 1).max(2);
                let taps = PRBS_TAPS[bits as usize - 2];
                let mut register = rng.random_range(1..1u32 << bits);
                for held in input.chunks_mut(hold as usize) {
                    let bit = register & 1;
                    register = (register >> 1) ^ (bit * taps);
                    held.fill(if bit == 1 { high } else { low });
                }
            }
            Self::Steps { low, high, hold } => {
                for held in input.chunks_mut(hold as usize) {
                    held.fill(low + (high - low) * rng.uniform());
                }
            }
            Self::Multisine { mean, variance, tones, max_frequency } => {
                input.fill(mean);
                let amplitude = (2.0 * variance / f64::from(tones)).sqrt();
                for first in (1..=tones).step_by(TONES_AT_ONCE) {
                    let mut group = Tones::default();
                    for (place, tone) in (first..=tones).take(TONES_AT_ONCE).enumerate() {
                        let step = TAU * max_frequency * f64::from(tone) / f64::from(tones);
                        (group.step_sin[place], group.step_cos[place]) = step.sin_cos();
                        (group.sin[place], group.cos[place]) = (TAU * rng.uniform()).sin_cos();
                    }
                    group.add_to(input, amplitude);
                }
            }
            Self::Recorded(ref values) => input.copy_from_slice(&values[..input.len()]),
        }
    }
}

/// Sines that advance by one rotation for each sample. A rotation must wait for the one before, so several sines
/// advance together in one vector. Unused places hold 0.
#[derive(Default)]
struct Tones {
    sin: [f64; TONES_AT_ONCE],
    cos: [f64; TONES_AT_ONCE],
    step_sin: [f64; TONES_AT_ONCE],
    step_cos: [f64; TONES_AT_ONCE],
}

impl Tones {
    fn add_to(self, input: &mut [f64], amplitude: f64) {
        vectorise(
            #[inline(always)]
            || {
                let Self { mut sin, mut cos, step_sin, step_cos } = self;
                let mut terms = [[0.0; TONES_AT_ONCE]; 32];
                for block in input.chunks_mut(terms.len()) {
                    for terms in &mut terms {
                        for tone in 0..TONES_AT_ONCE {
                            let before = sin[tone];
                            terms[tone] = amplitude * before;
                            sin[tone] = before * step_cos[tone] + cos[tone] * step_sin[tone];
                            cos[tone] = cos[tone] * step_cos[tone] - before * step_sin[tone];
                        }
                    }
                    for (value, terms) in block.iter_mut().zip(&terms) {
                        *value = terms.iter().fold(*value, |sum, term| sum + term);
                    }
                }
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Purpose, Stream};

    fn drawn(signal: &Signal, samples: usize) -> Vec<f64> {
        let mut input = vec![0.0; samples];
        signal.fill(&mut input, &mut Stream::new(1, Purpose::Test, 0).rng());
        input
    }

    #[test]
    fn every_shift_register_has_maximum_length() {
        for (bits, taps) in (2..).zip(PRBS_TAPS) {
            let states = std::iter::successors(Some(1u32), |state| Some((state >> 1) ^ ((state & 1) * taps)));
            let period = states.skip(1).take(1 << bits).position(|state| state == 1);
            assert_eq!(period, Some((1 << bits) - 2), "{bits} bits");
        }
    }

    #[test]
    fn a_full_prbs_period_has_an_autocorrelation_of_minus_one() {
        let input = drawn(&Signal::Prbs { low: -1.0, high: 1.0, hold: 1 }, 127);
        for lag in 1..127 {
            assert_eq!((0..127).map(|t| input[t] * input[(t + lag) % 127]).sum::<f64>(), -1.0);
        }
    }

    #[test]
    fn a_multisine_has_its_mean_and_power_over_a_period() {
        let input =
            drawn(&Signal::Multisine { mean: 3.0, variance: 2.0, tones: 10, max_frequency: 0.1 }, 100);
        assert!((input.iter().sum::<f64>() / 100.0 - 3.0).abs() < 1e-12);
        assert!((input.iter().map(|u| (u - 3.0).powi(2)).sum::<f64>() / 100.0 - 2.0).abs() < 1e-12);
    }

    #[test]
    fn steps_are_held_within_their_levels() {
        let input = drawn(&Signal::Steps { low: 2.0, high: 3.0, hold: 4 }, 10);
        let runs: Vec<_> = input.chunk_by(|a, b| a == b).map(<[f64]>::len).collect();
        assert_eq!(runs, [4, 4, 2]);
        assert!(input.iter().all(|u| (2.0..3.0).contains(u)));
    }
}
