//! The midpoint rule on even grids, which are laid again over the cells that hold the mass.

use ts_base::Rng;

use super::density::NEGLIGIBLE;
use super::peak::log_sum;

const MAX_ZOOMS: usize = 12;
/// A grid resolves a density if no cell holds this share of it.
const HEAVIEST_CELL: f64 = 0.25;
/// The same where only the sum matters, for which a cell may be wider than a standard deviation.
const HEAVIEST_CELL_OF_A_SUM: f64 = 0.55;
/// A zoom must leave at most this share of the span.
const WORTHWHILE_ZOOM: f64 = 0.9;
/// A zoom has cut mass off if a cell at its end holds this share.
const CUT_OFF: f64 = 1e-4;

/// The coordinates from `start` to `end`, in even cells.
#[derive(Clone, Copy)]
pub(super) struct Span {
    start: f64,
    end: f64,
    cells: usize,
}

impl Span {
    pub(super) fn whole(cells: usize) -> Self {
        Self { start: 0.0, end: 1.0, cells }
    }

    fn width(self) -> f64 {
        (self.end - self.start) / self.cells as f64
    }

    /// The coordinate that is this many cells from the start.
    fn at(self, cells: f64) -> f64 {
        self.start + cells * self.width()
    }

    fn midpoints(self) -> impl Iterator<Item = f64> {
        (0..self.cells).map(move |cell| self.at(cell as f64 + 0.5))
    }

    pub(super) fn contains(self, coordinate: f64) -> bool {
        (self.start..=self.end).contains(&coordinate)
    }
}

/// A density along one coordinate.
pub(super) struct Line {
    pub(super) span: Span,
    /// Each cell's share of the mass; all 0 if there is none.
    masses: Vec<f64>,
    pub(super) log_mass: f64,
}

impl Line {
    fn new(span: Span, logs: &[f64]) -> Self {
        let total = log_sum(logs.iter().copied());
        let mass = |log: &f64| if total.is_finite() { (log - total).exp() } else { 0.0 };
        Self { span, masses: logs.iter().map(mass).collect(), log_mass: total + span.width().ln() }
    }

    /// Lays grids until one is `good`, or zooms no further.
    fn zoom(mut span: Span, good: fn(&Self) -> bool, mut log_density: impl FnMut(f64) -> f64) -> Self {
        let mut lay =
            |span: Span| Self::new(span, &span.midpoints().map(&mut log_density).collect::<Vec<_>>());
        let mut line = lay(span);
        for _ in 0..MAX_ZOOMS {
            span = match line.support() {
                Some(support) if !good(&line) => support,
                _ => break,
            };
            line = lay(span);
        }
        line
    }

    pub(super) fn of(cells: usize, log_density: impl FnMut(f64) -> f64) -> Self {
        Self::zoom(Span::whole(cells), Self::is_resolved, log_density)
    }

    pub(super) fn is_resolved(&self) -> bool {
        self.masses.iter().all(|&mass| mass < HEAVIEST_CELL)
    }

    fn is_summed(&self) -> bool {
        self.masses.iter().all(|&mass| mass < HEAVIEST_CELL_OF_A_SUM)
    }

    pub(super) fn is_cut_off(&self) -> bool {
        let at_start = self.span.start > 0.0 && self.masses[0] > CUT_OFF;
        let at_end =
            self.span.end < 1.0 - 0.5 * self.span.width() && self.masses[self.span.cells - 1] > CUT_OFF;
        at_start || at_end
    }

    /// The cells that hold the mass, and one more on each side, if that is worth a zoom.
    fn support(&self) -> Option<Span> {
        let matters = |mass: &f64| *mass > (-NEGLIGIBLE).exp();
        let first = self.masses.iter().position(matters)?.saturating_sub(1);
        let end = (self.masses.iter().rposition(matters)? + 2).min(self.span.cells);
        let support = Span { start: self.span.at(first as f64), end: self.span.at(end as f64), ..self.span };
        (support.width() < WORTHWHILE_ZOOM * self.span.width()).then_some(support)
    }

    pub(super) fn mean(&self, function: impl Fn(f64) -> f64) -> f64 {
        self.span.midpoints().zip(&self.masses).map(|(coordinate, mass)| mass * function(coordinate)).sum()
    }

