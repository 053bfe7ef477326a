//! A Gaussian belief, and the two steps of a Kalman filter on it.

use ts_base::numeric::kernels::short_dot;

/// The mean and covariance of the states, followed by the parameters if the state is augmented.
pub(super) struct Gaussian<'a> {
    pub(super) mean: &'a mut [f64],
    /// Row by row, and symmetric to the last bit.
    pub(super) covariance: &'a mut [f64],
    /// The gain of the last update.
    pub(super) gain: &'a mut [f64],
    pub(super) column: &'a mut [f64],
    pub(super) product: &'a mut [f64],
}

/// Binds a name to a Gaussian of zeros of the given size.
macro_rules! gaussian {
    ($name:ident: $size:expr) => {
        buffers!(mean: $size, covariance: $size * $size, gain: $size, column: $size, product: $size * $size);
        let $name = &mut $crate::plant::gaussian::Gaussian { mean, covariance, gain, column, product };
    };
}

impl Gaussian<'_> {
    /// Adds to the diagonal, from row `first` on.
    #[inline(always)]
    pub(super) fn add_variances(&mut self, first: usize, variances: &[f64]) {
        let size = self.mean.len();
        for i in 0..variances.len() {
            self.covariance[(first + i) * (size + 1)] += variances[i];
        }
    }

    /// Takes in one measurement with slope h and noise variance r, and returns the innovation
    /// variance S = hPhᵀ + r. With K = Phᵀ/S, the covariance becomes (I − Kh)P(I − Kh)ᵀ + KrKᵀ:
    /// Joseph's form, which rounding errors in K cannot make indefinite.
    #[inline(always)]
    pub(super) fn update(&mut self, slope: &[f64], innovation: f64, noise: f64) -> f64 {
        let (mean, covariance) = (&mut *self.mean, &mut *self.covariance);
        let (gain, column, reduced) = (&mut *self.gain, &mut *self.column, &mut *self.product);
        let size = mean.len();
        for i in 0..size {
            column[i] = short_dot(&covariance[i * size..][..size], slope);
        }
        let variance = short_dot(column, slope) + noise;
        // A measurement that is certain already has nothing to teach.
        let precision = if variance == 0.0 { 0.0 } else { variance.recip() };
        for i in 0..size {
            gain[i] = column[i] * precision;
            mean[i] += gain[i] * innovation;
        }
        for i in 0..size {
            for j in 0..size {
                reduced[j] = covariance[i * size + j] - gain[i] * column[j];
            }
            let correction = noise * gain[i] - short_dot(&reduced[..size], slope);
            for j in 0..size {
                covariance[i * size + j] = reduced[j] + correction * gain[j];
            }
        }
        for i in 0..size {
            for j in 0..size {
                if j < i {
                    covariance[j * size + i] = covariance[i * size + j];
                }
            }
        }
        variance
    }

    /// Moves the leading coordinates to `next`, by a map with this `jacobian` and added noise. The
    /// rest stay as they are.
    #[inline(always)]
    pub(super) fn predict(&mut self, next: &[f64], jacobian: &[f64], noise: &[f64]) {
        let (covariance, product) = (&mut *self.covariance, &mut *self.product);
        let (size, states) = (self.mean.len(), next.len());
        for i in 0..states {
            self.mean[i] = next[i];
            for j in 0..size {
                product[i * size + j] =
                    short_dot(&jacobian[i * size..][..size], &covariance[j * size..][..size]);
            }
        }
        for i in 0..states {
            for j in 0..size {
                if j >= i {
                    let row = &product[i * size..][..size];
                    let entry =
                        if j < states { short_dot(row, &jacobian[j * size..][..size]) } else { row[j] };
                    covariance[i * size + j] = entry;
                    covariance[j * size + i] = entry;
                }
            }
        }
        self.add_variances(0, noise);
    }

    /// Adds a covariance of the leading `states` coordinates, given row by row.
    #[inline(always)]
    pub(super) fn add_covariance(&mut self, states: usize, covariance: &[f64]) {
        let size = self.mean.len();
        for i in 0..states {
            for j in 0..states {
                self.covariance[i * size + j] += covariance[i.max(j) * states + i.min(j)];
            }
        }
    }

    /// Takes as given a measurement that was thought certain: the mean makes the least move that
    /// agrees with it.
    #[inline(always)]
    pub(super) fn conform(&mut self, slope: &[f64], innovation: f64) {
        let length = short_dot(slope, slope);
        for i in 0..self.mean.len() {
            self.gain[i] = if length > 0.0 { slope[i] / length } else { 0.0 };
            self.mean[i] += self.gain[i] * innovation;
        }
    }

    #[inline(always)]
    pub(super) fn variance(&self, coordinate: usize) -> f64 {
        self.covariance[coordinate * (self.mean.len() + 1)]
    }

    /// Makes a coordinate certain.
    #[inline(always)]
    pub(super) fn fix(&mut self, coordinate: usize) {
        let size = self.mean.len();
        for other in 0..size {
            self.covariance[coordinate * size + other] = 0.0;
            self.covariance[other * size + coordinate] = 0.0;
        }
    }
}

#[inline(always)]
pub(super) fn is_variance(value: f64) -> bool {
    (0.0..f64::INFINITY).contains(&value)
}

/// slope · (moved − origin): what earlier outputs of a sample have changed in a later one's prediction.
#[inline(always)]
pub(super) fn shift(slope: &[f64], moved: &[f64], origin: &[f64]) -> f64 {
    let mut sum = 0.0;
    for i in 0..slope.len() {
        sum += slope[i] * (moved[i] - origin[i]);
    }
    sum
}

/// The lower Cholesky factor of a covariance that may be singular; a direction without variance gets
/// a column of zeros. `None` if the matrix is indefinite by more than rounding explains.
#[inline(always)]
pub(super) fn square_root(covariance: &[f64], size: usize, root: &mut [f64]) -> Option<()> {
    for j in 0..size {
        let mut reciprocal = 0.0;
        for i in 0..size {
            let mut entry = covariance[i * size + j];
            for k in 0..j {
                entry -= root[i * size + k] * root[j * size + k];
            }
            if i == j {
                let diagonal = covariance[j * (size + 1)];
                if !is_variance(entry + 1e-6 * diagonal) {
                    return None;
                }
                reciprocal = if entry > 1e-14 * diagonal { entry.sqrt().recip() } else { 0.0 };
            }
            root[i * size + j] = if i < j { 0.0 } else { entry * reciprocal };
        }
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sharp_measurement_of_a_vague_state_leaves_the_measurement_variance() {
        // P − PhᵀhP/S gives 0 here.
        gaussian!(belief: 1);
        belief.add_variances(0, &[1e12]);
        belief.update(&[1.0], 3.0, 1e-8);
        assert!((belief.mean[0] - 3.0).abs() < 1e-12 && (belief.covariance[0] / 1e-8 - 1.0).abs() < 1e-6);
    }

    #[test]
    fn a_singular_covariance_has_a_root_and_an_indefinite_one_has_none() {
        let mut root = [9.0; 4];
        assert!(square_root(&[4.0, 2.0, 2.0, 1.0], 2, &mut root).is_some());
        assert_eq!(root, [2.0, 0.0, 1.0, 0.0]);
        assert!(square_root(&[1.0, 2.0, 2.0, 1.0], 2, &mut root).is_none());
    }
}
