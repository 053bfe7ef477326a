//! The appendix and the page, in the programs that read them.

use crate::*;

const AWKWARD: &str = "<b>50% & _x$ \"é\"";

/// Reports on twelve estimators, some with awkward names and some that fail.
fn reported() -> Desk {
    let mut text = STUDY.replace("\"TS\"", &format!("'{AWKWARD}'")).replace("\"EKF\"", "'=1+1'");
    for k in 1..=9 {
        text += &format!(
            "[[estimator]]\nname = 'A rather long name for filter {k}'\nmethod = 'ekf'\ndrift_variance = 1e{}\n",
            34 * k - 36
        );
    }
    let desk = Desk::with("study.toml", &text);
    desk.run("run study.toml --out out");
    desk
}

fn output(desk: &Desk, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program).args(arguments).current_dir(desk.path("out")).output().expect(program);
    let printed = String::from_utf8_lossy(&output.stdout).into_owned();
    assert!(output.status.success(), "{printed}{}", String::from_utf8_lossy(&output.stderr));
    printed
}

#[test]
#[ignore = "needs pdflatex and pdftotext"]
fn the_appendix_compiles_with_its_names_intact_and_nothing_past_the_margin() {
    let desk = reported();
    let log = output(&desk, "pdflatex", &["-halt-on-error", "-interaction=nonstopmode", "appendix.tex"]);
    assert!(!log.contains("Overfull") && !log.contains("Float too large"), "{log}");
    let [appendix, figure] =
        ["appendix.pdf", "figures/times.pdf"].map(|file| output(&desk, "pdftotext", &[file, "-"]));
    for text in [&appendix[..appendix.find("Table 2").unwrap()], &figure] {
        assert_has(text, AWKWARD);
        assert_has(text, "=1+1");
    }
}

#[test]
#[ignore = "needs chromium"]
#[cfg(unix)]
fn the_page_opens_and_sorts_in_a_browser() {
    use std::os::unix::fs::MetadataExt;

    let desk = reported();
    desk.write("out/probe.html", desk.read("out/report.html").replace("</body>", include_str!("probe.html")));
    let profile = format!("--user-data-dir={}", desk.path("profile").display());
    let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync";
    let mut arguments: Vec<&str> =
        quiet.split(' ').chain([&profile, "--window-size=500,900", "--dump-dom", "probe.html"]).collect();
    // Chromium's sandbox does not start for root.
    arguments.extend((desk.path("out").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    let page = output(&desk, "chromium", &arguments);
    let found: Json =
        serde_json::from_str(page.rsplit("<output>").next().unwrap().split("</output>").next().unwrap())
            .unwrap();
    let expected = serde_json::json!({ "named": true, "bold": 0, "pictures": true, "fits": true, "ascends": true, "descends": true });
    assert_eq!(found, expected);
}
