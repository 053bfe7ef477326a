//! R̂ and the effective size, on split chains of normalised ranks (Vehtari and others, 2021).

use nalgebra::DVectorView;
use statrs::distribution::{ContinuousCDF, Normal};
use ts_base::Mixing;
use ts_base::numeric::kernels::portable_dot;

/// The mixing of equally long chains of one parameter. Chains that never move have an infinite R̂.
pub(super) fn mixing(chains: &[Vec<f64>]) -> Mixing {
    let length = chains[0].len() / 2;
    let halves: Vec<f64> = chains.iter().flat_map(|chain| &chain[..2 * length]).copied().collect();
    let scores = normal_scores(&halves);
    // Distances from the median show chains that differ in their spread.
    let distances = normal_scores(&scores.iter().map(|score| score.abs()).collect::<Vec<_>>());
    let bulk = Chains::new(scores, length);
    let tails = Chains::new(distances, length);
    if bulk.within.is_normal() && tails.within.is_normal() {
        Mixing { r_hat: bulk.r_hat().max(tails.r_hat()), effective_size: bulk.effective_size() }
    } else {
        Mixing { r_hat: f64::INFINITY, effective_size: 0.0 }
    }
}

/// The normal quantile of each value's rank. Equal values share their mean rank.
fn normal_scores(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut scores = vec![0.0; values.len()];
    let mut below = 0;
    for equal in order.chunk_by(|&a, &b| values[a] == values[b]) {
        let rank = below as f64 + 0.5 * (equal.len() + 1) as f64;
        let score = Normal::standard().inverse_cdf((rank - 0.375) / (values.len() as f64 + 0.25));
        equal.iter().for_each(|&index| scores[index] = score);
        below += equal.len();
    }
    scores
}

struct Chains {
    /// One chain after another, each less its mean.
    deviations: Vec<f64>,
    length: usize,
    /// W, the mean of the chains' variances.
    within: f64,
    /// The variance of the posterior, as all chains together estimate it.
    pooled: f64,
}

impl Chains {
    fn new(mut deviations: Vec<f64>, length: usize) -> Self {
        let mut means = Vec::new();
        for chain in deviations.chunks_exact_mut(length) {
            let mean = chain.iter().sum::<f64>() / length as f64;
            chain.iter_mut().for_each(|value| *value -= mean);
            means.push(mean);
        }
        let count = means.len() as f64;
        let between = DVectorView::from_slice(&means, means.len()).variance() * count / (count - 1.0);
        let squares = portable_dot(&deviations, &deviations) / count;
        Self {
            deviations,
            length,
            within: squares / (length - 1) as f64,
            pooled: squares / length as f64 + between,
        }
    }

    fn r_hat(&self) -> f64 {
        (self.pooled / self.within).sqrt()
    }

    fn correlation(&self, lag: usize) -> f64 {
        let chains = self.deviations.chunks_exact(self.length);
        let products: f64 =
            chains.map(|chain| portable_dot(&chain[..self.length - lag], &chain[lag..])).sum();
        1.0 - (self.within - products / self.deviations.len() as f64) / self.pooled
    }

    /// Correlations are summed in pairs, while those are positive, and are made to fall (Geyer, 1992).
    fn effective_size(&self) -> f64 {
        let mut sum = 0.0;
        let mut last = f64::INFINITY;
        for lag in (0..self.length - 1).step_by(2) {
            last = last.min(self.correlation(lag) + self.correlation(lag + 1));
            if last <= 0.0 {
                break;
            }
            sum += last;
        }
        self.deviations.len() as f64 / (2.0 * sum - 1.0).max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use ts_base::{Purpose, Stream};

    use super::mixing;

    fn autoregressions(pole: f64) -> Vec<Vec<f64>> {
        let chain = |index: u64| {
            let (mut rng, mut state) = (Stream::new(1, Purpose::Test, index).rng(), 0.0);
            let next = move || {
                state = pole * state + rng.normal();
                state
            };
            std::iter::repeat_with(next).take(10_000).collect()
        };
        (0..4).map(chain).collect()
    }

    #[test]
    fn an_autoregression_has_its_known_effective_size() {
        let found = mixing(&autoregressions(0.8));
        let expected = 40_000.0 * (1.0 - 0.8) / (1.0 + 0.8);
        assert!((found.effective_size / expected - 1.0).abs() < 0.1 && found.r_hat < 1.005, "{found:?}");
    }

    #[test]
    fn a_chain_that_is_shifted_or_wider_or_stuck_raises_r_hat() {
        for change in [|value| value + 1.0, |value| 3.0 * value, |_| 0.0] as [fn(f64) -> f64; 3] {
            let mut chains = autoregressions(0.0);
            chains[0].iter_mut().for_each(|value| *value = change(*value));
            assert!(mixing(&chains).r_hat > 1.05);
        }
        assert_eq!(mixing(&[vec![1.0; 100], vec![1.0; 100]]).r_hat, f64::INFINITY);
    }
}
