//! Rank-revealing least squares on rows that arrive one at a time.

use nalgebra::DMatrix;

/// Minimises ‖Y − XB‖ by Householder QR of [X Y], a block of rows at a time, so that memory does
/// not grow with the rows. The rank is read from a pivoted QR of the triangle with its
/// columns scaled to unit length. Among equally good solutions it gives the shortest in that scale.
pub(crate) struct LeastSquares {
    regressors: usize,
    /// The triangle R of the rows so far, with new rows below it.
    block: DMatrix<f64>,
    filled: usize,
    rows: usize,
}

pub(crate) struct Solution {
    /// A row for each regressor and a column for each target.
    pub(crate) coefficients: DMatrix<f64>,
    /// The sum of squared residuals of each target.
    pub(crate) residuals: Vec<f64>,
}

impl LeastSquares {
    pub(crate) fn new(regressors: usize, targets: usize) -> Self {
        let width = regressors + targets;
        let height = width + (4 * width).clamp(256, 4096);
        Self { regressors, block: DMatrix::zeros(height, width), filled: 0, rows: 0 }
    }

    /// Adds a row: the regressors, then the targets.
    pub(crate) fn push(&mut self, row: impl IntoIterator<Item = f64>) {
        if self.filled == self.block.nrows() {
            self.triangulate();
        }
        for (column, value) in row.into_iter().enumerate() {
            self.block[(self.filled, column)] = value;
        }
        self.filled += 1;
        self.rows += 1;
    }

    fn triangulate(&mut self) {
        let width = self.block.ncols();
        let triangle = self.block.rows(0, self.filled.max(width)).into_owned().qr().unpack_r();
        self.block.rows_mut(0, width).copy_from(&triangle);
        self.filled = width;
    }

    /// `None` if a value was not finite or its square overflowed.
    pub(crate) fn solve(mut self) -> Option<Solution> {
        self.triangulate();
        let (regressors, width) = (self.regressors, self.block.ncols());
        let triangle = self.block.rows(0, width);
        if !triangle.iter().all(|value| value.is_finite()) {
            return None;
        }
        let targets = triangle.columns(regressors, width - regressors);
        let mut coefficients = DMatrix::zeros(regressors, width - regressors);
        if regressors > 0 {
            let mut scaled = triangle.view((0, 0), (regressors, regressors)).into_owned();
            let lengths: Vec<f64> =
                scaled.column_iter().map(|column| column.norm().max(f64::MIN_POSITIVE)).collect();
            scaled.column_iter_mut().zip(&lengths).for_each(|(mut column, &length)| column /= length);
            let tolerance = f64::EPSILON * self.rows.max(10 * regressors) as f64;
            coefficients = solve_triangle(scaled, targets.rows(0, regressors).into_owned(), tolerance)?;
            // A part of the fit that is below the rounding error of its target is noise, and would
            // grow without bound when the scale is taken out.
            for (mut column, target) in coefficients.column_iter_mut().zip(targets.column_iter()) {
                let rounding = 16.0 * f64::EPSILON * target.norm();
                column.apply(|part| *part = if part.abs() < rounding { 0.0 } else { *part });
            }
            coefficients.row_iter_mut().zip(&lengths).for_each(|(mut row, &length)| row /= length);
        }
        let errors = targets - triangle.columns(0, regressors) * &coefficients;
        let residuals = errors.column_iter().map(|column| column.norm_squared()).collect();
        Some(Solution { coefficients, residuals })
    }
}

/// By a complete orthogonal decomposition; nalgebra's SVD loses digits on deficient matrices.
fn solve_triangle(triangle: DMatrix<f64>, targets: DMatrix<f64>, tolerance: f64) -> Option<DMatrix<f64>> {
    let pivoted = triangle.clone().col_piv_qr();
    let pivots = pivoted.r().diagonal();
    let rank = pivots.iter().take_while(|pivot| pivot.abs() > tolerance).count();
    if rank == pivots.len() {
        return triangle.solve_upper_triangular(&targets);
    }
    if rank == 0 {
        return Some(targets * 0.0);
    }
    let range = pivoted.q().columns(0, rank).into_owned();
    let (row_space, factor) = triangle.tr_mul(&range).qr().unpack();
    Some(row_space * factor.tr_solve_upper_triangular(&range.tr_mul(&targets))?)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::seeded;

    #[test]
    #[ignore = "needs ../shared/data"]
    fn longley_has_nine_certified_digits() {
        let text =
            std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../../shared/data/Longley.dat"))
                .unwrap();
        let numbers =
            |line: &str| line.split_whitespace().filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
        let mut problem = LeastSquares::new(7, 1);
        for row in text.lines().skip(60).map(numbers).filter(|row| !row.is_empty()) {
            problem.push([1.0].into_iter().chain(row[1..].iter().copied()).chain([row[0]]));
        }
        let certified: Vec<f64> = text.lines().skip(30).take(7).map(|line| numbers(line)[0]).collect();
        for (found, certified) in problem.solve().unwrap().coefficients.iter().zip(certified) {
            assert!((found / certified - 1.0).abs() < 1e-10, "{found} against {certified}");
        }
    }

    #[test]
    fn a_repeated_column_shares_its_coefficient_and_a_zero_column_gets_none() {
        let mut problem = LeastSquares::new(3, 1);
        for x in 0..1000 {
            problem.push([x as f64, x as f64, 0.0, 6.0 * x as f64]);
        }
        let found = problem.solve().unwrap().coefficients;
        assert!(
            (found[0] - 3.0).abs() < 1e-12 && (found[1] - 3.0).abs() < 1e-12 && found[2] == 0.0,
            "{found}"
        );
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn residuals_are_orthogonal_to_the_regressors_at_any_rank(seed: u64, rows in 1..700usize, columns in 1..12usize, rank in 1..12usize) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let mut random = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| rng.normal());
            let (x, y) = (random(rows, rank) * random(rank, columns), random(rows, 1));
            let mut problem = LeastSquares::new(columns, 1);
            for i in 0..rows {
                problem.push(x.row(i).iter().copied().chain([y[i]]));
            }
            let solution = problem.solve().unwrap();
            let residuals = &y - &x * &solution.coefficients;
            prop_assert!((x.transpose() * &residuals).amax() < 1e-7);
            prop_assert!((residuals.norm_squared() - solution.residuals[0]).abs() < 1e-7);
        }
    }
}
