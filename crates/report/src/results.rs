//! What a study leaves behind: a manifest and a row for each estimate.

use serde::{Deserialize, Serialize};
use ts_base::LEVELS;

/// What was run, how and where.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The study's name.
    pub name: String,
    /// The version of tsbench that ran it.
    pub tsbench: String,
    /// The command that reproduces it.
    pub command: String,
    /// The seed of all its random streams.
    pub seed: u64,
    /// The number of test records at each length.
    pub runs: usize,
    /// The machine that wrote the results.
    pub machine: Machine,
    /// The estimated parameters, and then any derived quantities.
    pub parameters: Vec<Parameter>,
    /// Lines to draw beside the mean squared errors.
    pub references: Vec<Reference>,
    /// Each estimator at each point of the sweeps.
    pub cases: Vec<Case>,
    /// The experiment, with every default filled in.
    pub settings: serde_json::Value,
    /// Reasons not to trust the study as a whole.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<StudyWarning>,
}

/// A warning that is about no single run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StudyWarning {
    /// The name by which programs know it.
    pub code: String,
    /// The warning in words.
    pub message: String,
}

impl StudyWarning {
    /// A warning from its code and its words.
    pub fn new(code: &str, message: &str) -> Self {
        Self { code: code.to_owned(), message: message.to_owned() }
    }
}

/// A computer, as far as it matters to a timing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Machine {
    /// Its network name.
    pub host: String,
    /// The processor's model.
    pub cpu: String,
    /// The vector instructions in use.
    pub instruction_set: String,
    /// The operating system and architecture.
    pub system: String,
}

impl Machine {
    /// This machine.
    pub fn current() -> Self {
        let linux = std::fs::read_to_string("/proc/cpuinfo").ok().and_then(|text| {
            Some(text.lines().find(|line| line.starts_with("model name"))?.split_once(':')?.1.to_owned())
        });
        let macos = || {
            let output = std::process::Command::new("sysctl")
                .args(["-n", "machdep.cpu.brand_string"])
                .output()
                .ok()?;
            String::from_utf8(output.stdout).ok().filter(|_| output.status.success())
        };
        let cpu = linux.or_else(|| std::env::var("PROCESSOR_IDENTIFIER").ok()).or_else(macos);
        Self {
            host: gethostname::gethostname().to_string_lossy().into_owned(),
            cpu: cpu.as_deref().unwrap_or("an unknown processor").trim().to_owned(),
            instruction_set: ts_base::instruction_set().to_owned(),
            system: format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
        }
    }
}

impl std::fmt::Display for Machine {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{} ({}, {})", self.cpu, self.instruction_set, self.system)
    }
}

/// An estimated parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// The prior's lower bound.
    pub low: f64,
    /// The prior's upper bound.
    pub high: f64,
    /// Whether its scale is logarithmic. It is then drawn so, and its logarithm is scored too.
    pub log: bool,
    /// Errors larger than this are gross.
    pub gross_error: f64,
    /// The formula of a derived quantity, whose bounds are those of draws from the prior.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub formula: Option<String>,
}

impl Parameter {
    /// A parameter on a linear axis, whose gross errors exceed a twentieth of its range.
    pub fn new(name: &str, low: f64, high: f64) -> Self {
        Self { name: name.to_owned(), low, high, log: false, gross_error: (high - low) / 20.0, formula: None }
    }
}

/// The line MSE = `n_mse`/N.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Reference {
    /// Its entry in the legend.
    pub label: String,
    /// N times its mean squared error.
    pub n_mse: f64,
}

/// One estimator with one record length and one value of each swept setting.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Case {
    /// The estimator's name.
    pub estimator: String,
    /// The record length, N.
    pub samples: usize,
    /// The number of training simulations, m.
    pub train_size: Option<usize>,
    /// The other swept settings, as `key=value, …`.
    pub setting: String,
    /// Whether it is the exact posterior mean, which nothing beats over the prior.
    pub is_floor: bool,
    /// How it was trained.
    pub training: Option<Training>,
    /// Where and when its times were measured.
    pub timings: Vec<Timing>,
}

impl Case {
    /// An estimator that is not trained and not swept.
    pub fn new(estimator: &str, samples: usize) -> Self {
        Self { estimator: estimator.to_owned(), samples, ..Self::default() }
    }
}

/// The cost and the outcome of training.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Training {
    /// The elapsed time of simulating and fitting.
    pub seconds: f64,
    /// The elapsed time multiplied by the threads at hand.
    pub core_seconds: f64,
    /// The second stage in words; with `auto`, the one that was picked.
    pub second_stage: String,
    /// The number of training and calibration simulations.
    pub simulations: usize,
    /// How many of them failed.
    pub failed: usize,
    /// What `auto` picked, as lines of an experiment file.
    #[serde(default)]
    pub picked: Option<String>,
}

/// Where some of a case's times come from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// The machine that measured them.
    pub machine: Machine,
    /// When the run that measured them started, in RFC 3339 form.
    pub started: String,
    /// Whether that was an earlier run than the one that wrote the results.
    pub earlier: bool,
    /// Whether they come from a cluster job, which may have shared its node.
    pub cluster: bool,
    /// Whether an estimator that had hung was still running beside them.
    pub disturbed: bool,
}

/// One estimate of one parameter.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Row {
    /// The [`Case::estimator`].
    pub estimator: String,
    /// The [`Case::samples`].
    pub samples: usize,
    /// The [`Case::train_size`].
    pub train_size: Option<usize>,
    /// The [`Case::setting`].
    pub setting: String,
    /// The test record's number, from 0.
    pub run: usize,
    /// The parameter's name.
    pub parameter: String,
    /// Its true value.
    pub truth: f64,
    /// Its estimate, unless the run failed.
    pub estimate: Option<f64>,
    /// The lower end of the 95% interval.
    pub lower: Option<f64>,
    /// The upper end of the 95% interval.
    pub upper: Option<f64>,
    /// `ok`, or the code of the failure.
    pub status: String,
    /// The time from the raw record to the estimate.
    pub seconds: Option<f64>,
    /// The codes of the warnings, separated by spaces.
    pub warnings: String,
    /// The failure in words.
    pub message: String,
    /// The Cramér–Rao bound on the variance.
    pub bound: Option<f64>,
    /// The variance that asymptotic theory predicts.
    pub predicted_variance: Option<f64>,
    /// Whether the interval at each of the [`LEVELS`] contains the truth.
    pub covered: [Option<bool>; LEVELS.len()],
    /// The share of the posterior's draws that are below the truth.
    pub rank: Option<f64>,
    /// The share that are nearer to the posterior's mean than the truth, over all parameters together.
    pub joint_rank: Option<f64>,
}

impl Row {
    /// The status of a run whose record could not be simulated, which is no estimator's failure.
    pub const NOT_SIMULATED: &str = "simulation-failed";

    /// A row with the status `ok` and nothing measured yet.
    pub fn new(case: &Case, run: usize, parameter: &str, truth: f64) -> Self {
        Self {
            estimator: case.estimator.clone(),
            samples: case.samples,
            train_size: case.train_size,
            setting: case.setting.clone(),
            run,
            parameter: parameter.to_owned(),
            truth,
            status: "ok".to_owned(),
            ..Self::default()
        }
    }

    pub(crate) fn error(&self) -> Option<f64> {
        Some(self.estimate? - self.truth)
    }

    /// The error of the logarithm, unless the estimate or the truth is not positive.
    pub(crate) fn log_error(&self) -> Option<f64> {
        Some(self.estimate?.ln() - self.truth.ln()).filter(|error| error.is_finite())
    }
}
