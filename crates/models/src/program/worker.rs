//! Persistent child processes that answer a line with a line.

use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use ts_core::limits;

/// Bytes of standard error that are kept.
const TAIL: usize = 2000;
/// A program that breaks down this often before its first answer is not started again.
const PATIENCE: usize = 4;

/// Why no answer came.
pub(super) enum Breakdown {
    TimedOut(String),
    Ended(String),
    /// No answer can be expected to any request.
    Hopeless(String),
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits a moment for something that is about to happen.
fn soon(mut happened: impl FnMut() -> bool) {
    let start = Instant::now();
    while !happened() && start.elapsed() < Duration::from_millis(300) {
        thread::sleep(Duration::from_millis(2));
    }
}

/// Each pipe has its own thread, so that a program that neither reads nor writes still times out.
struct Worker {
    child: Child,
    requests: Option<Sender<String>>,
    answers: Receiver<Vec<u8>>,
    complaints: Arc<Mutex<Vec<u8>>>,
    listener: JoinHandle<()>,
}

impl Worker {
    fn start(command: &[String], folder: &Path) -> std::io::Result<Self> {
        let program = Path::new(&command[0]);
        let program =
            if program.components().count() > 1 { folder.join(program) } else { program.to_owned() };
        let mut child = Command::new(program)
            .args(&command[1..])
            .current_dir(folder)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()?;
        let (Some(mut stdin), Some(stdout), Some(mut stderr)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            unreachable!("all three are piped")
        };
        let ((requests, pending), (answered, answers)) = (channel::<String>(), sync_channel(1));
        thread::spawn(move || pending.iter().try_for_each(|line| stdin.write_all(line.as_bytes())));
        thread::spawn(move || {
            let (mut stdout, mut line) = (BufReader::new(stdout), Vec::new());
            while let Ok(1..) = stdout.by_ref().take(limits::FILE_BYTES).read_until(b'\n', &mut line) {
                let line = std::mem::take(&mut line);
                if !line.trim_ascii().is_empty() && answered.send(line).is_err() {
                    break;
                }
            }
        });
        let complaints = Arc::<Mutex<Vec<u8>>>::default();
        let (kept, mut chunk) = (complaints.clone(), [0; TAIL]);
        let listener = thread::spawn(move || {
            while let Ok(length @ 1..) = stderr.read(&mut chunk) {
                let mut kept = lock(&kept);
                kept.extend_from_slice(&chunk[..length]);
                let excess = kept.len().saturating_sub(TAIL);
                kept.drain(..excess);
            }
        });
        Ok(Self { child, requests: Some(requests), answers, complaints, listener })
    }

    /// Ends the program, and gives how it ended and its last words.
    fn bury(mut self) -> (String, String) {
        let status = self.stop();
        soon(|| self.listener.is_finished());
        let words = String::from_utf8_lossy(&lock(&self.complaints)).trim().to_owned();
        (status, if words.is_empty() { words } else { format!("; its standard error ends:\n{words}") })
    }

    /// Closes standard input, which asks the program to exit, and kills it if it does not.
    fn stop(&mut self) -> String {
        self.requests = None;
        soon(|| !matches!(self.child.try_wait(), Ok(None)));
        // Killing fails only if the program has ended already.
        let _ = self.child.kill();
        self.child.wait().map_or_else(|error| error.to_string(), |status| status.to_string())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.stop();
    }
}

/// As many workers as there are threads asking at once, each started when it is first needed.
pub(super) struct Pool {
    command: Vec<String>,
    folder: PathBuf,
    timeout: Duration,
    idle: Mutex<Vec<Worker>>,
    has_answered: AtomicBool,
    breakdowns: AtomicUsize,
}

impl Pool {
    pub(super) fn new(command: Vec<String>, folder: PathBuf, timeout: Duration) -> Self {
        Self {
            command,
            folder,
            timeout,
            idle: Mutex::default(),
            has_answered: false.into(),
            breakdowns: 0.into(),
        }
    }

    /// Sends a request and hands the answer to `read`, whose error says how the protocol was broken.
    pub(super) fn ask<T>(
        &self,
        request: String,
        read: impl FnOnce(&str) -> Result<T, String>,
    ) -> Result<T, Breakdown> {
        let name = self.command.join(" ");
        let idle = lock(&self.idle).pop();
        let worker = idle.map_or_else(|| Worker::start(&self.command, &self.folder), Ok);
        let worker =
            worker.map_err(|error| Breakdown::Hopeless(format!("`{name}` could not be started: {error}")))?;
        // If the program has closed its input, the missing answer says so.
        let _ = worker.requests.as_ref().map(|requests| requests.send(request + "\n"));
        let error =
            match worker.answers.recv_timeout(self.timeout).map(|line| read(&String::from_utf8_lossy(&line)))
            {
                Ok(Ok(answer)) => {
                    self.has_answered.store(true, Relaxed);
                    lock(&self.idle).push(worker);
                    return Ok(answer);
                }
                Ok(Err(mistake)) => {
                    return Err(Breakdown::Hopeless(format!("`{name}` {mistake}{}", worker.bury().1)));
                }
                Err(error) => error,
            };
        let (status, words) = worker.bury();
        let (kind, message): (fn(String) -> Breakdown, _) = match error {
            RecvTimeoutError::Timeout => (
                Breakdown::TimedOut,
                format!("`{name}` gave no answer in {:?} (does it flush its output?){words}", self.timeout),
            ),
            RecvTimeoutError::Disconnected => {
                (Breakdown::Ended, format!("`{name}` ended without an answer ({status}){words}"))
            }
        };
        let hopeless =
            self.breakdowns.fetch_add(1, Relaxed) + 1 >= PATIENCE && !self.has_answered.load(Relaxed);
        Err(if hopeless { Breakdown::Hopeless(message) } else { kind(message) })
    }
}
