//! Gradient-boosted regression trees.

mod bins;
mod grow;
mod tree;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use ts_base::internal::Meter;
use ts_base::{Invalid, OnProgress, limits};

use super::{Data, Weights};
use bins::Bins;
use grow::Grower;
use tree::Tree;

/// Growing stops after this many trees without a better validation error.
const PATIENCE: usize = 30;

/// For each parameter a sum of regression trees, each of which is fitted to what the earlier ones leave
/// (Friedman, 2001). Splits are sought among 255 quantiles of each feature.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Boosted {
    /// The most trees for each parameter; 500 unless set.
    pub trees: usize,
    /// The splits from a tree's root to a leaf; 6 unless set.
    pub depth: usize,
    /// The share of each tree that is added; 0.1 unless set.
    pub learning_rate: f64,
    /// The fewest simulations in a leaf; 20 unless set.
    pub leaf_size: usize,
    /// The share of simulations held out to choose the number of trees; 0.1 unless set. With 0 all are kept.
    pub validation: f64,
}

impl Default for Boosted {
    fn default() -> Self {
        Self::new(500)
    }
}

impl Boosted {
    /// At most this many trees for each parameter, with the usual settings for the rest.
    pub fn new(trees: usize) -> Self {
        Self { trees, depth: 6, learning_rate: 0.1, leaf_size: 20, validation: 0.1 }
    }

    pub(super) fn check(&self, parameters: usize, examples: usize) -> Result<(), Invalid> {
        Invalid::unless_within("trees", self.trees, 1..=limits::TREES)?;
        Invalid::unless_within("depth", self.depth, 1..=limits::TREE_DEPTH)?;
        let leaves = (self.trees * parameters).saturating_mul(1 << self.depth);
        Invalid::unless_at_most("trees", leaves, limits::WEIGHTS, "leaves")?;
        Invalid::unless_within("learning_rate", self.learning_rate, 1e-4..=1.0)?;
        Invalid::unless_within("validation", self.validation, 0.0..=0.5)?;
        Invalid::unless_within("leaf_size", self.leaf_size, 1..=limits::TRAINING_VALUES)?;
        let needed = (2.0 * self.leaf_size as f64 / (1.0 - self.validation)).ceil() as usize;
        let allowed = format_args!("at least {needed}, for two leaves of `leaf_size` {}", self.leaf_size);
        Invalid::unless(examples >= needed, "train_size", examples, allowed)
    }

    pub(super) fn fit(&self, data: Data, weights: Weights, watch: OnProgress) -> FittedTrees {
        let count = data.features.count();
        let grown_on = count - (count as f64 * self.validation) as usize;
        let bins = Bins::new(data.features.slice(0..grown_on));
        let meter = Meter::start(watch, "growing trees", self.trees * data.targets.width());
        let ensemble = |target: usize| {
            let weights: Vec<f64> = (0..count).map(|row| weights.at(row, target)).collect();
            self.boost(&bins, data, data.targets.column(target).collect(), &weights, &meter)
        };
        let ensembles = (0..data.targets.width()).into_par_iter().map(ensemble).collect();
        FittedTrees { features: data.features.width(), ensembles }
    }

    /// The `residuals` start as one target. The rows after those of the `bins` are held out.
    fn boost(
        &self,
        bins: &Bins,
        data: Data,
        mut residuals: Vec<f64>,
        weights: &[f64],
        meter: &Meter,
    ) -> Ensemble {
        let weighted_sum: f64 = residuals.iter().zip(weights).map(|(value, weight)| value * weight).sum();
        let base = weighted_sum / weights.iter().sum::<f64>();
        residuals.iter_mut().for_each(|residual| *residual -= base);
        let (residuals, held_residuals) = residuals.split_at_mut(bins.rows());
        let (weights, held_weights) = weights.split_at(bins.rows());
        let held_features = data.features.slice(bins.rows()..data.features.count());

        let mut grower = Grower::new(self, bins, weights, residuals);
        let mut trees = Vec::new();
        let mut least_error = f64::INFINITY;
        let mut best_count = 0;
        while trees.len() < self.trees.min(best_count + PATIENCE) {
            let tree = grower.next_tree();
            let mut error = 0.0;
            for (row, features) in held_features.iter().enumerate() {
                held_residuals[row] -= tree.value(features);
                error += held_weights[row] * held_residuals[row].powi(2);
            }
            trees.push(tree);
            if error < least_error || held_residuals.is_empty() {
                least_error = error;
                best_count = trees.len();
            }
            meter.add(1);
        }
        meter.add(self.trees - trees.len());
        trees.truncate(best_count);
        Ensemble { base, trees }
    }
}

/// One parameter's estimate: the base, plus the value of each tree.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Ensemble {
    base: f64,
    trees: Vec<Tree>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FittedTrees {
    features: usize,
    ensembles: Vec<Ensemble>,
}

impl FittedTrees {
    pub(super) fn shape(&self) -> Option<(usize, usize)> {
        let mut trees = self.ensembles.iter().flat_map(|ensemble| &ensemble.trees);
        trees.all(|tree| tree.suits(self.features)).then_some((self.features, self.ensembles.len()))
    }

    /// Fills the empty `mean`.
    pub(super) fn predict(&self, features: &[f64], mean: &mut Vec<f64>) {
        mean.extend(self.ensembles.iter().map(|each| each.base + tree::sum(&each.trees, features)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::rows::Rows;

    fn predicted(settings: &Boosted, data: Data, weights: Weights, at: &[f64]) -> f64 {
        let mut mean = Vec::new();
        settings.fit(data, weights, &|_| {}).predict(at, &mut mean);
        mean[0]
    }

    #[test]
    fn one_whole_tree_gives_the_weighted_mean_of_each_cell() {
        // The first feature is constant, and the others make four cells of two rows each.
        let cells = [[7.0, 0.0, 0.0], [7.0, 0.0, 1.0], [7.0, 1.0, 0.0], [7.0, 1.0, 1.0]];
        let features: Vec<f64> = cells.iter().chain(&cells).flatten().copied().collect();
        let targets = [0.0, 10.0, 20.0, 50.0, 4.0, 14.0, 24.0, 54.0];
        let weights = [3.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0, 1.0];
        let data = Data { features: Rows::new(&features, 3), targets: Rows::new(&targets, 1) };
        let tree = Boosted { trees: 1, depth: 3, learning_rate: 1.0, leaf_size: 1, validation: 0.0 };
        for (cell, lower) in cells.iter().zip(targets) {
            assert!((predicted(&tree, data, Weights::Equal, cell) - (lower + 2.0)).abs() < 1e-12);
            let weighted = predicted(&tree, data, Weights::Given(Rows::new(&weights, 1)), cell);
            assert!((weighted - (lower + 1.0)).abs() < 1e-12);
        }
    }

    #[test]
    fn each_tree_takes_its_share_of_what_is_left() {
        let data = Data { features: Rows::new(&[0.0, 1.0], 1), targets: Rows::new(&[-8.0, 8.0], 1) };
        let halves = Boosted { trees: 11, depth: 1, learning_rate: 0.5, leaf_size: 1, validation: 0.0 };
        assert_eq!(predicted(&halves, data, Weights::Equal, &[0.6]), 8.0 - 8.0 / 2048.0);
        let unsplit = Boosted { leaf_size: 2, ..halves };
        assert_eq!(predicted(&unsplit, data, Weights::Equal, &[0.6]), 0.0);
    }
}
