//! Exact order statistics without sorting the series.
//!
//! One pass counts the values into equal buckets, a second gathers the few buckets that hold a
//! wanted rank, and only those are ordered. Ordered series and heavy ties, which a sort handles in
//! linear time and buckets do not split, take shorter ways.

/// Up to this length, plain selection beats counting.
const SHORT: usize = 160;
/// Evenly spaced values that show the series' range and its ties.
const PROBES: usize = 32;
/// With at most this many distinct values among the probes, the series is counted against each.
const FEW_DISTINCT: usize = 6;
/// More would gather hardly any fewer values, and push the counts out of the fastest cache.
const BUCKETS_PER_RANK: usize = 256;
const MAX_BUCKETS: usize = 1 << 14;

/// Reusable memory for selection.
#[derive(Default)]
pub(super) struct Selector {
    ranks: Vec<usize>,
    buckets: Vec<u16>,
    counts: Vec<u32>,
    gathered: Vec<f64>,
}

impl Selector {
    /// Appends the values of `series` at the 0-based `ranks`, which ascend strictly.
    pub(super) fn select(
        &mut self,
        series: &[f64],
        ranks: impl Iterator<Item = usize>,
        selected: &mut Vec<f64>,
    ) {
        self.ranks.clear();
        self.ranks.extend(ranks);
        self.gathered.clear();
        self.gathered.reserve(series.len());
        if is_ordered(series, 1.0) {
            return selected.extend(self.ranks.iter().map(|&rank| series[rank]));
        }
        if is_ordered(series, -1.0) {
            return selected.extend(self.ranks.iter().map(|&rank| series[series.len() - 1 - rank]));
        }
        if series.len() <= SHORT {
            self.gathered.extend_from_slice(series);
        } else {
            let stride = series.len() / PROBES;
            // The jitter keeps the probes off one phase of a periodic series.
            let mut probes: [f64; PROBES] =
                std::array::from_fn(|k| series[k * stride + (k * k * 7) % stride]);
            probes.sort_unstable_by(f64::total_cmp);
            if self.select_among_ties(series, &probes, selected) {
                return;
            }
            // The outermost probes are left out of the range, as they may be outliers.
            self.gather(series, probes[2], probes[PROBES - 3]);
        }
        order_ranks(&mut self.gathered, &self.ranks, 0);
        selected.extend(self.ranks.iter().map(|&rank| self.gathered[rank]));
    }

    /// Succeeds if the probes have few distinct values and every rank falls on one of them.
    fn select_among_ties(&self, series: &[f64], probes: &[f64], selected: &mut Vec<f64>) -> bool {
        let distinct = || probes.chunk_by(|a, b| a == b).map(|tie| tie[0]);
        if distinct().count() > FEW_DISTINCT {
            return false;
        }
        let first = selected.len();
        let mut ranks = self.ranks.iter().peekable();
        for value in distinct() {
            let (below, up_to) = count_below_and_up_to(series, value);
            while ranks.next_if(|rank| (below..up_to).contains(rank)).is_some() {
                selected.push(value);
            }
            if ranks.peek().is_none() {
                return true;
            }
        }
        selected.truncate(first);
        false
    }

    /// Gathers the buckets that hold a rank, and turns the ranks into ranks among those values.
    fn gather(&mut self, series: &[f64], low: f64, high: f64) {
        let useful = (series.len() / 8).min(BUCKETS_PER_RANK * self.ranks.len());
        let count = useful.next_power_of_two().clamp(64, MAX_BUCKETS);
        let scale = (0.75 * count as f64 / (high - low)).clamp(f64::MIN_POSITIVE, f64::MAX);
        self.buckets.resize(series.len(), 0);
        assign_buckets(series, low, scale, count, &mut self.buckets);

        self.counts.resize(1 << 16, 0);
        let counts: &mut [u32; 1 << 16] = self.counts.as_mut_slice().try_into().expect("just resized");
        counts[..count].fill(0);
        for &bucket in &self.buckets {
            counts[usize::from(bucket)] += 1;
        }

        // From here on a bucket's count is 1 if it is wanted and 0 if not.
        let (mut passed, mut skipped) = (0, 0);
        let mut ranks = self.ranks.iter_mut().peekable();
        for count in &mut counts[..count] {
            let size = std::mem::take(count) as usize;
            passed += size;
            while let Some(rank) = ranks.next_if(|rank| **rank < passed) {
                *rank -= skipped;
                *count = 1;
            }
            skipped += size * usize::from(*count == 0);
        }

        for (values, buckets) in series.chunks(64).zip(self.buckets.chunks(64)) {
            let mut wanted =
                buckets.iter().rfold(0u64, |bits, &bucket| 2 * bits + u64::from(counts[usize::from(bucket)]));
            while wanted != 0 {
                self.gathered.push(values[wanted.trailing_zeros() as usize]);
                wanted &= wanted - 1;
            }
        }
    }
}

