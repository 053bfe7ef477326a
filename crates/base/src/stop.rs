//! Giving up long work at a user's wish, in a process that lives on.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

thread_local!(static OBEYED: OnceCell<Stop> = const { OnceCell::new() });

/// A switch for the threads of one piece of work.
///
/// Once it is [requested](Self::request), each thread that [obeys](Self::obey) it unwinds from its next
/// [`check`](Self::check), as from a panic without a message. So run the work in a rayon pool of its own,
/// whose threads obey from their start, and catch the unwinding outside it.
#[derive(Clone, Debug, Default)]
pub struct Stop(Arc<AtomicBool>);

impl Stop {
    /// Binds the present thread to this switch for the rest of its life, unless it has one already.
    pub fn obey(&self) {
        OBEYED.with(|obeyed| _ = obeyed.set(self.clone()));
    }

    /// The switch that the present thread obeys, to hand on to a thread that it starts.
    pub fn obeyed() -> Option<Self> {
        OBEYED.with(|obeyed| obeyed.get().cloned())
    }

    /// Asks the work to end.
    pub fn request(&self) {
        self.0.store(true, Relaxed);
    }

    /// Unwinds if the present thread's work is to end. Loops that can take seconds call it.
    #[inline]
    pub fn check() {
        if OBEYED.with(|obeyed| obeyed.get().is_some_and(|stop| stop.0.load(Relaxed))) {
            std::panic::resume_unwind(Box::new("the work was stopped"));
        }
    }
}

#[test]
fn a_request_unwinds_the_threads_that_obey_it_and_no_others() {
    let stop = Stop::default();
    let unwinds = |obeyed: Stop| {
        let work = move || {
            obeyed.obey();
            let handed_on = Stop::obeyed().unwrap();
            std::thread::spawn(move || (handed_on.obey(), Stop::check())).join().is_err()
        };
        std::thread::spawn(work).join().unwrap()
    };
    assert!(!unwinds(stop.clone()));
    stop.request();
    assert!(unwinds(stop));
    assert!(!unwinds(Stop::default()));
    Stop::check();
}

/// The result of `work`, or the message of its panic. Work that was stopped goes on unwinding, so that
/// it is never stored as a failure.
pub fn contained<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(|payload| {
        Stop::check();
        let literal = payload.downcast_ref::<&str>().map(|message| (*message).to_owned());
        literal
            .or_else(|| payload.downcast_ref::<String>().cloned())
            .unwrap_or_else(|| "no message".to_owned())
    })
}
