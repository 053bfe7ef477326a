//! Hidden layers, each after the first added to its own input: h ← h + f(W·h + b).

use serde::{Deserialize, Serialize};
use ts_base::{Error, Rng};

use super::{Matrix, activation};
use crate::numeric::affine::Affine;

/// Random weights of the variance `scale`²/inputs. A row for each input, and last the biases.
pub(crate) fn new_layer(inputs: usize, outputs: usize, scale: f64, rng: &mut Rng) -> Matrix {
    let deviation = scale / (inputs.max(1) as f64).sqrt();
    let entry = |row, _| (rng.normal() * if row < inputs { deviation } else { 0.3 * scale }) as f32;
    Matrix::from_fn(inputs + 1, outputs, entry)
}

/// A trained layer in the form that is applied.
pub(crate) fn export(layer: &Matrix) -> Result<Affine, Error> {
    let inputs = layer.rows() - 1;
    let column = |output: usize| (0..inputs).map(|input| shortened(layer.row(input)[output])).collect();
    let biases = layer.row(inputs).iter().copied().map(shortened).collect();
    Affine::new((0..layer.columns()).map(column).collect(), biases)
}

/// The number with the fewest digits that rounds to a weight, which halves an estimator's file.
fn shortened(weight: f32) -> f64 {
    weight.to_string().parse().unwrap_or(f64::NAN)
}

/// What a forward pass over some rows leaves for the backward pass.
#[derive(Default)]
pub(crate) struct Tape {
    /// The input of each layer and the output of the last, each with a final column of ones.
    values: Vec<Matrix>,
    /// f′ at each layer.
    slopes: Vec<Matrix>,
}

impl Tape {
    /// The input for the caller to fill, but for its final column.
    pub(crate) fn input(&mut self, rows: usize, layers: &[Matrix]) -> &mut Matrix {
        self.values.resize_with(layers.len() + 1, Matrix::default);
        self.slopes.resize_with(layers.len(), Matrix::default);
        let width = layers[0].rows();
        self.values[0].reshape(rows, width);
        self.values[0].iter_mut().for_each(|row| row[width - 1] = 1.0);
        &mut self.values[0]
    }

    /// The last layer's output, and a column of ones.
    pub(crate) fn output(&self) -> &Matrix {
        &self.values[self.slopes.len()]
    }

    pub(crate) fn forward(&mut self, layers: &[Matrix]) {
        for (depth, (layer, slopes)) in layers.iter().zip(&mut self.slopes).enumerate() {
            let (earlier, later) = self.values.split_at_mut(depth + 1);
            slopes.set_product(&earlier[depth], layer);
            later[0].reshape(slopes.rows(), slopes.columns() + 1);
            activate(slopes, (depth > 0).then_some(&earlier[depth]), &mut later[0]);
        }
    }

    /// Adds to the layers' `gradients`, given that by the output, which is overwritten. `transposes`
    /// are those of the layers without their biases.
    pub(crate) fn backward(
        &mut self,
        transposes: &[Matrix],
        by_output: &mut Matrix,
        gradients: &mut [Matrix],
    ) {
        for (depth, by_sum) in self.slopes.iter_mut().enumerate().rev() {
            multiply_entries(by_sum, by_output);
            gradients[depth].add_transposed_product(1.0, &self.values[depth], by_sum);
            if depth > 0 {
                by_output.add_product(by_sum, &transposes[depth]);
            }
        }
    }

    /// After [`backward`](Self::backward), the gradient by the input.
    pub(crate) fn gradient_by_input(&self, transposes: &[Matrix], by_input: &mut Matrix) {
        by_input.set_product(&self.slopes[0], &transposes[0]);
    }
}

widely_vectorised! {
    /// Turns `sums` into f′ of them, and sets `output` to f of them plus any `skipped` input.
    fn activate<'a, S>(_simd, sums: &'a mut Matrix, skipped: Option<&'a Matrix>, output: &'a mut Matrix) -> () {
        for index in 0..sums.rows() {
            for (slopes, values) in sums.groups_mut(index).iter_mut().zip(output.groups_mut(index)) {
                let (mut own_values, mut own_slopes) = (*slopes, *slopes);
                for (value, slope) in own_values.iter_mut().zip(&mut own_slopes) {
                    (*value, *slope) = activation::value_and_slope(*value);
                }
                *values = own_values;
                *slopes = own_slopes;
            }
            if let Some(skipped) = skipped {
                for (values, &inputs) in output.groups_mut(index).iter_mut().zip(skipped.groups(index)) {
                    values.iter_mut().zip(inputs).for_each(|(value, input)| *value += input);
                }
            }
            output.row_mut(index)[sums.columns()] = 1.0;
        }
    }
}

widely_vectorised! {
    fn multiply_entries<'a, S>(_simd, matrix: &'a mut Matrix, factors: &'a Matrix) -> () {
        for index in 0..matrix.rows() {
            for (values, &factors) in matrix.groups_mut(index).iter_mut().zip(factors.groups(index)) {
                values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
            }
        }
    }
}

/// Trained hidden layers.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub(crate) struct Layers(Vec<Affine>);

impl Layers {
    pub(crate) fn export(layers: &[Matrix]) -> Result<Self, Error> {
        layers.iter().map(export).collect::<Result<_, _>>().map(Self)
    }

    /// The numbers of inputs and of units, if the layers fit together.
    pub(crate) fn shape(&self) -> Option<(usize, usize)> {
        let (first, later) = self.0.split_first()?;
        let units = first.outputs();
        let are_square = later.iter().all(|layer| layer.inputs() == units && layer.outputs() == units);
        are_square.then_some((first.inputs(), units))
    }

    /// The last layer's output, held in one of the `buffers`.
    #[inline]
    pub(crate) fn apply<'b>(&self, input: &[f64], buffers: &'b mut [Vec<f64>; 2]) -> &'b [f64] {
        let [hidden, sums] = buffers;
        hidden.clear();
        hidden.resize(self.0[0].outputs(), 0.0);
        add_activations(self.0[0].apply(input, sums), hidden);
        for layer in &self.0[1..] {
            add_activations(layer.apply(hidden, sums), hidden);
        }
        hidden
    }
}

widely_vectorised! {
    fn add_activations<'a, S>(_simd, sums: &'a [f64], hidden: &'a mut [f64]) -> () {
        for (hidden, &sum) in hidden.iter_mut().zip(sums) {
            *hidden += activation::value(sum);
        }
    }
}
