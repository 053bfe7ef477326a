//! The range of lengths that one estimator serves.

use serde::{Deserialize, Serialize};

use crate::{Invalid, limits};

/// The greatest ratio of the lengths that one pair of stages serves. The best features and the noise in them
/// both change with the length, and a mixture has too few components left for a wider band.
const BAND_RATIO: f64 = 3.0;

/// Records from `shortest` to `longest` samples.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lengths {
    pub shortest: usize,
    pub longest: usize,
}

impl Lengths {
    pub fn check(self) -> Result<(), Invalid> {
        let Self { shortest, longest } = self;
        let found = format_args!("{shortest}..{longest}");
        Invalid::unless(shortest <= longest, "samples", found, "a range with the shorter length first")?;
        Invalid::unless_within("samples", shortest, 1..=limits::SAMPLES)?;
        Invalid::unless_within("samples", longest, 1..=limits::SAMPLES)?;
        let allowed = format_args!("a range whose ends are within a factor of {}", limits::LENGTH_RATIO);
        Invalid::unless(longest.div_ceil(shortest) <= limits::LENGTH_RATIO, "samples", found, allowed)
    }

    pub fn ratio(self) -> f64 {
        self.longest as f64 / self.shortest as f64
    }

    /// The length at a share of the way from the shortest to the longest, on a logarithmic scale.
    pub fn at(self, share: f64) -> usize {
        self.nearest((self.shortest as f64 * self.ratio().powf(share)).round() as usize)
    }

    /// Both ends, and the fewest lengths between them that leave no two neighbours further apart than `ratio`,
    /// but for rounding.
    pub fn grid(self, ratio: f64) -> Vec<usize> {
        const ROUNDING: f64 = 1e-9;
        let steps = (self.ratio().log(ratio) - ROUNDING).ceil().max(1.0);
        let mut grid: Vec<usize> = (0..=steps as usize).map(|step| self.at(step as f64 / steps)).collect();
        grid.dedup();
        grid
    }

    /// The parts of the range that get stages of their own. Each starts where the one before it ends.
    pub fn bands(self) -> Vec<Self> {
        let ends = self.grid(BAND_RATIO);
        ends.windows(2).map(|pair| Self { shortest: pair[0], longest: pair[1] }).collect()
    }

    /// The length that stages are chosen for, and that their defaults follow.
    pub fn middle(self) -> usize {
        self.at(0.5)
    }

    #[inline]
    pub fn nearest(self, samples: usize) -> usize {
        samples.max(self.shortest).min(self.longest)
    }

    /// The feature that tells the second stage a record's length. It is clamped, so that the stage never extrapolates.
    #[inline]
    pub fn feature(self, samples: usize) -> f64 {
        (self.nearest(samples) as f64).ln()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::seeded;

    #[test]
    fn a_grid_has_equal_ratios() {
        assert_eq!(Lengths { shortest: 200, longest: 5000 }.grid(3.0), [200, 585, 1710, 5000]);
        assert_eq!(Lengths { shortest: 10, longest: 270 }.grid(3.0), [10, 30, 90, 270]);
        assert_eq!(Lengths { shortest: 9_999_999, longest: 10_000_000 }.grid(3.0), [9_999_999, 10_000_000]);
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn bands_cover_the_range_without_a_gap(shortest in 1..300usize, more in 1..1000usize) {
            let bands = Lengths { shortest, longest: shortest + more }.bands();
            prop_assert_eq!((bands[0].shortest, bands[bands.len() - 1].longest), (shortest, shortest + more));
            prop_assert!(bands.windows(2).all(|pair| pair[0].longest == pair[1].shortest));
            prop_assert!(bands.iter().all(|band| band.shortest < band.longest && band.longest <= 3 * band.shortest + 2));
        }
    }
}
