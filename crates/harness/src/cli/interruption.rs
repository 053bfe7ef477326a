//! Keeping what is finished when the process is told to end, by Ctrl-C or SIGTERM.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use ts_base::Stop;

use crate::Error;
use crate::progress::say;

/// The time between two looks for a signal. Not every system can wait for one.
const PAUSE: Duration = Duration::from_millis(25);
/// A second signal ends the process at once, unless it comes this soon: `timeout` and other launchers send each
/// twice.
const ECHO: Duration = Duration::from_millis(300);
/// As much as a program's main thread has.
const STACK: usize = 8 << 20;

/// Whether the process was started deaf to a signal, as a script's background job is to Ctrl-C. Only
/// Linux tells.
fn is_ignored(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0);
    mask & (1 << (signal - 1)) != 0
}

/// Until it gives way, a signal is only noted.
#[derive(Default)]
pub(super) struct Interruption {
    /// The signal that has come, or 0.
    signal: Arc<AtomicUsize>,
    ends_at_once: Arc<AtomicBool>,
}

impl Interruption {
    pub(super) fn deferred() -> Self {
        let deferred = Self::default();
        let defer = |signal: i32| {
            flag::register_conditional_default(signal, deferred.ends_at_once.clone())?;
            flag::register_usize(signal, deferred.signal.clone(), signal as usize).map(drop)
        };
        if let Err(error) =
            [SIGINT, SIGTERM].into_iter().filter(|&signal| !is_ignored(signal)).try_for_each(defer)
        {
            say(format_args!("note: an interruption would lose what is finished: {error}"));
        }
        let (signal, ends_at_once) = (deferred.signal.clone(), deferred.ends_at_once.clone());
        // Without this thread, a second signal waits like the first.
        let _ = std::thread::Builder::new().spawn(move || {
            while signal.load(SeqCst) == 0 && !ends_at_once.load(SeqCst) {
                std::thread::sleep(PAUSE);
            }
            std::thread::sleep(ECHO);
            ends_at_once.store(true, SeqCst);
        });
        deferred
    }

    pub(super) fn has_come(&self) -> bool {
        self.signal.load(SeqCst) != 0
    }

    /// Ends the process as the signal would have, if one has come. Later ones end it at once.
    fn give_way(&self) {
        self.ends_at_once.store(true, SeqCst);
        if self.has_come() {
            let _ = signal_hook::low_level::emulate_default_handler(self.signal.load(SeqCst) as i32);
            std::process::exit(1);
        }
    }

    /// Does `work` on threads of its own, and then `keep`. At a signal it does `keep` without waiting for the
    /// work, which may hang, and ends the process.
    pub(super) fn run<T: Send>(
        &self,
        work: impl FnOnce() -> T + Send,
        keep: impl FnOnce() -> Result<(), Error>,
    ) -> Result<T, Error> {
        let stop = Stop::default();
        let obeyed = stop.clone();
        let builder = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
        let pool = builder.stack_size(STACK).start_handler(move |_| obeyed.obey()).build();
        let pool = pool.map_err(|error| Error::Failed(format!("no threads could be started: {error}")))?;
        std::thread::scope(|scope| {
            let (running, end) = channel::<()>();
            let worker = scope.spawn(|| {
                let _running = running;
                pool.install(work)
            });
            while !self.has_come() && end.recv_timeout(PAUSE) == Err(RecvTimeoutError::Timeout) {}
            if self.has_come() {
                stop.request();
                say("\ninterrupted; keeping what is finished, unless this is interrupted again");
            }
            let kept = keep();
            if let (true, Err(error)) = (self.has_come(), &kept) {
                say(format_args!("error: {error}"));
            }
            self.give_way();
            let outcome = worker.join().unwrap_or_else(|panic| resume_unwind(panic));
            kept.map(|()| outcome)
        })
    }
}

/// Does `write` to its end, even if a signal comes meanwhile.
pub(super) fn uninterrupted<T>(write: impl FnOnce() -> T) -> T {
    let interruption = Interruption::deferred();
    let outcome = write();
    interruption.give_way();
    outcome
}
