//! Adam in the eigenbases of each layer's gradients (SOAP: Vyas and others, 2024).
//!
//! Features are nearly collinear, and a posterior can be a thousandth as wide as its prior. Plain Adam
//! needs many times the steps to reach that precision.

use super::Matrix;
use super::matrix::dot;

tuning! {
    /// Its hyperparameters.
    SOAP: SoapTuning {
        /// The decay of the mean gradient, which is long, since small batches are noisy.
        beta1: f32 = 0.95,
        /// The decay of its squares and covariances, which must follow a training of a thousand steps.
        beta2: f32 = 0.99,
        /// Steps between updates of the covariances, each of which costs about as much as a step.
        covariance_period: usize = 2,
        /// Steps between updates of the eigenbases, which cost the most and turn slowly.
        precondition_period: usize = 32,
        /// At first both are updated at every step, since they start from nothing.
        early_steps: usize = 8,
        /// A longer side of a layer keeps its own axes, since the cost grows with the cube of its length.
        max_precondition_size: usize = 260,
        /// The share of the mean eigenvalue that is added to each, so that no direction is lost.
        damping: f32 = 1e-5,
    }
}

/// The directions in which one side of a layer's gradients varies.
struct Eigenbasis {
    covariance: Matrix,
    /// The eigenvectors as rows, and as columns.
    rows: Matrix,
    columns: Matrix,
}

impl Eigenbasis {
    fn new(size: usize) -> Option<Self> {
        let identity = || Matrix::from_fn(size, size, |i, j| f32::from(i == j));
        let basis = || Self { covariance: Matrix::zeros(size, size), rows: identity(), columns: identity() };
        (size <= SOAP.max_precondition_size).then(basis)
    }

    /// One step of orthogonal iteration, from the largest eigenvalue down. Gives the old position of
    /// each vector.
    fn refresh(&mut self, images: &mut Matrix) -> Vec<usize> {
        let size = self.rows.rows();
        let mut order: Vec<usize> = (0..size).collect();
        images.set_product(&self.rows, &self.covariance);
        let values: Vec<f32> = (0..size).map(|k| dot(images.row(k), self.rows.row(k))).collect();
        let mean = values.iter().sum::<f32>() / size as f32;
        if !mean.is_normal() {
            return order;
        }
        images.blend(mean.recip(), SOAP.damping, &self.rows);
        order.sort_by(|&a, &b| values[b].total_cmp(&values[a]));
        for (row, &old) in self.rows.iter_mut().zip(&order) {
            row.copy_from_slice(images.row(old));
        }
        orthonormalise(&mut self.rows);
        self.columns.set_transpose(&self.rows, size);
        order
    }
}

vectorised! {
    /// Gram–Schmidt on the rows. A row that loses most of its length is cleaned a second time.
    fn orthonormalise<'a, S>(_simd, matrix: &'a mut Matrix) -> () {
        for index in 0..matrix.rows() {
            let (above, row) = matrix.split_at_row(index);
            for _ in 0..2 {
                let before = dot(row, row);
                for earlier in 0..index {
                    let share = dot(row, above(earlier));
                    for (value, other) in row.iter_mut().zip(above(earlier)) {
                        *value -= share * other;
                    }
                }
                let after = dot(row, row);
                let scale = (after + f32::MIN_POSITIVE).sqrt().recip();
                for value in row.iter_mut() {
                    *value *= scale;
                }
                if after > 0.01 * before {
                    break;
                }
            }
        }
    }
}

/// The optimiser of one layer.
pub(crate) struct Soap {
    of_inputs: Option<Eigenbasis>,
    of_outputs: Option<Eigenbasis>,
    /// The running means of the gradient and of its squares, in the bases.
    mean: Matrix,
    squares: Matrix,
    steps: usize,
    direction: Matrix,
    scratch: Matrix,
}

impl Soap {
    pub(crate) fn new(layer: &Matrix) -> Self {
        let (rows, columns) = (layer.rows(), layer.columns());
        Self {
            of_inputs: Eigenbasis::new(rows),
            of_outputs: Eigenbasis::new(columns),
            mean: Matrix::zeros(rows, columns),
            squares: Matrix::zeros(rows, columns),
            steps: 0,
            direction: Matrix::default(),
            scratch: Matrix::default(),
        }
    }

