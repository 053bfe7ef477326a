//! TS on two small models, against closed forms and Monte Carlo.

mod delta;
mod density;
mod derived;
mod intervals;
mod irregular;
mod lengths;
mod minimax;
mod priors;
mod rounds;
mod stages;
mod storage;
mod training;
mod warm;

use std::sync::Arc;

use ts_core::*;

/// y = location + scale·noise
struct Normal;

impl Simulator for Normal {
    fn signature(&self) -> Signature {
        Signature::new(&["location", "scale"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| theta[0] + theta[1] * rng.normal());
        Ok(())
    }
}

/// x⁺ = pole·x + u + w, y = x + v. No ARX model has white residuals on it.
struct Lag;

impl Simulator for Lag {
    fn signature(&self) -> Signature {
        Signature::new(&["pole"], &["u"], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        let mut state = 0.0;
        for t in 0..record.samples() {
            record.output_mut(0)[t] = state + rng.normal();
            state = theta[0] * state + record.input(0)[t] + 0.3 * rng.normal();
        }
        Ok(())
    }
}

fn normal(samples: usize) -> Scenario {
    let prior = Prior::new([
        ("location", Distribution::Uniform(-1.0, 1.0)),
        ("scale", Distribution::LogUniform(1.0, 3.0)),
    ]);
    Scenario::new(Arc::new(Normal), prior.unwrap(), Vec::new(), samples).unwrap()
}

fn lag(samples: usize) -> Scenario {
    lag_within(0.9, samples)
}

fn lag_within(largest_pole: f64, samples: usize) -> Scenario {
    let prior = Prior::new([("pole", Distribution::Uniform(-0.9, largest_pole))]).unwrap();
    Scenario::new(Arc::new(Lag), prior, vec![Signal::WHITE], samples).unwrap()
}

/// The lag with its gain at rest, which is learned as a logarithm, and with a quantity that is not.
fn lag_with_derived(samples: usize) -> Scenario {
    let prior = lag(samples).prior().clone().with_derived([("gain", "1/(1 - pole)"), ("rest", "1 - pole")]);
    Scenario::new(Arc::new(Lag), prior.unwrap(), vec![Signal::WHITE], samples).unwrap()
}

fn record_at(scenario: &Scenario, theta: &[f64], index: u64) -> Record {
    scenario.simulate(theta, Stream::new(9, Purpose::Test, index)).unwrap()
}

fn drawn(scenario: &Scenario, count: u64) -> impl Iterator<Item = (Vec<f64>, Record)> {
    (0..count).map(|index| {
        let theta = scenario.draw_parameters(Stream::new(9, Purpose::Test, index));
        let record = record_at(scenario, &theta, index);
        (theta, record)
    })
}

/// One small estimator of the lag for each kind of second stage.
fn small_settings() -> Vec<(&'static str, TsSettings)> {
    let first = || compress::FirstStage::from(compress::Arx::new(2, 2, 1)).and(compress::Quantiles::new(2));
    let mut projected = TsSettings::new(first(), regress::Polynomial::new(3));
    projected.projection = Some(2);
    let mut all =
        vec![("polynomial", projected), ("mixture", TsSettings::new(first(), regress::Mixture::new(4)))];
    let mut density = regress::Density::default();
    density.units = Some(8);
    density.epochs = Some(2);
    let mut learned = compress::Learned::default();
    learned.units = 4;
    let differences =
        compress::Statistic::from(compress::Shape::new(2)).with_transform(compress::Step::Difference);
    let newer = compress::FirstStage::from(compress::FilterBank::new(2)).and(differences).and(learned);
    all.push(("density", TsSettings::new(newer, density)));
    all.push(("boosted", TsSettings::new(first(), regress::Boosted::new(60))));
    all.push(("kernel", TsSettings::new(first(), regress::Kernel::new(20))));
    all.push(("minimax", TsSettings::new(first(), regress::Polynomial::new(2)).with_risk(Risk::Minimax)));
    if cfg!(feature = "candle") {
        let mut network = regress::Network::new(&[8, 4]);
        network.epochs = 30;
        all.push(("network", TsSettings::new(first(), network)));
    }
    all.into_iter().map(|(name, settings)| (name, settings.with_train_size(2000))).collect()
}
