//! No command replaces a file that it reads, or one that tsbench did not write.

use std::collections::BTreeMap;

use tsbench::Experiment;
use tsbench::ts_core::{Error, TsEstimator};

use crate::*;

const GAIN: &str = r#"
samples = 20
runs = 4
model = { kind = "equations", inputs = ["u"], outputs.y.value = "normal(gain*u, 1)" }
prior.gain = { uniform = [0, 5] }

[[estimator]]
name = "GRID"
method = "posterior_mean"

[[estimator]]
name = "TS"
method = "ts"
first_stage = { kind = "arx", na = 0, nb = 1, nk = 0 }
second_stage = { kind = "polynomial", degree = 1 }
train_size = 500
"#;

pub(crate) fn gain_desk() -> Desk {
    let desk = Desk::with("gain.toml", GAIN);
    desk.run("simulate gain.toml --out a.csv");
    desk.run("train gain.toml --estimator TS --out ts.json");
    desk
}

/// Every file under a folder, with its content.
fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let within = |path: PathBuf| match path.is_dir() {
        true => contents(&path),
        false => [(path.clone(), std::fs::read(path).unwrap_or_default())].into(),
    };
    paths.flat_map(within).collect()
}

/// The command ends before its work, and changes no file.
#[track_caller]
fn assert_refused(desk: &Desk, code: i32, command: &str, words: &str) {
    let before = contents(&desk.path(""));
    let printed = desk.exits(code, command);
    assert_has(&printed.err, words);
    assert!(printed.out.is_empty() && !printed.err.contains("training"), "{command}: {}", printed.err);
    assert!(contents(&desk.path("")) == before, "{command}");
}

#[cfg(unix)]
#[test]
fn no_command_replaces_what_it_reads_even_if_tsbench_wrote_that() {
    let desk = gain_desk();
    desk.run("simulate gain.toml --out drive.csv");
    let input = "input.u = { kind = 'file', path = 'drive.csv', column = 'u' }";
    let program = "[[estimator]]\nname = 'P'\nmethod = 'program'\ncommand = ['sh', 'p.sh', '--table=a.csv']";
    desk.write("p.sh", "exit");
    desk.write("driven.toml", format!("{input}{GAIN}{program}"));
    std::os::unix::fs::symlink("drive.csv", desk.path("soft.csv")).unwrap();
    std::fs::hard_link(desk.path("drive.csv"), desk.path("hard.csv")).unwrap();
    for out in ["drive.csv", "soft.csv", "hard.csv", "new/../drive.csv", "a.csv", "p.sh", "./driven.toml"] {
        for command in [
            "simulate driven.toml --out",
            "train driven.toml --estimator TS --out",
            "fit driven.toml a.csv --draws",
        ] {
            assert_refused(&desk, 2, &format!("{command} {out}"), "a file that the work reads");
        }
    }
    assert_refused(&desk, 2, "estimate ts.json a.csv --draws ts.json", "reads");
    assert_refused(&desk, 2, "estimate ts.json a.csv soft.csv --draws drive.csv", "reads");
}

#[test]
fn no_command_replaces_a_file_of_the_users_or_an_output_of_another_kind() {
    let desk = gain_desk();
    desk.run("simulate gain.toml --out b.csv");
    desk.write("mine.csv", "u,y\n1.5,2.5\n");
    for name in ["c/heater.c", "v/free-run.csv", "t/tables/fit.tex"] {
        desk.copy(desk.path("mine.csv"), name);
    }
    for command in [
        "simulate gain.toml --out mine.csv",
        "simulate gain.toml --out ts.json",
        "train gain.toml --estimator TS --out mine.csv",
        "fit gain.toml a.csv --draws mine.csv",
        "fit gain.toml a.csv --draws b.csv",
        "estimate ts.json a.csv a.csv --draws mine.csv",
        "export ts.json --c c --prefix heater",
        "fit gain.toml a.csv --validate a.csv --out v",
        "fit gain.toml a.csv --out t",
    ] {
        assert_refused(&desk, 2, command, "would be overwritten");
    }
    assert_refused(&desk, 2, "fit gain.toml a.csv --validate v/free-run.csv --out v", "reads");
    desk.exits(2, "estimate ts.json a.csv --draws mine.csv");

    let estimator = TsEstimator::load(desk.path("ts.json")).unwrap();
    assert!(matches!(estimator.save(desk.path("mine.csv")), Err(Error::Protected(_))));
    let experiment = Experiment::load(desk.path("gain.toml")).unwrap();
    let results = experiment.run(desk.path("study")).unwrap();
    desk.write("paper/report.html", "mine");
    assert!(results.report(&Default::default()).unwrap().write(&desk.path("paper")).is_err());
    assert_eq!(contents(&desk.path("paper")).len(), 1);
    assert_eq!(desk.read("mine.csv"), "u,y\n1.5,2.5\n");
}

