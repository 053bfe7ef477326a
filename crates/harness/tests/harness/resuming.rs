use std::time::Duration;

use crate::*;

fn stored_blocks(desk: &Desk, folder: &str) -> Vec<PathBuf> {
    let entries = desk.path(folder).join(".tsbench/blocks").read_dir().into_iter().flatten();
    let finished = |path: &PathBuf| !path.file_name().unwrap().to_string_lossy().starts_with('.');
    entries.map(|entry| entry.unwrap().path()).filter(finished).collect()
}

#[test]
fn a_killed_study_continues_to_the_estimates_of_an_unbroken_one() {
    let desk = Desk::with("study.toml", &STUDY.replace("runs = 60", "runs = 1500"));
    let mut child = desk.command("run study.toml --out broken").spawn().unwrap();
    while stored_blocks(&desk, "broken").len() < 4 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!desk.path("broken/manifest.json").exists());
    // What a full disk could leave of a file, were it not written atomically.
    std::fs::write(&stored_blocks(&desk, "broken")[0], "cut short").unwrap();

    let resumed = desk.run("run study.toml --out broken").err;
    assert!(!resumed.contains(" 0 already stored") && !resumed.contains("trained"), "{resumed}");
    desk.run("run study.toml --out whole");
    assert_eq!(desk.estimates("broken"), desk.estimates("whole"));
    assert_has(&desk.read("broken/tables/times.md"), "partly an earlier run");
    assert!(!desk.read("whole/tables/times.md").contains("earlier"));
}

#[test]
fn only_what_is_new_is_computed() {
    let desk = Desk::new();
    let parts: Vec<&str> = STUDY.split("[[estimator]]").collect();
    let reordered = [parts[0], parts[3], parts[2], parts[1]].join("[[estimator]]");
    let driven =
        |text: &str| text.replacen("prior.", "input.u = { kind = 'file', path = 'u.txt' }\nprior.", 1);
    let input = |period: usize| (0..200).map(|t| format!("{}\n", t * t % period)).collect::<String>();
    for (text, period, to_make, trains) in [
        (STUDY.to_owned(), 7, 180, true),
        (reordered, 7, 0, false),
        (format!("{STUDY}[[estimator]]\nname = 'UKF'\nmethod = 'ukf'"), 7, 60, false),
        (STUDY.replace("degree = 2", "degree = 1"), 7, 60, true),
        (STUDY.replace("\"controlled\"", "\"controlled-as-printed\""), 7, 180, true),
        (format!("constraints = ['theta > 0']\n{STUDY}"), 7, 180, true),
        (driven(STUDY), 31, 180, true),
        (driven(STUDY), 37, 180, true),
    ] {
        desk.write("study.toml", &text);
        desk.write("u.txt", input(period));
        let said = desk.run("run study.toml").err;
        assert_has(&said, &format!(" {to_make} estimates to make"));
        assert_eq!(said.contains("trained TS"), trains, "{text}");
    }
}

#[test]
fn a_folder_that_holds_something_else_is_left_alone() {
    let desk = Desk::with("study.toml", STUDY);
    desk.write("thesis/summary.csv", "mine");
    assert_has(&desk.exits(2, "run study.toml --out thesis").err, "not empty");
    assert_eq!(
        (desk.read("thesis/summary.csv").as_str(), desk.path("thesis").read_dir().unwrap().count()),
        ("mine", 1)
    );

    desk.run("run study.toml --only EKF --out out");
    desk.write("other.toml", STUDY);
    assert_has(&desk.exits(2, "run other.toml --out out").err, "holds the study \"study\"");
}

#[test]
fn a_folder_in_use_is_refused() {
    let desk = Desk::with("study.toml", STUDY);
    desk.write("out/.tsbench/lock", "");
    let lock = std::fs::File::open(desk.path("out/.tsbench/lock")).unwrap();
    lock.lock().unwrap();
    assert_has(&desk.exits(1, "run study.toml --out out").err, "another tsbench is using");
}
