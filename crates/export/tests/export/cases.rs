//! An estimator for each kind of stage, and the records that it is tried on.

use serde_json::{Value, json};
use ts_core::*;

use crate::models::*;

pub(crate) struct Case {
    pub(crate) name: &'static str,
    pub(crate) model: Model,
    pub(crate) estimator: TsEstimator,
}

pub(crate) fn settings(first_stage: Value, second_stage: Value, further: Value) -> TsSettings {
    let mut all = json!({ "first_stage": first_stage, "second_stage": second_stage, "train_size": 2000 });
    all.as_object_mut().unwrap().extend(further.as_object().unwrap().clone());
    serde_json::from_value(all).unwrap()
}

pub(crate) fn polynomial(degree: usize) -> Value {
    json!({ "polynomial": { "degree": degree } })
}

fn mixture(components: usize) -> Value {
    json!({ "mixture": { "components": components, "iterations": 10 } })
}

fn density() -> Value {
    json!({ "density": { "components": 3, "units": 12, "layers": 2, "epochs": 10 } })
}

pub(crate) fn arx(na: usize, nb: usize) -> Value {
    json!({ "arx": { "na": na, "nb": nb, "log_variance": true } })
}

/// Between them they have every operation, and each is broken by some estimates.
fn constrained() -> Model {
    let conditions = [
        "gain > 1 + pole^2 or pole <= -0.5 and gain != 3",
        "if(pole < 0, min(gain, 2)/2, max(sqrt(gain), abs(pole))) >= 0.4*sign(gain)",
        "exp(pole) + ln(gain) - log10(gain) + log1p(gain) + sin(pole)*cos(pi*pole) < 4.5 + tan(pole/2)",
        "asin(pole) + acos(pole) + atan(gain) + atan2(pole, gain) + sinh(pole)/cosh(gain) > -tanh(erf(pole)) + 2",
        "floor(gain) == 1 or sqrt(0.8 - pole) > 0",
    ];
    let mut model = lag();
    model.prior = model.prior.with_constraints(&conditions).unwrap();
    model
}

fn with_derived(mut model: Model) -> Model {
    let formulas = [("static_gain", "gain/(1 - pole)"), ("product", "gain*pole")];
    model.prior = model.prior.with_derived(formulas).unwrap();
    model
}

/// Point masses at either end of a range, inside it, and on a logarithmic scale.
fn with_atoms() -> Model {
    let formulas = [
        ("rings", "pole < 0"),
        ("dead_zone", "sign(pole)*max(abs(pole) - 0.3, 0)"),
        ("held", "max(gain, 1)^3"),
    ];
    let mut model = lag();
    model.prior = model.prior.with_derived(formulas).unwrap();
    model
}

/// For a record far from the training, a polynomial's estimate of one of these overflows.
fn with_exponentials() -> Model {
    let mut model = counts();
    model.prior = model.prior.with_derived([("rise", "exp(9*mean)"), ("fall", "exp(-9*mean)")]).unwrap();
    model
}

