//! The cubic spline through an input's samples.

/// The slope at each sample of the not-a-knot spline, given the `gaps` in time between samples.
///
/// Its first two pieces are one cubic and so are its last two, so it is exact for a cubic input.
pub(super) fn slopes(gaps: &[f64], values: &[f64]) -> Vec<f64> {
    let chords: Vec<f64> = values.windows(2).zip(gaps).map(|(pair, gap)| (pair[1] - pair[0]) / gap).collect();
    match chords[..] {
        [] => vec![0.0],
        [chord] => vec![chord; 2],
        [first, second] => {
            let bend = (second - first) / (gaps[0] + gaps[1]);
            vec![first - bend * gaps[0], first + bend * gaps[0], second + bend * gaps[1]]
        }
        _ => solve(equations(gaps, &chords)),
    }
}

/// before·s[k−1] + own·s[k] + after·s[k+1] = right
#[derive(Clone, Copy)]
struct TridiagonalRow {
    before: f64,
    own: f64,
    after: f64,
    right: f64,
}

fn equations(gaps: &[f64], chords: &[f64]) -> Vec<TridiagonalRow> {
    let end = |outer: usize, inner: usize| {
        let both = gaps[outer] + gaps[inner];
        let outer_part = (gaps[outer] + 2.0 * both) * gaps[inner] * chords[outer];
        let inner_part = gaps[outer] * gaps[outer] * chords[inner];
        TridiagonalRow {
            before: both,
            own: gaps[inner],
            after: both,
            right: (outer_part + inner_part) / both,
        }
    };
    let joint = |k: usize| TridiagonalRow {
        before: gaps[k],
        own: 2.0 * (gaps[k - 1] + gaps[k]),
        after: gaps[k - 1],
        right: 3.0 * (gaps[k] * chords[k - 1] + gaps[k - 1] * chords[k]),
    };
    let last = chords.len() - 1;
    [end(0, 1)].into_iter().chain((1..=last).map(joint)).chain([end(last, last - 1)]).collect()
}

/// Elimination on three diagonals.
fn solve(mut rows: Vec<TridiagonalRow>) -> Vec<f64> {
    for k in 1..rows.len() {
        let previous = rows[k - 1];
        let factor = rows[k].before / previous.own;
        rows[k].own -= factor * previous.after;
        rows[k].right -= factor * previous.right;
    }
    let mut slopes = vec![0.0; rows.len()];
    let mut following = 0.0;
    for (slope, row) in slopes.iter_mut().zip(&rows).rev() {
        *slope = (row.right - row.after * following) / row.own;
        following = *slope;
    }
    slopes
}
