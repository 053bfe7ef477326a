//! The marginal posterior of each standardised parameter, from a second stage that gives a joint one.

use ts_base::posterior::{Component, NormalMixture};

use super::density::Gaussians;

/// The most components of a density network.
pub(super) const MAX_COMPONENTS: usize = 32;

#[derive(Default)]
pub(crate) struct Marginals {
    /// Those of the first parameter, then those of the second, and so on.
    components: Vec<Component>,
    per_parameter: usize,
}

impl Marginals {
    /// Makes room for the `most` components that any record can give, so that a warm estimate never allocates.
    #[inline]
    pub(super) fn fill<I: Iterator<Item = Component>>(
        &mut self,
        parameters: usize,
        most: usize,
        of_parameter: impl Fn(usize) -> I,
    ) {
        self.components.clear();
        self.components.reserve(parameters * most);
        (0..parameters).for_each(|parameter| self.components.extend(of_parameter(parameter)));
        self.per_parameter = self.components.len() / parameters.max(1);
    }

    pub(super) fn fill_from_network(&mut self, gaussians: &Gaussians, parameters: usize) {
        self.fill(parameters, MAX_COMPONENTS, |parameter| {
            gaussians.components().map(move |(weight, mean, root)| {
                let row = &root[parameter * parameters..][..parameters];
                Component::new(
                    weight,
                    mean[parameter],
                    row.iter().map(|entry| entry * entry).sum::<f64>().sqrt(),
                )
            })
        });
    }

    #[inline]
    pub(crate) fn of(&self, parameter: usize) -> NormalMixture<'_> {
        NormalMixture(&self.components[parameter * self.per_parameter..][..self.per_parameter])
    }
}
