//! The user's options for `sbatch`, some of which have to be merged with our own.

use crate::Error;

/// The short options of sbatch that need no value, and so may share a dash.
const FLAGS: &str = "HOQVWhsv";
/// The short option whose value is optional, and so is never the next word.
const NO_KILL: char = 'k';

/// An option that cannot simply be passed on.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Special {
    Array,
    Clusters,
    Dependency,
    Quiet,
    TestOnly,
    Wrap,
}

impl Special {
    /// sbatch takes any start of a name that is the start of no other option.
    fn of_long(written: &str) -> Option<Self> {
        let names = [
            (Self::Array, "array", "ar"),
            (Self::Clusters, "clusters", "cluster"),
            (Self::Dependency, "dependency", "dep"),
            (Self::Quiet, "quiet", "qui"),
            (Self::TestOnly, "test-only", "te"),
            (Self::Wrap, "wrap", "wr"),
        ];
        let found = names
            .iter()
            .find(|(_, name, shortest)| name.starts_with(written) && written.starts_with(shortest));
        found.map(|&(option, ..)| option)
    }

    fn of_short(letter: char) -> Option<Self> {
        match letter {
            'a' => Some(Self::Array),
            'M' => Some(Self::Clusters),
            'd' => Some(Self::Dependency),
            'Q' => Some(Self::Quiet),
            _ => None,
        }
    }

    fn has_value(self) -> bool {
        !matches!(self, Self::Quiet | Self::TestOnly)
    }
}

/// What follows `--` on the command line.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct SbatchOptions {
    /// Those that go to every job as they are.
    pub(super) passed_on: Vec<String>,
    /// The clusters to choose from, separated by commas.
    pub(super) clusters: Option<String>,
    /// What the first job waits for.
    pub(super) dependency: Option<String>,
    /// The most tasks of an array that run at once.
    pub(super) throttle: Option<u32>,
    /// The indices that came with the throttle, which are not used.
    pub(super) indices: Option<String>,
}

type Words<'a> = std::slice::Iter<'a, String>;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn value_of(option: &str, attached: Option<&str>, rest: &mut Words) -> Result<String, Error> {
    let value = attached.map(str::to_owned).or_else(|| rest.next().cloned());
    value.ok_or_else(|| Error::Input(format!("sbatch's option {option} needs a value")))
}

impl SbatchOptions {
    /// Reads the words as sbatch would, and the variables that stand in for those not given.
    pub(crate) fn read(words: &[String]) -> Result<Self, Error> {
        let mut options = Self::parse(words)?;
        let clusters = || variable("SBATCH_CLUSTERS").or_else(|| variable("SLURM_CLUSTERS"));
        options.clusters = options.clusters.or_else(clusters);
        if let (None, Some(array)) = (options.throttle, variable("SBATCH_ARRAY_INX")) {
            options.set_array("SBATCH_ARRAY_INX", &array)?;
        }
        Ok(options)
    }

    fn parse(words: &[String]) -> Result<Self, Error> {
        let mut options = Self::default();
        let mut rest = words.iter();
        while let Some(word) = rest.next() {
            if let Some(long) = word.strip_prefix("--") {
                options.take_long(long, &mut rest)?;
            } else if let Some(letters) = word.strip_prefix('-') {
                options.take_short(letters, &mut rest)?;
            } else {
                options.passed_on.push(word.clone());
            }
        }
        Ok(options)
    }

    fn take_long(&mut self, long: &str, rest: &mut Words) -> Result<(), Error> {
        let (name, attached) = long.split_once('=').map_or((long, None), |(name, value)| (name, Some(value)));
        match Special::of_long(name) {
            Some(option) => self.take(option, &format!("--{name}"), attached, rest),
            None => {
                self.passed_on.push(format!("--{long}"));
                Ok(())
            }
        }
    }

    /// Any number of flags, and then perhaps one option with its value.
    fn take_short(&mut self, letters: &str, rest: &mut Words) -> Result<(), Error> {
        let mut letters = letters.chars();
        while let Some(letter) = letters.next() {
            let written = format!("-{letter}");
            let is_flag = FLAGS.contains(letter);
            let attached = Some(letters.as_str()).filter(|value| !is_flag && !value.is_empty());
            match (Special::of_short(letter), attached) {
                (Some(option), _) => self.take(option, &written, attached, rest)?,
                (None, Some(value)) => self.passed_on.push(written + value),
                (None, None) if is_flag || letter == NO_KILL => self.passed_on.push(written),
                (None, None) => {
                    let value = value_of(&written, None, rest)?;
                    self.passed_on.extend([written, value]);
                }
            }
            if !is_flag {
                break;
            }
        }
        Ok(())
    }

    fn take(
        &mut self,
        option: Special,
        written: &str,
        attached: Option<&str>,
        rest: &mut Words,
    ) -> Result<(), Error> {
        let value = if option.has_value() { value_of(written, attached, rest)? } else { String::new() };
        match option {
            Special::Array => self.set_array(written, &value)?,
            Special::Clusters => self.clusters = Some(value),
            Special::Dependency => self.dependency = Some(value).filter(|list| !list.is_empty()),
            // It would hide the job's number. All else that sbatch prints is a warning or an error.
            Special::Quiet => {}
            Special::TestOnly | Special::Wrap => {
                return Err(Error::Input(format!(
                    "with sbatch's option {written}, the study's jobs would not run"
                )));
            }
        }
        Ok(())
    }

    fn set_array(&mut self, written: &str, value: &str) -> Result<(), Error> {
        let parts = value.split_once('%').and_then(|(indices, most)| Some((indices, most.parse().ok()?)));
        let Some((indices, throttle)) = parts else {
            return Err(Error::Input(format!(
                "{written} is {value:?}, but tsbench numbers the tasks itself: set their count with --array-size, \
                 and how many run at once with `-- --array=%4`"
            )));
        };
        self.throttle = Some(throttle);
        self.indices = Some(indices.to_owned()).filter(|indices| !indices.is_empty());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(line: &str) -> Result<SbatchOptions, Error> {
        SbatchOptions::parse(&shlex::split(line).unwrap())
    }

    #[test]
    fn every_way_to_write_an_option_means_the_same() {
        let expected = SbatchOptions {
            passed_on: vec!["-H".to_owned()],
            clusters: Some("a,b".to_owned()),
            dependency: Some("afterok:7".to_owned()),
            throttle: Some(4),
            indices: None,
        };
        for line in [
            "-H --clusters=a,b --dependency=afterok:7 --array=%4 --quiet",
            "-H --cluster a,b --dep afterok:7 --arr %4 --qui",
            "-M a,b -d afterok:7 -a %4 -Q -H",
            "-Mc -QHMa,b -dafterok:7 -a%4",
        ] {
            assert_eq!(parse(line).unwrap(), expected, "{line}");
        }
    }

    #[test]
    fn other_options_and_their_values_are_passed_on_as_they_are() {
        let line = "--cluster-constraint=x --deadline now+1hour -J -Q -pdata -k -t 5 --qos=a --comment 'a b'";
        let expected = SbatchOptions { passed_on: shlex::split(line).unwrap(), ..SbatchOptions::default() };
        assert_eq!(parse(line).unwrap(), expected);
    }

    #[test]
    fn options_that_cannot_be_obeyed_are_refused() {
        for line in ["--array=0-9", "-a 1-5%x", "--test-only", "--wrap=ls", "--dependency", "-p"] {
            assert!(matches!(parse(line), Err(Error::Input(_))), "{line}");
        }
    }
}
