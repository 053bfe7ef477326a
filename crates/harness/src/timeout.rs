//! Estimating on a thread of its own, so that a panic or a hang costs one record.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use ts_base::internal::{contained, send_progress_to};
use ts_base::{Estimate, Estimator, Failure, OnProgress, Purpose, Record, Stop, Stream, Transformed};

/// After this many time-outs in a row, an estimator is not tried again.
const PATIENCE: usize = 5;
/// A first estimate that is faster than this is repeated, so that it is timed warm like the rest.
const WARM_UP: f64 = 0.05;
const STACK: usize = 8 << 20;
/// How often the wait for an estimate looks whether the work is to stop, and how far it has come.
const STOP_INTERVAL: Duration = Duration::from_millis(100);

/// The threads of estimates that hung. Rust cannot stop them.
static ABANDONED: Mutex<Vec<JoinHandle<()>>> = Mutex::new(Vec::new());

/// Whether an estimate that hung may still be using a core.
pub(crate) fn is_disturbed() -> bool {
    ABANDONED.lock().is_ok_and(|threads| threads.iter().any(|thread| !thread.is_finished()))
}

/// A status other than `ok`, and its cause in words.
pub(crate) type Reason = (&'static str, String);

pub(crate) fn reason(failure: Failure) -> Reason {
    (failure.code(), failure.to_string())
}

pub(crate) struct Attempt {
    pub(crate) result: Result<Estimate, Reason>,
    pub(crate) seconds: Option<f64>,
}

impl Attempt {
    /// A failure that has no time.
    pub(crate) fn untried(reason: Reason) -> Self {
        Self { result: Err(reason), seconds: None }
    }
}

/// A run's number and its record.
pub(crate) type Job = (usize, Arc<Record>);

/// An estimator whose estimates are given up after the experiment's `timeout`.
pub(crate) struct TimeLimited {
    estimator: Arc<dyn Estimator>,
    seed: u64,
    parameters: usize,
    timeout: Duration,
    time_outs: AtomicUsize,
}

pub(crate) const TIMED_OUT: &str = "timed-out";

impl TimeLimited {
    pub(crate) fn new(estimator: Box<dyn Estimator>, experiment: &crate::Experiment) -> Arc<Self> {
        Arc::new(Self {
            estimator: Transformed::wrap(estimator, &experiment.prior).into(),
            seed: experiment.seed,
            parameters: experiment.prior.dimension(),
            timeout: Duration::from_secs_f64(experiment.timeout),
            time_outs: 0.into(),
        })
    }

    /// The estimator itself, for work that is not timed.
    pub(crate) fn estimator(&self) -> &dyn Estimator {
        self.estimator.as_ref()
    }

    fn attempt(&self, (run, record): &Job, estimate: &mut Estimate) -> Attempt {
        if self.time_outs.load(Relaxed) >= PATIENCE {
            return Attempt::untried((
                TIMED_OUT,
                format!("not tried, after {PATIENCE} estimates in a row ran past their `timeout`"),
            ));
        }
        if let Err(failure) = record.require_within(self.estimator.accepts()) {
            return Attempt::untried(reason(failure));
        }
        let stream = Stream::new(self.seed, Purpose::Estimation, *run as u64);
        let start = Instant::now();
        let outcome = contained(|| self.estimator.estimate_into(record, stream, estimate));
        let seconds = Some(start.elapsed().as_secs_f64());
        match outcome {
            Ok(Err(Failure::TimedOut(_))) => _ = self.time_outs.fetch_add(1, Relaxed),
            _ if start.elapsed() < self.timeout => self.time_outs.store(0, Relaxed),
            _ => {}
        }
        let result = match outcome {
            Ok(Ok(())) if estimate.values().len() == self.parameters => Ok(estimate.clone()),
            Ok(Ok(())) => Err(("failed", "the estimator did not set a value for each parameter".to_owned())),
            Ok(Err(failure)) => Err(reason(failure)),
            Err(message) => Err(("panicked", message)),
        };
        Attempt { result, seconds }
    }

    /// The attempts up to and with the first that hangs.
    fn until_hung(self: &Arc<Self>, jobs: &[Job], on_progress: Option<OnProgress>) -> Vec<Attempt> {
        // The attempts so far and when the last ended, or `None` once the thread is given up.
        let shared = Arc::new(Mutex::new(Some((Vec::new(), Instant::now()))));
        let (finished, end) = channel::<()>();
        let (limited, queue, progress) = (self.clone(), jobs.to_vec(), shared.clone());
        let stop = Stop::obeyed();
        let (sender, reports) = channel();
        let sender = on_progress.and(Some(sender));
        let work = move || {
            sender.into_iter().for_each(send_progress_to);
            stop.iter().for_each(Stop::obey);
            let (_finished, mut estimate) = (finished, Estimate::default());
            for (index, job) in queue.iter().enumerate() {
                Stop::check();
                let mut attempt = limited.attempt(job, &mut estimate);
                if index == 0 && attempt.result.is_ok() && attempt.seconds < Some(WARM_UP) {
                    attempt = limited.attempt(job, &mut estimate);
                }
                let mut state = progress.lock().expect("nothing panics under this lock");
                let Some((attempts, last)) = state.as_mut() else { return };
                attempts.push(attempt);
                *last = Instant::now();
            }
        };
        let thread = match std::thread::Builder::new().stack_size(STACK).spawn(work) {
            Ok(thread) => thread,
            Err(error) => {
                return vec![Attempt::untried(("failed", format!("no thread could be started: {error}")))];
            }
        };
        let lock = || shared.lock().expect("nothing panics under this lock");
        let left = || {
            lock().as_ref().map_or(Duration::ZERO, |(_, last)| self.timeout.saturating_sub(last.elapsed()))
        };
        let pass_on = || {
            Stop::check();
            on_progress.inspect(|on_progress| reports.try_iter().for_each(on_progress));
        };
        while !left().is_zero()
            && end.recv_timeout(left().min(STOP_INTERVAL)) == Err(RecvTimeoutError::Timeout)
        {
            pass_on();
        }
        pass_on();
        let mut attempts = lock().take().map(|(attempts, _)| attempts).unwrap_or_default();
        if attempts.len() < jobs.len() {
            self.time_outs.fetch_add(1, Relaxed);
            ABANDONED.lock().expect("nothing panics under this lock").push(thread);
            let cause = format!(
                "no estimate within {:?}; raise `timeout` at the top of the experiment",
                self.timeout
            );
            attempts.push(Attempt::untried((TIMED_OUT, cause)));
        } else {
            // Were the thread the estimator's last owner, the process could end during a program's clean-up.
            let _ = thread.join();
        }
        attempts
    }

    /// The attempt on one record, with reports from a method that makes any.
    pub(crate) fn estimate_aloud(self: &Arc<Self>, record: &Arc<Record>, on_progress: OnProgress) -> Attempt {
        self.until_hung(&[(0, record.clone())], Some(on_progress)).remove(0)
    }

    /// An attempt for each job, one at a time.
    pub(crate) fn estimate(self: &Arc<Self>, jobs: &[Job]) -> Vec<Attempt> {
        let mut attempts = Vec::new();
        while attempts.len() < jobs.len() {
            attempts.extend(self.until_hung(&jobs[attempts.len()..], None));
        }
        attempts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// As a user's estimator is written that knows nothing of irregular records.
    struct Unaware;

    impl Estimator for Unaware {
        fn estimate_into(&self, _: &Record, _: Stream, _: &mut Estimate) -> Result<(), Failure> {
            Err(Failure::NonFinite)
        }
    }

    #[test]
    fn an_irregular_record_never_reaches_an_estimator_that_has_not_opted_in() {
        let experiment = crate::Experiment::parse(
            "model = 'snr'\nsamples = 2\nprior.theta = { uniform = [2, 10] }",
            "a.toml",
        );
        let limited = TimeLimited::new(Box::new(Unaware), &experiment.unwrap());
        let jobs = [1.0, f64::NAN].map(|last| (0, Arc::new(Record::with_gaps(&[], &[[1.0, last]]).unwrap())));
        let statuses: Vec<_> =
            limited.estimate(&jobs).into_iter().map(|attempt| attempt.result.unwrap_err().0).collect();
        assert_eq!(statuses, ["non-finite", "unsupported-record"]);
    }
}
