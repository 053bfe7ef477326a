//! The hand-written gradients against candle's automatic ones.

use candle_core::{D, Device, Result, Tensor, Var};
use ts_base::internal::Pattern;
use ts_base::{Purpose, Record, Stream};

use super::gradient::{GradientWorker, TrainingTask};
use super::train::initial_weights;
use super::*;
use crate::compress::Learned;
use crate::neural::Matrix;
use crate::numeric::rows::Rows;
use crate::windows::Coded;

const ROWS: usize = 11;
const FEATURES: usize = 5;
const PARAMETERS: usize = 3;
const COMPONENTS: usize = 2;

fn tensor(matrix: &Matrix) -> Result<Tensor> {
    Tensor::from_iter(matrix.iter().flatten().map(|&value| f64::from(value)), &Device::Cpu)?
        .reshape((matrix.rows(), matrix.columns()))
}

fn affine(input: &Tensor, layer: &Var) -> Result<Tensor> {
    let inputs = input.dim(1)?;
    input.matmul(&layer.narrow(0, 0, inputs)?)?.broadcast_add(&layer.narrow(0, inputs, 1)?)
}

fn hidden(mut values: Tensor, layers: &[Var]) -> Result<Tensor> {
    for (depth, layer) in layers.iter().enumerate() {
        let z = affine(&values, layer)?;
        let activated = ((&z * 0.5)? * ((&z / (z.sqr()? + 4.0)?.sqrt()?)? + 1.0)?)?;
        values = if depth == 0 { activated } else { (values + activated)? };
    }
    Ok(values)
}

/// The summed negative log density, as the head's description states it.
fn loss(outputs: &Tensor, targets: &Tensor) -> Result<Tensor> {
    let outputs = outputs.reshape((ROWS, COMPONENTS, ()))?;
    let number = |at: usize| outputs.narrow(2, at, 1)?.squeeze(2);
    let deviation = |j: usize| targets.narrow(1, j, 1)?.broadcast_sub(&number(1 + j)?);
    let mut couplings = 1 + 2 * PARAMETERS..;
    let mut joint = number(0)?;
    for i in 0..PARAMETERS {
        let mut coupled = deviation(i)?;
        for (j, at) in (i + 1..PARAMETERS).zip(&mut couplings) {
            coupled = (coupled + (number(at)? * deviation(j)?)?)?;
        }
        let log_precision = number(1 + PARAMETERS + i)?;
        joint = ((joint + &log_precision)? - ((log_precision.exp()? * coupled)?.sqr()? * 0.5)?)?;
    }
    (number(0)?.log_sum_exp(D::Minus1)? - joint.log_sum_exp(D::Minus1)?)?.sum_all()
}

#[test]
fn the_loss_and_every_gradient_are_those_of_candle() -> Result<()> {
    let mut rng = Stream::new(1, Purpose::Test, 0).rng();
    let mut random = |count: usize| (0..count).map(|_| rng.normal()).collect::<Vec<_>>();
    let (features, targets) = (random(ROWS * FEATURES), random(ROWS * PARAMETERS));
    let records: Vec<Record> =
        (0..ROWS).map(|_| Record::new(&[random(70)], &[random(70)]).unwrap()).collect();
    let learned = Learned { units: 7, ..Learned::default() };
    let source = |row: usize| Ok(records[row].clone());
    let library = Library::new(&learned, &Pattern::default(), ROWS, &source).unwrap();

    let data = Data { features: Rows::new(&features, FEATURES), targets: Rows::new(&targets, PARAMETERS) };
    let settings = Density { components: Some(COMPONENTS), units: Some(19), ..Density::default() };
    let design = DensityDesign::new(&settings, ProblemSize::of(data), 1.0);
    let task = TrainingTask {
        data,
        fixed_features: FEATURES,
        library: Some(&library),
        head: design.head,
        evenness: 0.0,
    };
    let mut weights = initial_weights(&design, task, &mut rng);
    // A trained output layer is far from its small start.
    let last = weights.layers.len() - 1;
    weights.layers[last].scale(6.0);
    weights.transposes[last].scale(6.0);
    let rows: Vec<usize> = (0..ROWS).collect();
    let mut worker = GradientWorker::default();
    let own_loss = worker.loss(task, &weights.layers, &rows).unwrap();
    worker.differentiate(task, &weights, &rows).unwrap();

    let layers =
        weights.layers.iter().map(|layer| Var::from_tensor(&tensor(layer)?)).collect::<Result<Vec<_>>>()?;
    let pooled = |row: usize| {
        let mut windows = Matrix::zeros(library.shape().0, library.shape().1);
        library.fill(row, &mut Coded::default(), &mut windows).unwrap();
        hidden(tensor(&windows)?, &layers[..learned.layers])?.mean_keepdim(0)
    };
    let pooled = Tensor::cat(&(0..ROWS).map(pooled).collect::<Result<Vec<_>>>()?, 0)?;
    let input = Tensor::cat(&[pooled, Tensor::from_slice(&features, (ROWS, FEATURES), &Device::Cpu)?], 1)?;
    let outputs = affine(&hidden(input.contiguous()?, &layers[learned.layers..last])?, &layers[last])?;
    let their_loss = loss(&outputs, &Tensor::from_slice(&targets, (ROWS, PARAMETERS), &Device::Cpu)?)?;
    assert!((own_loss / their_loss.to_scalar::<f64>()? - 1.0).abs() < 1e-5);

    let gradients = their_loss.backward()?;
    let largest = |values: &Tensor| values.abs()?.flatten_all()?.max(0)?.to_scalar::<f64>();
    for (depth, (layer, own)) in layers.iter().zip(&worker.gradients).enumerate() {
        let theirs = gradients.get(layer).unwrap();
        assert!(largest(&(theirs - tensor(own)?)?)? < 1e-4 * largest(theirs)?, "layer {depth}");
    }

    // What is applied is what was trained.
    let encoder = library.encoder(&weights.layers[..learned.layers]).unwrap();
    let mut encoding = crate::windows::Encoding::default();
    encoder.encode(&records[0], &mut encoding).unwrap();
    let trained: Vec<f64> = input.get(0)?.to_vec1()?;
    assert!(
        encoding.features.iter().zip(&trained).all(|(applied, trained)| (applied - trained).abs() < 1e-5)
    );
    Ok(())
}
