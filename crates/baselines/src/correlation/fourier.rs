//! The power of a series at each frequency, by the fast Fourier transform.

use rustfft::algorithm::Radix4;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftDirection, Length};

/// The transform of one length, which is a power of two. It is rustfft's portable one, whose digits are the same
/// on every machine.
pub(super) struct Fourier(Radix4<f64>);

impl Fourier {
    /// The shortest transform that holds this many samples.
    pub(super) fn holding(samples: usize) -> Self {
        Self(Radix4::new(samples.next_power_of_two().max(2), FftDirection::Forward))
    }

    pub(super) fn length(&self) -> usize {
        self.0.len()
    }

    /// The periodogram of a series that is padded with zeros. It sums to the series' squares.
    pub(super) fn power(&self, series: &[f64]) -> Vec<f64> {
        let mut values: Vec<Complex<f64>> = series.iter().map(Complex::from).collect();
        values.resize(self.length(), Complex::default());
        self.0.process(&mut values);
        values.iter().map(|value| value.norm_sqr() / self.length() as f64).collect()
    }
}
