//! A density network's answer for one record.

/// A mixture of Gaussians over the standardised parameters.
#[derive(Default)]
pub(crate) struct Gaussians {
    parameters: usize,
    weights: Vec<f64>,
    means: Vec<f64>,
    /// For each component, the square V of its covariance V·Vᵀ, row by row.
    roots: Vec<f64>,
}

impl Gaussians {
    /// Makes room for any later record too, so that a warm estimate never allocates.
    pub(super) fn clear(&mut self, components: usize, parameters: usize) {
        self.parameters = parameters;
        for (values, each) in
            [(&mut self.weights, 1), (&mut self.means, parameters), (&mut self.roots, parameters.pow(2))]
        {
            values.clear();
            values.reserve(components * each);
        }
    }

    /// Adds a component, whose root is 0 when `set_root` gets it.
    pub(super) fn push(&mut self, weight: f64, mean: &[f64], set_root: impl FnOnce(&mut [f64])) {
        self.weights.push(weight);
        self.means.extend_from_slice(mean);
        let first = self.roots.len();
        self.roots.resize(first + self.parameters.pow(2), 0.0);
        set_root(&mut self.roots[first..]);
    }

    pub(super) fn normalise(&mut self) {
        let total: f64 = self.weights.iter().sum();
        self.weights.iter_mut().for_each(|weight| *weight /= total);
    }

    /// The weight, the mean and the root of each component.
    pub(crate) fn components(&self) -> impl Iterator<Item = (f64, &[f64], &[f64])> {
        let shapes =
            self.means.chunks_exact(self.parameters).zip(self.roots.chunks_exact(self.parameters.pow(2)));
        self.weights.iter().zip(shapes).map(|(&weight, (mean, root))| (weight, mean, root))
    }

    /// The mean of a parameter; NaN if the network has overflowed.
    pub(super) fn mean(&self, parameter: usize) -> f64 {
        self.components()
            .map(|(weight, mean, _)| weight * mean[parameter])
            .reduce(|a, b| a + b)
            .unwrap_or(f64::NAN)
    }
}
