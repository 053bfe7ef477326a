//! One model written with the capability traits, and as a `StateSpace` of the earlier releases.

use std::sync::Arc;

use ts_baselines::*;
use ts_core::*;
use ts_system::{Density, Draw, Randomness};

/// Exponential waits with an unknown rate.
struct Waits;

impl Dynamics for Waits {
    const PARAMETERS: &[&str] = &["rate"];
    const INPUTS: &[&str] = &[];
    const OUTPUTS: &[&str] = &["wait"];
    const STATES: usize = 1;

    fn transition<S: Scalar>(&self, _: &[S], _: &[S], _: &[f64], _: &mut [S]) {}

    fn observe<S: Scalar>(&self, theta: &[S], _: &[S], _: &[f64], output: &mut [S]) {
        output[0] = theta[0].recip();
    }

    fn measurement_variance(&self, _: &[f64], _: &mut [f64]) {}

    fn randomness<'t>(&self, equation: Equation) -> Randomness<'_, &'t [f64]> {
        if equation == Equation::Observation { Randomness::Density(self) } else { Randomness::None }
    }
}

impl Draw<&[f64]> for Waits {
    fn draw(&self, _: Equation, theta: &[f64], _: &[f64], _: &[f64], rng: &mut Rng, values: &mut [f64]) {
        values[0] = -rng.uniform().ln() / theta[0];
    }
}

impl Density<&[f64]> for Waits {
    fn log_density(&self, theta: &[f64], _: &[f64], _: &[f64], _: usize, value: f64) -> f64 {
        theta[0].ln() - theta[0] * value
    }

    fn log_survival(&self, theta: &[f64], _: &[f64], _: &[f64], _: usize, value: f64) -> f64 {
        -theta[0] * value
    }
}

/// The same, whose scratch is the rate. Like many such models it has no `log_survival`.
struct ReleasedWaits;

impl StateSpace for ReleasedWaits {
    type Scratch = f64;

    fn signature(&self) -> Signature {
        Signature::new(&["rate"], &[], &["wait"])
    }

    fn shape(&self) -> Shape {
        Shape { states: 1, parameters: 1, inputs: 0, outputs: 1 }
    }

    fn is_linear(&self) -> bool {
        false
    }

    fn scratch(&self) -> f64 {
        0.0
    }

    fn set_parameters(&self, rate: &mut f64, theta: &[f64]) {
        *rate = theta[0];
    }

    fn evaluate(&self, equation: Equation, rate: &mut f64, _: &[f64], _: &[f64], values: &mut [f64]) {
        values[0] = if equation == Equation::Observation { rate.recip() } else { 0.0 };
    }

    fn linearise(
        &self,
        of: Equation,
        rate: &mut f64,
        x: &[f64],
        u: &[f64],
        y: &mut [f64],
        slopes: &mut [f64],
    ) {
        self.evaluate(of, rate, x, u, y);
        slopes.fill(0.0);
    }

    fn variances(&self, _: Equation, _: &mut f64, _: &[f64], variances: &mut [f64]) {
        variances.fill(0.0);
    }

    fn noise(&self, equation: Equation) -> Noise {
        if equation == Equation::Observation { Noise::Density } else { Noise::None }
    }

    fn draw(&self, _: Equation, rate: &mut f64, _: &[f64], _: &[f64], rng: &mut Rng, values: &mut [f64]) {
        values[0] = -rng.uniform().ln() / *rate;
    }

    fn log_density(&self, rate: &mut f64, _: &[f64], _: &[f64], _: usize, value: f64) -> f64 {
        rate.ln() - *rate * value
    }
}

/// As a program of the earlier releases that is generic over its model.
fn plant_of(model: impl StateSpace) -> Plant {
    Plant::new(model)
}

#[test]
fn both_forms_draw_the_same_records_and_have_the_closed_form_maximum() {
    let prior = Prior::new([("rate", Distribution::LogUniform(0.1, 20.0))]).unwrap();
    let records = [Plant::new(Waits), plant_of(ReleasedWaits)].map(|plant| {
        let plant = Arc::new(plant);
        let scenario = Scenario::new(plant.clone(), prior.clone(), Vec::new(), 50).unwrap();
        let record = scenario.simulate(&[2.0], Stream::new(1, Purpose::Test, 0)).unwrap();
        let estimate = Mle::default().build(plant, &prior).unwrap().estimate(&record).unwrap();
        let rate = 50.0 / record.output(0).iter().sum::<f64>();
        assert!((estimate.values()[0] / rate - 1.0).abs() < 1e-4, "{estimate:?}");
        record
    });
    assert_eq!(records[0], records[1]);

    let censored = Record::new(&[], &[[0.5, 2.0]]).unwrap().with_censored(0, &[false, true]).unwrap();
    let log_likelihood = Plant::new(Waits).log_likelihood(&[3.0], &censored).unwrap();
    assert!((log_likelihood - (3f64.ln() - 3.0 * 2.5)).abs() < 1e-12);
}
