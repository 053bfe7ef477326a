//! Growing one tree after another on the residuals, by weighted least squares.

use rayon::prelude::*;

use super::Boosted;
use super::bins::{BINS, BinnedFeature, Bins};
use super::tree::Tree;

/// The least additions that are worth handing to another thread.
const SHARED_WORK: usize = 100_000;

/// Sums over some rows.
#[derive(Clone, Copy, Default)]
struct Tally {
    /// Of weight times residual.
    sum: f64,
    weight: f64,
    rows: f64,
}

impl Tally {
    fn plus(self, other: Self) -> Self {
        Self { sum: self.sum + other.sum, weight: self.weight + other.weight, rows: self.rows + other.rows }
    }

    fn minus(self, other: Self) -> Self {
        Self { sum: self.sum - other.sum, weight: self.weight - other.weight, rows: self.rows - other.rows }
    }

    /// The squared error that is saved by subtracting the mean.
    fn gain(self) -> f64 {
        self.sum * self.sum / self.weight
    }
}

/// For each feature, a tally of each bin.
type Histogram = Vec<[Tally; BINS]>;

struct Split {
    feature: usize,
    /// The last bin of the first child.
    bin: usize,
    first: Tally,
}

pub(super) struct Grower<'a> {
    settings: &'a Boosted,
    bins: &'a Bins,
    weights: &'a [f64],
    residuals: &'a mut [f64],
}

impl<'a> Grower<'a> {
    pub(super) fn new(
        settings: &'a Boosted,
        bins: &'a Bins,
        weights: &'a [f64],
        residuals: &'a mut [f64],
    ) -> Self {
        Self { settings, bins, weights, residuals }
    }

    /// Grows a tree, and subtracts it from the residuals.
    pub(super) fn next_tree(&mut self) -> Tree {
        let mut tree = Tree::new(self.settings.depth);
        let mut rows: Vec<u32> = (0..self.bins.rows() as u32).collect();
        let histogram = self.histogram(&rows);
        let total = histogram[0].iter().copied().fold(Tally::default(), Tally::plus);
        self.grow(&mut tree, 0, &mut rows, total, histogram);
        tree
    }

    fn histogram(&self, rows: &[u32]) -> Histogram {
        let tally = |&row: &u32| {
            let weight = self.weights[row as usize];
            Tally { sum: weight * self.residuals[row as usize], weight, rows: 1.0 }
        };
        let tallies: Vec<Tally> = rows.iter().map(tally).collect();
        let fill = |(by_bin, column): (&mut [Tally; BINS], &BinnedFeature)| {
            for (&row, &tally) in rows.iter().zip(&tallies) {
                let bin = &mut by_bin[usize::from(column.bins[row as usize])];
                *bin = bin.plus(tally);
            }
        };
        let mut histogram = vec![[Tally::default(); BINS]; self.bins.columns.len()];
        let least_columns = SHARED_WORK.div_ceil(rows.len());
        histogram.par_iter_mut().zip(&self.bins.columns).with_min_len(least_columns).for_each(fill);
        histogram
    }

    fn best_split(&self, histogram: &Histogram, total: Tally) -> Option<Split> {
        let least_rows = self.settings.leaf_size as f64;
        let mut best = None;
        let mut best_gain = total.gain();
        for (feature, by_bin) in histogram.iter().enumerate() {
            let mut first = Tally::default();
            for (bin, &tally) in by_bin.iter().enumerate().filter(|(_, tally)| tally.rows > 0.0) {
                first = first.plus(tally);
                let second = total.minus(first);
                if second.rows < least_rows {
                    break;
                }
                let gain = first.gain() + second.gain();
                if first.rows >= least_rows && gain > best_gain {
                    best_gain = gain;
                    best = Some(Split { feature, bin, first });
                }
            }
        }
        best
    }

    /// Puts the rows of the first child in front. Both children keep their order, which suits the cache.
    fn partition<'r>(&self, rows: &'r mut [u32], split: &Split) -> (&'r mut [u32], &'r mut [u32]) {
        let bins = &self.bins.columns[split.feature].bins;
        let mut later = vec![0; rows.len()];
        let mut firsts = 0;
        for at in 0..rows.len() {
            // Writing to both places spares a branch that cannot be predicted.
            let row = rows[at];
            rows[firsts] = row;
            later[at - firsts] = row;
            firsts += usize::from(usize::from(bins[row as usize]) <= split.bin);
        }
        let (first, second) = rows.split_at_mut(firsts);
        second.copy_from_slice(&later[..second.len()]);
        (first, second)
    }

    /// Only the smaller child is counted. The other has what that leaves of the parent.
    fn divide(&self, mut parent: Histogram, first: &[u32], second: &[u32]) -> (Histogram, Histogram) {
        let is_first_smaller = first.len() <= second.len();
        let smaller = self.histogram(if is_first_smaller { first } else { second });
        for (whole, part) in parent.as_flattened_mut().iter_mut().zip(smaller.as_flattened()) {
            *whole = whole.minus(*part);
        }
        if is_first_smaller { (smaller, parent) } else { (parent, smaller) }
    }

    /// A leaf has an empty histogram.
    fn grow(&mut self, tree: &mut Tree, node: usize, rows: &mut [u32], total: Tally, histogram: Histogram) {
        let Some(split) = self.best_split(&histogram, total) else {
            let value = self.settings.learning_rate * total.sum / total.weight;
            rows.iter().for_each(|&row| self.residuals[row as usize] -= value);
            tree.set_value(node, value);
            return;
        };
        tree.set_split(node, split.feature, self.bins.columns[split.feature].thresholds[split.bin]);
        let (first, second) = self.partition(rows, &split);
        let child = 2 * node + 1;
        let (of_first, of_second) =
            if tree.is_leaf(child) { Default::default() } else { self.divide(histogram, first, second) };
        self.grow(tree, child, first, split.first, of_first);
        self.grow(tree, child + 1, second, total.minus(split.first), of_second);
    }
}
