use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tsbench::{Error, Experiment};

use crate::*;

fn mistake(text: &str) -> String {
    match Experiment::parse(text, "study.toml") {
        Err(Error::Input(message)) => message,
        other => panic!("{other:?} from\n{text}"),
    }
}

#[test]
fn a_mistake_names_its_line_and_what_is_allowed() {
    for (right, wrong, line, allowed) in [
        ("runs = 60", "rnus = 60", 3, "`runs`"),
        ("runs = 60", "runs = 0", 3, "from 1"),
        ("samples = 200", "samples = -5", 2, "a whole number"),
        ("\"controlled\"", "\"controled\"", 1, "weibull"),
        ("[-0.9, 0.9]", "[0.9, -0.9]", 4, "theta"),
        ("prior.theta", "prior.tehta", 4, "theta"),
        ("\"arx\"", "\"axr\"", 9, "`quantiles`"),
        ("na = 3", "an = 3", 9, "`na`"),
        ("train_size = 1000", "train_size = 2", 11, "from 10"),
        ("name = \"EKF\"", "name = \"TS\"", 14, "unlike the others"),
        ("\"ekf\"", "\"kalman\"", 15, "`ukf`"),
        ("starts = 2", "strats = 2", 20, "`starts`"),
        ("starts = 2", "starts = 0", 20, "from 1"),
        ("starts = 2", "sweep.starts = [1, 0]", 20, "from 1"),
        ("starts = 2", "start = nan", 20, "finite"),
        ("uniform = [-0.9, 0.9]", "gamma = { shape = -1, scale = 1 }", 4, "`shape` is -1"),
        ("uniform = [-0.9, 0.9]", "gama = { shape = 1, scale = 1 }", 4, "`gamma`"),
        ("[-0.9, 0.9]", "[-0.9, 0.9], bounds = [1, 2]", 4, "overlap"),
        ("runs = 60", "constraints = [\"theta > 1\"]", 3, "0 of 100000 draws"),
        ("runs = 60", "constraints = [\"tehta > 0\"]", 3, "theta"),
        ("runs = 60", "prior.constraints = [\"theta > 0\"]", 3, "above the first table"),
        ("runs = 60", "truth.theta = -0.5\nconstraints = [\"theta > 0\"]", 3, "`theta > 0` is false"),
        ("runs = 60", "per_record = [\"x0\"]", 3, "theta"),
        ("runs = 60", "times = [1, 2, 3]", 2, "left out"),
        ("samples = 200", "times = [1, 2, 5]", 2, "evenly spaced"),
    ] {
        let message = mistake(&STUDY.replacen(right, wrong, 1));
        assert_has(&message, &format!("study.toml, line {line}:"));
        assert_has(&message, allowed);
    }
}

#[test]
fn past_a_limit_the_figure_and_the_limit_are_given() {
    let hundred = format!("{:?}", (1..=100).collect::<Vec<_>>());
    for (usual, large, figure, limit) in [
        ("samples = 200", "samples = 20_000_000_000".to_owned(), "20000000000", "10000000"),
        ("na = 3", "na = 100_000".to_owned(), "100000", "500"),
        ("degree = 2", "degree = 12".to_owned(), "18564", "5000"),
        ("starts = 2", format!("sweep = {{ starts = {hundred}, iterations = {hundred} }}"), "10000", "1000"),
        ("runs = 60", "runs = 10_000_000".to_owned(), "30000000", "20000000"),
    ] {
        let message = mistake(&STUDY.replacen(usual, &large, 1));
        let numbers: Vec<&str> = message.split(|character: char| !character.is_ascii_digit()).collect();
        assert!(numbers.contains(&figure) && numbers.contains(&limit), "{message}");
    }
    let desk = Desk::with("large.toml", &"#".repeat(2 << 20));
    assert_has(&desk.exits(2, "run large.toml").err, "2097152 bytes or more, and the limit is 1048576");
}

#[test]
fn a_partly_fixed_truth_respects_the_constraints() {
    let text = r#"
        model = "weibull"
        samples = 5
        constraints = ["shape > scale"]
        prior.shape = { gamma = { shape = 2, scale = 1 } }
        prior.scale = { log_normal = { mu = 0, sigma = 1 }, bounds = [0.1, inf] }
        truth.shape = 0.5
        estimator = [{ name = "MLE", method = "mle" }]
    "#;
    let desk = Desk::with("study.toml", text);
    desk.run("run study.toml --runs 30 --out out");
    let rows = desk.estimates("out");
    let scales: Vec<f64> = rows.iter().filter(|row| row.parameter == "scale").map(|row| row.truth).collect();
    assert!(scales.len() == 30 && scales.iter().all(|scale| (0.1..0.5).contains(scale)), "{scales:?}");
    assert_has(&desk.exits(2, "simulate study.toml --set scale=3 --out record.csv").err, "is false");
}

#[test]
fn a_study_needs_a_record_length() {
    let desk = Desk::with("study.toml", &STUDY.replace("samples = 200", ""));
    assert_has(&desk.exits(2, "run study.toml").err, "`samples` is missing");
    desk.run("simulate study.toml --samples 20 --out record.csv");
}

#[test]
fn encodings_and_line_ends_make_no_difference() {
    let (desk, text) = (Desk::new(), format!("name = \"étude détaillée\"\n{STUDY}"));
    for bytes in [
        format!("\u{feff}{}", text.replace('\n', "\r")).into_bytes(),
        format!("\u{feff}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(&text).0.into_owned(),
    ] {
        desk.write("study.toml", bytes);
        let experiment = Experiment::load(desk.path("study.toml")).unwrap();
        assert_eq!((experiment.name.as_str(), experiment.runs), ("étude détaillée", 60));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_value_gives_an_experiment_or_an_error_with_a_line(
        name in prop::sample::select(vec!["efficiency", "nile", "snr", "tanks"]),
        at in any::<prop::sample::Index>(),
        value in prop::sample::select(vec![
            "0", "-1", "1", "0.5", "1e308", "nan", "-inf", "9223372036854775807", "true", "\"\"", "\"x\"", "[]", "[[]]", "{}", "2026-01-01",
        ]),
    ) {
        let text = std::fs::read_to_string(in_project(&format!("experiments/{name}.toml"))).unwrap();
        let start = at.get(&text.match_indices(" = ").collect::<Vec<_>>()).0 + 3;
        let ends: &[char] = if text[start..].starts_with(['[', '{']) { &['\n'] } else { &['\n', ',', '}'] };
        let end = start + text[start..].find(ends).unwrap();
        if let Err(error) = Experiment::parse(&format!("{}{value}{}", &text[..start], &text[end..]), "study.toml") {
            assert_has(&error.to_string(), "study.toml, line ");
        }
    }
}