type Recipe = (&'static str, Model, (usize, usize), TsSettings);

#[rustfmt::skip]
fn recipes() -> Vec<Recipe> {
    let plain = |first: Value, second: Value| settings(first, second, json!({}));
    let moments = || json!([{ "moments": { "order": 2 } }]);
    let bank = |further: Value| json!([{ "filter_bank": further }]);
    vec![
        ("quantiles", lives(), (300, 300), plain(json!([{ "quantiles": { "count": 5, "log": true } }]), polynomial(3))),
        ("tied quantiles", counts(), (150, 150), plain(json!([{ "quantiles": { "count": 9 } }]), polynomial(1))),
        ("arx", lag(), (200, 200), plain(json!([arx(3, 3)]), polynomial(2))),
        ("arx of two outputs", coupled(), (150, 150),
            plain(json!([{ "arx": { "na": 2, "nb": 2, "nk": 0, "demean": true, "log_variance": true } }]), polynomial(1))),
        ("nearly singular arx", heater::<3>(), (300, 300), plain(json!([arx(4, 4)]), polynomial(2))),
        ("deficient arx", exact(), (60, 60), plain(json!([{ "arx": { "na": 3, "nb": 3 } }]), polynomial(1))),
        ("moments", lives(), (100, 100),
            plain(json!([{ "moments": { "order": 6, "log": true, "log_variance": true } }]), polynomial(2))),
        ("covariances", coupled(), (120, 120), plain(json!([{ "covariances": { "lags": 2 } },
            { "covariances": { "lags": 0, "difference": true, "normalise": true } }]), polynomial(1))),
        ("block means", heater::<20>(), (103, 103), plain(json!([{ "block_means": { "count": 7 } }]), polynomial(2))),
        ("raw", lag(), (12, 12), plain(json!([{ "raw": { "inputs": true, "transform": "difference" } }]), density())),
        ("shape", lives(), (105, 105), plain(json!([{ "shape": {} }]), density())),
        ("tied shape", counts(), (55, 55), plain(json!([{ "shape": { "bands": 4, "transform": "log1p" } }]), density())),
        ("nearly singular filter bank", heater::<3>(), (300, 300), plain(bank(json!({ "start": "rest" })), density())),
        ("filter bank", heater::<20>(), (300, 300), plain(bank(json!({ "start": "rest" })), density())),
        ("fitted filter bank", lag(), (200, 200), plain(bank(json!({ "filters": 4, "start": "fitted" })), density())),
        ("filter bank of two outputs", coupled(), (150, 150),
            plain(bank(json!({ "filters": 2, "memory": 0, "frequencies": 3, "uneven": true })), density())),
        ("empty filter bank", lives(), (30, 30), plain(bank(json!({ "filters": 0 })), density())),
        ("empty filter bank of two outputs", coupled(), (30, 30),
            plain(json!([{ "raw": {} }, { "filter_bank": { "filters": 0, "start": "fitted" } }]), polynomial(1))),
        ("learned", coupled(), (30, 30), plain(json!([{ "learned": { "units": 5, "layers": 2, "window": 3,
            "transform": "difference" } }, { "moments": { "order": 2 } }]), density())),
        ("learned alone", lives(), (20, 20),
            plain(json!([{ "learned": { "units": 4, "layers": 1, "window": 1 } }]), polynomial(2))),
        ("transforms", lag(), (80, 80), plain(json!([
            { "moments": { "order": 3, "transform": ["difference", "log_size"] } },
            { "arx": { "na": 1, "nb": 2, "transform": ["abs", "log", "difference", "difference"] } },
            { "covariances": { "lags": 1, "normalise": true } },
            { "quantiles": { "count": 2, "transform": ["square", "log1p"] } }]), polynomial(1))),
        ("network", lag(), (100, 100),
            plain(json!([arx(2, 2)]), json!({ "network": { "hidden": [12, 6], "epochs": 10 } }))),
        ("boosted", lag(), (100, 100), plain(json!([arx(2, 2)]), json!({ "boosted": { "trees": 40, "depth": 3 } }))),
        ("minimax kernel", lag(), (100, 100),
            settings(json!([arx(1, 1)]), json!({ "kernel": { "centres": 30 } }), json!({ "risk": "minimax" }))),
        ("minimax at the bounds", with_derived(constrained()), (40, 40),
            settings(json!([arx(1, 1)]), polynomial(1), json!({ "risk": "minimax" }))),
        ("derived by a mixture", with_derived(lag()), (60, 60),
            settings(json!([arx(1, 1)]), mixture(4), json!({ "intervals": "posterior" }))),
        ("derived that overflows", with_exponentials(), (20, 20), settings(json!([{ "moments": { "order": 1 } }]),
            polynomial(5), json!({ "log_parameters": ["rise", "fall"] }))),
        ("derived by trees", with_derived(lag()), (60, 60),
            plain(json!([arx(1, 1)]), json!({ "boosted": { "trees": 10, "depth": 2 } }))),
        ("atoms by a density network", with_atoms(), (30, 30), plain(json!([arx(1, 1)]), density())),
        ("atoms by a polynomial", with_atoms(), (30, 30), plain(json!([arx(1, 1)]), polynomial(2))),
        ("derived in bands", with_derived(lag()), (30, 100), settings(json!([arx(1, 1)]), density(), json!({ "projection": 2 }))),
        ("mixture", lag(), (100, 100), plain(json!([arx(2, 2)]), mixture(8))),
        ("mixture's posterior", lives(), (40, 40),
            settings(json!([{ "quantiles": { "count": 3, "log": true } }]), mixture(5), json!({ "intervals": "posterior" }))),
        ("mixture with two peaks", ambiguous(), (20, 20), settings(moments(), mixture(80), json!({ "train_size": 6000 }))),
        ("density with two peaks", ambiguous(), (20, 20), settings(moments(), density(), json!({ "train_size": 8000 }))),
        ("polynomial that learns nothing", ambiguous(), (20, 20), plain(moments(), polynomial(1))),
        ("projection", lives(), (100, 100),
            settings(json!([{ "quantiles": { "count": 12, "log": true } }]), polynomial(5), json!({ "projection": 2 }))),
        ("constraints", constrained(), (40, 40), plain(json!([arx(1, 1)]), polynomial(2))),
        ("lengths of a mixture", lag(), (50, 120), plain(json!([arx(2, 2)]), mixture(4))),
        ("bands of lengths", lag(), (40, 250), plain(json!([{ "filter_bank": { "filters": 2, "frequencies": 2 } },
            { "shape": { "bands": 0, "transform": "abs" } }]), density())),
    ]
}

fn train((name, model, (shortest, longest), settings): Recipe) -> Case {
    let estimator = settings.train_for_lengths(&model.at(longest).unwrap(), shortest..=longest, 1, &|_| {});
    Case { name, model, estimator: estimator.unwrap_or_else(|error| panic!("{name}: {error}")) }
}

/// Trained once for all tests.
pub(crate) fn all() -> &'static [Case] {
    static ALL: std::sync::LazyLock<Vec<Case>> =
        std::sync::LazyLock::new(|| recipes().into_iter().map(train).collect());
    &ALL
}

