//! Uncorrelated coordinates for targets that are strongly correlated or lie in clusters, as in a round's region.
//!
//! A network that starts from round components is slow to find a thin ridge. So it is trained on z = D·C·(θ − μ),
//! with D diagonal and C upper triangular with a unit diagonal. The [head](super::head) has that form itself,
//! so the way back to θ is an affine map of its outputs, which goes into the last layer.
//!
//! Nor can a network place a peak to a thousandth of its distance from another. So each cluster of targets has
//! its own μ, D and C, and the components take those coordinates in turn.

use nalgebra::{DMatrix, DVector};
use ts_base::Error;

use super::clusters::clusters;
use super::head::{ComponentOutputs, MixtureHead};
use super::tuning::TRAINING;
use crate::neural::Matrix;
use crate::numeric::affine::Affine;
use crate::numeric::rows::Rows;

/// Added to each variance, for targets that follow from one another.
const LEAST_VARIANCE: f64 = 1e-9;

/// The coordinates of one cluster.
struct Whitener {
    centre: DVector<f64>,
    /// D·C.
    whitener: DMatrix<f64>,
    inverse: DMatrix<f64>,
    /// The largest variance inflation factor, 1/(1 − R²), if the targets are standardised.
    inflation: f64,
}

impl Whitener {
    fn of(targets: Rows) -> Option<Self> {
        let (centre, covariance) = targets.mean_and_covariance();
        let identity = DMatrix::identity(centre.len(), centre.len());
        let precision = (covariance + &identity * LEAST_VARIANCE).cholesky()?.inverse();
        let inflation = precision.diagonal().max();
        let whitener = precision.cholesky()?.unpack().transpose();
        let inverse = whitener.solve_upper_triangular(&identity)?;
        Some(Self { centre, whitener, inverse, inflation })
    }

    fn log_jacobian(&self) -> f64 {
        self.whitener.diagonal().map(f64::ln).sum()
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
}

pub(super) struct Whitening(Vec<Whitener>);

impl Whitening {
    /// `None` for standardised targets that need none. A cluster gets two components at least.
    pub(super) fn of(targets: Rows, head: MixtureHead) -> Option<Self> {
        let whitener = |cluster: &Vec<f64>| Whitener::of(Rows::new(cluster, targets.width()));
        let all: Vec<_> =
            clusters(targets, head.components / 2).iter().map(whitener).collect::<Option<_>>()?;
        (all.len() > 1 || all[0].inflation > (1.0 - TRAINING.max_r_squared).recip()).then_some(Self(all))
    }

    /// Each target in each cluster's coordinates, followed by their log Jacobian less that of the first's.
    pub(super) fn whiten(&self, targets: Rows) -> Vec<f64> {
        let log_jacobians: Vec<f64> = self.0.iter().map(Whitener::log_jacobian).collect();
        let mut whitened = Vec::new();
        for row in targets.iter() {
            for (cluster, log_jacobian) in self.0.iter().zip(&log_jacobians) {
                whitened.extend(&(&cluster.whitener * (DVector::from_column_slice(row) - &cluster.centre)));
                whitened.push(log_jacobian - log_jacobians[0]);
            }
        }
        whitened
    }

    /// By how much the loss for each parameter is less in θ than in z.
    pub(super) fn log_scale(&self) -> f64 {
        self.0[0].log_jacobian() / self.0[0].centre.len() as f64
    }

    /// The outputs of all components in θ.
    fn restore(&self, outputs: &[f64], head: MixtureHead) -> Vec<f64> {
        let components = outputs.chunks_exact(head.per_component()).zip(self.0.iter().cycle());
        components.flat_map(|(component, cluster)| cluster.restore(component)).collect()
    }

    /// The last layer of a network that gives θ. The last row of `layer` has its biases.
    pub(super) fn last_layer(&self, layer: &Matrix, head: MixtureHead) -> Result<Affine, Error> {
        let restore =
            |outputs: &[f32]| self.restore(&outputs.iter().copied().map(f64::from).collect::<Vec<_>>(), head);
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
    // Two clusters of different sizes, near enough for either component to count at both.
    let mut row = |at: usize| {
        let [a, b, c] = [(); 3].map(|()| rng.uniform());
        let (shift, size) = [(0.0, 1.0), (1.6, 0.5)][at % 2];
        [shift + size * a, a + 0.3 * b + 0.3, 0.5 * c - a]
    };
    let targets: Vec<f64> = (0..200).flat_map(&mut row).collect();
    let targets = Rows::new(&targets, 3);
    let head = MixtureHead { components: 4, parameters: 3 };
    let whitening = Whitening::of(targets, head).unwrap();
    assert_eq!(whitening.0.len(), 2);
    let outputs: Vec<f64> = (0..head.outputs()).map(|_| 0.5 * rng.normal()).collect();
    let loss = |outputs: &[f64], target: &[f64]| {
        let single = |values: &[f64]| values.iter().map(|&value| value as f32).collect::<Vec<_>>();
        f64::from(head.loss(&single(outputs), &single(target), 0.0, &mut vec![0.0; head.outputs()]))
    };
    for (theta, z) in targets.iter().zip(whitening.whiten(targets).chunks(2 * 4)) {
        let expected = loss(&outputs, z) - 3.0 * whitening.log_scale();
        assert!((loss(&whitening.restore(&outputs, head), theta) - expected).abs() < 1e-3);
    }
}
