//! The loss of some simulations, and its gradient by every weight.

use ts_base::Error;

use super::head::{ComponentTerm, MixtureHead};
use crate::neural::{Matrix, Tape};
use crate::regress::Data;
use crate::windows::{Coded, Library};

/// Records whose windows are held at once, and rows that are without any.
const RECORDS_AT_ONCE: usize = 8;
const ROWS_AT_ONCE: usize = 256;

/// What a network is fitted to.
#[derive(Clone, Copy)]
pub(super) struct TrainingTask<'a> {
    pub(super) data: Data<'a>,
    /// The leading columns of the features that are used.
    pub(super) fixed_features: usize,
    /// The records of the rows, for a learned stage.
    pub(super) library: Option<&'a Library<'a>>,
    pub(super) head: MixtureHead,
    /// The weight of a penalty on uneven components, −Σ ln wₖ / K.
    pub(super) evenness: f32,
}

/// One matrix for each layer: those of a learned stage, the hidden ones, and the output layer.
pub(super) struct Weights {
    pub(super) layers: Vec<Matrix>,
    /// Of each layer without its biases.
    pub(super) transposes: Vec<Matrix>,
}

impl TrainingTask<'_> {
    /// The number of layers that belong to the learned stage.
    pub(super) fn window_layers(self) -> usize {
        self.library.map_or(0, |library| library.settings.layers)
    }

    /// The learned features, which come before the others.
    pub(super) fn learned_features(self) -> usize {
        self.library.map_or(0, |library| library.settings.units * library.pools.len())
    }
}

/// The memory for a shard of each batch.
#[derive(Default)]
pub(super) struct GradientWorker {
    /// Summed over the rows of the last call.
    pub(super) gradients: Vec<Matrix>,
    coded: Coded,
    window_tapes: Vec<Tape>,
    tape: Tape,
    target: Vec<f32>,
    outputs: Matrix,
    by_outputs: Matrix,
    by_hidden: Matrix,
    by_features: Matrix,
}

impl GradientWorker {
    /// The summed loss of some rows.
    pub(super) fn loss(
        &mut self,
        task: TrainingTask,
        layers: &[Matrix],
        rows: &[usize],
    ) -> Result<f64, Error> {
        rows.chunks(at_once(task)).map(|rows| self.forward(task, layers, rows)).sum()
    }

    /// The terms of all components for each of some rows.
    pub(super) fn terms(
        &mut self,
        task: TrainingTask,
        layers: &[Matrix],
        rows: &[usize],
    ) -> Result<Vec<ComponentTerm>, Error> {
        let mut terms = Vec::new();
        for rows in rows.chunks(at_once(task)) {
            self.forward(task, layers, rows)?;
            for (outputs, &row) in self.outputs.iter().zip(rows) {
                let target: Vec<f32> = task.data.targets.row(row).iter().map(|&value| value as f32).collect();
                terms.extend(task.head.terms(outputs, &target));
            }
        }
        Ok(terms)
    }

    /// Sets the gradients of the summed loss of some rows.
    pub(super) fn differentiate(
        &mut self,
        task: TrainingTask,
        weights: &Weights,
        rows: &[usize],
    ) -> Result<(), Error> {
        if self.gradients.is_empty() {
            self.gradients = weights.layers.clone();
        }
        self.gradients.iter_mut().for_each(Matrix::set_zero);
        for rows in rows.chunks(at_once(task)) {
            self.forward(task, &weights.layers, rows)?;
            self.backward(task, &weights.transposes);
        }
        Ok(())
    }

    fn forward(&mut self, task: TrainingTask, layers: &[Matrix], rows: &[usize]) -> Result<f64, Error> {
        let (of_windows, later) = layers.split_at(task.window_layers());
        let (hidden, last) = later.split_at(later.len() - 1);
        let input = self.tape.input(rows.len(), hidden);
        for (features, &row) in input.iter_mut().zip(rows) {
            let fixed = features[task.learned_features()..][..task.fixed_features].iter_mut();
            fixed.zip(task.data.features.row(row)).for_each(|(feature, &value)| *feature = value as f32);
        }
        if let Some(library) = task.library {
            self.window_tapes.resize_with(RECORDS_AT_ONCE, Tape::default);
            for ((tape, features), &row) in self.window_tapes.iter_mut().zip(input.iter_mut()).zip(rows) {
                library.fill(row, &mut self.coded, tape.input(library.shape().0, of_windows))?;
                tape.forward(of_windows);
                library.average(tape.output(), features);
            }
        }
        self.tape.forward(hidden);
        self.outputs.set_product(self.tape.output(), &last[0]);

        self.by_outputs.reshape(rows.len(), self.outputs.columns());
        let mut loss = 0.0;
        for ((outputs, gradient), &row) in self.outputs.iter().zip(self.by_outputs.iter_mut()).zip(rows) {
            self.target.clear();
            self.target.extend(task.data.targets.row(row).iter().map(|&value| value as f32));
            loss += f64::from(task.head.loss(outputs, &self.target, task.evenness, gradient));
        }
        Ok(loss)
    }

    fn backward(&mut self, task: TrainingTask, transposes: &[Matrix]) {
        let (first, last) = (task.window_layers(), transposes.len() - 1);
        self.gradients[last].add_transposed_product(1.0, self.tape.output(), &self.by_outputs);
        self.by_hidden.set_product(&self.by_outputs, &transposes[last]);
        self.tape.backward(&transposes[first..], &mut self.by_hidden, &mut self.gradients[first..]);
        let Some(library) = task.library else { return };
        self.tape.gradient_by_input(&transposes[first..], &mut self.by_features);
        for (tape, by_features) in self.window_tapes.iter_mut().zip(self.by_features.iter()) {
            library.spread(by_features, &mut self.by_hidden);
            tape.backward(transposes, &mut self.by_hidden, &mut self.gradients);
        }
    }
}

fn at_once(task: TrainingTask) -> usize {
    if task.library.is_some() { RECORDS_AT_ONCE } else { ROWS_AT_ONCE }
}
