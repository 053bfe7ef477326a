//! Clusters of targets with wide gaps between them, as a round's simulations form about separate peaks.

use super::tuning::TRAINING;
use crate::numeric::rows::Rows;

/// The rows of each cluster, end to end. There are `most` clusters at most, and one if there is no gap.
pub(super) fn clusters(targets: Rows, most: usize) -> Vec<Vec<f64>> {
    let mut clusters = vec![targets.iter().flatten().copied().collect::<Vec<_>>()];
    let mut next = 0;
    while next < clusters.len() && clusters.len() < most {
        let rows = Rows::new(&clusters[next], targets.width());
        let Some((axis, edge)) = (0..rows.width()).find_map(|axis| Some((axis, gap(rows, axis)?))) else {
            next += 1;
            continue;
        };
        let (below, above): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row[axis] <= edge);
        let (below, above) = (below.concat(), above.concat());
        clusters[next] = below;
        clusters.push(above);
    }
    clusters
}

/// The lower edge of a wide gap along an axis, with enough rows on either side to give a covariance.
fn gap(rows: Rows, axis: usize) -> Option<f64> {
    let mut values: Vec<f64> = rows.column(axis).collect();
    values.sort_unstable_by(f64::total_cmp);
    let (first, last) = (values[0], values[values.len() - 1]);
    let least = TRAINING.min_cluster_rows * rows.width();
    let inner = values.get(least - 1..(values.len() + 1).checked_sub(least)?)?;
    // A point mass, which a derived quantity can have, has no coordinates of its own.
    let is_gap = |pair: &&[f64]| {
        pair[1] - pair[0] > TRAINING.min_gap * (last - first) && first < pair[0] && pair[1] < last
    };
    inner.windows(2).find(is_gap).map(|pair| pair[0])
}

#[test]
fn only_wide_gaps_between_many_rows_part_clusters() {
    let mut rng = crate::Stream::new(1, crate::Purpose::Test, 0).rng();
    let mut sizes = |value: fn(usize, f64) -> f64, most: usize| {
        let values: Vec<f64> = (0..2400).map(|at| value(at, rng.normal())).collect();
        clusters(Rows::new(&values, 2), most).iter().map(|cluster| cluster.len() / 2).collect::<Vec<_>>()
    };
    let corners = |at: usize, noise: f64| [0.0, 0.0, 0.0, 50.0, 50.0, 0.0, 50.0, 50.0][at % 8] + noise;
    assert_eq!(sizes(corners, 8), [300; 4]);
    assert_eq!(sizes(corners, 2), [600; 2]);
    assert_eq!(sizes(|_, noise| (3.0 * noise).exp(), 8), [1200]);
    assert_eq!(sizes(|at, noise| if at < 10 { 1000.0 + noise } else { noise }, 8), [1200]);
    assert_eq!(sizes(|_, noise| f64::from(noise > 0.0), 8), [1200]);
}
