//! The unscented transform.
//!
//! The sigma points are the mean and the mean ± α√n times each column of the covariance's root: the
//! scaled transform with β = 2, κ = 0 and α² = min(1, 3/n). Its covariance is never indefinite, since α² ≤ β.

use std::ops::{Index, IndexMut};

use super::gaussian::{Gaussian, square_root};

/// β, which is best for a Gaussian.
const BETA: f64 = 2.0;
/// The largest α²n. At √3 standard deviations the points have a Gaussian's fourth moment, and start on the
/// bounds of a uniform prior. With α = 1 they would lie ever further out as n grows, where the model need not hold.
const SQUARED_REACH: f64 = 3.0;

/// A view of entries that lie row by row, indexed by row and column.
struct Matrix<'a> {
    entries: &'a mut [f64],
    columns: usize,
}

impl Matrix<'_> {
    #[inline(always)]
    fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.columns..][..self.columns]
    }

    #[inline(always)]
    fn set_symmetric(&mut self, row: usize, column: usize, value: f64) {
        self[(row, column)] = value;
        self[(column, row)] = value;
    }
}

impl Index<(usize, usize)> for Matrix<'_> {
    type Output = f64;

    #[inline(always)]
    fn index(&self, (row, column): (usize, usize)) -> &f64 {
        &self.entries[row * self.columns + column]
    }
}

impl IndexMut<(usize, usize)> for Matrix<'_> {
    #[inline(always)]
    fn index_mut(&mut self, (row, column): (usize, usize)) -> &mut f64 {
        &mut self.entries[row * self.columns + column]
    }
}

/// The memory of the transform of n coordinates into m values.
pub(super) struct SigmaPoints<'a> {
    /// n × n
    pub(super) root: &'a mut [f64],
    /// n
    pub(super) point: &'a mut [f64],
    /// The m values at the mean.
    pub(super) central: &'a mut [f64],
    /// n × m each: the values a step along each column of the root, and a step against it.
    pub(super) ahead: &'a mut [f64],
    pub(super) behind: &'a mut [f64],
}

impl SigmaPoints<'_> {
    /// Makes `joint` the Gaussian of the belief's coordinates, followed by the values of `function` at
    /// them. The last call of `function` is at the mean. `None` if the covariance is indefinite.
    #[inline(always)]
    pub(super) fn transform(
        &mut self,
        belief: &Gaussian,
        joint: &mut Gaussian,
        mut function: impl FnMut(&[f64], &mut [f64]),
    ) -> Option<()> {
        let size = belief.mean.len();
        let count = self.central.len();
        let squared_reach = SQUARED_REACH.min(size as f64);
        let squared_alpha = squared_reach / size as f64;
        let (reach, weight) = (squared_reach.sqrt(), 0.5 / squared_reach);
        let central_weight = (1.0 - squared_alpha.recip()) + (1.0 - squared_alpha + BETA);
        square_root(belief.covariance, size, self.root)?;
        let root = Matrix { entries: self.root, columns: size };
        let mut ahead = Matrix { entries: self.ahead, columns: count };
        let mut behind = Matrix { entries: self.behind, columns: count };
        for k in 0..size {
            for i in 0..size {
                self.point[i] = belief.mean[i] + reach * root[(i, k)];
            }
            function(self.point, ahead.row_mut(k));
            for i in 0..size {
                self.point[i] = belief.mean[i] - reach * root[(i, k)];
            }
            function(self.point, behind.row_mut(k));
        }
        function(belief.mean, self.central);

        let mut covariance = Matrix { entries: joint.covariance, columns: size + count };
        let (own_means, means) = joint.mean.split_at_mut(size);
        own_means.copy_from_slice(belief.mean);
        for i in 0..size {
            covariance.row_mut(i)[..size].copy_from_slice(&belief.covariance[i * size..][..size]);
        }
        for a in 0..count {
            // Taken about the central value, the mean of equal values is exact.
            let mut excess = 0.0;
            for k in 0..size {
                excess += (ahead[(k, a)] - self.central[a]) + (behind[(k, a)] - self.central[a]);
            }
            means[a] = self.central[a] + weight * excess;

            let place = size + a;
            for i in 0..size {
                let mut cross = 0.0;
                for k in 0..size {
                    cross += root[(i, k)] * (ahead[(k, a)] - behind[(k, a)]);
                }
                covariance.set_symmetric(place, i, weight * reach * cross);
            }
            for b in 0..a + 1 {
                let product = |first: f64, second: f64| (first - means[a]) * (second - means[b]);
                let mut entry = central_weight * product(self.central[a], self.central[b]);
                for k in 0..size {
                    entry += weight * product(ahead[(k, a)], ahead[(k, b)]);
                    entry += weight * product(behind[(k, a)], behind[(k, b)]);
                }
                covariance.set_symmetric(place, size + b, entry);
            }
        }
        Some(())
    }
}

/// Makes `belief` the coordinates `source(0)`, `source(1)`, … of `joint`.
#[inline(always)]
pub(super) fn extract(joint: &mut Gaussian, source: impl Fn(usize) -> usize, belief: &mut Gaussian) {
    let size = belief.mean.len();
    let whole = Matrix { entries: joint.covariance, columns: joint.mean.len() };
    let mut part = Matrix { entries: belief.covariance, columns: size };
    for i in 0..size {
        belief.mean[i] = joint.mean[source(i)];
        for j in 0..size {
            part[(i, j)] = whole[(source(i), source(j))];
        }
    }
}
