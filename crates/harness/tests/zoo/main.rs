//! Every estimator on every model of a small zoo. Each must be near the exact answer with the right
//! coverage, or warn.

mod judge;

use judge::{Animal, Limit::*};

const ARX: &str = "{ kind = 'arx', na = 2, nb = 2, log_variance = true }";
const ARX_AND_MEAN: &str =
    "[{ kind = 'arx', na = 2, nb = 2, demean = true }, { kind = 'moments', order = 1 }]";
const GAUSSIAN_ONLY: [&str; 3] = ["pem", "ekf", "ukf"];
const ON_A_LIKELIHOOD: [&str; 3] = ["mle", "posterior_mean", "refined"];
const KALMAN: [&str; 2] = ["ekf", "ukf"];

#[test]
fn unequal_outputs() {
    Animal::new(include_str!("models/unequal-outputs.toml"), ARX).judge();
}

#[test]
fn squared_output() {
    Animal::new(include_str!("models/squared-output.toml"), "{ kind = 'moments', order = 1 }")
        .expect(&GAUSSIAN_ONLY, Warns)
        .expect(&ON_A_LIKELIHOOD, Warns)
        .judge();
}

#[test]
fn saturating_output() {
    Animal::new(include_str!("models/saturating-output.toml"), ARX).judge();
}

#[test]
fn no_measurement_noise() {
    Animal::new(include_str!("models/no-measurement-noise.toml"), ARX).judge();
}

#[test]
fn diffuse_start() {
    let first_stage = "{ kind = 'arx', na = 2, nb = 3, nk = 0, demean = true }";
    Animal::new(include_str!("models/diffuse-start.toml"), first_stage).judge();
}

#[test]
fn thin_ridge() {
    Animal::new(include_str!("models/thin-ridge.toml"), "{ kind = 'arx', na = 1, nb = 1 }").judge();
}

#[test]
fn lightly_damped_oscillator() {
    Animal::new(include_str!("models/oscillator.toml"), "{ kind = 'arx', na = 5, nb = 5 }").judge();
}

#[test]
fn badly_scaled_parameters() {
    Animal::new(include_str!("models/badly-scaled.toml"), ARX_AND_MEAN).judge();
}

#[test]
fn two_peaks_with_a_constraint() {
    Animal::new(include_str!("models/two-peaks.toml"), "{ kind = 'arx', na = 4, nb = 4 }")
        .expect(&KALMAN, Biased)
        .judge();
}

#[test]
fn counts() {
    Animal::new(include_str!("models/counts.toml"), "{ kind = 'block_means', count = 6 }")
        .expect(&GAUSSIAN_ONLY, Refused)
        .judge();
}

#[test]
fn stochastic_volatility() {
    let first_stage = "{ kind = 'moments', order = 2, log_variance = true }";
    Animal::new(include_str!("models/volatility.toml"), first_stage)
        .expect(&GAUSSIAN_ONLY, Warns)
        .expect(&ON_A_LIKELIHOOD, Warns)
        .judge();
}

#[test]
fn diffusion_at_uneven_times() {
    Animal::new(include_str!("models/uneven-diffusion.toml"), ARX_AND_MEAN).judge();
}

#[test]
fn fractional_dead_time() {
    Animal::new(include_str!("models/dead-time.toml"), "{ kind = 'arx', na = 1, nb = 7, nk = 5 }").judge();
}