pub(crate) fn named(name: &str) -> Case {
    train(recipes().into_iter().find(|recipe| recipe.0 == name).unwrap())
}

/// A record whose values are changed, given whether each is of an input, its sample and itself.
pub(crate) fn changed(record: &Record, change: impl Fn(bool, usize, f64) -> f64) -> Record {
    let of = |is_input, channel: &[f64]| -> Vec<f64> {
        channel.iter().enumerate().map(|(t, &value)| change(is_input, t, value)).collect()
    };
    let inputs: Vec<_> = record.inputs().map(|channel| of(true, channel)).collect();
    Record::new(&inputs, &record.outputs().map(|channel| of(false, channel)).collect::<Vec<_>>()).unwrap()
}

impl Case {
    /// 1000 records like those of the training.
    pub(crate) fn records(&self) -> Vec<Record> {
        ts_export::simulations(&self.estimator, |samples| self.model.at(samples)).unwrap()
    }

    /// Records of other lengths and scales, with inputs that do not excite, and with values that overflow.
    pub(crate) fn awkward_records(&self) -> Vec<Record> {
        let at = |samples: usize| {
            let (scenario, stream) =
                (self.model.at(samples).unwrap(), Stream::new(5, Purpose::Test, samples as u64));
            scenario.simulate(&scenario.draw_parameters(stream), stream).unwrap()
        };
        let (shortest, longest) = self.estimator.lengths().into_inner();
        let lengths =
            [1, shortest * 4 / 5 - 1, shortest * 4 / 5, shortest - 1, shortest, longest, longest + 1];
        let mut records: Vec<Record> =
            lengths.into_iter().chain([longest * 5 / 4, longest * 5 / 4 + 1, 7 * longest]).map(at).collect();
        let usual = at(longest);
        for factor in [5.0, -1.0, 1e-3, 1e4, 1e200] {
            records.push(changed(&usual, |is_input, _, value| if is_input { value } else { factor * value }));
        }
        records.push(changed(&usual, |is_input, _, value| if is_input { 0.0 } else { value }));
        records
    }

    /// Records whose inputs are a constant, one sine, and an alternating sign.
    pub(crate) fn unexciting_records(&self) -> Vec<Record> {
        let usual = &self.records()[0];
        let inputs: [fn(f64) -> f64; 3] = [|_| 2.0, |t| (0.7 * t).sin(), |t| 1.0 - 2.0 * (t % 2.0)];
        inputs
            .map(|input| changed(usual, |is_input, t, value| if is_input { input(t as f64) } else { value }))
            .to_vec()
    }
}
