//! One running copy of a program, which answers a line with a line.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use ts_base::limits;

use super::family::Family;

/// Bytes of standard error that are kept.
const TAIL: usize = 2000;
/// From asking a program to terminate to killing it.
const NOTICE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_millis(2);

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn wait_until(deadline: Instant, mut happened: impl FnMut() -> bool) {
    while !happened() && Instant::now() < deadline {
        thread::sleep(POLL);
    }
}

/// Why a request got no line of its own.
pub(super) enum Silence {
    TimedOut,
    Ended,
    /// This line came before the request.
    Unasked(String),
}

/// How a program ended.
pub(super) struct Ending {
    pub(super) status: String,
    /// The end of its standard error.
    pub(super) last_words: String,
}

struct Pipes {
    requests: Sender<String>,
    answers: Receiver<String>,
}

fn write_requests(requests: Receiver<String>, mut stdin: ChildStdin) -> io::Result<()> {
    requests.iter().try_for_each(|line| stdin.write_all(line.as_bytes()))
}

fn read_answers(stdout: ChildStdout, answers: SyncSender<String>) {
    let mut stdout = BufReader::new(stdout);
    let mut line = Vec::new();
    while let Ok(1..) = stdout.by_ref().take(limits::FILE_BYTES).read_until(b'\n', &mut line) {
        if !line.trim_ascii().is_empty() {
            // Reading goes on when nobody listens, so that a program may print as it cleans up.
            let _ = answers.send(String::from_utf8_lossy(&line).into_owned());
        }
        line.clear();
    }
}

fn keep_tail(mut stderr: ChildStderr, tail: &Mutex<Vec<u8>>) {
    let mut chunk = [0; TAIL];
    while let Ok(length @ 1..) = stderr.read(&mut chunk) {
        let mut tail = lock(tail);
        tail.extend_from_slice(&chunk[..length]);
        let excess = tail.len().saturating_sub(TAIL);
        tail.drain(..excess);
    }
}

/// Each pipe has its own thread, so that a program that neither reads nor writes still times out.
pub(super) struct Worker {
    child: Child,
    family: Family,
    /// `None` once the program has been asked to exit.
    pipes: Option<Pipes>,
    complaints: Arc<Mutex<Vec<u8>>>,
    /// Ends when the last process of the family closes standard error.
    listener: JoinHandle<()>,
}

impl Worker {
    pub(super) fn start(words: &[String], folder: &Path) -> io::Result<Self> {
        let program = Path::new(&words[0]);
        let is_path = program.components().count() > 1;
        let mut command = Command::new(if is_path { folder.join(program) } else { program.to_owned() });
        command.args(&words[1..]).current_dir(folder);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let family = Family::adopt(&mut command);
        let mut child = command.spawn()?;

        let stdin = child.stdin.take().expect("it is piped");
        let (requests, pending) = channel();
        thread::spawn(move || write_requests(pending, stdin));

        let stdout = child.stdout.take().expect("it is piped");
        let (answered, answers) = sync_channel(1);
        thread::spawn(move || read_answers(stdout, answered));

        let stderr = child.stderr.take().expect("it is piped");
        let complaints = Arc::<Mutex<Vec<u8>>>::default();
        let tail = complaints.clone();
        let listener = thread::spawn(move || keep_tail(stderr, &tail));

        Ok(Self { child, family, pipes: Some(Pipes { requests, answers }), complaints, listener })
    }

    pub(super) fn exchange(&self, request: String, timeout: Duration) -> Result<String, Silence> {
        let pipes = self.pipes.as_ref().ok_or(Silence::Ended)?;
        if let Ok(line) = pipes.answers.try_recv() {
            return Err(Silence::Unasked(line));
        }
        // If the program has closed its input, the missing answer says so.
        let _ = pipes.requests.send(request + "\n");
        pipes.answers.recv_timeout(timeout).map_err(|error| match error {
            RecvTimeoutError::Timeout => Silence::TimedOut,
            RecvTimeoutError::Disconnected => Silence::Ended,
        })
    }

    /// Closes standard input, which asks the program to exit.
    pub(super) fn close(&mut self) {
        self.pipes = None;
    }

    fn has_exited(&mut self) -> bool {
        !matches!(self.child.try_wait(), Ok(None))
    }

    /// Lets the program exit by itself until `deadline`, and then ends it and all that it started.
    pub(super) fn end(mut self, deadline: Instant) -> Ending {
        self.close();
        wait_until(deadline, || self.has_exited());
        self.family.terminate();
        wait_until(Instant::now() + NOTICE, || self.has_exited() && self.listener.is_finished());
        // Killing fails only if the program has ended already.
        let _ = self.child.kill();
        let status = self.child.wait().map_or_else(|error| error.to_string(), |status| status.to_string());
        let last_words = String::from_utf8_lossy(&lock(&self.complaints)).trim().to_owned();
        Ending { status, last_words }
    }
}
