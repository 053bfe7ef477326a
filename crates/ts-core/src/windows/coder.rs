//! From a record to a row of numbers for the window that ends at each sample.
//!
//! Each sample of an output is coded on the scale of all simulations, on that of its own record, and
//! by its rank. Beside it stands the mean rank of all simulations at that sample, which tells the
//! network the phase of any response that all records share.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use ts_base::internal::Pattern;
use ts_base::{Irregular, Record};

use super::code::{CAP, ChannelScale};
use super::series::{self, mean_and_scale};

/// The numbers for one sample of an output; the last only where there are gaps.
const OF_OUTPUT: usize = 5;
/// The time constants, in samples, of the running means that each window gets of each channel.
const MEMORIES: [f64; 2] = [4.0, 20.0];
/// A window's place: the share of its part that has passed, and its nearness to the start.
const OF_PLACE: usize = 2;
/// The most values of a channel that its code is fitted to.
const CODE_VALUES: usize = 400_000;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WindowCoder {
    window: usize,
    /// Of each output, then of each input.
    codes: Vec<ChannelScale>,
    /// For each output and sample, the mean normal score.
    templates: Vec<Vec<f64>>,
    has_gaps: bool,
    censored: Vec<usize>,
    /// The logarithm of each step in time over the mean step; empty without times.
    steps: Vec<f64>,
    /// The length of each part, or of the one record.
    lengths: Vec<usize>,
}

/// A coded record.
#[derive(Default)]
pub(crate) struct Coded {
    /// As from [`series::extract`].
    pub(super) series: Vec<f64>,
    /// A row for each sample, with rows of zeros before each part to fill its first windows.
    samples: Vec<f64>,
    /// For each sample, the running means and the place.
    contexts: Vec<f64>,
}

fn log_steps(record: &Record) -> Vec<f64> {
    let Some(times) = record.times() else { return Vec::new() };
    let duration: f64 = record.spans().map(|span| times[span.end - 1] - times[span.start]).sum();
    let mean = duration / (record.samples() - record.spans().len()).max(1) as f64;
    let mut steps = vec![0.0; times.len()];
    for sample in record.spans().flat_map(|span| span.skip(1)) {
        steps[sample] = ((times[sample] - times[sample - 1]) / mean).ln().clamp(-CAP, CAP);
    }
    steps
}

impl WindowCoder {
    /// Takes at least one record of a scenario with this pattern.
    pub(super) fn fit(window: usize, pattern: &Pattern, records: &[Record]) -> Self {
        let first = &records[0];
        let (inputs, outputs) = first.shape();
        // Each record is thinned from another start, so that no period hides values.
        let stride = (records.len() * first.samples()).div_ceil(CODE_VALUES);
        let code = |channel: usize| {
            let thinned = records.iter().enumerate().flat_map(|(index, record)| {
                let series = record.outputs().chain(record.inputs()).nth(channel).unwrap_or_default();
                series.iter().skip(index % stride).step_by(stride)
            });
            ChannelScale::fit(thinned.copied().filter(|value| !value.is_nan()).collect())
        };
        let codes: Vec<ChannelScale> = (0..outputs + inputs).map(code).collect();
        let mut templates = vec![vec![0.0; first.samples()]; outputs];
        for record in records {
            for ((template, values), code) in templates.iter_mut().zip(record.outputs()).zip(&codes) {
                for (mean, value) in template.iter_mut().zip(values).filter(|(_, value)| !value.is_nan()) {
                    *mean += code.score(value - code.centre) / records.len() as f64;
                }
            }
        }
        Self {
            window,
            codes,
            templates,
            has_gaps: pattern.irregular().contains(Irregular::GAPS),
            censored: pattern.censored.clone(),
            steps: log_steps(first),
            lengths: first.spans().map(|span| span.len()).collect(),
        }
    }

    /// Whether it suits records of this shape.
    pub(super) fn fits(&self, (inputs, outputs): (usize, usize), lengths: &[usize]) -> bool {
        let samples = lengths.iter().sum();
        self.lengths == lengths
            && (1..=64).contains(&self.window)
            && self.codes.len() == inputs + outputs
            && self.templates.len() == outputs
            && self.templates.iter().all(|template| template.len() == samples)
            && [0, samples].contains(&self.steps.len())
            && self.censored.iter().all(|&output| output < outputs)
    }

