//! The manual's examples work as they are printed.

use crate::*;

/// The fenced blocks of a language on a page.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(in_project(page)).unwrap();
    let fenced = text.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| Some(block.strip_prefix(language)?.to_owned())).collect()
}

#[test]
fn the_tutorial_runs_in_an_empty_folder_and_finds_its_parameters() {
    // Three trainings of the usual size would take over a minute.
    let small = "method = \"ts\"\ntrain_size = 4000\nbudget = 0.3";
    let desk =
        Desk::with("heater.toml", &blocks("docs/tutorial.md", "toml")[0].replace("method = \"ts\"", small));
    let commands = blocks("docs/tutorial.md", "sh").concat();
    let printed: Vec<Printed> = commands
        .lines()
        .filter_map(|line| line.strip_prefix("tsbench "))
        .map(|line| desk.run(line))
        .collect();
    let [.., saved, swapped] = &printed[..] else { panic!("the tutorial has lost its commands") };
    for (name, truth) in [("gain", 0.8), ("tau", 90.0), ("lag", 12.0)] {
        assert_near(&saved.json()[1]["parameters"][name]["estimate"], truth, 0.15 * truth);
    }
    assert_has(&swapped.err, "outside-training");
}

#[test]
fn the_reference_experiment_sweeps_three_degrees() {
    let desk = Desk::with("study.toml", &blocks("docs/experiments.md", "toml")[0]);
    desk.run("run study.toml --quick --runs 2 --out out");
    assert_eq!(desk.estimates("out").len(), 2 * (3 + 1) * 2);
}
