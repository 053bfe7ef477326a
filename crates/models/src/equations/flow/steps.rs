//! One step with an estimate of its error, by an explicit method or by [Radau's](super::radau) for stiff systems.

use ts_base::numeric::kernels::short_dot;

use super::motion::Rates;
use super::point::Point;
use super::radau::Radau;

/// Dormand and Prince's method of order 5: the time of each later stage, and its weights of the slopes.
pub(super) const STAGES: [(f64, &[f64]); 6] = [
    (1.0 / 5.0, &[1.0 / 5.0]),
    (3.0 / 10.0, &[3.0 / 40.0, 9.0 / 40.0]),
    (4.0 / 5.0, &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0]),
    (8.0 / 9.0, &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0]),
    (1.0, &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0]),
    (1.0, &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0]),
];

/// The weights of its difference from the embedded method of order 4.
pub(super) const ERROR_WEIGHTS: [f64; 7] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

/// A step that has been tried. Its vectors are laid out like a point's values.
#[derive(Default)]
pub(super) struct Trial {
    pub(super) is_stiff: bool,
    /// The slopes at the start, which the caller fills.
    pub(super) first: Vec<f64>,
    /// The slopes at the end.
    pub(super) last: Vec<f64>,
    pub(super) end: Vec<f64>,
    pub(super) error: Vec<f64>,
    stages: Vec<[f64; 7]>,
    pub(super) radau: Radau,
}

impl Trial {
    pub(super) fn resize(&mut self, count: usize) {
        for buffer in [&mut self.first, &mut self.last, &mut self.end, &mut self.error] {
            buffer.resize(count, 0.0);
        }
        self.stages.resize(count, Default::default());
    }

    /// Tries a step from `point`.
    pub(super) fn attempt(&mut self, motion: &mut Rates, time: f64, length: f64, point: &Point) {
        if self.is_stiff {
            self.radau.step(motion, [time, length], point, &self.first, &mut self.end, &mut self.error);
            motion.slopes(time + length, &self.end, point.directions, &mut self.last);
        } else {
            self.dormand_prince(motion, time, length, point);
        }
    }

    fn dormand_prince(&mut self, motion: &mut Rates, time: f64, length: f64, point: &Point) {
        self.stages.iter_mut().zip(&self.first).for_each(|(stages, &slope)| stages[0] = slope);
        self.stage::<0>(motion, time, length, point);
        self.stage::<1>(motion, time, length, point);
        self.stage::<2>(motion, time, length, point);
        self.stage::<3>(motion, time, length, point);
        self.stage::<4>(motion, time, length, point);
        self.stage::<5>(motion, time, length, point);
        for (error, stages) in self.error.iter_mut().zip(&self.stages) {
            *error = length * short_dot(&ERROR_WEIGHTS, stages);
        }
    }

    #[inline(always)]
    fn stage<const INDEX: usize>(&mut self, motion: &mut Rates, time: f64, length: f64, point: &Point) {
        let (share, weights) = STAGES[INDEX];
        for ((end, start), stages) in self.end.iter_mut().zip(&point.values).zip(&self.stages) {
            *end = start + length * short_dot(weights, stages);
        }
        motion.slopes(time + share * length, &self.end, point.directions, &mut self.last);
        self.stages.iter_mut().zip(&self.last).for_each(|(stages, &slope)| stages[INDEX + 1] = slope);
    }
}
