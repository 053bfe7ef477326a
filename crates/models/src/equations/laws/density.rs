//! The densities and the tails of the laws.

use std::f64::consts::LN_2;

use super::law::{Arguments, Law, as_whole};
use super::special::*;

const IMPOSSIBLE: f64 = f64::NEG_INFINITY;

/// From these degrees of freedom on, the normal law's tails are nearer Student's than his own can be computed.
const NEARLY_NORMAL: f64 = 1e8;

impl Law {
    /// The log density of shift + scale·draw at `value`, or its log probability if it counts or is certain.
    pub(crate) fn log_density(self, arguments: Arguments, shift: f64, scale: f64, value: f64) -> f64 {
        let Some(arguments) = self.admit(arguments) else { return f64::NAN };
        if !(shift.is_finite() && scale.is_finite()) || value.is_nan() {
            return f64::NAN;
        }
        if let Some(certain) = self.certain_result(arguments, shift, scale) {
            return if value == certain { 0.0 } else { IMPOSSIBLE };
        }
        let draw = (value - shift) / scale;
        if !self.counts() {
            return self.ln_at(arguments, draw) - scale.abs().ln();
        }
        as_whole(draw).map_or(IMPOSSIBLE, |count| self.ln_at(arguments, count))
    }

    /// The log probability that shift + scale·draw exceeds `value`.
    pub(crate) fn log_survival(self, arguments: Arguments, shift: f64, scale: f64, value: f64) -> f64 {
        let Some(arguments) = self.admit(arguments) else { return f64::NAN };
        if !(shift.is_finite() && scale.is_finite()) || value.is_nan() {
            return f64::NAN;
        }
        if let Some(certain) = self.certain_result(arguments, shift, scale) {
            return if certain > value { 0.0 } else { IMPOSSIBLE };
        }
        let mut draw = (value - shift) / scale;
        if self.counts() {
            let count = as_whole(draw).unwrap_or(draw);
            draw = if scale > 0.0 { count.floor() } else { count.ceil() - 1.0 };
        }
        let tails = self.tails(arguments, draw);
        if scale > 0.0 { tails.above } else { tails.below }
    }

    fn certain_result(self, arguments: Arguments, shift: f64, scale: f64) -> Option<f64> {
        if scale == 0.0 {
            Some(shift)
        } else {
            self.certain_value(arguments).map(|draw| shift + scale * draw)
        }
    }

    fn is_never_negative(self) -> bool {
        self.counts() || matches!(self, Self::LogNormal | Self::Exponential | Self::Gamma | Self::Weibull)
    }

    fn ln_at(self, arguments: Arguments, x: f64) -> f64 {
        if x.is_infinite() || (x < 0.0 && self.is_never_negative()) {
            return IMPOSSIBLE;
        }
        match (self, arguments) {
            (Self::Normal, [mean, sd, _]) => -0.5 * ((x - mean) / sd).powi(2) - sd.ln() - LN_SQRT_2PI,
            (Self::LogNormal, _) if x == 0.0 => IMPOSSIBLE,
            (Self::LogNormal, _) => Self::Normal.ln_at(arguments, x.ln()) - x.ln(),
            (Self::Uniform, [low, high, _]) if (low..=high).contains(&x) => -(high - low).ln(),
            (Self::Uniform, _) => IMPOSSIBLE,
            (Self::Exponential, [mean, ..]) | (Self::Gamma | Self::Weibull, [1.0, mean, _]) => {
                -x / mean - mean.ln()
            }
            (Self::Gamma | Self::Weibull, [shape, ..]) if x == 0.0 => (shape - 1.0) * IMPOSSIBLE,
            (Self::Gamma, [shape, scale, _]) => ln_poisson(shape, x / scale) + shape.ln() - x.ln(),
            (Self::Weibull, [shape, scale, _]) => {
                let ln_hazard = shape * (x / scale).ln();
                ln_hazard - ln_hazard.exp() + shape.ln() - x.ln()
            }
            (Self::Gev, [location, scale, shape]) => match as_gumbel((x - location) / scale, shape) {
                gumbel if gumbel.is_infinite() => IMPOSSIBLE,
                gumbel => -(1.0 + shape) * gumbel - (-gumbel).exp() - scale.ln(),
            },
            (Self::StudentT, [df, location, scale]) => ln_student(df, (x - location) / scale) - scale.ln(),
            (Self::Laplace, [location, scale, _]) => -(x - location).abs() / scale - (2.0 * scale).ln(),
            (Self::Bernoulli, [p, ..]) => Self::Binomial.ln_at([1.0, p, 0.0], x),
            (Self::Binomial, [trials, ..]) if x > trials => IMPOSSIBLE,
            (Self::Binomial, [trials, p, _]) => ln_binomial(x, trials - x, Odds::new(p, 1.0 - p)),
            (Self::Poisson, [mean, ..]) => ln_poisson(x, mean),
            (Self::NegativeBinomial, [mean, size, _]) => {
                ln_binomial(x, size, Odds::new(mean, size)) - (x / size).ln_1p()
            }
        }
    }

