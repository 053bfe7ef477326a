//! Results that are stored with what they cost.

use std::ops::AddAssign;
use std::time::Instant;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Cost {
    pub(super) seconds: f64,
    /// The seconds times the threads.
    pub(super) core_seconds: f64,
}

impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.seconds += other.seconds;
        self.core_seconds += other.core_seconds;
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Timed<T>(pub(super) T, pub(super) Cost);

pub(super) fn timed<T, E>(work: impl FnOnce() -> Result<T, E>) -> Result<Timed<T>, E> {
    let start = Instant::now();
    let result = work()?;
    let seconds = start.elapsed().as_secs_f64();
    Ok(Timed(result, Cost { seconds, core_seconds: seconds * rayon::current_num_threads() as f64 }))
}
