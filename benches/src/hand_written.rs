//! The controlled plant without any general machinery, to measure ours against.

use exmex::{Express, FlatEx};
use ts_core::{Record, Rng};

type Matrix = [[f64; 3]; 3];

/// left·middle·leftᵀ
#[inline(always)]
fn sandwich(left: &Matrix, middle: &Matrix) -> Matrix {
    let dot = |a: &[f64; 3], b: &[f64; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let product: Matrix = std::array::from_fn(|i| std::array::from_fn(|j| dot(&left[i], &middle[j])));
    std::array::from_fn(|i| std::array::from_fn(|j| dot(&product[i.min(j)], &left[i.max(j)])))
}

/// The EKF on fixed arrays, with its Jacobian worked out and the plain covariance update.
pub(crate) fn ekf(record: &Record, start: f64, variance: f64) -> f64 {
    let (mut x, mut p) = ([0.0, 0.0, start], [[0.1, 0.0, 0.0], [0.0, 0.1, 0.0], [0.0, 0.0, variance]]);
    for (&u, &y) in record.input(0).iter().zip(record.output(0)) {
        let (row, innovation, precision) = (p[1], y - x[1], (p[1][1] + 0.01).recip());
        for i in 0..3 {
            x[i] += row[i] * precision * innovation;
            for j in 0..3 {
                p[i][j] -= row[i] * row[j] * precision;
            }
        }
        let (theta, square) = (x[2], x[2] * x[2]);
        let ((sin, cos), damping) = ((50.0 * square).sin_cos(), (1.0 + square).recip());
        let coupling = (1.0 - square) * sin;
        let slope = theta * (100.0 * (1.0 - square) * cos - 2.0 * sin) * x[0] - x[1]
            + (1.0 - square) * damping * damping * u;
        p = sandwich(&[[0.5, 0.0, 0.0], [coupling, -theta, slope], [0.0, 0.0, 1.0]], &p);
        x = [0.5 * x[0] + u, coupling * x[0] - theta * x[1] + theta * damping * u, theta];
        for (i, noise) in [0.9, 0.1, 1e-6].into_iter().enumerate() {
            p[i][i] += noise;
        }
    }
    x[2]
}

/// The plant's equations, evaluated by the expression library exmex.
pub(crate) struct Exmex([FlatEx<f64>; 3]);

impl Exmex {
    pub(crate) fn new() -> Self {
        let texts = ["x1/2 + u", "(1 - theta^2)*sin(50*theta^2)*x1 - theta*x2 + theta/(1 + theta^2)*u", "x2"];
        Self(texts.map(|text| exmex::parse(text).expect("a sound expression")))
    }

    /// exmex takes each expression's variables in alphabetical order.
    pub(crate) fn simulate(&self, theta: f64, record: &mut Record, rng: &mut Rng) -> exmex::ExResult<()> {
        let (mut x1, mut x2) = (0.0, 0.0);
        for t in 0..record.samples() {
            let u = record.input(0)[t];
            record.output_mut(0)[t] = self.0[2].eval(&[x2])? + 0.1 * rng.normal();
            (x1, x2) = (
                self.0[0].eval(&[u, x1])? + 0.9f64.sqrt() * rng.normal(),
                self.0[1].eval(&[theta, u, x1, x2])? + 0.1f64.sqrt() * rng.normal(),
            );
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use ts_core::{Purpose, Stream};

    use super::*;

    #[test]
    fn both_do_the_same_work_as_ours() {
        let (experiment, rng) = (crate::comparison(), || Stream::new(1, Purpose::Test, 0).rng());
        let scenario = experiment.scenario(300).unwrap();
        let mut ours = crate::records(&scenario).remove(0);
        let mut theirs = ours.clone();
        scenario.simulator().simulate(&[0.4], &mut ours, &mut rng()).unwrap();
        Exmex::new().simulate(0.4, &mut theirs, &mut rng()).unwrap();
        assert!(ours.output(0).iter().zip(theirs.output(0)).all(|(a, b)| (a - b).abs() < 1e-12));

        let estimate = experiment.estimator("EKF_LARGE", &scenario).unwrap().estimate(&ours).unwrap();
        assert!((estimate.values()[0] - ekf(&ours, 0.0, 0.5)).abs() < 1e-9);
    }
}
