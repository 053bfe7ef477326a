//! How far long work has come.

use std::cell::OnceCell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::Sender;

use crate::Stop;

/// The reports of each task, beside those of its start and its end.
const REPORTS: usize = 500;

/// The state of one task of a training, or of a slow estimate. Tasks follow one another, each at an even pace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The task, such as "simulating".
    pub task: &'static str,
    /// The work that is done.
    pub done: usize,
    /// All the work of the task.
    pub total: usize,
}

impl Progress {
    /// The `task` of the one report with which each round of a training begins. Its `done` are the rounds before
    /// it, and its `total` is the most that there can be in all.
    pub const ROUND: &str = "round";

    /// The report of a round that begins after `done` others, and that at most `further` may follow.
    pub fn round(done: usize, further: usize) -> Self {
        Self { task: Self::ROUND, done, total: done + 1 + further }
    }
}

thread_local!(static RECEIVER: OnceCell<Sender<Progress>> = const { OnceCell::new() });

/// From now on, the estimates on this thread report to `sender`. An estimator takes no callback of its own.
pub fn send_progress_to(sender: Sender<Progress>) {
    RECEIVER.with(|receiver| _ = receiver.set(sender));
}

/// Takes reports of progress, from any thread.
pub type OnProgress<'a> = &'a (dyn Fn(Progress) + Sync);
#[doc(hidden)]
pub type Watch<'a> = OnProgress<'a>;

/// Counts the work of one task.
pub struct Meter<'a> {
    on_progress: OnProgress<'a>,
    task: &'static str,
    done: AtomicUsize,
    total: usize,
}

impl<'a> Meter<'a> {
    /// Reports that the task has begun.
    pub fn start(on_progress: OnProgress<'a>, task: &'static str, total: usize) -> Self {
        on_progress(Progress { task, done: 0, total });
        Self { on_progress, task, done: AtomicUsize::new(0), total }
    }

    /// For a task within an estimate. It tells whoever [asked](send_progress_to) on this thread.
    pub fn of_estimate(task: &'static str, total: usize) -> Self {
        Self::start(
            &|progress| RECEIVER.with(|receiver| _ = receiver.get().map(|to| to.send(progress))),
            task,
            total,
        )
    }

    /// Tells nobody.
    pub fn silent() -> Self {
        Self::start(&|_| {}, "", 0)
    }

    /// Counts finished work, and stops here if asked to.
    pub fn add(&self, work: usize) {
        Stop::check();
        let before = self.done.fetch_add(work, Ordering::Relaxed);
        let done = (before + work).min(self.total);
        let step = self.total.div_ceil(REPORTS).max(1);
        if before < done && (done == self.total || done / step > before / step) {
            (self.on_progress)(Progress { task: self.task, done, total: self.total });
        }
    }
}
