//! A study on a real Slurm, which the test starts for itself.
#![cfg(unix)]

use std::time::{Duration, Instant};

use crate::*;

struct Cluster(Desk);

impl Cluster {
    fn start(desk: Desk) -> Self {
        let cluster = Self(desk);
        assert!(cluster.script("start"), "Slurm did not start");
        cluster
    }

    fn script(&self, action: &str) -> bool {
        Command::new(in_project(".ci/slurm"))
            .arg(action)
            .arg(self.0.path("slurm"))
            .status()
            .unwrap()
            .success()
    }

    fn call(&self, command: &mut Command) -> String {
        let output = command.env("SLURM_CONF", self.0.path("slurm/slurm.conf")).output().unwrap();
        assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// The job numbers, and each job's stage and number of tasks.
    fn submit(&self, options: &str) -> (Vec<String>, Vec<String>) {
        let printed =
            self.call(&mut self.0.command(&format!("run study.toml --out 'on slurm' --slurm {options}")));
        printed
            .lines()
            .map(|line| line.split_once(' ').unwrap())
            .map(|(job, stage)| (job.into(), stage.into()))
            .unzip()
    }

    fn drain(&self) {
        let start = Instant::now();
        while !self.call(Command::new("squeue").arg("--noheader")).is_empty() {
            assert!(start.elapsed().as_secs() < 300, "{}", self.call(&mut Command::new("squeue")));
            std::thread::sleep(Duration::from_millis(300));
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.script("stop");
    }
}

#[test]
#[ignore = "needs Slurm and munge"]
fn a_cancelled_task_is_made_up_by_submitting_again() {
    let cluster = Cluster::start(Desk::with("study.toml", STUDY));
    let (jobs, stages) = cluster.submit("-- --hold --quiet --array=%1");
    assert_eq!(stages, ["simulate 2", "train 1", "evaluate 2", "report 1"]);
    assert_has(
        &cluster.call(Command::new("scontrol").args(["show", "job", &jobs[0]])),
        "ArrayTaskThrottle=1",
    );

    // A second submission waits for the first, which squeue's filters must not hide, and for the user's job.
    let again = format!("run study.toml --out 'on slurm' --slurm -- -H -d afterok:{}", jobs[0]);
    let printed = cluster.call(cluster.0.command(&again).env("SQUEUE_STATES", "RUNNING"));
    let later: Vec<&str> = printed.lines().filter_map(|line| line.split(' ').next()).collect();
    let waiting =
        cluster.call(Command::new("squeue").args(["--noheader", "--format=%E", "--jobs", later[0]]));
    assert_has(&waiting, &format!("afterok:{}", jobs[0]));
    assert_has(&waiting, &format!("afterany:{}", jobs[3]));
    cluster.call(Command::new("scancel").args(later));

    cluster.call(Command::new("scancel").arg(format!("{}_1", jobs[2])));
    cluster.call(Command::new("scontrol").args(["release", &jobs[0], &jobs[1], &format!("{}_0", jobs[2])]));
    cluster.drain();
    assert!(!cluster.0.path("on slurm/manifest.json").exists());

    assert_eq!(cluster.submit("-- --cpus-per-task=2").1, ["evaluate 1", "report 1"]);
    cluster.drain();
    cluster.0.run("run study.toml --out here");
    assert_eq!(cluster.0.estimates("on slurm"), cluster.0.estimates("here"));
    assert_has(&cluster.0.read("on slurm/tables/times.md"), "a cluster job");
}