    fn tails(self, arguments: Arguments, x: f64) -> Tails {
        let is_least = x < 0.0 || (x == 0.0 && !self.counts());
        if x == f64::NEG_INFINITY || (is_least && self.is_never_negative()) {
            return Tails::ALL_ABOVE;
        }
        match (self, arguments) {
            _ if x == f64::INFINITY => Tails::ALL_BELOW,
            (Self::Normal, [mean, sd, _]) => normal_tails((x - mean) / sd),
            (Self::LogNormal, _) => Self::Normal.tails(arguments, x.ln()),
            (Self::Uniform, [low, high, _]) => Tails::from_above(((high - x) / (high - low)).max(0.0).ln()),
            (Self::Exponential, [mean, ..]) => Tails::from_above(-x / mean),
            (Self::Gamma, [shape, scale, _]) => gamma_tails(shape, x / scale),
            (Self::Weibull, [shape, scale, _]) => Tails::from_above(-(x / scale).powf(shape)),
            (Self::Gev, [location, scale, shape]) => {
                Tails::from_below(-(-as_gumbel((x - location) / scale, shape)).exp())
            }
            (Self::StudentT, [df, location, scale]) => student_tails(df, (x - location) / scale),
            (Self::Laplace, [location, scale, _]) => {
                Tails::symmetric(x - location, -(x - location).abs() / scale - LN_2)
            }
            (Self::Bernoulli, [p, ..]) => Self::Binomial.tails([1.0, p, 0.0], x),
            (Self::Binomial, [trials, ..]) if x >= trials => Tails::ALL_BELOW,
            (Self::Binomial, [trials, p, _]) => {
                beta_tails(x + 1.0, trials - x, Odds::new(p, 1.0 - p)).mirrored()
            }
            (Self::NegativeBinomial, [mean, size, _]) => {
                beta_tails(x + 1.0, size, Odds::new(mean, size)).mirrored()
            }
            (Self::Poisson, [mean, ..]) => gamma_tails(x + 1.0, mean).mirrored(),
        }
    }
}

/// The value of Gumbel's law that has the rank of a standard GEV's `z`. It is infinite outside the support.
fn as_gumbel(z: f64, shape: f64) -> f64 {
    if shape == 0.0 { z } else { (shape * z).max(-1.0).ln_1p() / shape }
}

fn ln_student(df: f64, z: f64) -> f64 {
    let half = df / 2.0;
    let ln_gamma_ratio = half * df.recip().ln_1p() - 0.5 + stirling_error(half + 0.5) - stirling_error(half);
    ln_gamma_ratio - LN_SQRT_2PI - (half + 0.5) * (z * z / df).ln_1p()
}

fn student_tails(df: f64, z: f64) -> Tails {
    if df >= NEARLY_NORMAL {
        return normal_tails(z);
    }
    Tails::symmetric(z, beta_tails(df / 2.0, 0.5, Odds::new(df, z * z)).below - LN_2)
}