#[test]
fn every_command_replaces_its_own_output_until_that_is_edited() {
    let desk = gain_desk();
    let mut seen = Vec::new();
    for seed in [2, 3] {
        desk.run(&format!("simulate gain.toml --seed {seed} --out a.csv"));
        desk.run(&format!("train gain.toml --seed {seed} --estimator TS --out ts.json"));
        desk.run("estimate ts.json a.csv --draws one.parquet --draw-count 5");
        desk.run("export ts.json --c c");
        desk.run("fit gain.toml a.csv --only GRID --validate a.csv --draws all.csv --out out");
        seen.push(contents(&desk.path("")));
    }
    for name in ["a.csv", "ts.json", "one.parquet", "c/ts.c", "c/ts_test.c", "all.csv", "out/free-run.csv"] {
        assert!(seen[0][&desk.path(name)] != seen[1][&desk.path(name)], "{name}");
    }
    std::fs::write(desk.path("a.csv"), desk.read("a.csv") + "1,2\n").unwrap();
    assert_refused(&desk, 2, "simulate gain.toml --out a.csv", "would be overwritten");
    desk.write("out/figures/record.svg", "retouched");
    assert_refused(&desk, 2, "fit gain.toml a.csv --out out", "would be overwritten");
}

#[test]
fn outputs_without_a_receipt_are_known_as_those_of_the_first_release() {
    let desk = gain_desk();
    let fit = "fit gain.toml a.csv --only GRID --validate a.csv --out out --draw-count 7 --draws";
    desk.run(&format!("{fit} d.csv"));
    desk.run(&format!("{fit} d.parquet"));
    desk.run("run gain.toml --only GRID --out study");
    // A copy has no attribute. The lists had names alone: none of the free runs, and a study's without extensions.
    for name in ["a.csv", "d.csv", "d.parquet"] {
        desk.copy(desk.path(name), name);
    }
    let list = desk.read("out/.tsbench-fit");
    let names = list.lines().map(|line| &line[66..]).filter(|name| !name.starts_with("free-run"));
    desk.write("out/.tsbench-fit", names.collect::<Vec<_>>().join("\n"));
    let list = desk.read("study/.tsbench/report-files");
    let stems = list.lines().filter(|name| name.contains('/')).filter_map(|name| name.strip_suffix(".csv"));
    desk.write(
        "study/.tsbench/report-files",
        stems.chain(["figures/outdated"]).collect::<Vec<_>>().join("\n"),
    );
    desk.write("study/figures/outdated.svg", "outdated");

    desk.run("simulate gain.toml --out a.csv");
    desk.run("simulate gain.toml --out a.csv --seed 2");
    desk.run(&format!("{fit} d.csv"));
    desk.run(&format!("{fit} d.parquet"));
    desk.run("run gain.toml --only GRID --out study --seed 2");
    assert!(!desk.path("study/figures/outdated.svg").exists());
}

#[test]
fn a_study_leaves_a_figure_of_the_users_that_a_later_report_would_have() {
    let desk = gain_desk();
    desk.run("run gain.toml --out out");
    let list = desk.read("out/.tsbench/report-files");
    desk.write("out/.tsbench/report-files", list.replace("figures/times.svg\n", ""));
    desk.write("out/figures/times.svg", "mine");
    assert_refused(&desk, 2, "report out --only TS", "would be overwritten");
}

#[test]
fn a_place_that_cannot_be_written_is_found_before_the_work() {
    let desk = gain_desk();
    // Not even root can write under a file.
    for command in [
        "train gain.toml --estimator TS --out",
        "simulate gain.toml --out",
        "fit gain.toml a.csv --out",
        "run gain.toml --out",
        "export ts.json --c",
    ] {
        assert_refused(&desk, 1, &format!("{command} a.csv/below"), "cannot write a.csv/below");
    }
    assert_refused(&desk, 2, "train gain.toml --estimator TS --out .", "is a folder");
    let said = desk.exits(1, "fit gain.toml a.csv --draws a.csv/below").err;
    assert!(said.starts_with("warning: the draws will be lost"), "{said}");
}

#[cfg(target_os = "linux")]
#[test]
fn a_disk_that_fills_up_leaves_the_earlier_report_and_export_whole() {
    let desk = gain_desk();
    desk.run("export ts.json --c c");
    desk.run("fit gain.toml a.csv --only GRID --out out");
    desk.run("train gain.toml --estimator TS --out ts.json --seed 2");
    for (last, command) in
        [("c/ts_test.c", "export ts.json --c c"), ("out/report.html", "fit gain.toml a.csv --out out")]
    {
        std::fs::remove_file(desk.path(last)).unwrap();
        let before = contents(&desk.path(""));
        std::os::unix::fs::symlink("/dev/full", desk.path(last)).unwrap();
        assert_has(&desk.exits(1, command).err, "No space left");
        std::fs::remove_file(desk.path(last)).unwrap();
        assert!(contents(&desk.path("")) == before, "{command}");
    }
}

#[cfg(unix)]
#[test]
fn two_fits_at_once_leave_the_files_of_one() {
    let desk = gain_desk();
    desk.run("simulate gain.toml --out b.csv --run 1");
    let fits =
        ["a.csv --validate b.csv", "b.csv"].map(|data| format!("fit gain.toml {data} --only GRID --out out"));
    let alone = fits.each_ref().map(|fit| {
        desk.run(fit);
        contents(&desk.path("out"))
    });
    assert!(!desk.path("out/free-run.svg").exists());
    for child in fits.map(|fit| desk.command(&fit).spawn().unwrap()) {
        assert!(child.wait_with_output().unwrap().status.success());
    }
    assert!(alone.contains(&contents(&desk.path("out"))));
}
