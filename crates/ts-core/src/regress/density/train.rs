//! Fitting a density network, and any learned stage before it, by maximum likelihood.

use rand::seq::SliceRandom;
use rayon::prelude::*;
use ts_base::internal::Meter;
use ts_base::{Error, Purpose, Rng, Stream};

use super::design::DensityDesign;
use super::gradient::{GradientWorker, TrainingTask, Weights};
use super::reweigh::reweigh;
use super::tuning::TRAINING;
use crate::neural::{Matrix, Soap, new_layer};

/// The layers that did best on the validation rows, and their mean loss there for each parameter.
pub(super) struct Checkpoint {
    pub(super) layers: Vec<Matrix>,
    pub(super) loss: f64,
}

pub(super) fn initial_weights(design: &DensityDesign, task: TrainingTask, rng: &mut Rng) -> Weights {
    let mut layers = Vec::new();
    let mut stack = |inputs: usize, units: usize, count: usize| {
        layers.push(new_layer(inputs, units, 1.0, rng));
        layers.extend((1..count).map(|_| new_layer(units, units, 1.0, rng)));
    };
    if let Some(library) = task.library {
        stack(library.shape().1, library.settings.units, library.settings.layers);
    }
    stack(task.learned_features() + task.fixed_features, design.units, design.layers);
    let mut last = new_layer(design.units, task.head.outputs(), 0.03, rng);
    // Components that started alike would stay alike.
    for (output, bias) in last.row_mut(design.units).iter_mut().enumerate() {
        if task.head.is_mean(output) {
            *bias = 0.5 * rng.normal() as f32;
        }
    }
    layers.push(last);

    let mut transposes = vec![Matrix::default(); layers.len()];
    for (transpose, layer) in transposes.iter_mut().zip(&layers) {
        transpose.set_transpose(layer, layer.rows() - 1);
    }
    Weights { layers, transposes }
}

struct DensityTrainer<'a> {
    task: TrainingTask<'a>,
    weights: Weights,
    averages: Vec<Matrix>,
    optimisers: Vec<Soap>,
    /// Each takes a fixed shard of a batch, so the sums do not depend on the threads.
    workers: Vec<GradientWorker>,
    mean_norm: f32,
}

impl DensityTrainer<'_> {
    /// Leaves the mean gradient of a batch with the first worker, clipped. A batch whose
    /// gradient overflows gives `false`.
    fn differentiate(&mut self, batch: &[usize]) -> Result<bool, Error> {
        let (task, weights) = (self.task, &self.weights);
        let count = self.workers.len();
        let shard = |index: usize| &batch[index * batch.len() / count..(index + 1) * batch.len() / count];
        let workers = self.workers.par_iter_mut().enumerate();
        workers.try_for_each(|(index, worker)| worker.differentiate(task, weights, shard(index)))?;

        let (first, others) = self.workers.split_at_mut(1);
        let gradients = &mut first[0].gradients;
        for other in others {
            gradients.iter_mut().zip(&other.gradients).for_each(|(sum, part)| sum.blend(1.0, 1.0, part));
        }
        let norm = gradients.iter().map(Matrix::sum_of_squares).sum::<f32>().sqrt();
        if !norm.is_normal() {
            return Ok(false);
        }
        let usual = if self.mean_norm > 0.0 { self.mean_norm } else { norm };
        let allowed = norm.min(TRAINING.clip_ratio * usual);
        self.mean_norm = TRAINING.norm_decay * usual + (1.0 - TRAINING.norm_decay) * allowed;
        let scale = allowed / norm / batch.len() as f32;
        gradients.iter_mut().for_each(|gradient| gradient.scale(scale));
        Ok(true)
    }

    fn step(&mut self, rate: f32, averaging: f32) {
        let Weights { layers, transposes } = &mut self.weights;
        let each = (layers, transposes, &mut self.averages, &mut self.optimisers, &self.workers[0].gradients);
        each.into_par_iter().with_max_len(1).for_each(|(layer, transpose, average, optimiser, gradient)| {
            optimiser.step(layer, gradient, rate, TRAINING.weight_decay);
            transpose.set_transpose(layer, layer.rows() - 1);
            average.blend(1.0 - averaging, averaging, layer);
        });
    }

    /// The mean loss of the averaged weights, for each parameter.
    fn validate(&mut self, rows: &[usize]) -> Result<f64, Error> {
        let (task, layers) = (self.task, &self.averages);
        let shards = rows.par_chunks(rows.len().div_ceil(self.workers.len()));
        let losses =
            self.workers.par_iter_mut().zip(shards).map(|(worker, rows)| worker.loss(task, layers, rows));
        let losses: Vec<f64> = losses.collect::<Result<_, _>>()?;
        Ok(losses.iter().sum::<f64>() / (rows.len() * task.head.parameters) as f64)
    }
}

/// The first `design.validation` rows are held out.
pub(super) fn train(
    design: &DensityDesign,
    task: TrainingTask,
    seed: u64,
    meter: &Meter,
) -> Result<Checkpoint, Error> {
    let mut rng = Stream::new(seed, Purpose::Fitting, 0).rng();
    let weights = initial_weights(design, task, &mut rng);
    let mut trainer = DensityTrainer {
        task,
        averages: weights.layers.clone(),
        optimisers: weights.layers.iter().map(Soap::new).collect(),
        weights,
        workers: (0..design.workers).map(|_| GradientWorker::default()).collect(),
        mean_norm: 0.0,
    };
    let validation: Vec<usize> = (0..design.validation).collect();
    let mut order: Vec<usize> = (design.validation..task.data.targets.count()).collect();
    let batches = order.len() / design.batch;
    let steps = design.steps();
    let mut best = Checkpoint { layers: trainer.averages.clone(), loss: f64::INFINITY };
    let (evenness, fading) = TRAINING.evenness;
    for step in 0..steps {
        if step % batches == 0 {
            order.shuffle(&mut rng);
        }
        let progress = (step as f32 + 0.5) / steps as f32;
        trainer.task.evenness = evenness * (1.0 - progress / fading).max(0.0);
        if trainer.differentiate(&order[step % batches * design.batch..][..design.batch])? {
            let rate = TRAINING.learning_rate * (progress / TRAINING.warm_up).min(1.0 - progress);
            trainer.step(rate, (TRAINING.averaging_share * steps as f32).max(1.0).recip());
        }
        meter.add(1);
        if (step + 1) * TRAINING.checkpoints / steps > step * TRAINING.checkpoints / steps {
            let loss = trainer.validate(&validation)?;
            if loss < best.loss {
                best = Checkpoint { layers: trainer.averages.clone(), loss };
            }
        }
    }
    if !best.loss.is_finite() {
        return Err(Error::Training("the density network overflowed".to_owned()));
    }
    let rows: Vec<usize> =
        (0..task.data.targets.count().min(design.validation + TRAINING.recalibration_rows)).collect();
    let terms = trainer.workers[0].terms(task, &best.layers, &rows)?;
    if let Some(last) = best.layers.last_mut() {
        reweigh(last, task.head, &terms, design.validation);
    }
    Ok(best)
}
