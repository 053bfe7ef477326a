//! The choice between the explicit method and the stiff one.

/// Dormand and Prince's method is stable for steps of up to this many of the fastest time constants.
const STABLE_STEP: f64 = 3.3;
/// A stiff step costs about as much as this many explicit ones.
const COST: f64 = 6.0;
/// The explicit steps before the stiff method is first tried. Each try that fails doubles them, up to the most.
pub(super) const FIRST_WAIT: usize = 16;
const LONGEST_WAIT: usize = 256;

/// What a pass knows of a system that has proved stiff: a piece would take about a hundred explicit steps or more
/// for the sake of stability alone.
#[derive(Default)]
pub(super) struct StiffHistory {
    /// The step to start the next piece with, if the last one ended stiff.
    pub(super) step: Option<f64>,
    /// The largest size that each state has had since, which scales its absolute tolerance.
    pub(super) peaks: Vec<f64>,
}

/// The stiff method is tried when many steps are left, and is kept while its longer steps pay for it.
pub(super) struct StiffnessSwitch {
    /// The explicit steps to take before the next try.
    steps_to_wait: usize,
    wait: usize,
    /// The last explicit step, if this piece has had one.
    explicit_step: Option<f64>,
}

/// Whether a stiff step of this length pays, by the stability of the explicit method alone.
pub(super) fn is_stiff_over(length: f64, fastest_rate: f64) -> bool {
    length * fastest_rate >= COST * STABLE_STEP
}

/// maxᵢ Σⱼ √|Jᵢⱼ·Jⱼᵢ|: about the largest eigenvalue of J, whatever the states' units.
pub(super) fn fastest_rate(size: usize, jacobian: &[f64]) -> f64 {
    let round_trip = |i: usize, j: usize| (jacobian[i * size + j] * jacobian[j * size + i]).abs();
    let rate =
        |i: usize| (0..size).map(|j| round_trip(i, j)).filter(|&trip| trip != 0.0).map(f64::sqrt).sum();
    (0..size).map(rate).fold(0.0, f64::max)
}

impl StiffnessSwitch {
    pub(super) fn new() -> Self {
        Self { steps_to_wait: FIRST_WAIT, wait: FIRST_WAIT, explicit_step: None }
    }

    /// Chooses the method of the next step, and gives its length. `fastest_rate` is that of the last stiff step.
    pub(super) fn revise(
        &mut self,
        is_stiff: &mut bool,
        wanted: f64,
        remaining: f64,
        fastest_rate: f64,
    ) -> f64 {
        if *is_stiff {
            let explicit_step = self.explicit_step.unwrap_or(STABLE_STEP / fastest_rate);
            if wanted >= COST * explicit_step {
                return wanted;
            }
            *is_stiff = false;
            self.wait = (2 * self.wait).min(LONGEST_WAIT);
            self.steps_to_wait = self.wait;
            return wanted.min(explicit_step);
        }
        self.steps_to_wait = self.steps_to_wait.saturating_sub(1);
        if self.steps_to_wait > 0 || remaining < wanted * FIRST_WAIT as f64 {
            return wanted;
        }
        *is_stiff = true;
        self.explicit_step = Some(wanted);
        remaining
    }
}