    pub(super) fn quantile(&self, mut probability: f64) -> f64 {
        for (cell, &mass) in self.masses.iter().enumerate() {
            if probability < mass {
                return self.span.at(cell as f64 + probability / mass);
            }
            probability -= mass;
        }
        self.span.end
    }
}

/// The marginal of one coordinate of two.
pub(super) struct Marginal {
    pub(super) line: Line,
    /// The share of the mass whose sum over the other coordinate is in doubt.
    pub(super) doubtful: f64,
    /// The density along the other coordinate, at each of its midpoints.
    pub(super) sections: Vec<Line>,
}

impl Marginal {
    /// From the density along the other coordinate, at each midpoint of `span`.
    fn new(span: Span, sections: Vec<Line>) -> Self {
        let line = Line::new(span, &sections.iter().map(|section| section.log_mass).collect::<Vec<_>>());
        let doubtful = sections.iter().zip(&line.masses).filter(|(section, _)| !section.is_summed());
        Self { doubtful: doubtful.map(|(_, mass)| mass).sum(), line, sections }
    }

    /// A draw of its own coordinate, and then of any other. The other's quantile is interpolated between
    /// the two nearest sections, which keeps a draw on a ridge that is thinner than a cell.
    pub(super) fn draw(&self, rng: &mut Rng) -> Vec<f64> {
        let own = self.line.quantile(rng.uniform());
        let Some(last) = self.sections.len().checked_sub(1) else { return vec![own] };
        let position = (own - self.line.span.start) / self.line.span.width();
        let cell = (position as usize).min(last);
        let offset = position - (cell as f64 + 0.5);
        let neighbour = if offset < 0.0 { cell.saturating_sub(1) } else { (cell + 1).min(last) };
        let probability = rng.uniform();
        let here = self.sections[cell].quantile(probability);
        let has_mass = self.sections[neighbour].log_mass.is_finite();
        let there = if has_mass { self.sections[neighbour].quantile(probability) } else { here };
        vec![own, here + offset.abs() * (there - here)]
    }

    /// Both marginals, from one grid that zooms as a whole.
    pub(super) fn both(cells: usize, mut log_density: impl FnMut(f64, f64) -> f64) -> [Self; 2] {
        let mut lay = |[first, second]: [Span; 2]| {
            let row = |x: f64| second.midpoints().map(|y| log_density(x, y)).collect::<Vec<_>>();
            let logs: Vec<_> = first.midpoints().map(row).collect();
            let column =
                |cell: usize| Line::new(first, &logs.iter().map(|row| row[cell]).collect::<Vec<_>>());
            let rows: Vec<_> = logs.iter().map(|row| Line::new(second, row)).collect();
            let columns: Vec<_> = (0..cells).map(column).collect();
            [Self::new(first, rows), Self::new(second, columns)]
        };
        let mut marginals = lay([Span::whole(cells); 2]);
        for _ in 0..MAX_ZOOMS {
            let wants_zoom = |marginal: &Self| {
                (!marginal.line.is_resolved() || marginal.doubtful > CUT_OFF)
                    && marginal.line.support().is_some()
            };
            if !marginals.iter().any(wants_zoom) {
                break;
            }
            marginals = lay(marginals
                .each_ref()
                .map(|marginal| marginal.line.support().unwrap_or(marginal.line.span)));
        }
        marginals
    }

    /// The marginal of the first coordinate, with a grid along the second that zooms anew at each of its
    /// points. That follows a ridge which is thinner than a cell.
    pub(super) fn along_ridge(cells: usize, mut log_density: impl FnMut(f64, f64) -> f64) -> Self {
        let mut section = |x: f64| Line::zoom(Span::whole(cells), Line::is_summed, |y| log_density(x, y));
        let mut lay = |span: Span| Self::new(span, span.midpoints().map(&mut section).collect());
        let mut marginal = lay(Span::whole(cells));
        for _ in 0..MAX_ZOOMS {
            match marginal.line.support() {
                Some(support) if !marginal.line.is_resolved() => marginal = lay(support),
                _ => break,
            }
        }
        marginal
    }
}
