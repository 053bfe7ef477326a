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

/// Replaces a series by what passes some filters. One filter alone would wait for its own last result.
fn run_together<const COUNT: usize>(filters: [Filter; COUNT], series: &mut [f64], rows: &mut ChunksMut<f64>) {
    let samples = series.len();
    let outputs: [&mut [f64]; COUNT] =
        std::array::from_fn(|_| &mut rows.next().expect("a row for each filter")[..samples]);
    let mut states = [0.0; COUNT];
    for sample in 0..samples {
        let mut passed = series[sample];
        for k in 0..COUNT {
            let Filter { pole, gain } = filters[k];
            let output = states[k];
            outputs[k][sample] = output;
            states[k] = pole * output + gain * passed;
            passed = gain * output - pole * passed;
        }
        series[sample] = passed;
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

    /// Filters a series from rest, and uses it up. The output of filter k starts at `outputs[k * stride]`.
    pub(super) fn run(&self, series: &mut [f64], outputs: &mut [f64], stride: usize) {
        let mut rows = outputs.chunks_mut(stride);
        for group in self.filters[..self.count].chunks(4) {
            match *group {
                [a] => run_together([a], series, &mut rows),
                [a, b] => run_together([a, b], series, &mut rows),
                [a, b, c] => run_together([a, b, c], series, &mut rows),
                _ => run_together([group[0], group[1], group[2], group[3]], series, &mut rows),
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
