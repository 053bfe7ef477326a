//! The guard on its own. The harness tests what each command makes of it.

use std::fs;
use std::path::Path;

use super::draft::Draft;
use super::folder::rename_all;
use super::receipt::checksum;
use super::*;

fn single() -> Guard {
    Guard::new(Receipt::Attribute("tsbench"), |_| false)
}

fn listing() -> Guard {
    Guard::new(Receipt::Checksums(".list"), |_| false)
}

fn files(names: &[&str], content: &str) -> Files {
    names.iter().map(|name| ((*name).to_owned(), content.into())).collect()
}

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(path).unwrap()
}

fn names(folder: &Path) -> Vec<String> {
    let mut names: Vec<_> =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_file_is_replaced_only_while_it_is_as_it_was_written() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("a.csv");
    fs::write(path, "").unwrap();
    single().write(path, b"first").unwrap();
    single().write(path, b"second").unwrap();
    fs::write(path, "edited").unwrap();
    assert!(matches!(single().check(path), Err(WriteError::IsForeign(_))));
    assert!(matches!(single().write(path, b"third"), Err(WriteError::IsForeign(_))));
    assert_eq!(read(path), "edited");
    single().write(path, b"edited").unwrap();
}

#[test]
fn a_hidden_file_stands_in_for_the_attribute() {
    let folder = tempfile::tempdir().unwrap();
    let path = &folder.path().join("a.csv");
    fs::write(path, "first").unwrap();
    assert!(single().check(path).is_err());
    fs::write(folder.path().join(".a.csv.tsbench"), checksum(&b"first"[..]).unwrap()).unwrap();
    single().write(path, b"second").unwrap();
}

#[cfg(unix)]
#[test]
fn an_input_is_known_by_every_spelling() {
    let folder = tempfile::tempdir().unwrap();
    let at = |name: &str| folder.path().join(name);
    single().write(&at("data/a.csv"), b"input").unwrap();
    fs::hard_link(at("data/a.csv"), at("hard.csv")).unwrap();
    for (target, link) in
        [("data/a.csv", "soft.csv"), ("data", "linked"), ("new/../data/a.csv", "detour.csv")]
    {
        std::os::unix::fs::symlink(target, at(link)).unwrap();
    }
    let guard = single().reading([&at("soft.csv")]);
    for name in
        ["data/./a.csv", "hard.csv", "linked/a.csv", "new/../data/a.csv", "new/../soft.csv", "detour.csv"]
    {
        assert!(matches!(guard.write(&at(name), b"output"), Err(WriteError::IsInput(_))), "{name}");
    }
    assert_eq!(read(at("data/a.csv")), "input");
}

#[test]
fn a_check_leaves_nothing_behind() {
    let folder = tempfile::tempdir().unwrap();
    single().check(&folder.path().join("new/deeper/a.csv")).unwrap();
    listing().check_folder(&folder.path().join("report"), &["figures/a.svg"]).unwrap();
    assert!(matches!(single().check(&folder.path().join("new/")), Err(WriteError::IsFolder(_))));
    assert!(names(folder.path()).is_empty());
}

#[test]
fn a_set_removes_only_what_an_earlier_one_left_unchanged() {
    let folder = tempfile::tempdir().unwrap();
    let out = &folder.path().join("out");
    listing().write_folder(out, &files(&["page", "outdated", "edited", "read"], "first")).unwrap();
    fs::write(out.join("edited"), "mine").unwrap();
    fs::write(folder.path().join("outside"), "first").unwrap();
    fs::write(out.join(".list"), read(out.join(".list")).replace("  page", "  ../outside") + "page.x\n")
        .unwrap();
    fs::remove_file(out.join("page")).unwrap();
    fs::write(out.join("page.x"), "mine").unwrap();
    listing().reading([&out.join("read")]).write_folder(out, &files(&["page"], "second")).unwrap();
    assert_eq!(names(out), [".list", "edited", "page", "page.x", "read"]);
    assert_eq!(names(folder.path()), ["out", "outside"]);
}

#[test]
fn a_set_that_fails_at_its_last_file_changes_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let out = folder.path();
    listing().write_folder(out, &files(&["a"], "first")).unwrap();
    fs::write(out.join("mine"), "mine").unwrap();
    for last in ["mine", "mine/below"] {
        assert!(listing().write_folder(out, &files(&["a", "b", last], "second")).is_err());
    }
    let drafted = |name| Draft::of(&out.join(name), b"second").unwrap().finish().unwrap().unwrap();
    let replacements = Vec::from(["a", "b", "c"].map(drafted));
    fs::remove_file(&replacements[2].temporary).unwrap();
    assert!(rename_all(replacements).is_err());
    assert_eq!(names(out), [".list", "a", "mine"]);
    assert_eq!(read(out.join("a")), "first");
}

#[cfg(unix)]
#[test]
fn sets_that_are_written_at_once_do_not_mix() {
    let folder = tempfile::tempdir().unwrap();
    for attempt in 0..5 {
        let out = &folder.path().join(attempt.to_string());
        std::thread::scope(|scope| {
            for own in ["w", "x", "y", "z"] {
                scope.spawn(move || listing().write_folder(out, &files(&["a", "b", own], own)).unwrap());
            }
        });
        let last = read(out.join("a"));
        assert_eq!(names(out), [".list", "a", "b", &last]);
        assert_eq!(read(out.join("b")), last);
    }
}
