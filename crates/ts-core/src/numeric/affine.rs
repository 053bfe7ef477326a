//! y = W·x + b, laid out for inference.

use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

use super::kernels::dot_with;
use super::simd::PADDING;

/// With at most this many outputs, a dot product for each beats vectors across the outputs.
const NARROW: usize = 2;

/// An affine map with at least one input and one output.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub(crate) struct Affine {
    #[serde(flatten)]
    stored: Stored,
    /// For each `PADDING` outputs: their biases, then their weights input by input.
    #[serde(skip)]
    panels: Vec<[f64; PADDING]>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Stored {
    /// A row for each output.
    weights: Vec<Vec<f64>>,
    biases: Vec<f64>,
}

impl TryFrom<Stored> for Affine {
    type Error = &'static str;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        let Stored { weights, biases } = &stored;
        let inputs = weights.first().map_or(0, Vec::len);
        if inputs == 0 || weights.len() != biases.len() || weights.iter().any(|row| row.len() != inputs) {
            return Err("a weight matrix is empty or ragged");
        }
        if !weights.iter().flatten().chain(biases).all(|value| value.is_finite()) {
            return Err("a weight is not finite");
        }
        let mut panels = vec![[0.0; PADDING]; biases.len().div_ceil(PADDING) * (inputs + 1)];
        for (output, (row, bias)) in weights.iter().zip(biases).enumerate() {
            let panel = &mut panels[output / PADDING * (inputs + 1)..];
            for (slot, &value) in panel.iter_mut().zip([bias].into_iter().chain(row)) {
                slot[output % PADDING] = value;
            }
        }
        Ok(Self { stored, panels })
    }
}

impl Affine {
    pub(crate) fn new(weights: Vec<Vec<f64>>, biases: Vec<f64>) -> Result<Self, crate::Error> {
        Self::try_from(Stored { weights, biases }).map_err(|reason| crate::Error::Training(reason.to_owned()))
    }

    /// W·(x − centre).
    pub(crate) fn centred(weights: &DMatrix<f64>, centre: &[f64]) -> Result<Self, crate::Error> {
        let biases = -weights * nalgebra::DVector::from_column_slice(centre);
        Self::new(super::symmetric::to_rows(weights), biases.as_slice().to_vec())
    }

    pub(crate) fn inputs(&self) -> usize {
        self.stored.weights[0].len()
    }

    pub(crate) fn outputs(&self) -> usize {
        self.stored.biases.len()
    }

    /// The map's values, held in `buffer`.
    #[inline]
    pub(crate) fn apply<'b>(&self, input: &[f64], buffer: &'b mut Vec<f64>) -> &'b [f64] {
        self.apply_with_floor(input, f64::NEG_INFINITY, buffer)
    }

    /// The map's values or `floor`, whichever is greater.
    #[inline]
    pub(crate) fn apply_with_floor<'b>(
        &self,
        input: &[f64],
        floor: f64,
        buffer: &'b mut Vec<f64>,
    ) -> &'b [f64] {
        let padded = self.outputs().next_multiple_of(PADDING);
        if buffer.len() < padded {
            buffer.resize(padded, 0.0);
        }
        multiply(self, input, floor, &mut buffer[..padded]);
        &buffer[..self.outputs()]
    }
}

vectorised! {
    fn multiply<'a, S>(simd, map: &'a Affine, input: &'a [f64], floor: f64, output: &'a mut [f64]) -> () {
        if map.outputs() <= NARROW {
            for ((output, row), bias) in output.iter_mut().zip(&map.stored.weights).zip(&map.stored.biases) {
                *output = (bias + dot_with(simd, row, input)).max(floor);
            }
            return;
        }
        let vectors = PADDING / S::F64_LANES;
        let mut panels = map.panels.as_slice();
        for output in output.as_chunks_mut::<PADDING>().0 {
            let panel;
            (panel, panels) = panels.split_at(input.len() + 1);
            let mut sums = panel[0];
            let sums = S::as_mut_simd_f64s(&mut sums).0;
            for (weights, &value) in panel[1..].iter().zip(input) {
                let (weights, value) = (S::as_simd_f64s(weights).0, simd.splat_f64s(value));
                for k in 0..vectors {
                    sums[k] = simd.mul_add_e_f64s(weights[k], value, sums[k]);
                }
            }
            for (output, &sum) in S::as_mut_simd_f64s(output).0.iter_mut().zip(&*sums) {
                *output = simd.max_f64s(sum, simd.splat_f64s(floor));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::numeric::simd::{on_both_paths, seeded};
    use crate::{Purpose, Stream};

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_map_matches_a_plain_product(seed: u64, inputs in 1..40usize, outputs in 1..40usize, exponent in -50..50, rectified: bool) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let scale = 10f64.powi(exponent);
            let mut random = |count, scale: f64| (0..count).map(|_| scale * rng.normal()).collect::<Vec<_>>();
            let weights: Vec<_> = (0..outputs).map(|_| random(inputs, 1.0)).collect();
            let (biases, input) = (random(outputs, scale), random(inputs, scale));
            let floor = if rectified { 0.0 } else { f64::NEG_INFINITY };
            let map = Affine::new(weights.clone(), biases.clone()).unwrap();
            for found in on_both_paths(|| map.apply_with_floor(&input, floor, &mut Vec::new()).to_vec()) {
                prop_assert_eq!(found.len(), outputs);
                for i in 0..outputs {
                    let expected = biases[i] + weights[i].iter().zip(&input).map(|(w, x)| w * x).sum::<f64>();
                    prop_assert!((found[i] - expected.max(floor)).abs() < 1e-12 * scale);
                }
            }
        }
    }
}
