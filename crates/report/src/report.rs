//! From rows to summaries, and the names and styles that tables and figures give them.

use std::collections::HashMap;

use ts_base::Invalid;

use crate::number;
use crate::options::{Options, Size};
use crate::plot::Style;
use crate::results::{Case, Manifest, Row};
use crate::summary::{Summary, add_worst_risks};

/// With more cases than this at one record length, figures show the last of each estimator.
pub(crate) const MOST_IN_FOCUS: usize = 12;

/// The summaries of a study, from which its tables and figures are made.
#[derive(Debug)]
pub struct Report<'a> {
    pub(crate) manifest: &'a Manifest,
    /// The record length of figures that show one.
    pub(crate) samples: usize,
    /// By parameter, record length and estimator.
    summaries: Vec<Summary<'a>>,
    pub(crate) size: Size,
}

fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items.into_iter().fold(Vec::new(), |mut seen, item| {
        if !seen.contains(&item) {
            seen.push(item);
        }
        seen
    })
}

impl<'a> Report<'a> {
    /// Summarises the rows of the manifest's cases.
    pub fn new(manifest: &'a Manifest, rows: &'a [Row], options: &Options) -> Result<Self, Invalid> {
        let names = distinct(manifest.cases.iter().map(|case| case.estimator.as_str()));
        for (key, listed) in [("only", &options.only), ("order", &options.order)] {
            let allowed = format!("among the estimators: {}", names.join(", "));
            listed.iter().try_for_each(|name| {
                Invalid::unless(names.contains(&name.as_str()), key, format_args!("`{name}`"), &allowed)
            })?;
        }
        let chosen = |case: &&Case| options.only.is_empty() || options.only.contains(&case.estimator);
        let mut cases: Vec<&Case> = manifest.cases.iter().filter(chosen).collect();
        let rank =
            |case: &Case| options.order.iter().chain(&options.only).position(|name| *name == case.estimator);
        cases.sort_by_key(|case| (case.samples, rank(case).unwrap_or(usize::MAX)));
        let longest = cases.last().filter(|_| !manifest.parameters.is_empty()).map(|case| case.samples);
        let longest = longest
            .ok_or_else(|| Invalid::new("cases", "empty", "at least one estimator of one parameter"))?;
        let (samples, lengths) =
            (options.samples.unwrap_or(longest), distinct(cases.iter().map(|case| case.samples)));
        Invalid::unless(lengths.contains(&samples), "samples", samples, format_args!("one of {lengths:?}"))?;

        let mut groups: HashMap<_, Vec<&Row>> = HashMap::new();
        for row in rows {
            groups
                .entry((&row.estimator, row.samples, row.train_size, &row.setting, &row.parameter))
                .or_default()
                .push(row);
        }
        let mut summaries = Vec::new();
        for parameter in &manifest.parameters {
            for case in &cases {
                let key = (&case.estimator, case.samples, case.train_size, &case.setting, &parameter.name);
                summaries.push(Summary::new(case, parameter, groups.remove(&key).unwrap_or_default()));
            }
        }
        for case in 0..cases.len() {
            add_worst_risks(&mut summaries.iter_mut().skip(case).step_by(cases.len()).collect::<Vec<_>>());
        }
        Ok(Self { manifest, samples, summaries, size: options.size })
    }

    /// A summary for each parameter and case.
    pub fn summaries(&self) -> &[Summary<'a>] {
        &self.summaries
    }

    pub(crate) fn of_parameter(&self, parameter: usize) -> std::slice::Iter<'_, Summary<'a>> {
        let cases = self.summaries.len() / self.manifest.parameters.len();
        self.summaries[parameter * cases..][..cases].iter()
    }

    pub(crate) fn at_chosen_length(&self, parameter: usize) -> Vec<&Summary<'a>> {
        self.of_parameter(parameter).filter(|summary| summary.case.samples == self.samples).collect()
    }

    /// For what is true of the records themselves, which all cases of a length share.
    pub(crate) fn one_of_each_length(&self) -> Vec<&Summary<'a>> {
        let mut summaries: Vec<_> = self.of_parameter(0).collect();
        summaries.dedup_by_key(|summary| summary.case.samples);
        summaries
    }

    /// A parameter's summaries at the chosen record length, or as many of them as a figure can hold.
    pub(crate) fn focus(&self, parameter: usize) -> Vec<&Summary<'a>> {
        let all = self.at_chosen_length(parameter);
        if all.len() > MOST_IN_FOCUS { last_of_each_estimator(&all) } else { all }
    }

    pub(crate) fn focus_by_parameter(&self) -> impl Iterator<Item = Vec<&Summary<'a>>> {
        (0..self.manifest.parameters.len()).map(|parameter| self.focus(parameter))
    }

    /// The training sizes and settings that an estimator is swept over.
    fn variants(&self, case: &Case) -> Vec<(Option<usize>, &str)> {
        let same = self
            .manifest
            .cases
            .iter()
            .filter(|other| other.estimator == case.estimator && other.samples == case.samples);
        same.map(|other| (other.train_size, other.setting.as_str())).collect()
    }

    /// The estimator's name, and what sets this case apart from its others of the same length.
    pub(crate) fn label(&self, case: &Case) -> String {
        let swept = self.variants(case).iter().any(|variant| variant.0 != case.train_size);
        let size = case.train_size.filter(|_| swept).map(|size| format!("m = {}", number::count(size)));
        let parts =
            [Some(case.estimator.clone()), size, Some(case.setting.clone()).filter(|text| !text.is_empty())];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// An estimator keeps its colour and marker whatever else is shown.
    pub(crate) fn style(&self, case: &Case) -> Style {
        let names = distinct(self.manifest.cases.iter().map(|case| &case.estimator));
        let from_last =
            self.variants(case).iter().rev().position(|&variant| variant == (case.train_size, &case.setting));
        Style::of(names.iter().position(|name| **name == case.estimator).unwrap_or(0), from_last.unwrap_or(0))
    }

    /// The runs in words, for a caption: at one record length, or at all of them.
    pub(crate) fn scope(&self, samples: Option<usize>) -> String {
        let one =
            self.summaries.iter().all(|summary| summary.case.samples == self.samples).then_some(self.samples);
        let length = samples
            .or(one)
            .map_or("at each record length N".to_owned(), |samples| format!("of N = {samples} samples"));
        let truth = |parameter| {
            let summary = self.of_parameter(parameter).next()?;
            Some(format!("{} = {}", summary.parameter.name, summary.fixed_truth()?))
        };
        let fixed: Vec<String> = (0..self.manifest.parameters.len()).filter_map(truth).collect();
        let truth = match self.manifest.parameters.len() - fixed.len() {
            _ if fixed.is_empty() => "the truth drawn from the prior".to_owned(),
            0 => fixed.join(", "),
            _ => format!("{} and the rest drawn from the prior", fixed.join(", ")),
        };
        let in_scope = |summary: &&Summary| samples.is_none_or(|samples| summary.case.samples == samples);
        let lost =
            self.one_of_each_length().into_iter().filter(in_scope).map(|summary| summary.not_simulated);
        let left_out = match lost.sum::<usize>() {
            0 => String::new(),
            count => format!(" ({count} in all could not be simulated, and count for no estimator)"),
        };
        format!("{} runs {length}, with {truth}{left_out}", self.manifest.runs)
    }
}

pub(crate) fn last_of_each_estimator<'s, 'a>(summaries: &[&'s Summary<'a>]) -> Vec<&'s Summary<'a>> {
    summaries.chunk_by(|a, b| a.case.estimator == b.case.estimator).map(|same| same[same.len() - 1]).collect()
}
