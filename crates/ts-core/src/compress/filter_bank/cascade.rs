//! An orthonormal cascade of first-order filters.
//!
//! Filter k has the response √(1 − aₖ²)/(z − aₖ) · Π (1 − aⱼz)/(z − aⱼ) over j < k, so it sees only the past.

use std::slice::ChunksMut;

use nalgebra::Complex;

pub(super) const MAX_FILTERS: usize = 24;
/// In radians per sample.
const HIGHEST_FREQUENCY: f64 = 2.5;
/// The lowest frequency, times the memory.
const LOWEST_FREQUENCY: f64 = 0.125;

#[derive(Clone, Copy, Default)]
struct Filter {
    pole: f64,
    /// √(1 − pole²)
    gain: f64,
}

pub(super) struct Cascade {
    filters: [Filter; MAX_FILTERS],
    count: usize,
    memory: f64,
}

/// `count` values from `first` to `last`, in equal ratios.
fn geometric(first: f64, last: f64, count: usize) -> impl Iterator<Item = f64> {
    let ratio = (last / first).powf(1.0 / (count.max(2) - 1) as f64);
    std::iter::successors(Some(first), move |value| Some(value * ratio)).take(count)
}

/// Runs `COUNT` filters, and replaces the series by the output of their all-pass sections. They form a pipeline:
/// each is a sample behind the one before it, so that none waits for another.
#[inline(never)]
fn run_together<const COUNT: usize>(filters: &[Filter], series: &mut [f64], rows: &mut ChunksMut<f64>) {
    let samples = series.len();
    let filters: [Filter; COUNT] = std::array::from_fn(|k| filters[k]);
    let outputs: [&mut [f64]; COUNT] =
        std::array::from_fn(|_| &mut rows.next().expect("a row for each filter")[..samples]);
    let mut states = [0.0; COUNT];
    let mut passed = [0.0; COUNT];
    for step in 0..samples + COUNT - 1 {
        let next = series.get(step).copied().unwrap_or(0.0);
        let inputs: [f64; COUNT] = std::array::from_fn(|k| if k == 0 { next } else { passed[k - 1] });
        for k in 0..COUNT {
            if let Some(output) = outputs[k].get_mut(step.wrapping_sub(k)) {
                *output = states[k];
            }
        }
        for k in 0..COUNT {
            let Filter { pole, gain } = filters[k];
            passed[k] = gain * states[k] - pole * inputs[k];
            states[k] = pole * states[k] + gain * inputs[k];
        }
        if let Some(value) = series.get_mut(step.wrapping_sub(COUNT - 1)) {
            *value = passed[COUNT - 1];
        }
    }
}

impl Cascade {
    /// A delay, and then filters with time constants from 1 to `memory` samples. Without memory, all are delays.
    pub(super) fn new(count: usize, memory: usize) -> Self {
        let mut filters = [Filter { pole: 0.0, gain: 1.0 }; MAX_FILTERS];
        let slow = if memory == 0 { 0 } else { count.saturating_sub(1) };
        let time_constants = geometric(1.0, memory as f64, slow);
        for (filter, time_constant) in filters[1..].iter_mut().zip(time_constants) {
            let pole = (-time_constant.recip()).exp();
            *filter = Filter { pole, gain: (1.0 - pole * pole).sqrt() };
        }
        Self { filters, count, memory: memory.max(1) as f64 }
    }

    /// Frequencies that span those of the filters.
    pub(super) fn frequencies(&self, count: usize) -> impl Iterator<Item = f64> {
        geometric(LOWEST_FREQUENCY / self.memory, HIGHEST_FREQUENCY, count)
    }

    /// Filters a series from rest, and overwrites it. The output of filter k starts at `outputs[k * stride]`.
    pub(super) fn run(&self, series: &mut [f64], outputs: &mut [f64], stride: usize) {
        let mut rows = outputs.chunks_mut(stride);
        // More than seven no longer fit in the registers.
        for group in self.filters[..self.count].chunks(7) {
            match group.len() {
                1 => run_together::<1>(group, series, &mut rows),
                2 => run_together::<2>(group, series, &mut rows),
                3 => run_together::<3>(group, series, &mut rows),
                4 => run_together::<4>(group, series, &mut rows),
                5 => run_together::<5>(group, series, &mut rows),
                6 => run_together::<6>(group, series, &mut rows),
                _ => run_together::<7>(group, series, &mut rows),
            }
        }
    }

    /// The response of each filter, at a frequency in radians per sample.
    pub(super) fn responses(&self, frequency: f64) -> [Complex<f64>; MAX_FILTERS] {
        let z = Complex::new(frequency.cos(), frequency.sin());
        let mut responses = [Complex::default(); MAX_FILTERS];
        let mut passed = Complex::new(1.0, 0.0);
        for (Filter { pole, gain }, response) in self.filters[..self.count].iter().zip(&mut responses) {
            let filtered = passed / (z - pole);
            *response = filtered * gain;
            passed = filtered * (1.0 - z * pole);
        }
        responses
    }
}
