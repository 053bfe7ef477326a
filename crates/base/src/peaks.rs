//! The peaks that a `several-modes` warning lists.

use std::fmt;

/// The most peaks that are listed.
const MOST: usize = 4;

/// The heaviest peaks of one parameter's posterior, four at most.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Peaks {
    /// The heaviest first; single precision keeps a warning small. Unused ones have no share.
    peaks: [(f32, f32); MOST],
}

impl Peaks {
    /// Takes the place of each peak, and its share of the posterior.
    pub fn heaviest(all: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let mut peaks = [(0.0, 0.0); MOST];
        for (place, share) in all {
            if let Some(rank) = peaks.iter().position(|&(_, other)| share as f32 > other) {
                peaks[rank..].rotate_right(1);
                peaks[rank] = (place as f32, share as f32);
            }
        }
        Self { peaks }
    }

    /// The place and the share of each, the heaviest first.
    pub fn iter(&self) -> impl Iterator<Item = (f64, f64)> {
        self.peaks
            .iter()
            .filter(|(_, share)| *share > 0.0)
            .map(|&(place, share)| (place.into(), share.into()))
    }
}

impl fmt::Display for Peaks {
    /// With digits enough to tell the places apart.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let distances = self.iter().flat_map(|(a, _)| self.iter().map(move |(b, _)| (a - b).abs()));
        let nearest = distances.filter(|&distance| distance > 0.0).fold(f64::INFINITY, f64::min);
        let decimals = (2.0 - nearest.log10().floor()).max(0.0) as usize;
        let peak = |(place, share): (f64, f64)| format!("{place:.decimals$} ({:.0}%)", 100.0 * share);
        formatter.write_str(&self.iter().map(peak).collect::<Vec<_>>().join(", "))
    }
}