/// Moves the values of the given ranks, counted from `offset`, to their places in sorted order.
fn order_ranks(values: &mut [f64], ranks: &[usize], offset: usize) {
    if values.len() <= 24 * ranks.len() {
        return values.sort_unstable_by(f64::total_cmp);
    }
    let middle = ranks.len() / 2;
    let Some(&rank) = ranks.get(middle) else { return };
    let (below, _, above) = values.select_nth_unstable_by(rank - offset, f64::total_cmp);
    order_ranks(below, &ranks[..middle], offset);
    order_ranks(above, &ranks[middle + 1..], rank + 1);
}

vectorised! {
    /// Whether the series never falls (`direction` 1) or never rises (−1).
    fn is_ordered<'a, S>(_simd, series: &'a [f64], direction: f64) -> bool {
        for (earlier, later) in series.chunks(64).zip(series[1..].chunks(64)) {
            let mut turns = 0u64;
            for (earlier, later) in earlier.iter().zip(later) {
                turns += u64::from(direction * earlier > direction * later);
            }
            if turns > 0 {
                return false;
            }
        }
        true
    }
}

vectorised! {
    fn count_below_and_up_to<'a, S>(_simd, series: &'a [f64], level: f64) -> (usize, usize) {
        let (mut below, mut up_to) = (0, 0);
        for &value in series {
            below += usize::from(value < level);
            up_to += usize::from(value <= level);
        }
        (below, up_to)
    }
}

vectorised! {
    /// A bucket for each value, never lower for a greater value; `low` is an eighth of the way up.
    fn assign_buckets<'a, S>(_simd, series: &'a [f64], low: f64, scale: f64, count: usize, buckets: &'a mut [u16]) -> () {
        // Adding 1.5·2²³ leaves the nearest integer in the low bits of a single-precision number.
        const ROUNDER: f32 = 12_582_912.0;
        let (shift, last) = (ROUNDER + (count / 8) as f32, ROUNDER + (count - 1) as f32);
        for (bucket, value) in buckets.iter_mut().zip(series) {
            let position = ((value - low) * scale) as f32 + shift;
            let position = if position > ROUNDER { position } else { ROUNDER };
            let position = if position < last { position } else { last };
            *bucket = position.to_bits() as u16;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ts_base::numeric::simd::on_both_paths;
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::seeded;

    proptest! {
        #![proptest_config(proptest::test_runner::Config { cases: 1500, ..seeded() })]

        #[test]
        fn selection_equals_a_sort(seed: u64, length in 2..3000usize, count in 1..120usize, shape in 0..11, exponent in -300..300) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let scale = 10f64.powi(exponent);
            let series: Vec<f64> = (0..length).map(|t| match shape {
                0 => scale * rng.normal(),
                1 => scale * rng.normal() / rng.normal().abs().max(1e-6),
                2 => (20.0 * rng.normal()).exp(),
                3 => rng.normal().round(),
                4 => (10.0 * rng.normal()).round(),
                5 => (t / 3) as f64,
                6 => -(t as f64),
                7 => if rng.uniform() < 0.9 { 0.0 } else { scale * rng.normal() },
                8 => f64::MAX * (2.0 * rng.uniform() - 1.0),
                9 => if t + 1 == length { -1.0 } else { t as f64 },
                _ => 1e15 + (4.0 * rng.normal()).round(),
            }).collect();
            let count = count.min(length - 1);
            let ranks = || (1..=count).map(|k| k * length / (count + 1) - 1);
            let mut sorted = series.clone();
            sorted.sort_by(f64::total_cmp);
            let expected: Vec<f64> = ranks().map(|rank| sorted[rank]).collect();
            for found in on_both_paths(|| {
                let mut found = Vec::new();
                Selector::default().select(&series, ranks(), &mut found);
                found
            }) {
                prop_assert_eq!(&found, &expected);
            }
        }
    }
}
