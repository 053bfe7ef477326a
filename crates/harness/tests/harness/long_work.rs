//! Long work shows how it goes, and loses nothing that is finished.

use std::sync::Mutex;

use tsbench::ts_core::{Progress, Record};
use tsbench::{Experiment, FitOptions};

use crate::own_files::gain_desk;
use crate::*;

const SILENT: &str = "[[estimator]]\nname = 'SILENT'\nmethod = 'program'\ncommand = ['sh', 'silent.sh']\n";

#[cfg(unix)]
fn terminate(mut child: std::process::Child) {
    use std::os::unix::process::ExitStatusExt;
    assert!(Command::new("sh").args(["-c", &format!("kill -15 {}", child.id())]).status().unwrap().success());
    assert_eq!(child.wait().unwrap().signal(), Some(15));
}

#[cfg(target_os = "linux")]
#[test]
fn closed_or_full_streams_lose_no_file() {
    let desk = gain_desk();
    let full = || Stdio::from(std::fs::File::options().write(true).open("/dev/full").unwrap());
    let closed = || Stdio::from(std::io::pipe().unwrap().1);
    for (name, sink) in [("full", &full as &dyn Fn() -> Stdio), ("closed", &closed)] {
        let code = |command: String| desk.command(&command).stderr(sink()).output().unwrap().status.code();
        assert_eq!(code(format!("train gain.toml --estimator TS --out {name}.json")), Some(0));
        assert_eq!(code(format!("fit gain.toml a.csv --json --out {name}")), Some(0));
        assert_eq!(code(format!("run gain.toml --only TS --out {name}-study")), Some(0));
        assert_eq!(code("estimate ts.json missing.csv".to_owned()), Some(2));
        assert_eq!(desk.read(&format!("{name}.json")), desk.read("ts.json"));
        assert!(desk.path(name).join("report.html").is_file());
    }
    let fit = desk.command("fit gain.toml a.csv --out out --draws d.csv").stdout(full()).output().unwrap();
    assert_eq!(fit.status.code(), Some(1));
    assert!(desk.path("out/report.html").is_file() && desk.path("d.csv").is_file());
}

#[cfg(unix)]
#[test]
fn an_interrupted_fit_keeps_the_draws_and_the_report_of_those_that_finished() {
    let desk = gain_desk();
    desk.run("fit gain.toml a.csv --draws whole.csv --out whole");
    desk.write("silent.sh", "while read -r _; do touch asked; done");
    desk.write("gain.toml", desk.read("gain.toml") + SILENT);
    let mut child = desk.command("fit gain.toml a.csv --draws kept.csv --out kept").spawn().unwrap();
    while !desk.path("asked").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    terminate(child);
    assert_eq!(desk.read("kept.csv"), desk.read("whole.csv"));
    assert_eq!(desk.read("kept/figures/record.csv"), desk.read("whole/figures/record.csv"));
    assert_has(&desk.read("kept/report.html"), "before these estimators had finished: SILENT.");
}

#[cfg(unix)]
#[test]
fn estimate_prints_each_file_before_it_reads_the_next_and_keeps_its_draws() {
    use std::io::{BufRead, BufReader};

    let desk = gain_desk();
    let mut command = desk.command("estimate ts.json a.csv /dev/stdin --draws d.csv --draw-count 9");
    let mut child = command.stdin(Stdio::piped()).spawn().unwrap();
    let _never_closed = child.stdin.take();
    let row = BufReader::new(child.stdout.take().unwrap()).lines().nth(1).unwrap().unwrap();
    let alone = desk.run("estimate ts.json a.csv").out;
    let cells: Vec<_> = row.split_whitespace().collect();
    assert_eq!(cells[1..], alone.lines().nth(1).unwrap().split_whitespace().collect::<Vec<_>>());
    terminate(child);
    assert_eq!(desk.read("d.csv").lines().filter(|line| line.starts_with("a.csv,")).count(), 9);
}

#[test]
fn draws_that_are_written_in_several_groups_are_all_there() {
    let desk = gain_desk();
    desk.run("simulate gain.toml --out b.csv --run 1");
    let read = |name: &str| {
        desk.run(&format!("estimate ts.json a.csv b.csv a.csv --draw-count 25000 --draws {name}"));
        let signature = tsbench::ts_core::Signature::new(&[], &[], &["gain"]);
        tsbench::read_record(desk.path(name), &signature, &Default::default()).unwrap().record
    };
    let record = read("d.csv");
    let [first, second, third] = record.output(0).chunks(25_000).collect::<Vec<_>>()[..] else {
        panic!("not three")
    };
    assert!(first == third && first != second);
    assert!(record == read("d.parquet"));
}

#[cfg(unix)]
#[test]
fn draws_on_standard_output_follow_the_table_in_one_piece() {
    let desk = gain_desk();
    let estimate = "estimate ts.json a.csv a.csv --draw-count 2 --draws";
    let table = desk.run(&format!("{estimate} d.csv")).out;
    assert_eq!(desk.run(&format!("{estimate} /dev/stdout")).out, table + &desk.read("d.csv"));
}

#[cfg(unix)]
#[test]
fn a_timeout_names_its_key() {
    let desk = gain_desk();
    desk.write("silent.sh", "while read -r _; do :; done");
    let gain = desk.read("gain.toml");
    for (text, words) in [
        (format!("timeout = 0.05{gain}{SILENT}"), "raise `timeout` at the top"),
        (format!("{gain}{SILENT}timeout = 0.05"), "the `timeout` beside its `command`"),
    ] {
        desk.write("slow.toml", text);
        assert_has(&desk.exits(1, "fit slow.toml a.csv --only SILENT").err, words);
    }
}

const LEVEL: &str = r#"
model = { kind = "equations", outputs.y.value = "normal(level, 1)" }
prior.level = { uniform = [-50, 50] }
[[estimator]]
"#;

#[test]
fn mcmc_reports_its_warm_up_and_its_sampling_to_their_ends() {
    let experiment =
        Experiment::parse(&format!("{LEVEL}name = 'MCMC'\nmethod = 'mcmc'"), "level.toml").unwrap();
    let reports = Mutex::new(Vec::new());
    let note = |Progress { task, done, total, .. }| reports.lock().unwrap().push((task, done, total));
    let mut options = FitOptions::default();
    options.listener.on_progress = &note;
    experiment.fit_with(Record::new(&[], &[[1.0, 2.0]]).unwrap().into(), options).unwrap();
    let reports = reports.into_inner().unwrap();
    assert!(reports.iter().any(|&(task, done, total)| task == "warming up the chains" && done == total));
    // Four chains of 1000 draws.
    assert!([0, 2000, 4000].iter().all(|&done| reports.contains(&("sampling", done, 4000))));
}

#[test]
fn a_training_names_each_round_and_how_many_may_follow() {
    let stages = "first_stage = { kind = 'quantiles', count = 2 }\nsecond_stage = { kind = 'mixture', components = 1 }";
    let desk = Desk::with(
        "level.toml",
        &format!("{LEVEL}name = 'TS'\nmethod = 'ts'\n{stages}\ntrain_size = 1000\nrounds = 3"),
    );
    desk.write("a.csv", "y\n1\n2\n1.5\n0.3\n");
    let said = desk.run("fit level.toml a.csv").err;
    let rounds: Vec<_> = said
        .lines()
        .filter_map(|line| line.strip_prefix("TS: round "))
        .filter(|line| !line.contains(':'))
        .collect();
    assert_eq!(
        rounds,
        ["1, and at most 2 more may follow", "2, and at most 1 more may follow", "3, the last"]
    );
}
