//! Every estimator on every model of a small zoo. Each must be near the exact answer with the right
//! coverage, or warn. Each test also shows that a guess, or intervals of half the width, would fail it.

mod judge;
mod score;

use judge::{Animal, Limit::*};

const ARX: &str = "{ kind = 'arx', na = 2, nb = 2, log_variance = true }";
const ARX_AND_MEAN: &str =
    "[{ kind = 'arx', na = 2, nb = 2, demean = true }, { kind = 'moments', order = 1 }]";
/// TS learns over all inputs, so unlike indirect inference it needs features that allow for the input's mean.
const BANK: &str = "{ kind = 'filter_bank', filters = 2, memory = 0, frequencies = 1, uneven = true }";
const GAUSSIAN_ONLY: [&str; 3] = ["pem", "ekf", "ukf"];
const ON_A_LIKELIHOOD: [&str; 3] = ["mle", "posterior_mean", "refined"];
const KALMAN: [&str; 2] = ["ekf", "ukf"];

/// Two tests for each model.
macro_rules! zoo {
    ($($name:ident: $animal:expr;)*) => {$(
        mod $name {
            use super::*;

            #[test]
            fn every_estimator() {
                $animal.judge();
            }

            #[test]
            #[ignore = "trains anew for each record"]
            fn rounds() {
                $animal.judge_rounds();
            }
        }
    )*};
}

zoo! {
    unequal_outputs: Animal::new(include_str!("models/unequal-outputs.toml"), ARX)
        .expect(&["ts", "auto"], Inefficient);
    squared_output: Animal::new(include_str!("models/squared-output.toml"), "{ kind = 'moments', order = 1 }")
        .expect(&GAUSSIAN_ONLY, Warns)
        .expect(&ON_A_LIKELIHOOD, Warns);
    saturating_output: Animal::new(include_str!("models/saturating-output.toml"), ARX);
    no_measurement_noise: Animal::new(include_str!("models/no-measurement-noise.toml"), ARX);
    diffuse_start: Animal::new(include_str!("models/diffuse-start.toml"),
        "{ kind = 'arx', na = 2, nb = 3, nk = 0, demean = true }");
    thin_ridge: Animal::new(include_str!("models/thin-ridge.toml"), "{ kind = 'arx', na = 1, nb = 1 }")
        .expect(&["particle_filter"], TooSure);
    lightly_damped_oscillator: Animal::new(include_str!("models/oscillator.toml"), "{ kind = 'arx', na = 5, nb = 5 }")
        .expect(&["ts", "auto", "indirect_inference"], Inefficient);
    badly_scaled_parameters: Animal::new(include_str!("models/badly-scaled.toml"), ARX_AND_MEAN)
        .with_ts_on(BANK);
    two_peaks_with_a_constraint: Animal::new(include_str!("models/two-peaks.toml"), "{ kind = 'arx', na = 4, nb = 4 }")
        .expect(&KALMAN, Biased)
        .expect(&["ts"], Inefficient);
    counts: Animal::new(include_str!("models/counts.toml"), "{ kind = 'block_means', count = 6 }")
        .expect(&GAUSSIAN_ONLY, Refused);
    stochastic_volatility: Animal::new(include_str!("models/volatility.toml"),
        "{ kind = 'moments', order = 2, log_variance = true }")
        .expect(&GAUSSIAN_ONLY, Warns)
        .expect(&ON_A_LIKELIHOOD, Warns);
    diffusion_at_uneven_times: Animal::new(include_str!("models/uneven-diffusion.toml"), ARX_AND_MEAN)
        .with_ts_on(BANK);
    fractional_dead_time: Animal::new(include_str!("models/dead-time.toml"), "{ kind = 'arx', na = 1, nb = 7, nk = 5 }")
        .expect(&["ts", "auto"], Inefficient);
}
