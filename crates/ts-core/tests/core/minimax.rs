//! Minimax TS against the known answer for Bernoulli samples, and against Bayes TS on Weibull lives.

use std::sync::Arc;

use ts_core::compress::Moments;
use ts_core::regress::*;
use ts_core::*;

use crate::record_at;

const TRIALS: usize = 25;
/// 1/(4(√n + 1)²), which the minimax estimate has at every p.
const LEAST_WORST_RISK: f64 = 1.0 / 144.0;

struct Bernoulli;

impl Simulator for Bernoulli {
    fn signature(&self) -> Signature {
        Signature::new(&["p"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| f64::from(rng.uniform() < theta[0]));
        Ok(())
    }
}

fn bernoulli(derived: Option<(&str, &str)>) -> Scenario {
    let prior = Prior::new([("p", Distribution::Uniform(0.0, 1.0))]).unwrap().with_derived(derived);
    Scenario::new(Arc::new(Bernoulli), prior.unwrap(), Vec::new(), TRIALS).unwrap()
}

/// The exact largest risk of a quantity that equals p, by summing over the number of successes.
fn worst_risk(estimator: &TsEstimator, position: usize) -> f64 {
    let estimate = |successes: usize| {
        let outputs: Vec<f64> = (0..TRIALS).map(|trial| f64::from(trial < successes)).collect();
        estimator.estimate(&Record::new(&[], &[outputs]).unwrap()).unwrap().quantity(position).unwrap()
    };
    let estimates: Vec<f64> = (0..=TRIALS).map(estimate).collect();
    let risk = |p: f64| {
        let mut ways = 1.0;
        let mut risk = 0.0;
        for (x, estimate) in estimates.iter().enumerate() {
            risk += ways * p.powi(x as i32) * (1.0 - p).powi((TRIALS - x) as i32) * (estimate - p).powi(2);
            ways *= (TRIALS - x) as f64 / (x + 1) as f64;
        }
        risk
    };
    (0..=200).map(|step| risk(f64::from(step) / 200.0)).fold(0.0, f64::max)
}

fn point_stages() -> Vec<SecondStage> {
    let mut all = vec![
        Polynomial::new(1).into(),
        Polynomial::new(3).into(),
        Boosted::new(60).into(),
        Kernel::new(30).into(),
    ];
    if cfg!(feature = "candle") {
        let mut network = Network::new(&[8]);
        network.epochs = 10;
        all.push(network.into());
    }
    all
}

#[test]
fn each_stage_nears_the_known_minimax_risk_of_bernoulli_samples() {
    let scenario = bernoulli(None);
    let bayes = TsSettings::new(Moments::new(1), Polynomial::new(1)).train(&scenario, 1).unwrap();
    assert!((worst_risk(&bayes, 0) / 0.00857 - 1.0).abs() < 0.02);
    for stage in point_stages() {
        let settings = TsSettings::new(Moments::new(1), stage).with_risk(Risk::Minimax);
        let ratio = worst_risk(&settings.train(&scenario, 1).unwrap(), 0) / LEAST_WORST_RISK;
        println!("{ratio:.3} times the least worst risk from {:?}", settings.second_stage);
        assert!((1.0..1.08).contains(&ratio), "{ratio} from {:?}", settings.second_stage);
    }
}

#[test]
fn a_derived_quantity_is_minimax_in_itself_though_it_is_learned_as_a_logarithm() {
    let scenario = bernoulli(Some(("same", "p")));
    let mut settings = TsSettings::new(Moments::new(1), Polynomial::new(5)).with_risk(Risk::Minimax);
    settings.log_parameters = Some(vec!["same".to_owned()]);
    let ratio = worst_risk(&settings.train(&scenario, 1).unwrap(), 1) / LEAST_WORST_RISK;
    assert!((1.0..1.1).contains(&ratio), "{ratio}");
}

struct Weibull;

impl Simulator for Weibull {
    fn signature(&self) -> Signature {
        Signature::new(&["shape", "scale"], &[], &["life"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| theta[1] * (-rng.uniform().ln()).powf(theta[0].recip()));
        Ok(())
    }
}

/// For each parameter, the largest mean squared error on a grid over the prior's range.
fn worst_on_grid(stage: SecondStage, risk: Risk, samples: usize) -> [f64; 2] {
    const RUNS: u64 = 500;
    let laws =
        [("shape", Distribution::LogUniform(0.5, 10.0)), ("scale", Distribution::LogUniform(0.5, 200.0))];
    let scenario = Scenario::new(Arc::new(Weibull), Prior::new(laws).unwrap(), Vec::new(), samples).unwrap();
    let mut moments = Moments::new(4);
    moments.log = true;
    moments.log_variance = true;
    let estimator = TsSettings::new(moments, stage).with_risk(risk).train(&scenario, 1).unwrap();
    assert!(!estimator.gives_geometric_means());
    let mut worst = [0.0_f64; 2];
    for shape in [0.5, 0.7, 1.0, 2.0, 4.0, 6.0, 8.0, 10.0] {
        for scale in [0.5, 5.0, 25.0, 50.0, 100.0, 150.0, 200.0] {
            let truth = [shape, scale];
            let mut risks = [0.0; 2];
            for run in 0..RUNS {
                let estimate = estimator.estimate(&record_at(&scenario, &truth, run)).unwrap();
                (0..2).for_each(|j| risks[j] += (estimate.values()[j] - truth[j]).powi(2) / RUNS as f64);
            }
            (0..2).for_each(|j| worst[j] = worst[j].max(risks[j]));
        }
    }
    worst
}

#[test]
fn on_weibull_lives_each_parameter_has_a_smaller_worst_risk_than_under_bayes() {
    let [bayes, minimax] =
        [Risk::Bayes, Risk::Minimax].map(|risk| worst_on_grid(Polynomial::new(4).into(), risk, 20));
    println!("worst risks: {minimax:.2?}, and under Bayes {bayes:.2?}");
    assert!(minimax[0] < 0.9 * bayes[0] && minimax[1] < 0.9 * bayes[1], "{minimax:?} against {bayes:?}");
}

#[test]
fn an_estimate_beyond_the_range_is_moved_to_its_bound_and_still_warns() {
    let prior = Prior::new([("p", Distribution::Uniform(0.2, 0.6))]).unwrap();
    let prior = prior.with_derived([("twice", "2*p")]).unwrap();
    let scenario = Scenario::new(Arc::new(Bernoulli), prior, Vec::new(), TRIALS).unwrap();
    let settings = TsSettings::new(Moments::new(1), Polynomial::new(1)).with_risk(Risk::Minimax);
    let estimator = settings.with_train_size(2000).train(&scenario, 1).unwrap();
    let estimate = estimator.estimate(&record_at(&scenario, &[1.0], 0)).unwrap();
    assert_eq!(estimate.values(), [0.6]);
    assert!((1.19..=1.2).contains(&estimate.quantity(1).unwrap()));
    assert!(estimate.warnings().iter().any(|warning| warning.code() == "outside-prior"));
}

#[test]
fn auto_picks_a_stage_that_can_be_minimax_and_others_are_refused() {
    let scenario = bernoulli(None);
    let minimax = |stage: SecondStage| TsSettings::new(Moments::new(1), stage).with_risk(Risk::Minimax);
    let automatic = minimax(SecondStage::Auto {}).with_train_size(1000).train(&scenario, 1).unwrap();
    assert!(automatic.provenance().second_stage.starts_with("minimax "));
    assert!(automatic.provenance().picked.as_ref().unwrap().contains("risk = \"minimax\""));
    for (settings, key) in [
        (minimax(Mixture::default().into()), "risk"),
        (minimax(Density::default().into()), "risk"),
        (minimax(Polynomial::new(1).into()).with_train_size(999), "train_size"),
    ] {
        assert_eq!(settings.check(&scenario).unwrap_err().key, key);
    }
}

/// y = mean + noise of variance 1, so that y itself has the risk 1 everywhere.
struct NormalMean;

impl Simulator for NormalMean {
    fn signature(&self) -> Signature {
        Signature::new(&["mean"], &[], &["y"])
    }

