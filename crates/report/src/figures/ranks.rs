//! Histograms of the truth's rank among a posterior's draws (Talts and others, 2018).

use statrs::distribution::{Binomial, DiscreteCDF};

use super::parts::name;
use crate::plot::{Axis, Figure, Layer, Mark, Panel, Style};
use crate::report::{Report, last_of_each_estimator};
use crate::results::Row;
use crate::summary::Summary;

/// The numbers of bins, each of which shares the possible ranks out evenly.
const BINS: [usize; 3] = [5, 10, 20];
/// More bins are taken while each can expect this many runs.
const RUNS_PER_BIN: usize = 20;
/// The chance that a bar of uniform ranks is below the band, and that it is above.
const TAIL: f64 = 0.005;

fn counts(ranks: &[f64]) -> Vec<usize> {
    let bins = BINS.into_iter().rfind(|bins| bins * RUNS_PER_BIN <= ranks.len()).unwrap_or(BINS[0]);
    let mut counts = vec![0; bins];
    for rank in ranks {
        counts[((rank * bins as f64) as usize).min(bins - 1)] += 1;
    }
    counts
}

/// The least and the greatest count that a bin of uniform ranks is likely to have.
fn band(runs: usize, bins: usize) -> Option<[f64; 2]> {
    let law = Binomial::new(1.0 / bins as f64, runs as u64).ok()?;
    let quantile = |probability: f64| (0..=runs as u64).find(|&count| law.cdf(count) >= probability);
    Some([quantile(TAIL)? as f64, quantile(1.0 - TAIL)? as f64])
}

fn panel(report: &Report, summary: &Summary, of: &str, rank: fn(&Row) -> Option<f64>) -> Option<Panel> {
    let ranks: Vec<f64> = summary.rows.iter().filter_map(|row| rank(row)).collect();
    if ranks.is_empty() {
        return None;
    }
    let counts = counts(&ranks);
    let edges = band(ranks.len(), counts.len())?;
    let width = 1.0 / counts.len() as f64;
    let bar = |(bin, &count): (usize, &usize)| ((bin as f64 + 0.5) * width, count as f64);
    let bars: Vec<(f64, f64)> = counts.iter().enumerate().map(bar).collect();
    let heights = bars.iter().map(|bar| bar.1).chain([0.0, edges[1]]);
    let y = Axis::over("runs", false, heights).starting_at_zero();

    let label = report.label(summary.case);
    let mut layers = vec![Layer::new(&label, Mark::Bars(width), report.style(summary.case), bars).unlisted()];
    let line = |edge: f64| {
        Layer::new("99% band of a uniform histogram", Mark::Line, Style::guide(1), [(0.0, edge), (1.0, edge)])
    };
    layers.extend(edges.map(line));
    let title = match summary.rows.len() - ranks.len() {
        0 => label,
        missing => format!("{label} ({missing}\u{a0}without draws)"),
    };
    Some(Panel { title, x: Axis::over(of, false, [0.0, 1.0]), y, layers })
}

/// For each estimator that gives draws, a panel for each parameter and one for all together.
pub(super) fn figure(report: &Report) -> Option<Figure> {
    let by_parameter: Vec<Vec<&Summary>> =
        report.focus_by_parameter().map(|focus| last_of_each_estimator(&focus)).collect();
    let has_joint = by_parameter.len() > 1;
    let mut panels = Vec::new();
    for (estimator, first) in by_parameter[0].iter().enumerate() {
        for summary in by_parameter.iter().map(|summaries| summaries[estimator]) {
            let of = format!("rank of {}", name(summary.parameter));
            panels.extend(panel(report, summary, &of, |row| row.rank));
        }
        if has_joint {
            panels.extend(panel(report, first, "joint rank", |row| row.joint_rank));
        }
    }
    let joint = " The joint rank is the share that are nearer to the posterior's mean than the truth.";
    let caption = format!(
        "The share of a posterior's draws below the truth, over {}. A right posterior gives a flat histogram; a cup means too narrow, a hump too wide, and a slope a bias.{}",
        report.scope(Some(report.samples)),
        if has_joint { joint } else { "" }
    );
    (!panels.is_empty()).then(|| Figure::new("ranks", caption, 2, panels))
}

#[test]
fn each_of_the_possible_ranks_once_gives_a_flat_histogram_inside_the_band() {
    let ranks: Vec<f64> = (0..400).map(|run| f64::from(run % 200) / 199.0).collect();
    assert_eq!(counts(&ranks), [20; 20]);
    assert_eq!(counts(&ranks[..200]), [20; 10]);
    // scipy.stats.binom.ppf([0.005, 0.995], 400, 0.05)
    assert_eq!(band(400, 20), Some([10.0, 32.0]));
}
