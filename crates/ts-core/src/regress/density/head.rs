//! A network's outputs as a mixture of Gaussians with full covariances.
//!
//! A component has a logit, a mean m, log precisions l, and couplings u above the diagonal. Its density
//! at θ is proportional to exp Σᵢ (lᵢ − rᵢ²/2), with rᵢ = exp(lᵢ)·(δᵢ + Σⱼ uᵢⱼ·δⱼ) over j > i, and δ = θ − m.

use serde::{Deserialize, Serialize};

use super::gaussians::Gaussians;
use super::tuning::DESIGN;
use crate::regress::marginal::MAX_COMPONENTS;

/// The range of l, beyond which single precision fails.
pub(super) const LOG_PRECISIONS: (f32, f32) = (-4.0, 12.0);
/// A component with less responsibility for a simulation gets no gradient from it, since subnormal numbers are slow.
const LEAST_RESPONSIBILITY: f32 = 1e-7;
/// A component with less weight is left out of a posterior.
const LEAST_WEIGHT: f64 = 1e-5;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct MixtureHead {
    pub(super) components: usize,
    pub(super) parameters: usize,
}

/// The numbers of one component.
pub(super) struct ComponentOutputs<S> {
    pub(super) logit: S,
    pub(super) mean: S,
    pub(super) log_precisions: S,
    /// Row by row.
    pub(super) couplings: S,
}

/// One component's term in the likelihood of one simulation.
#[derive(Clone, Copy)]
pub(super) struct ComponentTerm {
    pub(super) logit: f32,
    pub(super) log_density: f32,
}

impl MixtureHead {
    /// As many of the `wanted` components as keep the last layer small.
    pub(super) fn affordable(wanted: usize, parameters: usize) -> usize {
        (DESIGN.max_outputs / Self { components: 1, parameters }.outputs()).clamp(1, wanted)
    }

    pub(super) fn per_component(self) -> usize {
        1 + self.parameters + self.parameters * (self.parameters + 1) / 2
    }

    pub(super) fn outputs(self) -> usize {
        self.components * self.per_component()
    }

    pub(super) fn is_mean(self, output: usize) -> bool {
        (1..=self.parameters).contains(&(output % self.per_component()))
    }

    #[inline]
    pub(super) fn split<T>(self, component: &[T]) -> ComponentOutputs<&[T]> {
        let (logit, rest) = component.split_at(1);
        let (mean, rest) = rest.split_at(self.parameters);
        let (log_precisions, couplings) = rest.split_at(self.parameters);
        ComponentOutputs { logit, mean, log_precisions, couplings }
    }

    #[inline]
    fn split_mut<T>(self, component: &mut [T]) -> ComponentOutputs<&mut [T]> {
        let (logit, rest) = component.split_at_mut(1);
        let (mean, rest) = rest.split_at_mut(self.parameters);
        let (log_precisions, couplings) = rest.split_at_mut(self.parameters);
        ComponentOutputs { logit, mean, log_precisions, couplings }
    }

    /// The target of each component. It is the parameters, or else their [whitened](super::whitening) forms in
    /// turn, each of which ends in its log Jacobian.
    #[inline]
    fn targets(self, target: &[f32]) -> impl Iterator<Item = &[f32]> {
        target.chunks(self.parameters + 1).cycle()
    }

    /// One component's log density at `target`, but for a constant. Sets the gradient of its negative.
    #[inline]
    fn log_density(self, component: &[f32], target: &[f32], gradient: &mut [f32]) -> f32 {
        let ComponentOutputs { mean, log_precisions, couplings, .. } = self.split(component);
        let by = self.split_mut(gradient);
        by.mean.fill(0.0);
        let mut log_density = target.get(self.parameters).copied().unwrap_or(0.0);
        let mut first = 0;
        for i in 0..self.parameters {
            let later = i + 1..self.parameters;
            let mut deviation = target[i] - mean[i];
            for (j, coupling) in later.clone().zip(&couplings[first..]) {
                deviation += coupling * (target[j] - mean[j]);
            }
            let log_precision = log_precisions[i].clamp(LOG_PRECISIONS.0, LOG_PRECISIONS.1);
            let precision = log_precision.exp();
            let residual = precision * deviation;
            log_density += log_precision - 0.5 * residual * residual;

            let is_free = log_precision == log_precisions[i];
            by.log_precisions[i] = if is_free { residual * residual - 1.0 } else { 0.0 };
            let by_deviation = residual * precision;
            by.mean[i] -= by_deviation;
            for (at, j) in (first..).zip(later.clone()) {
                by.couplings[at] = by_deviation * (target[j] - mean[j]);
                by.mean[j] -= by_deviation * couplings[at];
            }
            first += later.len();
        }
        log_density
    }