    /// Moves a layer against its gradient, and shrinks it by `rate`·`decay`.
    pub(crate) fn step(&mut self, layer: &mut Matrix, gradient: &Matrix, rate: f32, decay: f32) {
        self.steps += 1;
        let is_due = |period: usize| self.steps <= SOAP.early_steps || self.steps.is_multiple_of(period);
        let (covariances_are_due, bases_are_due) =
            (is_due(SOAP.covariance_period), is_due(SOAP.precondition_period));
        if covariances_are_due {
            self.update_covariances(gradient);
        }
        if bases_are_due {
            self.refresh_bases();
        }
        self.direction.clone_from(gradient);
        self.rotate_into_bases();
        adam(&mut self.direction, &mut self.mean, &mut self.squares);
        self.rotate_back();
        let unbiased = |memory: f32| 1.0 - memory.powi(self.steps.min(10_000) as i32);
        layer.blend(
            1.0 - rate * decay,
            -rate * unbiased(SOAP.beta2).sqrt() / unbiased(SOAP.beta1),
            &self.direction,
        );
    }

    fn update_covariances(&mut self, gradient: &Matrix) {
        let memory = SOAP.beta2.powi(SOAP.covariance_period as i32);
        if let Some(basis) = &mut self.of_inputs {
            self.scratch.set_transpose(gradient, gradient.rows());
            basis.covariance.add_transposed_product(memory, &self.scratch, &self.scratch);
        }
        if let Some(basis) = &mut self.of_outputs {
            basis.covariance.add_transposed_product(memory, gradient, gradient);
        }
    }

    /// The mean gradient keeps its direction, and each mean square follows its pair of vectors.
    fn refresh_bases(&mut self) {
        self.direction.clone_from(&self.mean);
        self.rotate_back();
        let rows = self.of_inputs.as_mut().map(|basis| basis.refresh(&mut self.scratch));
        let columns = self.of_outputs.as_mut().map(|basis| basis.refresh(&mut self.scratch));
        self.rotate_into_bases();
        self.mean.clone_from(&self.direction);
        let old = |order: &Option<Vec<usize>>, new: usize| order.as_ref().map_or(new, |order| order[new]);
        let moved = |i, j| self.squares.row(old(&rows, i))[old(&columns, j)];
        self.squares = Matrix::from_fn(self.squares.rows(), self.squares.columns(), moved);
    }

    fn rotate_into_bases(&mut self) {
        let left = self.of_inputs.as_ref().map(|basis| &basis.rows);
        let right = self.of_outputs.as_ref().map(|basis| &basis.columns);
        multiply_both_sides(left, &mut self.direction, right, &mut self.scratch);
    }

    fn rotate_back(&mut self) {
        let left = self.of_inputs.as_ref().map(|basis| &basis.columns);
        let right = self.of_outputs.as_ref().map(|basis| &basis.rows);
        multiply_both_sides(left, &mut self.direction, right, &mut self.scratch);
    }
}

fn multiply_both_sides(
    left: Option<&Matrix>,
    matrix: &mut Matrix,
    right: Option<&Matrix>,
    scratch: &mut Matrix,
) {
    if let Some(left) = left {
        scratch.set_product(left, matrix);
        std::mem::swap(matrix, scratch);
    }
    if let Some(right) = right {
        scratch.set_product(matrix, right);
        std::mem::swap(matrix, scratch);
    }
}

widely_vectorised! {
    /// Takes a gradient into the running means, and replaces it by their ratio.
    fn adam<'a, S>(_simd, gradient: &'a mut Matrix, mean: &'a mut Matrix, squares: &'a mut Matrix) -> () {
        /// Keeps the squares from underflowing.
        const LEAST_SQUARE: f32 = 1e-16;
        for index in 0..gradient.rows() {
            let means = mean.row_mut(index).iter_mut().zip(squares.row_mut(index));
            for (entry, (mean, square)) in gradient.row_mut(index).iter_mut().zip(means) {
                *mean = SOAP.beta1 * *mean + (1.0 - SOAP.beta1) * *entry;
                *square = SOAP.beta2 * *square + (1.0 - SOAP.beta2) * (*entry * *entry + LEAST_SQUARE);
                // After a change of basis the squares may lag behind the mean.
                *entry = (*mean / square.sqrt()).clamp(-1.0, 1.0);
            }
        }
    }
}
