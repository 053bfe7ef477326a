//! Showing a training's progress on standard error: a bar on a terminal, and now and then a line elsewhere.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use ts_base::Progress;
use ts_core::Provenance;

/// The least time between two lines.
const LINE_INTERVAL: Duration = Duration::from_secs(10);

/// A bar that is drawn only when it moves, so that nothing runs beside a timed estimate.
pub(crate) fn bar(message: String, total: usize, is_shown: bool) -> ProgressBar {
    let target = if is_shown { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
    let style = ProgressStyle::with_template("{msg} {wide_bar} {pos}/{len}, {eta} left")
        .expect("the template is sound");
    ProgressBar::with_draw_target(Some(total as u64), target).with_style(style).with_message(message)
}

/// What to say when a training has ended, with the lines to paste if `auto` picked anything.
pub(crate) fn outcome_of_training(subject: &str, provenance: &Provenance) -> String {
    let Provenance { second_stage, failed, simulations, picked, .. } = provenance;
    let outcome = format!("trained {subject}: {second_stage}; {failed} of {simulations} simulations failed");
    match picked {
        Some(lines) => format!(
            "{outcome}\nauto picked these settings, which can be pasted into the estimator's table:\n{lines}"
        ),
        None => outcome,
    }
}

struct Task {
    bar: ProgressBar,
    started: Instant,
}

impl Drop for Task {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

struct State {
    task: Option<Task>,
    last_line: Instant,
}

/// Shows one task after another. The last is cleared when this is dropped.
pub(crate) struct Gauge {
    /// What stands before a task's name.
    prefix: String,
    is_shown: bool,
    state: Mutex<State>,
}

impl Gauge {
    pub(crate) fn new(prefix: String, is_shown: bool) -> Self {
        Self { prefix, is_shown, state: Mutex::new(State { task: None, last_line: Instant::now() }) }
    }

    pub(crate) fn watch(&self, progress: Progress) {
        self.show(progress.task, progress.done, progress.total);
    }

    /// A task starts when none of it is done.
    pub(crate) fn show(&self, task: &str, done: usize, total: usize) {
        if let Some(line) = self.advance(task, done, total, Instant::now()) {
            eprintln!("{line}");
        }
    }

    /// Takes the bar away, so that a line can be printed.
    pub(crate) fn clear(&self) {
        self.state.lock().unwrap_or_else(PoisonError::into_inner).task = None;
    }

    /// Moves the bar, and gives a line if one is due in its place.
    fn advance(&self, name: &str, done: usize, total: usize, now: Instant) -> Option<String> {
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        if done == 0 || done == total {
            state.task = None;
        }
        if done == 0 && self.is_shown {
            let bar = bar(format!("{}{name}", self.prefix), total, true);
            bar.tick();
            state.task = Some(Task { bar, started: now });
        }
        // The reports of several threads can overtake one another.
        let task = state.task.as_ref().filter(|task| done as u64 > task.bar.position())?;
        task.bar.set_position(done as u64);
        if !task.bar.is_hidden() || now - state.last_line < LINE_INTERVAL {
            return None;
        }
        let left = (now - task.started).mul_f64(total.saturating_sub(done) as f64 / done as f64);
        state.last_line = now;
        Some(format!("{}{name}, {}% done, {} left", self.prefix, 100 * done / total, HumanDuration(left)))
    }
}

#[test]
fn without_a_terminal_a_line_now_and_then_tells_the_time_left() {
    let gauge = Gauge::new("TS: ".to_owned(), true);
    let start = Instant::now();
    let report = |done, seconds| gauge.advance("simulating", done, 100, start + Duration::from_secs(seconds));
    assert_eq!(report(0, 0), None);
    gauge.state.lock().unwrap().task.as_ref().unwrap().bar.set_draw_target(ProgressDrawTarget::hidden());
    assert_eq!(report(10, 5), None);
    assert_eq!(report(25, 11).unwrap(), "TS: simulating, 25% done, 33 seconds left");
    assert_eq!(report(30, 12), None);
    assert_eq!(report(28, 30), None);
    assert_eq!(report(100, 40), None);
    assert_eq!(report(99, 60), None);
}