    /// The negative log density of the mixture at `target`, but for a constant. Sets its gradient,
    /// in which `evenness` draws the weights towards each other.
    pub(super) fn loss(self, outputs: &[f32], target: &[f32], evenness: f32, gradient: &mut [f32]) -> f32 {
        let size = self.per_component();
        let mut weights = [0.0; MAX_COMPONENTS];
        let mut responsibilities = [0.0; MAX_COMPONENTS];
        let components = outputs.chunks_exact(size).zip(self.targets(target));
        for (k, ((component, target), gradient)) in
            components.zip(gradient.chunks_exact_mut(size)).enumerate()
        {
            weights[k] = component[0];
            responsibilities[k] = component[0] + self.log_density(component, target, gradient);
        }
        let loss =
            soft_max(&mut weights[..self.components]) - soft_max(&mut responsibilities[..self.components]);
        for (k, gradient) in gradient.chunks_exact_mut(size).enumerate() {
            if responsibilities[k] > LEAST_RESPONSIBILITY {
                gradient.iter_mut().for_each(|entry| *entry *= responsibilities[k]);
            } else {
                gradient.fill(0.0);
            }
            gradient[0] =
                weights[k] - responsibilities[k] + evenness * (weights[k] - (self.components as f32).recip());
        }
        loss
    }

    /// Each component's term at a `target`.
    pub(super) fn terms(self, outputs: &[f32], target: &[f32]) -> Vec<ComponentTerm> {
        let mut gradient = vec![0.0; self.per_component()];
        let term = |(component, target): (&[f32], &[f32])| ComponentTerm {
            logit: component[0],
            log_density: self.log_density(component, target, &mut gradient),
        };
        outputs.chunks_exact(self.per_component()).zip(self.targets(target)).map(term).collect()
    }

    /// Overwrites `gaussians` with the components that have weight.
    pub(super) fn read(self, outputs: &[f64], gaussians: &mut Gaussians) {
        let components = || outputs.chunks_exact(self.per_component()).map(|component| self.split(component));
        let largest = components().map(|parts| parts.logit[0]).fold(f64::NEG_INFINITY, f64::max);
        gaussians.clear(self.components, self.parameters);
        for parts in components() {
            let weight = (parts.logit[0] - largest).exp();
            if weight > LEAST_WEIGHT {
                gaussians.push(weight, parts.mean, |root| self.invert(&parts, root));
            }
        }
        gaussians.normalise();
    }

    /// Sets the upper triangle of `root` to the V with δ = V·r, so that the covariance is V·Vᵀ.
    fn invert(self, parts: &ComponentOutputs<&[f64]>, root: &mut [f64]) {
        let size = self.parameters;
        let mut end = parts.couplings.len();
        for i in (0..size).rev() {
            let couplings = &parts.couplings[end - (size - 1 - i)..end];
            end -= couplings.len();
            let log_precision =
                parts.log_precisions[i].clamp(LOG_PRECISIONS.0.into(), LOG_PRECISIONS.1.into());
            root[i * size + i] = (-log_precision).exp();
            for (j, coupling) in (i + 1..).zip(couplings) {
                for column in j..size {
                    root[i * size + column] -= coupling * root[j * size + column];
                }
            }
        }
    }
}

/// Turns logarithms into fractions of their sum, and gives the logarithm of the sum.
#[inline]
pub(super) fn soft_max(values: &mut [f32]) -> f32 {
    /// Keeps them from underflowing, which is slow.
    const LEAST_LOGARITHM: f32 = -30.0;
    let largest = values.iter().copied().fold(f32::NEG_INFINITY, f32::max);
    values.iter_mut().for_each(|value| *value = (*value - largest).max(LEAST_LOGARITHM).exp());
    let sum: f32 = values.iter().sum();
    values.iter_mut().for_each(|value| *value /= sum);
    largest + sum.ln()
}
