//! y = W·x + b, laid out for inference.

use nalgebra::DMatrix;
use pulp::Simd;
use serde::{Deserialize, Serialize};
use ts_base::numeric::kernels::dot_with;
use ts_base::numeric::simd::PADDING;

/// With at most this many outputs, a dot product for each beats vectors across the outputs.
const NARROW: usize = 2;
/// Panels that are summed side by side, since one alone would wait for its own last sum.
const SIDE_BY_SIDE: usize = 4;

/// An affine map with at least one input and one output.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "StoredAffine")]
pub(crate) struct Affine {
    #[serde(flatten)]
    stored: StoredAffine,
    /// For each `PADDING` outputs: their biases, then their weights input by input.
    #[serde(skip)]
    panels: Vec<CacheLine>,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
struct CacheLine([f64; PADDING]);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct StoredAffine {
    /// A row for each output.
    weights: Vec<Vec<f64>>,
    biases: Vec<f64>,
}

impl TryFrom<StoredAffine> for Affine {
    type Error = &'static str;

    fn try_from(stored: StoredAffine) -> Result<Self, Self::Error> {
        let StoredAffine { weights, biases } = &stored;
        let inputs = weights.first().map_or(0, Vec::len);
        if inputs == 0 || weights.len() != biases.len() || weights.iter().any(|row| row.len() != inputs) {
            return Err("a weight matrix is empty or ragged");
        }
        if !weights.iter().flatten().chain(biases).all(|value| value.is_finite()) {
            return Err("a weight is not finite");
        }
        let mut panels = vec![CacheLine::default(); biases.len().div_ceil(PADDING) * (inputs + 1)];
        for (output, (row, bias)) in weights.iter().zip(biases).enumerate() {
            let panel = &mut panels[output / PADDING * (inputs + 1)..];
            for (slot, &value) in panel.iter_mut().zip([bias].into_iter().chain(row)) {
                slot.0[output % PADDING] = value;
            }
        }
        Ok(Self { stored, panels })
    }
}

impl Affine {
    pub(crate) fn new(weights: Vec<Vec<f64>>, biases: Vec<f64>) -> Result<Self, crate::Error> {
        Self::try_from(StoredAffine { weights, biases })
            .map_err(|reason| crate::Error::Training(reason.to_owned()))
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

widely_vectorised! {
    fn multiply<'a, S>(simd, map: &'a Affine, input: &'a [f64], floor: f64, output: &'a mut [f64]) -> () {
        if map.outputs() <= NARROW {
            for ((output, row), bias) in output.iter_mut().zip(&map.stored.weights).zip(&map.stored.biases) {
                *output = (bias + dot_with(simd, row, input)).max(floor);
            }
            return;
        }
        let height = input.len() + 1;
        let (groups, rest) = output.as_chunks_mut::<PADDING>().0.as_chunks_mut::<SIDE_BY_SIDE>();
        let mut panels = map.panels.as_slice();
        for group in groups {
            multiply_panels(simd, panels, input, floor, group);
            panels = &panels[SIDE_BY_SIDE * height..];
        }
        for output in rest {
            multiply_panels(simd, panels, input, floor, std::array::from_mut(output));
            panels = &panels[height..];
        }
    }
}

/// Fills the outputs of the leading panels.
#[inline(always)]
fn multiply_panels<S: Simd, const COUNT: usize>(
    simd: S,
    panels: &[CacheLine],
    input: &[f64],
    floor: f64,
    outputs: &mut [[f64; PADDING]; COUNT],
) {
    let vectors = PADDING / S::F64_LANES;
    let mut sums = [[simd.splat_f64s(0.0); PADDING]; COUNT];
    let mut weights: [&[CacheLine]; COUNT] = [&[]; COUNT];
    for panel in 0..COUNT {
        let lines = &panels[panel * (input.len() + 1)..];
        weights[panel] = &lines[1..][..input.len()];
        for k in 0..vectors {
            sums[panel][k] = S::as_simd_f64s(&lines[0].0).0[k];
        }
    }
    for index in 0..input.len() {
        let value = simd.splat_f64s(input[index]);
        for panel in 0..COUNT {
            let weights = S::as_simd_f64s(&weights[panel][index].0).0;
            for k in 0..vectors {
                sums[panel][k] = simd.mul_add_e_f64s(weights[k], value, sums[panel][k]);
            }
        }
    }
    for panel in 0..COUNT {
        let outputs = S::as_mut_simd_f64s(&mut outputs[panel]).0;
        for k in 0..vectors {
            outputs[k] = simd.max_f64s(sums[panel][k], simd.splat_f64s(floor));
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use ts_base::numeric::simd::on_all_paths;
    use ts_base::{Purpose, Stream};

    use super::*;
    use crate::numeric::seeded;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn the_map_matches_a_plain_product(seed: u64, inputs in 1..40usize, outputs in 1..80usize, exponent in -50..50, rectified: bool) {
            let mut rng = Stream::new(seed, Purpose::Test, 0).rng();
            let scale = 10f64.powi(exponent);
            let mut random = |count, scale: f64| (0..count).map(|_| scale * rng.normal()).collect::<Vec<_>>();
            let weights: Vec<_> = (0..outputs).map(|_| random(inputs, 1.0)).collect();
            let (biases, input) = (random(outputs, scale), random(inputs, scale));
            let floor = if rectified { 0.0 } else { f64::NEG_INFINITY };
            let map = Affine::new(weights.clone(), biases.clone()).unwrap();
            for found in on_all_paths(|| map.apply_with_floor(&input, floor, &mut Vec::new()).to_vec()) {
                prop_assert_eq!(found.len(), outputs);
                for i in 0..outputs {
                    let expected = biases[i] + weights[i].iter().zip(&input).map(|(w, x)| w * x).sum::<f64>();
                    prop_assert!((found[i] - expected.max(floor)).abs() < 1e-12 * scale);
                }
            }
        }
    }
}
