//! Point masses, or *atoms*, of a derived quantity, such as 0 for `max(x, 0)`.
//!
//! A law with atoms has no density. So a density network learns a *latent* variable, in which each atom is spread
//! over a stretch of its own, and all greater values are moved up by its width. The quantity rises with the latent
//! variable, so an interval that holds the one holds the other.

use ts_base::posterior::NormalMixture;
use ts_base::{Purpose, Stream};

use super::scale::Scale;

/// Inside the range, rarer values are left to the density, and so there are about a hundred atoms at most.
const LEAST_SHARE: f64 = 0.01;

/// The rising values that many simulations share. At an end of their range two are enough, since no density
/// would put an interval's end there.
pub(super) fn find(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_unstable_by(f64::total_cmp);
    let is_atom = |tied: &&[f64]| {
        let is_end = tied[0] == values[0] || tied[0] == values[values.len() - 1];
        tied.len() > 1 && (is_end || tied.len() as f64 >= LEAST_SHARE * values.len() as f64)
    };
    // Adding 0 turns −0 into 0.
    values.chunk_by(|a, b| a == b).filter(is_atom).map(|tied| tied[0] + 0.0).collect()
}

/// Between a quantity and what a second stage learns of it. Without atoms that is the standardised quantity.
#[derive(Clone, Copy)]
pub(super) struct Latent<'a> {
    pub(super) scale: Scale,
    pub(super) atoms: &'a [f64],
    /// The quantity's least and greatest value.
    pub(super) range: (f64, f64),
}

impl Latent<'_> {
    pub(super) fn without_atoms(scale: Scale, range: (f64, f64)) -> Self {
        Self { scale, atoms: &[], range }
    }

    /// Of each atom's stretch: wide enough for a network to hit, while all together keep the latent variable
    /// near a standardised scale.
    fn width(self) -> f64 {
        (self.atoms.len().max(1) as f64).sqrt().recip()
    }

    /// The latent values at the ends of the range.
    pub(super) fn bounds(self) -> (f64, f64) {
        let all_stretches = self.atoms.len() as f64 * self.width();
        (self.scale.standardise(self.range.0), self.scale.standardise(self.range.1) + all_stretches)
    }

    /// An atom gets a random place in its stretch, from a bell-shaped law that one Gaussian fits.
    pub(super) fn targets(self, values: &[f64]) -> Vec<f64> {
        let mut rng = Stream::new(0, Purpose::Fitting, 0).rng();
        let target = |&value: &f64| {
            let below = self.atoms.partition_point(|&atom| atom < value);
            let is_atom = self.atoms.get(below) == Some(&value);
            let place = if is_atom { (rng.uniform() + rng.uniform() + rng.uniform()) / 3.0 } else { 0.0 };
            self.scale.standardise(value) + (below as f64 + place) * self.width()
        };
        values.iter().map(target).collect()
    }

    /// The quantity at a latent value.
    #[inline]
    pub(super) fn restore(self, latent: f64) -> f64 {
        let mut shift = 0.0;
        for &atom in self.atoms {
            let start = self.scale.standardise(atom) + shift;
            if latent < start {
                break;
            }
            if latent <= start + self.width() {
                return atom;
            }
            shift += self.width();
        }
        self.scale.restore(latent - shift)
    }

    /// The quantity's mean within its range, if the latent variable has this law and some mass there.
    pub(super) fn expectation(self, law: NormalMixture) -> f64 {
        let (mut from, end) = self.bounds();
        let (mut sum, mut mass, mut shift) = (0.0, 0.0, 0.0);
        for &atom in self.atoms {
            let start = self.scale.standardise(atom) + shift;
            let (sum_before, mass_before) = self.scale.partial_expectation(law, [from, start], shift);
            from = start + self.width();
            shift += self.width();
            let atom_mass = law.at(from).probability - law.at(start).probability;
            sum += sum_before + atom * atom_mass;
            mass += mass_before + atom_mass;
        }
        let (sum_after, mass_after) = self.scale.partial_expectation(law, [from, end], shift);
        ((sum + sum_after) / (mass + mass_after)).clamp(self.range.0, self.range.1)
    }
}

#[test]
fn atoms_are_found_and_every_value_is_restored() {
    let dead_zone = |x: f64| (x.signum() * (x.abs() - 0.5).max(0.0)).min(1.0);
    let values: Vec<f64> = (-200..=200).map(|k| dead_zone(f64::from(k) / 100.0)).collect();
    let atoms = find(values.iter().copied());
    assert_eq!(atoms, [0.0, 1.0]);
    let latent =
        Latent { scale: Scale::fit(values.iter().copied(), false), atoms: &atoms, range: (-1.5, 1.0) };
    let targets = latent.targets(&values);
    assert!(find(targets.iter().copied()).is_empty());
    for (value, target) in values.iter().zip(targets) {
        assert!((latent.restore(target) - value).abs() <= if atoms.contains(value) { 0.0 } else { 1e-12 });
    }
}
