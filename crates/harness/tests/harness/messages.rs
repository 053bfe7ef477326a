//! Failures and warnings name their cause, and claim nothing that is not so.

use crate::*;

const LAG: &str = r#"samples = 60
input.u = { kind = "steps", low = 0, high = 1, hold = 10 }
prior = { gain = { uniform = [0.5, 4] }, rate = { uniform = [0.02, 0.5] } }
estimator = [
  { name = "AUTO", method = "ts" },
  { name = "TS", method = "ts", first_stage = { kind = "arx", na = 1, nb = 1 }, second_stage = "polynomial", train_size = 500 },
  { name = "MLE", method = "mle" },
  { name = "PEM", method = "pem" },
  { name = "MCMC", method = "mcmc" },
]

[model]
kind = "equations"
inputs = ["u"]
states.x = { next = "x + rate*(gain*u - x)", noise_variance = 0.001 }
outputs.y = { value = "x", noise_variance = 0.01 }
"#;

/// A desk with the lag, and a record of 60 rows.
fn lag_desk(header: &str, row: impl Fn(usize) -> String) -> Desk {
    let desk = Desk::with("lag.toml", LAG);
    desk.write("record.csv", format!("{header}\n{}\n", (0..60).map(row).collect::<Vec<_>>().join("\n")));
    desk
}

#[test]
fn a_huge_value_is_named_by_every_method() {
    for (row, cause) in [("1,1e300", "y is 1e300 at sample 31"), ("-1e200,1", "u is -1e200 at sample 31")] {
        let desk =
            lag_desk("u,y", |k| if k == 30 { row.to_owned() } else { format!("{},0.{k}", k / 10 % 2) });
        let mut answers = desk.exits(2, "fit lag.toml record.csv --json").json();
        desk.run("train lag.toml --estimator TS --out ts.json");
        answers.extend(desk.exits(2, "estimate ts.json record.csv --json").json());
        assert_eq!(answers.len(), 6);
        answers.iter().for_each(|answer| assert_has(&answer.to_string(), cause));
    }
}

#[test]
fn pem_counts_the_values_between_the_gaps() {
    let desk = lag_desk("u,y", |k| format!("1,{}", if k == 15 || k == 30 { "1.5" } else { "" }));
    let printed = desk.exits(2, "fit lag.toml record.csv --only PEM");
    assert_has(&printed.err, "leave 2 usable samples of output 1, and at least 3 are needed");
}

#[test]
fn a_refusal_does_not_recommend_the_method_that_refused() {
    let desk = lag_desk("u,y,over", |k| format!("1,0.{k},{}", u8::from(k > 50)));
    let printed = desk.exits(2, "fit lag.toml record.csv --input u --output y --censored over --only MLE");
    assert_has(&printed.err, "without noise in its states");
    assert!(!printed.err.contains("`mle`"), "{}", printed.err);
}

/// The half-widths of the intervals of a fit of NIST's Bennett5, with the certified curve, in wide or narrow priors.
fn bennett_half_widths(method: &str, prior: &str, noise: impl Fn(f64) -> f64) -> (Vec<f64>, Json) {
    let desk = Desk::with(
        "curve.toml",
        &format!(
            "model = {{ kind = 'equations', inputs = ['x'], outputs.y = {{ value = 'b1*(b2 + x)^(-1/b3)', \
             noise_variance = 3.5e-6 }} }}\nprior = {{ {prior} }}\n\
             estimator = [{{ name = 'A', method = '{method}', iterations = 5000, starts = 2 }}]"
        ),
    );
    let row = |k: i32| {
        let x = 7.4 + 0.032 * f64::from(k);
        format!("{x},{}\n", -2523.5 * (46.737 + x).powf(-1.0 / 0.93218) + noise(f64::from(k)))
    };
    desk.write("curve.csv", format!("x,y\n{}", (0..154).map(row).collect::<String>()));
    let answer = desk.run("fit curve.toml curve.csv --json").json().remove(0);
    let end = |name: &str, end: &str| answer["parameters"][name][end].as_f64().expect("an interval");
    (["b1", "b2", "b3"].map(|name| 0.5 * (end(name, "upper") - end(name, "lower"))).to_vec(), answer)
}

#[test]
fn widened_intervals_of_an_ill_conditioned_curve_do_not_depend_on_the_prior() {
    let wide = "b1.uniform = [-20000, -150], b2.uniform = [4.5, 500], b3.uniform = [0.08, 8.5]";
    let narrow = "b1.uniform = [-4500, -1000], b2.uniform = [35, 60], b3.uniform = [0.8, 1.1]";
    let coloured =
        |k: f64| 0.001 * ((k * k).sin() + ((k + 1.0) * (k + 1.0)).sin() + ((k + 2.0) * (k + 2.0)).sin());
    for method in ["pem", "mle"] {
        let (in_wide, answer) = bennett_half_widths(method, wide, coloured);
        assert!(warnings(&answer).contains(&"correlated-residuals"), "{answer}");
        for (wide, narrow) in in_wide.iter().zip(bennett_half_widths(method, narrow, coloured).0) {
            assert!((wide / narrow - 1.0).abs() < 0.01, "{method}: {wide} and {narrow}");
        }
    }
}

#[test]
fn no_widening_is_claimed_without_an_interval() {
    let experiment = "model = { kind = 'equations', inputs = ['x'], outputs.y.value = 'normal(a + b, 0.5)' }\n\
                      prior = { a.uniform = [-1, 1], b.uniform = [-1, 1] }\n\
                      estimator = [{ name = 'MLE', method = 'mle' }]";
    let desk = Desk::with("sum.toml", experiment);
    let rows = (0..100).map(|k| format!("{k},{}\n", (0.2 * f64::from(k)).sin()));
    desk.write("wave.csv", format!("x,y\n{}", rows.collect::<String>()));
    let printed = desk.run("fit sum.toml wave.csv");
    assert_has(&printed.err, "are correlated, and the record gives no intervals");
    assert!(!printed.err.contains("widened"), "{}", printed.err);
}
