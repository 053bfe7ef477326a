//! Integrating a posterior about peaks that are known roughly.
//!
//! A small rule for each peak's normal law comes first. Where the posterior is too unlike those laws,
//! adaptive importance sampling (Cappé and others, 2008) takes over.

use nalgebra::{DMatrix, DVector};
use ts_base::posterior::{Component, NormalMixture};
use ts_base::{Estimate, Failure, Purpose, Rng, Stream, Warning};

use super::density::Density;
use super::draws::{Draws, set_central_intervals, warn_of_modes};
use super::kept::keep_law;
use super::peak::{Mixture, Peak, log_sum};

/// The nodes and weights of the five-point Gauss–Hermite rule for N(0, 1).
const HERMITE: [(f64, f64); 5] = [
    (0.0, 8.0 / 15.0),
    (1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (-1.355_626_179_974_266, 0.222_075_922_005_612_6),
    (2.856_970_013_872_805_6, 0.011_257_411_327_720_7),
    (-2.856_970_013_872_805_6, 0.011_257_411_327_720_7),
];
/// In more than two dimensions the rule has this many pairs of opposite nodes for each.
const PAIRS: usize = 5;
/// The least evenness at which each kind of rule is trusted.
const EVEN_FOR_HERMITE: f64 = 0.7;
const EVEN_FOR_PAIRS: f64 = 0.9;
/// Peaks with a smaller share of the mass are left out of the intervals.
const LEAST_MASS: f64 = 1e-3;

/// Draws in each round of sampling, for each parameter.
const DRAWS: usize = 100;
const MAX_ROUNDS: usize = 12;
/// Sampling stops at this effective size, for each parameter up to [`ENOUGH_PARAMETERS`],
const ENOUGH: f64 = 100.0;
const ENOUGH_PARAMETERS: usize = 4;
/// and warns if it ends below this share of it.
const TOLERABLE: f64 = 0.25;

/// Nodes and weights with the mean and the covariance of N(0, I).
pub(super) struct Rule {
    nodes: Vec<(DVector<f64>, f64)>,
    least_evenness: f64,
}

/// The rule's nodes about one peak, weighted by the posterior.
struct Patch {
    draws: Draws,
    /// The draws' effective size, as a share of what it would be if the posterior were the peaks' normal law.
    evenness: f64,
}

impl Rule {
    pub(super) fn new(dimension: usize) -> Self {
        if dimension > 2 {
            return Self::of_pairs(dimension);
        }
        let node = |index: usize| {
            let along = |axis: usize| HERMITE[index / HERMITE.len().pow(axis as u32) % HERMITE.len()];
            let weight = (0..dimension).map(|axis| along(axis).1).product();
            (DVector::from_fn(dimension, |axis, _| along(axis).0), weight)
        };
        let nodes = (0..HERMITE.len().pow(dimension as u32)).map(node).collect();
        Self { nodes, least_evenness: EVEN_FOR_HERMITE }
    }

    /// Fixed normal draws, made orthogonal, and their opposites.
    fn of_pairs(dimension: usize) -> Self {
        let pairs = PAIRS * dimension;
        let mut rng = Stream::new(0, Purpose::Estimation, 0).rng();
        let draws = DMatrix::from_fn(pairs, dimension, |_, _| rng.normal()).qr().q() * (pairs as f64).sqrt();
        let weight = 0.5 / pairs as f64;
        let nodes = draws.row_iter().flat_map(|row| [(row.transpose(), weight), (-row.transpose(), weight)]);
        Self { nodes: nodes.collect(), least_evenness: EVEN_FOR_PAIRS }
    }

    fn patches(&self, density: Density, peaks: &[Peak]) -> Vec<Patch> {
        let points = peaks.iter().flat_map(|peak| self.nodes.iter().map(|(node, _)| peak.place(node)));
        let points: Vec<_> = points.collect();
        let log_ratio = |(log, point): (f64, DVector<f64>)| {
            (log - log_sum(peaks.iter().map(|peak| peak.log_normal_density(&point))), point)
        };
        let ratios: Vec<_> = density.logs(&points).into_iter().zip(points).map(log_ratio).collect();
        let largest = ratios.iter().map(|(log, _)| *log).fold(f64::NEG_INFINITY, f64::max);
        let patch = |ratios: &[(f64, DVector<f64>)]| {
            let mut draws = Draws::default();
            let mut squares = 0.0;
            for ((log, point), (_, weight)) in ratios.iter().zip(&self.nodes) {
                let ratio = (log - largest).exp();
                draws.push(point.clone(), weight * ratio);
                squares += weight * ratio * ratio;
            }
            Patch { evenness: if squares > 0.0 { draws.total().powi(2) / squares } else { 0.0 }, draws }
        };
        ratios.chunks(self.nodes.len()).map(patch).collect()
    }

    /// Sets the posterior's mean and central intervals.
    pub(super) fn integrate(
        &self,
        density: Density,
        peaks: Vec<Peak>,
        rng: &mut Rng,
        estimate: &mut Estimate,
    ) -> Result<(), Failure> {
        let patches = self.patches(density, &peaks);
        let total: f64 = patches.iter().map(|patch| patch.draws.total()).sum();
        let evenness = patches.iter().map(|patch| patch.draws.total() * patch.evenness).sum::<f64>() / total;
        if evenness >= self.least_evenness {
            report_patches(density, &patches, total, estimate)?;
            keep_law(estimate, density.prior, move |rng| draw_from_patches(&patches, total, rng));
            return Ok(());
        }
        let log_mass = |patch: &Patch| if total > 0.0 { patch.draws.total().ln() } else { 0.0 };
        let log_masses: Vec<f64> = patches.iter().map(log_mass).collect();
        sample(density, Mixture::new(peaks, &log_masses).ok_or(Failure::NoFiniteCost)?, rng, estimate)
    }
}

/// Takes each patch as a normal law with its moments.
fn report_patches(
    density: Density,
    patches: &[Patch],
    total: f64,
    estimate: &mut Estimate,
) -> Result<(), Failure> {
    let mut all = Draws::default();
    for (point, weight) in patches.iter().flat_map(|patch| patch.draws.iter()) {
        all.push(point.clone(), weight);
    }
    estimate.set(&all.mean_parameters(density.prior, density.cube), density.prior)?;
    for j in 0..density.prior.dimension() {
        let law = |Patch { draws, .. }: &Patch| {
            let mean = draws.mean(|point| point[j]);
            let deviation = draws.mean(|point| (point[j] - mean).powi(2)).sqrt();
            (mean.is_finite() && deviation > 0.0).then(|| Component::new(draws.total(), mean, deviation))
        };
        let heavy = patches.iter().filter(|patch| patch.draws.total() > LEAST_MASS * total);
        let mut components: Vec<_> = heavy.filter_map(law).collect();
        if components.is_empty() {
            estimate.warn(Warning::NotConverged);
            continue;
        }
        let mass: f64 = components.iter().map(|component| component.weight).sum();
        components.iter_mut().for_each(|component| component.weight /= mass);
        let mixture = NormalMixture(&components);
        set_central_intervals(j, density.cube, |probability| mixture.quantile(probability), estimate);
        warn_of_modes(j, density.cube, mixture, estimate);
    }
    Ok(())
}

/// A draw from the normal law that has the moments of one patch, chosen by its mass. A sum of its points'
/// deviations, each times a normal draw and the root of its share, has their covariance.
fn draw_from_patches(patches: &[Patch], total: f64, rng: &mut Rng) -> DVector<f64> {
    let mut left = rng.uniform() * total;
    let mut chosen = &patches[0].draws;
    for Patch { draws, .. } in patches.iter().filter(|patch| !patch.draws.points.is_empty()) {
        chosen = draws;
        left -= draws.total();
        if left < 0.0 {
            break;
        }
    }
    let mass = chosen.total();
    let mean = DVector::from_fn(chosen.points[0].len(), |j, _| chosen.mean(|point| point[j]));
    let mut draw = mean.clone();
    for (point, weight) in chosen.iter() {
        let factor = rng.normal() * (weight / mass).sqrt();
        draw.axpy(factor, point, 1.0);
        draw.axpy(-factor, &mean, 1.0);
    }
    draw
}

/// One round of draws, whose weights sum to their effective size.
fn draw_round(density: Density, proposal: &Mixture, rng: &mut Rng) -> Draws {
    let points: Vec<_> = (0..DRAWS * density.prior.dimension()).map(|_| proposal.draw(rng)).collect();
    let mut logs = density.logs(&points);
    logs.iter_mut().zip(&points).for_each(|(log, point)| *log -= proposal.log_density(point));
    let total = log_sum(logs.iter().copied());
    let mut draws = Draws::default();
    for (point, log) in points.into_iter().zip(logs) {
        draws.push(point, (log - total).exp());
    }
    let size = draws.effective_size();
    draws.weights.iter_mut().for_each(|weight| *weight *= size);
    draws
}

/// Fits each peak to the part of the draws that it is responsible for.
fn adapt(proposal: &Mixture, draws: &Draws) -> Option<Mixture> {
    let logs: Vec<f64> = draws.points.iter().map(|point| proposal.log_density(point)).collect();
    let mut peaks = Vec::new();
    let mut log_masses = Vec::new();
    for (index, peak) in proposal.peaks.iter().enumerate() {
        let share = |((point, weight), log): ((_, f64), &f64)| {
            (point, weight * (proposal.log_part(index, point) - log).exp())
        };
        let shares: Vec<_> = draws.iter().zip(&logs).map(share).collect();
        let own_weight = 2.0 * peak.centre.len() as f64;
        log_masses.push(shares.iter().map(|(_, weight)| weight).sum::<f64>().ln());
        peaks.push(peak.refit(shares.into_iter(), own_weight).unwrap_or_else(|| peak.clone()));
    }
    Mixture::new(peaks, &log_masses)
}

fn sample(
    density: Density,
    mut proposal: Mixture,
    rng: &mut Rng,
    estimate: &mut Estimate,
) -> Result<(), Failure> {
    let enough = ENOUGH * density.prior.dimension().min(ENOUGH_PARAMETERS) as f64;
    let mut all = Draws::default();
    for _ in 0..MAX_ROUNDS {
        let round = draw_round(density, &proposal, rng);
        round.iter().for_each(|(point, weight)| all.push(point.clone(), weight));
        if all.total() >= enough {
            break;
        }
        proposal = adapt(&proposal, &all).unwrap_or(proposal);
    }
    if all.points.is_empty() {
        return Err(density.explain(&density.cube.parameters(&proposal.peaks[0].centre)));
    }
    all.report(density.prior, density.cube, estimate)?;
    if all.total() < TOLERABLE * enough {
        estimate.warn(Warning::NotConverged);
    }
    Ok(())
}
