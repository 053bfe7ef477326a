//! The measurements of `docs/theory.md` that no shipped study makes.
//!
//! `cargo run --release --example corrections`

use std::error::Error;

use tsbench::Experiment;
use tsbench::ts_core::compress::{Arx, FirstStage, Quantiles};
use tsbench::ts_core::regress::Polynomial;
use tsbench::ts_core::{Estimator, Purpose, Record, Scenario, Stream, TsSettings};

type Outcome<T = ()> = Result<T, Box<dyn Error>>;

const SAMPLES: usize = 10_000;
const RUNS: u64 = 20_000;

fn experiment(model: &str, [low, high]: [f64; 2]) -> Outcome<Experiment> {
    let text = format!("model = '{model}'\nsamples = {SAMPLES}\nprior.theta.uniform = [{low}, {high}]");
    Ok(Experiment::parse(&text, "corrections.toml")?)
}

/// Something measured on each test record at one parameter.
fn over_runs(
    scenario: &Scenario,
    theta: f64,
    runs: u64,
    measure: impl Fn(&Record) -> Outcome<f64>,
) -> Outcome<Vec<f64>> {
    (0..runs).map(|run| measure(&scenario.simulate(&[theta], Stream::new(1, Purpose::Test, run))?)).collect()
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn scaled_variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    SAMPLES as f64 * values.iter().map(|value| (value - centre).powi(2)).sum::<f64>()
        / (values.len() - 1) as f64
}

fn quantile_covariance() -> Outcome {
    let snr = experiment("snr", [2.0, 10.0])?;
    let (scenario, law) = (snr.scenario(SAMPLES)?, snr.model().marginal().ok_or("no law")?);
    let ts =
        TsSettings::new(Quantiles::new(5), Polynomial::new(2)).with_train_size(10_000).train(&scenario, 1)?;
    let estimate = |record: &Record| -> Outcome<f64> { Ok(ts.estimate(record)?.values()[0]) };

    // Five quantiles of six ordered samples are the first five, so such a record sets the features.
    let limits = [1.0, 2.0, 3.0, 4.0, 5.0, 5.9].map(|k| law.quantile(&[5.0], k / 6.0));
    let mut diagonal = 0.0;
    for k in 0..5 {
        let moved = |step: f64| {
            let mut samples = limits;
            samples[k] += step;
            estimate(&Record::new(&[], &[samples])?)
        };
        let (slope, level) = ((moved(1e-4)? - moved(-1e-4)?) / 2e-4, (k + 1) as f64 / 6.0);
        diagonal += level * (1.0 - level) * (slope / law.density(&[5.0], limits[k])).powi(2);
    }
    let full = SAMPLES as f64 * ts.covariance_under(law, &[5.0]).ok_or("no covariance")?[0][0];
    let measured = scaled_variance(&over_runs(&scenario, 5.0, RUNS, estimate)?);
    println!(
        "N·variance of TS on snr: measured {measured:.1}, full matrix {full:.1}, diagonal {diagonal:.1}"
    );
    Ok(())
}

fn arx_covariance(order: usize) -> Outcome {
    let scenario = experiment("controlled", [-0.9, 0.9])?.scenario(SAMPLES)?;
    let (stage, theta) = (FirstStage::from(Arx::new(order, order, 1)), -0.4);
    let a1 = over_runs(&scenario, theta, RUNS, |record| Ok(stage.features(record)?.values[0]))?;
    let predicted = |lags| -> Outcome<f64> {
        let variances = over_runs(&scenario, theta, 200, |record| Ok(stage.covariance(record, lags)?[0][0]))?;
        Ok(SAMPLES as f64 * mean(&variances))
    };
    let (measured, white, hac) = (scaled_variance(&a1), predicted(Some(0))?, predicted(None)?);
    println!(
        "N·variance of a1 in ARX({order},{order}): measured {measured:.3}, white {white:.3}, HAC {hac:.3}"
    );
    Ok(())
}

/// As printed, x₂ has the pole (1 − θ²)·sin(50θ²) − θ.
fn instability() {
    let thetas = (0..1_000_000).map(|k| -0.9 + 1.8e-6 * (f64::from(k) + 0.5));
    let poles: Vec<f64> =
        thetas.map(|theta| ((1.0 - theta * theta) * (50.0 * theta * theta).sin() - theta).abs()).collect();
    let unstable = 100.0 * poles.iter().filter(|&&pole| pole > 1.0).count() as f64 / poles.len() as f64;
    let largest = poles.iter().copied().fold(0.0, f64::max);
    println!("the plant as printed: unstable over {unstable:.1}% of the prior, largest pole {largest:.3}");
}

fn main() -> Outcome {
    quantile_covariance()?;
    [1, 5].into_iter().try_for_each(arx_covariance)?;
    instability();
    Ok(())
}
