//! The series that a filter bank predicts from.

use std::ops::Range;

use ts_base::numeric::kernels::sum_and_squares;
use ts_base::numeric::sample::hold_over_gaps;
use ts_base::{Record, Signature};

use super::Start;
use super::cascade::Cascade;
use crate::compress::log_of_variance;
use crate::numeric::aligned::Aligned;

/// The time scales, in mean ages, over which the weight of a last value may change.
const AGE_SCALES: [f64; 2] = [1.0, 5.0];

/// The order of the regressors: the filters of each output and of each input, the present inputs,
/// each channel's last value by its age, and the constant with its own filters.
#[derive(Clone, Copy, Default)]
pub(super) struct RegressorLayout {
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    pub(super) filters: usize,
    pub(super) start: Start,
    pub(super) uneven: bool,
}

impl RegressorLayout {
    fn channels(self) -> usize {
        self.outputs + self.inputs
    }

    /// Channels are counted outputs first.
    pub(super) fn filters_of(self, channel: usize) -> Range<usize> {
        channel * self.filters..(channel + 1) * self.filters
    }

    pub(super) fn present_input(self, input: usize) -> usize {
        self.channels() * self.filters + input
    }

    fn aged(self, channel: usize) -> usize {
        let each = if self.uneven { AGE_SCALES.len() } else { 0 };
        self.present_input(self.inputs) + channel * each
    }

    fn constant(self) -> usize {
        self.aged(self.channels())
    }

    pub(super) fn regressors(self) -> usize {
        match self.start {
            Start::Rest => self.constant(),
            Start::Mean => self.constant() + 1,
            Start::Fitted => self.constant() + 1 + self.filters,
        }
    }

    pub(super) fn names(self, signature: &Signature) -> Vec<String> {
        let channels = || signature.outputs.iter().chain(&signature.inputs);
        let numbered = |kind: &str, count: usize, name: &str| -> Vec<String> {
            (1..=count).map(|k| format!("{kind}{k}({name})")).collect()
        };
        let mut names: Vec<String> =
            channels().flat_map(|name| numbered("filter", self.filters, name)).collect();
        names.extend(signature.inputs.iter().cloned());
        names.extend(channels().flat_map(|name| numbered("aged", self.aged(1) - self.aged(0), name)));
        names.push("1".to_owned());
        names.extend(numbered("filter", self.filters, "1"));
        names.truncate(self.regressors());
        names
    }
}

/// The regressors and then the outputs, one series after another.
#[derive(Default)]
pub(super) struct Regressors {
    pub(super) layout: RegressorLayout,
    pub(super) samples: usize,
    pub(super) series: Aligned<f64>,
    /// For each output and sample, the age of the last value in mean ages. Empty unless `uneven`.
    pub(super) ages: Vec<f64>,
    /// One channel, without its gaps.
    held: Vec<f64>,
}

impl Regressors {
    pub(super) fn row(&self, index: usize) -> &[f64] {
        &self.series[index * self.samples..][..self.samples]
    }

    /// Computes the series, and appends the mean and the log variance of each channel to `features`.
    pub(super) fn load(
        &mut self,
        record: &Record,
        layout: RegressorLayout,
        cascade: &Cascade,
        features: &mut Vec<f64>,
    ) {
        self.layout = layout;
        self.samples = record.samples();
        self.series.resize((layout.regressors() + layout.outputs) * self.samples);
        self.ages.clear();
        for (channel, values) in record.outputs().chain(record.inputs()).enumerate() {
            let mean = match channel.checked_sub(layout.outputs) {
                Some(_) => ts_base::numeric::kernels::mean(values),
                None => record.moments_of_present(channel).0,
            };
            self.hold(record, values, mean);
            features.extend([mean, log_of_variance(sum_and_squares(&self.held).1 / self.samples as f64)]);
            if layout.start == Start::Rest {
                self.held.iter_mut().for_each(|value| *value += mean);
            }
            self.copy_held(match channel.checked_sub(layout.outputs) {
                Some(input) => layout.present_input(input),
                None => layout.regressors() + channel,
            });
            if layout.uneven {
                self.weigh_by_age(record, values, layout.aged(channel));
            }
            self.filter_held(record, cascade, layout.filters_of(channel).start);
        }
        self.held.fill(1.0);
        if layout.start != Start::Rest {
            self.copy_held(layout.constant());
        }
        if layout.start == Start::Fitted {
            self.filter_held(record, cascade, layout.constant() + 1);
        }
    }

    /// Takes a channel less its mean, with the last value in each gap.
    fn hold(&mut self, record: &Record, values: &[f64], mean: f64) {
        self.held.clear();
        self.held.extend(values.iter().map(|value| value - mean));
        if record.has_gaps() {
            record.spans().for_each(|span| hold_over_gaps(&mut self.held[span]));
        }
    }

    fn copy_held(&mut self, row: usize) {
        self.series[row * self.samples..][..self.samples].copy_from_slice(&self.held);
    }

    /// Filters each part of the held channel into the rows from `first_row` on. That overwrites the channel.
    fn filter_held(&mut self, record: &Record, cascade: &Cascade, first_row: usize) {
        for span in record.spans() {
            let outputs = &mut self.series[first_row * self.samples + span.start..];
            cascade.run(&mut self.held[span], outputs, self.samples);
        }
    }

    /// Sets the rows of a channel's last value, times weights that are 0 at the mean age.
    fn weigh_by_age(&mut self, record: &Record, values: &[f64], first_row: usize) {
        let time = |sample: usize| record.times().map_or(sample as f64, |times| times[sample]);
        let first = self.ages.len();
        for span in record.spans() {
            let mut seen = time(span.start);
            for sample in span {
                self.ages.push(time(sample) - seen);
                seen = if values[sample].is_nan() { seen } else { time(sample) };
            }
        }
        let ages = &mut self.ages[first..];
        let mean_age = ages.iter().sum::<f64>() / (self.samples - record.spans().len()).max(1) as f64;
        ages.iter_mut().for_each(|age| *age /= mean_age.max(f64::MIN_POSITIVE));
        for (row, scale) in self.series.chunks_exact_mut(self.samples).skip(first_row).zip(AGE_SCALES) {
            let weight = |age: f64| scale / (scale + age) - scale / (scale + 1.0);
            for (sample, (entry, &age)) in row.iter_mut().zip(&*ages).enumerate() {
                *entry = if age > 0.0 { self.held[sample - 1] * weight(age) } else { 0.0 };
            }
        }
    }
}