    fn simulate(&self, theta: &[f64], record: &mut Record, rng: &mut Rng) -> Result<(), SimulationError> {
        record.output_mut(0).fill_with(|| theta[0] + rng.normal());
        Ok(())
    }
}

#[test]
fn a_prior_with_thin_ends_is_refused_and_the_advised_one_has_the_risk_of_the_sample() {
    let scenario = |law| {
        Scenario::new(Arc::new(NormalMean), Prior::new([("mean", law)]).unwrap(), Vec::new(), 1).unwrap()
    };
    let settings = TsSettings::new(compress::Raw::default(), Polynomial::new(2)).with_risk(Risk::Minimax);
    let normal = Distribution::Normal { mean: 0.0, variance: 4.0 };
    for (law, advice) in [
        (normal, "`uniform`"),
        (normal.within(-6.0, 6.0).unwrap(), "`uniform`"),
        (Distribution::gamma(2.0, 1.0).unwrap(), "`log_uniform`"),
    ] {
        let message = settings.train(&scenario(law), 1).unwrap_err().to_string();
        assert!(message.contains("prior of `mean`") && message.contains(advice), "{message}");
    }
    for law in [Distribution::Uniform(-12.0, 12.0), normal.within(-4.0, 4.0).unwrap()] {
        let estimator = settings.train(&scenario(law), 1).unwrap();
        let risk = |mean: f64| -> f64 {
            let loss = |noise: f64| {
                let estimate = estimator.estimate(&Record::new(&[], &[[mean + noise]]).unwrap()).unwrap();
                0.1 * ts_base::numeric::normal::density(noise) * (estimate.values()[0] - mean).powi(2)
            };
            (-60..=60).map(|step| loss(0.1 * f64::from(step))).sum()
        };
        let (low, high) = law.bounds();
        let worst =
            (0..=24).map(|step| risk(low + f64::from(step) / 24.0 * (high - low))).fold(0.0, f64::max);
        assert!(worst < 1.05, "{worst} under {law:?}");
    }
}
