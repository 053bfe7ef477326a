//! The detector of `several-modes`: whether an estimate lies in a valley of its marginal posterior.

use super::normal_mixture::{Component, NormalMixture};
use crate::Peaks;

/// Two peaks count as two if the density between them falls to this share of the lower.
const VALLEY: f64 = 0.5;
/// A valley has at least this share of the mass on either side.
const LEAST_SIDE: f64 = 0.05;
/// Lighter components make no peak, and so at most `MOST_PEAKS` do.
const LEAST_PEAK_WEIGHT: f64 = 0.01;
const MOST_PEAKS: usize = 100;

/// The kernels of a density estimate. A peak with `LEAST_SIDE` of the mass gets three.
const KERNELS: usize = 64;
/// The least bandwidth is this share of the median distance across `WINDOW` kernels. For a normal law that is a
/// fifth of its standard deviation, which smooths the noise of 200 draws and keeps peaks 4 deviations apart.
const BANDWIDTH: f64 = 0.7;
const WINDOW: usize = 6;
/// Where kernels are sparse, as in a long tail, each is this many times as wide as its second neighbour is far.
const SPARSE_BANDWIDTH: f64 = 2.0;

/// The peaks of a posterior, if `value` lies in a valley between two of them. `restore` turns a value of the law
/// into one of the parameter.
pub fn several_modes(law: NormalMixture, value: f64, restore: impl Fn(f64) -> f64) -> Option<Peaks> {
    let heavy = || law.0.iter().filter(|component| component.weight >= LEAST_PEAK_WEIGHT).take(MOST_PEAKS);
    let point = law.at(value);
    let is_peak = |component: &Component| law.at(component.mean).density > point.density / VALLEY;
    let is_in_valley = (LEAST_SIDE..=1.0 - LEAST_SIDE).contains(&point.probability)
        && heavy().any(|component| component.mean < value && is_peak(component))
        && heavy().any(|component| component.mean > value && is_peak(component));
    if !is_in_valley {
        return None;
    }
    let mut places = [value; MOST_PEAKS + 1];
    places.iter_mut().zip(heavy()).for_each(|(place, component)| *place = component.mean);
    let places = &mut places[..=heavy().count()];
    places.sort_unstable_by(f64::total_cmp);
    peaks_along(law, places, restore)
}

/// Follows the density over rising places and the midpoints between them. A peak has the mass between the
/// valleys beside it. `None` unless there are several.
fn peaks_along(law: NormalMixture, places: &[f64], restore: impl Fn(f64) -> f64) -> Option<Peaks> {
    let mut peaks = [(0.0, 0.0); MOST_PEAKS + 1];
    let mut valleys = 0;
    let mut top = law.at(places[0]);
    let mut bottom = top;
    let mut mass_before = 0.0;
    for place in places.windows(2).flat_map(|pair| [0.5 * (pair[0] + pair[1]), pair[1]]) {
        let point = law.at(place);
        let has_crossed = bottom.density < VALLEY * top.density.min(point.density);
        if has_crossed {
            peaks[valleys] = (restore(top.value), bottom.probability - mass_before);
            valleys += 1;
            mass_before = bottom.probability;
        }
        if has_crossed || point.density > top.density {
            top = point;
            bottom = point;
        } else if point.density < bottom.density {
            bottom = point;
        }
    }
    peaks[valleys] = (restore(top.value), 1.0 - mass_before);
    (valleys > 0).then(|| Peaks::heaviest(peaks[..=valleys].iter().copied()))
}

