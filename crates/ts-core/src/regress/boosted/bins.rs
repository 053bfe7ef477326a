//! Features as the numbers of their bins, so that a split is found by counting and not by sorting.

use rayon::prelude::*;

use crate::numeric::rows::Rows;

/// The most bins of a feature: as many as a byte can number.
pub(super) const BINS: usize = 256;

pub(super) struct BinnedFeature {
    /// Rising; threshold b parts the bins up to b from the others.
    pub(super) thresholds: Vec<f64>,
    /// The bin of each row.
    pub(super) bins: Vec<u8>,
}

pub(super) struct Bins {
    pub(super) columns: Vec<BinnedFeature>,
}

/// Halfway between neighbouring values: between all if they are few, and otherwise at even shares of the rows.
fn thresholds(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let mut distinct = values.clone();
    distinct.dedup();
    let tops = if distinct.len() <= BINS {
        distinct
    } else {
        (1..BINS).map(|bin| values[bin * values.len() / BINS - 1]).collect()
    };
    let halfway_up = |top: f64| {
        let next = values.get(values.partition_point(|&value| value <= top))?;
        Some(top.midpoint(*next))
    };
    let mut thresholds: Vec<f64> = tops.into_iter().filter_map(halfway_up).collect();
    thresholds.dedup();
    thresholds
}

impl Bins {
    pub(super) fn new(features: Rows) -> Self {
        let column = |feature: usize| {
            let thresholds = thresholds(features.column(feature).collect());
            let bin = |value: f64| thresholds.partition_point(|&threshold| value > threshold) as u8;
            BinnedFeature { bins: features.column(feature).map(bin).collect(), thresholds }
        };
        Self { columns: (0..features.width()).into_par_iter().map(column).collect() }
    }

    pub(super) fn rows(&self) -> usize {
        self.columns[0].bins.len()
    }
}

#[test]
fn few_values_are_all_parted_and_many_get_even_bins() {
    assert_eq!(thresholds([vec![0.0; 1000], vec![1.0, 4.0]].concat()), [0.5, 2.5]);
    let many = thresholds((0..1024).map(f64::from).collect());
    assert_eq!((many.len(), many[0], many[254]), (255, 3.5, 1019.5));
}
