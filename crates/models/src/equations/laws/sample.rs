//! Drawing from the laws.

use rand_distr::{Binomial, Distribution, Gamma, Poisson, StudentT};
use ts_base::Rng;

use super::law::{Arguments, Law};

/// From this variance on, counts are rounded normal draws, whose error is below one part in 10⁵.
const NORMAL_COUNTS: f64 = 1e10;

/// Successes of a smaller chance are Poisson's, to within that chance.
const RARE: f64 = 1e-8;

impl Law {
    /// A draw, or NaN if an argument is impossible.
    pub(crate) fn sample(self, arguments: Arguments, rng: &mut Rng) -> f64 {
        let Some(arguments) = self.admit(arguments) else { return f64::NAN };
        if let Some(value) = self.certain_value(arguments) {
            return value;
        }
        match (self, arguments) {
            (Self::Normal, [mean, sd, _]) => mean + sd * rng.normal(),
            (Self::LogNormal, [mu, sigma, _]) => (mu + sigma * rng.normal()).exp(),
            (Self::Uniform, [low, high, _]) => low + (high - low) * rng.uniform(),
            (Self::Exponential, [mean, ..]) => mean * exponential(rng),
            (Self::Gamma, [shape, scale, _]) => scale * draw(Gamma::new(shape, 1.0), rng),
            (Self::Weibull, [shape, scale, _]) => scale * exponential(rng).powf(shape.recip()),
            (Self::Gev, [location, scale, shape]) => {
                let gumbel = -exponential(rng).ln();
                location + scale * if shape == 0.0 { gumbel } else { (shape * gumbel).exp_m1() / shape }
            }
            (Self::StudentT, [df, location, scale]) => location + scale * draw(StudentT::new(df), rng),
            (Self::Laplace, [location, scale, _]) => location + scale * (exponential(rng) - exponential(rng)),
            (Self::Bernoulli, [p, ..]) => f64::from(rng.uniform() < p),
            (Self::Binomial, [trials, p, _]) => binomial(trials, p, rng),
            (Self::Poisson, [mean, ..]) => poisson(mean, rng),
            (Self::NegativeBinomial, [mean, size, _]) => {
                let factor = draw(Gamma::new(size, 1.0), rng) / size;
                poisson(mean * factor, rng)
            }
        }
    }
}

fn draw<E>(law: Result<impl Distribution<f64>, E>, rng: &mut Rng) -> f64 {
    law.map_or(f64::NAN, |law| law.sample(rng))
}

fn exponential(rng: &mut Rng) -> f64 {
    -rng.uniform().ln()
}

fn poisson(mean: f64, rng: &mut Rng) -> f64 {
    if mean >= NORMAL_COUNTS {
        return (mean + mean.sqrt() * rng.normal()).round();
    }
    // The library's sampler compares with exp(−mean), and gives −1 once that has rounded to 1.
    if mean < f64::EPSILON { 0.0 } else { draw(Poisson::new(mean), rng) }
}

fn binomial(trials: f64, p: f64, rng: &mut Rng) -> f64 {
    if p > 0.5 {
        return trials - binomial(trials, 1.0 - p, rng);
    }
    let mean = trials * p;
    let variance = mean * (1.0 - p);
    if variance >= NORMAL_COUNTS {
        (mean + variance.sqrt() * rng.normal()).round()
    } else if p < RARE {
        poisson(mean, rng).min(trials)
    } else {
        Binomial::new(trials as u64, p).map_or(f64::NAN, |law| law.sample(rng) as f64)
    }
}
