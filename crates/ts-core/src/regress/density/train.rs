//! Fitting a density network, and any learned stage before it, by maximum likelihood.

use rand::seq::SliceRandom;
use rayon::prelude::*;
use ts_base::internal::Meter;
use ts_base::{Error, Purpose, Rng, Stream};

use super::design::Design;
use super::gradient::{Task, Weights, Worker};
use super::reweigh::reweigh;
use crate::neural::{Matrix, Optimiser, new_layer};

const LEARNING_RATE: f32 = 0.015;
/// More costs the precision that narrow posteriors need.
const WEIGHT_DECAY: f32 = 0.005;
/// The share of the steps over which the learning rate rises. It then falls in a line to 0.
const WARM_UP: f32 = 0.03;
/// A gradient is cut back to this many times the usual length, which is a running mean.
const LONGEST_GRADIENT: f32 = 3.0;
const LENGTH_MEMORY: f32 = 0.98;
/// The weights that are judged are a running mean over this share of the steps.
const AVERAGED_SHARE: f32 = 0.03;
/// How often the weights are judged.
const CHECKS: usize = 16;
/// Components that lose their weight early never regain it. So their weights are held even, by a penalty
/// that falls from this to 0 over this share of the steps.
const EVENNESS: f32 = 3.0;
const EVEN_SHARE: f32 = 0.7;
/// The most training rows on which, with the validation rows, the weights are refitted.
const REWEIGHED: usize = 6000;

/// The layers that did best on the validation rows, and their mean loss there for each parameter.
pub(super) struct Best {
    pub(super) layers: Vec<Matrix>,
    pub(super) loss: f64,
}

pub(super) fn initial_weights(design: &Design, task: Task, rng: &mut Rng) -> Weights {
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
    transposes
        .iter_mut()
        .zip(&layers)
        .for_each(|(transpose, layer)| transpose.set_transpose(layer, layer.rows() - 1));
    Weights { layers, transposes }
}

struct Trainer<'a> {
    task: Task<'a>,
    weights: Weights,
    averages: Vec<Matrix>,
    optimisers: Vec<Optimiser>,
    /// Each takes a fixed share of a batch, so the sums do not depend on the threads.
    workers: Vec<Worker>,
    usual_length: f32,
}

impl Trainer<'_> {
    /// Leaves the mean gradient of a batch with the first worker, cut back if it is long. A batch whose
    /// gradient overflows gives `false`.
    fn differentiate(&mut self, batch: &[usize]) -> Result<bool, Error> {
        let (task, weights) = (self.task, &self.weights);
        let count = self.workers.len();
        let share = |index: usize| &batch[index * batch.len() / count..(index + 1) * batch.len() / count];
        let workers = self.workers.par_iter_mut().enumerate();
        workers.try_for_each(|(index, worker)| worker.differentiate(task, weights, share(index)))?;

        let (first, others) = self.workers.split_at_mut(1);
        let gradients = &mut first[0].gradients;
        for other in others {
            gradients.iter_mut().zip(&other.gradients).for_each(|(sum, part)| sum.blend(1.0, 1.0, part));
        }
        let length = gradients.iter().map(Matrix::sum_of_squares).sum::<f32>().sqrt();
        if !length.is_normal() {
            return Ok(false);
        }
        let usual = if self.usual_length > 0.0 { self.usual_length } else { length };
        let allowed = length.min(LONGEST_GRADIENT * usual);
        self.usual_length = LENGTH_MEMORY * usual + (1.0 - LENGTH_MEMORY) * allowed;
        let scale = allowed / length / batch.len() as f32;
        gradients.iter_mut().for_each(|gradient| gradient.scale(scale));
        Ok(true)
    }

    fn step(&mut self, rate: f32, averaging: f32) {
        let Weights { layers, transposes } = &mut self.weights;
        let each = (layers, transposes, &mut self.averages, &mut self.optimisers, &self.workers[0].gradients);
        each.into_par_iter().with_max_len(1).for_each(|(layer, transpose, average, optimiser, gradient)| {
            optimiser.step(layer, gradient, rate, WEIGHT_DECAY);
            transpose.set_transpose(layer, layer.rows() - 1);
            average.blend(1.0 - averaging, averaging, layer);
        });
    }

    /// The mean loss of the averaged weights, for each parameter.
    fn judge(&mut self, rows: &[usize]) -> Result<f64, Error> {
        let (task, layers) = (self.task, &self.averages);
        let shares = rows.par_chunks(rows.len().div_ceil(self.workers.len()));
        let losses =
            self.workers.par_iter_mut().zip(shares).map(|(worker, rows)| worker.loss(task, layers, rows));
        let losses: Vec<f64> = losses.collect::<Result<_, _>>()?;
        Ok(losses.iter().sum::<f64>() / (rows.len() * task.head.parameters) as f64)
    }
}

/// The first `design.validation` rows are held out.
pub(super) fn train(design: &Design, task: Task, seed: u64, meter: &Meter) -> Result<Best, Error> {
    let mut rng = Stream::new(seed, Purpose::Fitting, 0).rng();
    let weights = initial_weights(design, task, &mut rng);
    let mut trainer = Trainer {
        task,
        averages: weights.layers.clone(),
        optimisers: weights.layers.iter().map(Optimiser::new).collect(),
        weights,
        workers: (0..design.workers).map(|_| Worker::default()).collect(),
        usual_length: 0.0,
    };
    let validation: Vec<usize> = (0..design.validation).collect();
    let mut order: Vec<usize> = (design.validation..task.data.targets.count()).collect();
    let batches = order.len() / design.batch;
    let steps = design.steps();
    let mut best = Best { layers: trainer.averages.clone(), loss: f64::INFINITY };
    for step in 0..steps {
        if step % batches == 0 {
            order.shuffle(&mut rng);
        }
        let progress = (step as f32 + 0.5) / steps as f32;
        trainer.task.evenness = EVENNESS * (1.0 - progress / EVEN_SHARE).max(0.0);
        if trainer.differentiate(&order[step % batches * design.batch..][..design.batch])? {
            let rate = LEARNING_RATE * (progress / WARM_UP).min(1.0 - progress);
            trainer.step(rate, (AVERAGED_SHARE * steps as f32).max(1.0).recip());
        }
        meter.add(1);
        if (step + 1) * CHECKS / steps > step * CHECKS / steps {
            let loss = trainer.judge(&validation)?;
            if loss < best.loss {
                best = Best { layers: trainer.averages.clone(), loss };
            }
        }
    }
    if !best.loss.is_finite() {
        return Err(Error::Training("the density network overflowed".to_owned()));
    }
    let rows: Vec<usize> = (0..task.data.targets.count().min(design.validation + REWEIGHED)).collect();
    let claims = trainer.workers[0].claims(task, &best.layers, &rows)?;
    if let Some(last) = best.layers.last_mut() {
        reweigh(last, task.head, &claims, design.validation);
    }
    Ok(best)
}
