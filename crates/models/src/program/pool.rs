//! The copies of a program that are kept alive, and what is done when one breaks down.

use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::worker::{Silence, Worker, lock};

/// A program that breaks down this often before its first answer is not started again.
const PATIENCE: usize = 4;
/// The time that a program has to clean up after its last request.
const CLEAN_UP: Duration = Duration::from_secs(10);
/// The same after a breakdown, which other requests are waiting behind.
const SHORT_CLEAN_UP: Duration = Duration::from_secs(1);
/// Characters of a wrong line that a message shows.
const QUOTED: usize = 80;

/// Why no answer came.
pub(super) enum Breakdown {
    TimedOut(String),
    /// The program ended, or wrote something else. That costs this request alone.
    Lost(String),
    /// No answer can be expected to any request.
    Hopeless(String),
}

/// The start of a line, in quotes.
pub(super) fn quoted(line: &str) -> String {
    format!("{:?}", line.trim().chars().take(QUOTED).collect::<String>())
}

/// How a program has done so far.
enum Standing {
    Unproven { breakdowns: usize },
    HasAnswered,
    GivenUp(String),
}

/// As many workers as there are threads asking at once, each started when it is first needed.
pub(super) struct Pool {
    command: Vec<String>,
    folder: PathBuf,
    timeout: Duration,
    idle: Mutex<Vec<Worker>>,
    standing: Mutex<Standing>,
}

impl Pool {
    pub(super) fn new(command: Vec<String>, folder: PathBuf, timeout: Duration) -> Self {
        let standing = Mutex::new(Standing::Unproven { breakdowns: 0 });
        Self { command, folder, timeout, idle: Mutex::default(), standing }
    }

    /// Sends a request and hands the answer to `read`, whose error says how the protocol was broken.
    pub(super) fn ask<T>(
        &self,
        request: String,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, Breakdown> {
        let worker = self.worker()?;
        let outcome = worker.exchange(request, self.timeout).map(|line| read(&line));
        let timed_out = matches!(outcome, Err(Silence::TimedOut));
        let fault = match outcome {
            Ok(Ok(answer)) => {
                *lock(&self.standing) = Standing::HasAnswered;
                lock(&self.idle).push(worker);
                return Ok(answer);
            }
            Ok(Err(mistake)) => Some(mistake),
            Err(Silence::Unasked(line)) => Some(format!(
                "wrote {} when nothing was asked; other text belongs on standard error",
                quoted(&line)
            )),
            Err(Silence::TimedOut) => Some(format!(
                "gave no answer in {:?}, the `timeout` beside its `command` (does it flush its output?)",
                self.timeout
            )),
            Err(Silence::Ended) => None,
        };

        let grace = if timed_out { Duration::ZERO } else { SHORT_CLEAN_UP };
        let ending = worker.end(Instant::now() + grace);
        let fault = fault.unwrap_or_else(|| format!("ended without an answer ({})", ending.status));
        let mut message = format!("`{}` {fault}", self.name());
        if !ending.last_words.is_empty() {
            message += &format!("; its standard error ends:\n{}", ending.last_words);
        }
        Err(self.count_breakdown(message, timed_out))
    }

    fn name(&self) -> String {
        self.command.join(" ")
    }

    fn worker(&self) -> Result<Worker, Breakdown> {
        if let Standing::GivenUp(reason) = &*lock(&self.standing) {
            return Err(Breakdown::Hopeless(reason.clone()));
        }
        if let Some(worker) = lock(&self.idle).pop() {
            return Ok(worker);
        }
        Worker::start(&self.command, &self.folder)
            .map_err(|error| Breakdown::Hopeless(format!("`{}` could not be started: {error}", self.name())))
    }

    fn count_breakdown(&self, message: String, timed_out: bool) -> Breakdown {
        let mut standing = lock(&self.standing);
        if let Standing::Unproven { breakdowns } = &mut *standing {
            *breakdowns += 1;
            if *breakdowns >= PATIENCE {
                *standing = Standing::GivenUp(message.clone());
                return Breakdown::Hopeless(message);
            }
        }
        if timed_out { Breakdown::TimedOut(message) } else { Breakdown::Lost(message) }
    }
}

impl Drop for Pool {
    /// All copies clean up at the same time.
    fn drop(&mut self) {
        let mut workers = std::mem::take(&mut *lock(&self.idle));
        workers.iter_mut().for_each(Worker::close);
        let deadline = Instant::now() + CLEAN_UP;
        for worker in workers {
            worker.end(deadline);
        }
    }
}
