//! Standard error: lines of text, and progress as a bar on a terminal, or now and then a line elsewhere.

use std::fmt::Display;
use std::io::Write;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressDrawTarget, ProgressStyle};
use ts_base::Progress;
use ts_core::Provenance;

/// The least time between two lines.
const LINE_INTERVAL: Duration = Duration::from_secs(10);

/// After this long without a line, one says that the work goes on.
const LONGEST_SILENCE: Duration = Duration::from_secs(12);

/// Writes a line to standard error. If that is closed or full the work goes on, where `eprintln!` would panic.
pub(crate) fn say(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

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

struct ShownTask {
    bar: ProgressBar,
    started: Instant,
}

impl Drop for ShownTask {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

struct GaugeState {
    /// What stands before a task's name: whose it is, and any round.
    prefix: String,
    round: String,
    /// When the prefix was set.
    started: Instant,
    task: Option<ShownTask>,
    last_line: Instant,
}

impl GaugeState {
    /// How far the work has come, unless a bar shows that or the last line is younger than `interval`.
    fn line_if_due(&mut self, interval: Duration, now: Instant) -> Option<String> {
        if now - self.last_line < interval || self.task.as_ref().is_some_and(|task| !task.bar.is_hidden()) {
            return None;
        }
        self.last_line = now;
        let Some(ShownTask { bar, started }) = &self.task else {
            let Self { prefix, round, started, .. } = self;
            return Some(format!(
                "{prefix}{round}still at work, after {} seconds",
                (now - *started).as_secs()
            ));
        };
        let share = bar.position() as f64 / bar.length()? as f64;
        let left = Duration::try_from_secs_f64((now - *started).as_secs_f64() * (1.0 - share) / share);
        let left = left.map(|left| format!(", {} left", HumanDuration(left))).unwrap_or_default();
        Some(format!("{}, {}% done{left}", bar.message(), (100.0 * share) as u32))
    }
}

/// Shows one task after another. The last is cleared when this is dropped.
pub(crate) struct Gauge {
    is_shown: bool,
    state: Mutex<GaugeState>,
}

impl Gauge {
    pub(crate) fn new(prefix: String, is_shown: bool) -> Self {
        let now = Instant::now();
        let state = GaugeState { prefix, round: String::new(), started: now, task: None, last_line: now };
        Self { is_shown, state: Mutex::new(state) }
    }

    fn state(&self) -> MutexGuard<'_, GaugeState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Goes on to the tasks of another estimator.
    pub(crate) fn turn_to(&self, name: &str) {
        let mut state = self.state();
        state.task = None;
        state.prefix = format!("{name}: ");
        state.round.clear();
        state.started = Instant::now();
    }

    pub(crate) fn watch(&self, Progress { task, done, total, .. }: Progress) {
        if task != Progress::ROUND {
            return self.show(task, done, total);
        }
        let mut state = self.state();
        let number = done + 1;
        state.task = None;
        state.round = format!("round {number} of at most {total}: ");
        state.last_line = Instant::now();
        match total - number {
            0 => say(format_args!("{}round {number}, the last", state.prefix)),
            further => {
                say(format_args!("{}round {number}, and at most {further} more may follow", state.prefix))
            }
        }
    }

    /// A task starts when none of it is done.
    pub(crate) fn show(&self, task: &str, done: usize, total: usize) {
        self.advance(task, done, total, Instant::now()).into_iter().for_each(say);
    }

    /// Ends a task that will not be finished.
    pub(crate) fn clear(&self) {
        self.state().task = None;
    }

    /// Takes any bar out of the way while something is printed.
    pub(crate) fn aside<T>(&self, print: impl FnOnce() -> T) -> T {
        match &self.state().task {
            Some(task) => task.bar.suspend(print),
            None => print(),
        }
    }

    /// Does `work`, and breaks any long silence in it, as of a search or of a task with few steps. A study does
    /// without this, since it needs a thread.
    pub(crate) fn with_signs_of_life<T>(&self, work: impl FnOnce() -> T) -> T {
        let (running, end) = channel::<()>();
        let break_silence = move || {
            while end.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout) {
                self.state().line_if_due(LONGEST_SILENCE, Instant::now()).into_iter().for_each(say);
            }
        };
        std::thread::scope(|scope| {
            let _running = running;
            // Without the thread there are only fewer lines.
            let _ = std::thread::Builder::new().spawn_scoped(scope, break_silence);
            work()
        })
    }

    /// Moves the bar, and gives a line if one is due in its place.
    fn advance(&self, name: &str, done: usize, total: usize, now: Instant) -> Option<String> {
        let mut state = self.state();
        if done == 0 || done == total {
            state.task = None;
        }
        if done == 0 && total > 0 && self.is_shown {
            let bar = bar(format!("{}{}{name}", state.prefix, state.round), total, true);
            bar.tick();
            state.task = Some(ShownTask { bar, started: now });
        }
        // The reports of several threads can overtake one another.
        let task = state.task.as_ref().filter(|task| done as u64 > task.bar.position())?;
        task.bar.set_position(done as u64);
        state.line_if_due(LINE_INTERVAL, now)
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

#[test]
fn a_long_silence_is_broken_with_or_without_a_task() {
    let gauge = Gauge::new("TS: ".to_owned(), true);
    let start = gauge.state().started;
    let line = |seconds| gauge.state().line_if_due(LONGEST_SILENCE, start + Duration::from_secs(seconds));
    assert_eq!(line(11), None);
    assert_eq!(line(13).unwrap(), "TS: still at work, after 13 seconds");
    gauge.state().round = "round 2 of at most 9: ".to_owned();
    gauge.show("trying features", 0, 4);
    gauge.state().task.as_ref().unwrap().bar.set_draw_target(ProgressDrawTarget::hidden());
    assert_eq!(line(20), None);
    assert_eq!(line(26).unwrap(), "TS: round 2 of at most 9: trying features, 0% done");
}
