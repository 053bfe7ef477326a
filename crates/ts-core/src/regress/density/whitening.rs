//! Uncorrelated coordinates for targets that are strongly correlated, as they are within a round's region.
//!
//! A network that starts from round components is slow to find a thin ridge. So it is trained on z = D·C·(θ − μ),
//! with D diagonal and C upper triangular with a unit diagonal. The [head](super::head) has that form itself,
//! so the way back to θ is an affine map of its outputs, which goes into the last layer.

use nalgebra::{DMatrix, DVector};
use ts_base::Error;

use super::head::{ComponentOutputs, MixtureHead};
use super::tuning::TRAINING;
use crate::neural::Matrix;
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;

/// Added to each variance, for targets that follow from one another.
const LEAST_VARIANCE: f64 = 1e-9;

pub(super) struct Whitening {
    centre: DVector<f64>,
    /// D·C.
    whitener: DMatrix<f64>,
    inverse: DMatrix<f64>,
}

impl Whitening {
    /// `None` for standardised targets that need none.
    pub(super) fn of(targets: Rows) -> Option<Self> {
        let (centre, covariance) = targets.mean_and_covariance();
        let identity = DMatrix::identity(centre.len(), centre.len());
        let precision = (covariance + &identity * LEAST_VARIANCE).cholesky()?.inverse();
        let is_needed = precision.diagonal().max() > (1.0 - TRAINING.max_r_squared).recip();
        let whitener = precision.cholesky()?.unpack().transpose();
        let inverse = whitener.solve_upper_triangular(&identity)?;
        is_needed.then_some(Self { centre, whitener, inverse })
    }

    pub(super) fn whiten(&self, targets: Rows) -> Vec<f64> {
        let whiten = |row: &[f64]| &self.whitener * (DVector::from_column_slice(row) - &self.centre);
        targets.iter().flat_map(|row| Vec::from(whiten(row).data)).collect()
    }

    /// The log Jacobian for each parameter, by which the loss in θ is less than that in z.
    pub(super) fn log_scale(&self) -> f64 {
        self.whitener.diagonal().map(f64::ln).mean()
    }

    /// The outputs of one component in θ, from those in z.
    fn restore(&self, component: &[f64]) -> Vec<f64> {
        let size = self.centre.len();
        let ComponentOutputs { logit, mean, log_precisions, couplings } =
            MixtureHead { components: 1, parameters: size }.split(component);
        let above_diagonal = || (0..size).flat_map(|i| (i + 1..size).map(move |j| (i, j)));

        let mut coupled = DMatrix::identity(size, size);
        above_diagonal().zip(couplings).for_each(|(place, &coupling)| coupled[place] = coupling);
        let coupled = coupled * &self.whitener;
        let scale = self.whitener.diagonal();

        let mut restored = logit.to_vec();
        restored.extend(&(&self.centre + &self.inverse * DVector::from_column_slice(mean)));
        restored.extend(log_precisions.iter().zip(&scale).map(|(log, scale)| log + scale.ln()));
        restored.extend(above_diagonal().map(|(i, j)| coupled[(i, j)] / scale[i]));
        restored
    }

    /// The last layer of a network that gives θ. The last row of `layer` has its biases.
    pub(super) fn last_layer(&self, layer: &Matrix, head: MixtureHead) -> Result<Affine, Error> {
        let restore = |outputs: &[f32]| -> Vec<f64> {
            let outputs: Vec<f64> = outputs.iter().copied().map(f64::from).collect();
            outputs.chunks_exact(head.per_component()).flat_map(|component| self.restore(component)).collect()
        };
        let constant = restore(&vec![0.0; head.outputs()]);
        let mut rows: Vec<Vec<f64>> = (0..layer.rows()).map(|input| restore(layer.row(input))).collect();
        let biases = rows.pop().unwrap_or_default();
        let weights_of = |output: usize| rows.iter().map(|row| row[output] - constant[output]).collect();
        Affine::new((0..head.outputs()).map(weights_of).collect(), biases)
    }
}

#[test]
fn restored_outputs_give_the_same_density() {
    let mut rng = crate::Stream::new(1, crate::Purpose::Test, 0).rng();
    let mut row = || {
        let [a, b, c] = [(); 3].map(|()| rng.normal());
        [a, a + 0.1 * b + 0.3, 0.5 * c - a]
    };
    let targets: Vec<f64> = (0..200).flat_map(|_| row()).collect();
    let targets = Rows::new(&targets, 3);
    let whitening = Whitening::of(targets).unwrap();
    let head = MixtureHead { components: 1, parameters: 3 };
    let outputs: Vec<f64> = (0..head.outputs()).map(|_| 0.5 * rng.normal()).collect();
    let loss = |outputs: &[f64], target: &[f64]| {
        let single = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
        f64::from(head.loss(&single(outputs), &single(target), 0.0, &mut vec![0.0; head.outputs()]))
    };
    for (theta, z) in targets.iter().zip(whitening.whiten(targets).chunks(3)) {
        let expected = loss(&outputs, z) - 3.0 * whitening.log_scale();
        assert!((loss(&whitening.restore(&outputs), theta) - expected).abs() < 1e-3);
    }
}