    /// The samples of each part. A record is read no further than those of the training went.
    pub(super) fn spans(&self, samples: usize) -> impl ExactSizeIterator<Item = Range<usize>> {
        let mut start = 0;
        self.lengths.iter().map(move |length| {
            start += length;
            start - length..start.min(samples)
        })
    }

    pub(super) fn samples(&self) -> usize {
        self.templates[0].len()
    }

    fn output_width(&self) -> usize {
        OF_OUTPUT - usize::from(!self.has_gaps)
    }

    fn sample_width(&self) -> usize {
        let inputs = self.codes.len() - self.templates.len();
        self.output_width() * self.templates.len()
            + inputs
            + self.censored.len()
            + usize::from(!self.steps.is_empty())
    }

    fn context_width(&self) -> usize {
        MEMORIES.len() * self.codes.len() + OF_PLACE
    }

    /// The numbers for each window.
    pub(super) fn width(&self) -> usize {
        self.window * self.sample_width() + self.context_width()
    }

    pub(super) fn extract(&self, record: &Record, coded: &mut Coded) {
        series::extract(record, &self.codes, &self.censored, &mut coded.series);
    }

    /// Codes the series, and hands `visit` the part, the samples and the context of each window in turn.
    #[inline]
    pub(super) fn for_each_window(&self, coded: &mut Coded, mut visit: impl FnMut(usize, &[f64], &[f64])) {
        let samples = coded.series.len() / (self.codes.len() + self.censored.len());
        let (sample_width, context_width) = (self.sample_width(), self.context_width());
        for (part, span) in self.spans(samples).enumerate() {
            coded.samples.clear();
            coded.samples.resize((span.len() + self.window - 1) * sample_width, 0.0);
            coded.contexts.resize(span.len() * context_width, 0.0);
            self.code_samples(coded, samples, span.clone());
            self.code_contexts(coded, samples, span, self.lengths[part]);
            for (at, context) in coded.contexts.chunks_exact(context_width).enumerate() {
                visit(part, &coded.samples[at * sample_width..][..self.window * sample_width], context);
            }
        }
    }

    fn code_samples(&self, coded: &mut Coded, samples: usize, span: Range<usize>) {
        let width = self.sample_width();
        let rows = &mut coded.samples[(self.window - 1) * width..];
        let mut channels = coded.series.chunks_exact(samples).map(|channel| &channel[span.clone()]);
        let mut column = 0;
        for ((template, code), values) in self.templates.iter().zip(&self.codes).zip(&mut channels) {
            let (mean, scale) = mean_and_scale(values);
            for ((row, &value), &usual) in
                rows.chunks_exact_mut(width).zip(values).zip(&template[span.clone()])
            {
                if value.is_nan() {
                    row[column + OF_OUTPUT - 1] = 1.0;
                } else {
                    let own = ((value - mean) * scale).clamp(-CAP, CAP);
                    let numbers = [code.scaled(value), own, code.score(value), usual];
                    row[column..][..OF_OUTPUT - 1].copy_from_slice(&numbers);
                }
            }
            column += self.output_width();
        }
        let mut input_codes = self.codes[self.templates.len()..].iter();
        for values in channels.chain(self.steps.get(span.clone())) {
            let code = input_codes.next();
            for (row, &value) in rows.chunks_exact_mut(width).zip(values) {
                row[column] = code.map_or(value, |code| code.scaled(value));
            }
            column += 1;
        }
    }

    fn code_contexts(&self, coded: &mut Coded, samples: usize, span: Range<usize>, full_length: usize) {
        let width = self.context_width();
        for (channel, (values, code)) in coded.series.chunks_exact(samples).zip(&self.codes).enumerate() {
            let mut means = [0.0; MEMORIES.len()];
            for (row, &value) in coded.contexts.chunks_exact_mut(width).zip(&values[span.clone()]) {
                row[channel * MEMORIES.len()..][..MEMORIES.len()].copy_from_slice(&means);
                if !value.is_nan() {
                    for (mean, memory) in means.iter_mut().zip(MEMORIES) {
                        *mean += (code.scaled(value) - *mean) * memory.recip();
                    }
                }
            }
        }
        for (at, row) in coded.contexts.chunks_exact_mut(width).enumerate() {
            let passed = (at as f64 + 0.5) / full_length as f64;
            row[width - OF_PLACE..].copy_from_slice(&[3.0 * (passed - 0.5), 2.0 / (1.0 + at as f64)]);
        }
    }
}