/// A kernel density estimate of a law that is known by its quantiles, as from draws or a grid. `None` if most
/// of them are equal, as those of a chain that is stuck.
pub fn kernel_estimate(quantile: impl Fn(f64) -> f64) -> Option<[Component; KERNELS]> {
    let centres: [f64; KERNELS] = std::array::from_fn(|k| quantile((k as f64 + 0.5) / KERNELS as f64));
    let mut spans: [f64; KERNELS - WINDOW] = std::array::from_fn(|k| centres[k + WINDOW] - centres[k]);
    spans.sort_unstable_by(f64::total_cmp);
    let least_bandwidth = BANDWIDTH * spans[spans.len() / 2];
    let kernel = |centre: f64| {
        let mut distances = centres.map(|other| (other - centre).abs());
        let second_neighbour = *distances.select_nth_unstable_by(2, f64::total_cmp).1;
        Component::new(1.0 / KERNELS as f64, centre, least_bandwidth.max(SPARSE_BANDWIDTH * second_neighbour))
    };
    (least_bandwidth > 0.0).then(|| centres.map(kernel))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Purpose, Rng, Stream};

    fn peaks_of(parts: &[(f64, f64, f64)], value: f64) -> Option<Vec<(f64, f64)>> {
        let components: Vec<_> = parts.iter().map(|part| Component::new(part.0, part.1, part.2)).collect();
        Some(several_modes(NormalMixture(&components), value, |value| value)?.iter().collect())
    }

    fn peaks_by_quantiles(value: f64, quantile: impl Fn(f64) -> f64) -> Option<Vec<(f64, f64)>> {
        let kernels = kernel_estimate(quantile)?;
        Some(several_modes(NormalMixture(&kernels), value, |value| value)?.iter().collect())
    }

    #[test]
    fn peaks_are_listed_only_about_a_valley() {
        let apart = [(0.3, -1.0, 0.1), (0.4, 1.0, 0.1), (0.3, 1.02, 0.1)];
        let [heavier, lighter] = peaks_of(&apart, 0.4).unwrap()[..] else { panic!("not two peaks") };
        assert!(lighter.0 == -1.0 && (lighter.1 - 0.3).abs() < 1e-4 && (heavier.0 - 1.01).abs() < 0.011);
        assert!(peaks_of(&apart, 0.95).is_none());
    }

    #[test]
    fn quantiles_show_a_valley_between_two_bands_and_not_in_a_long_tail() {
        let bands = |p: f64| if p < 0.3 { p } else { 5.0 + p };
        let peaks = peaks_by_quantiles(4.0, bands).unwrap();
        assert!((5.3..6.0).contains(&peaks[0].0) && (0.0..0.3).contains(&peaks[1].0));
        assert!((peaks[0].1 - 0.7).abs() < 0.5 / KERNELS as f64);
        assert!(peaks_by_quantiles(1.5, |p| (4.0 * p).floor()).is_none());
        assert!(peaks_by_quantiles(5.6, bands).is_none());
        assert!(peaks_by_quantiles(3.0, |p| (1.0 - p).powf(-2.0 / 3.0)).is_none());
    }

    /// Between two equal normal laws the density is 0.64 of the peaks' at a distance of 3, and 0.27 at 4.
    #[test]
    fn a_mixture_and_its_quantiles_have_the_same_valleys() {
        for (distance, has_valley) in [(2.0, false), (3.0, false), (4.0, true), (20.0, true)] {
            let parts = [(0.5, -0.5 * distance, 1.0), (0.5, 0.5 * distance, 1.0)];
            let components = parts.map(|part| Component::new(part.0, part.1, part.2));
            assert_eq!(peaks_of(&parts, 0.0).is_some(), has_valley);
            assert_eq!(
                peaks_by_quantiles(0.0, |p| NormalMixture(&components).quantile(p)).is_some(),
                has_valley
            );
        }
    }

    #[test]
    fn the_noise_of_200_draws_seldom_makes_a_valley() {
        let mut rng = Stream::new(1, Purpose::Test, 0).rng();
        let laws: [fn(&mut Rng) -> f64; 3] = [Rng::uniform, Rng::normal, |rng| -rng.uniform().ln()];
        let mut alarms = 0;
        for law in laws.iter().cycle().take(600) {
            let mut draws: Vec<f64> = (0..200).map(|_| law(&mut rng)).collect();
            draws.sort_by(f64::total_cmp);
            let mean = draws.iter().sum::<f64>() / 200.0;
            alarms += usize::from(peaks_by_quantiles(mean, |p| draws[(200.0 * p) as usize]).is_some());
        }
        assert!(alarms <= 3, "{alarms}");
    }
}
