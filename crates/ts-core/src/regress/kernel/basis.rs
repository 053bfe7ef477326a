//! The functions that a kernel regression combines: the features, and a Gaussian bump at each centre.

use serde::{Deserialize, Serialize};

use crate::numeric::affine::Affine;

/// A bump is at least e⁻⁵⁰, since the products of smaller ones underflow, which is slow.
const LEAST_EXPONENT: f64 = -50.0;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredBasis {
    centres: Vec<Vec<f64>>,
    width: f64,
}

/// The bump at the centre c is exp(−‖x − c‖²/2ℓ²), for the width ℓ.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "StoredBasis")]
pub(super) struct Basis {
    #[serde(flatten)]
    stored: StoredBasis,
    /// (c·x − ‖c‖²/2)/ℓ² for each centre.
    #[serde(skip)]
    exponents: Affine,
}

fn half_square(point: &[f64], width: f64) -> f64 {
    0.5 * point.iter().map(|value| (value / width).powi(2)).sum::<f64>()
}

impl TryFrom<StoredBasis> for Basis {
    type Error = crate::Error;

    fn try_from(StoredBasis { centres, width }: StoredBasis) -> Result<Self, Self::Error> {
        Self::new(centres, width)
    }
}

impl Basis {
    pub(super) fn new(centres: Vec<Vec<f64>>, width: f64) -> Result<Self, crate::Error> {
        let slopes = |centre: &Vec<f64>| centre.iter().map(|value| value / (width * width)).collect();
        let offsets = centres.iter().map(|centre| -half_square(centre, width)).collect();
        let exponents = Affine::new(centres.iter().map(slopes).collect(), offsets)?;
        Ok(Self { stored: StoredBasis { centres, width }, exponents })
    }

    pub(super) fn centres(&self) -> &[Vec<f64>] {
        &self.stored.centres
    }

    pub(super) fn features(&self) -> usize {
        self.exponents.inputs()
    }

    /// The number of functions.
    pub(super) fn size(&self) -> usize {
        self.features() + self.centres().len()
    }

    /// Adds the functions' values to the end of `values`.
    pub(super) fn append(&self, features: &[f64], scratch: &mut Vec<f64>, values: &mut Vec<f64>) {
        let own = half_square(features, self.stored.width);
        let exponents = self.exponents.apply(features, scratch);
        values.extend_from_slice(features);
        values.extend(exponents.iter().map(|exponent| (exponent - own).max(LEAST_EXPONENT).exp()));
    }
}
