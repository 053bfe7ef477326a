//! A study of a model and an estimator that are written in Rust.
//!
//! `cargo run --release --example own_model`

use tsbench::ts_baselines::{Dynamics, Pem, Plant, Scalar};
use tsbench::ts_core::compress::Arx;
use tsbench::ts_core::regress::Polynomial;
use tsbench::ts_core::{Distribution, Estimate, Estimator, Failure, Prior, Record, Stream, TsSettings};
use tsbench::ts_report::Options;
use tsbench::{Error, Experiment};

/// x⁺ = pole·x + gain·u, y = x + noise. A model that can only be simulated implements `Simulator`.
struct Lag;

impl Dynamics for Lag {
    const PARAMETERS: &[&str] = &["pole", "gain"];
    const INPUTS: &[&str] = &["u"];
    const OUTPUTS: &[&str] = &["y"];
    const STATES: usize = 1;

    fn transition<S: Scalar>(&self, theta: &[S], state: &[S], input: &[f64], next: &mut [S]) {
        next[0] = theta[0] * state[0] + theta[1] * input[0];
    }

    fn observe<S: Scalar>(&self, _theta: &[S], state: &[S], _input: &[f64], output: &mut [S]) {
        output[0] = state[0];
    }

    fn measurement_variance(&self, _theta: &[f64], variance: &mut [f64]) {
        variance[0] = 0.25;
    }
}

/// With a white input, correlations give the impulse response: gain, gain·pole, …
struct Correlation(Prior);

impl Estimator for Correlation {
    fn estimate_into(
        &self,
        record: &Record,
        _stream: Stream,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let (u, y) = (record.input(0), record.output(0));
        let power: f64 = u.iter().map(|u| u * u).sum();
        let response = |lag| u.iter().zip(y.iter().skip(lag)).map(|(u, y)| u * y).sum::<f64>() / power;
        estimate.set(&[response(2) / response(1), response(1)], &self.0)
    }
}

fn main() -> Result<(), Error> {
    let plant = Plant::new(Lag);
    let prior =
        Prior::new([("pole", Distribution::Uniform(0.0, 0.9)), ("gain", Distribution::Uniform(0.5, 2.0))])?;
    let experiment = Experiment::new("own-model", plant.clone().into(), prior)
        .with_ts("TS", TsSettings::new(Arx::new(4, 4, 1), Polynomial::new(2)))?
        .with_estimator("PEM", move |scenario| Pem::new(3).build(&plant, scenario.prior()))?
        .with_estimator("CORRELATION", |scenario| Ok(Box::new(Correlation(scenario.prior().clone()))))?;
    let results = experiment.run("results/own-model")?;
    print!("{}", results.report(&Options::default())?.overview());
    Ok(())
}
