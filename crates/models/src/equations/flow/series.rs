//! Taylor's series of one solution of a linear system. For a step that is taken once, it is cheaper than
//! the matrix exponential.

use super::point::Point;

/// A series that needs more terms would lose digits as they cancel.
const MAX_TERMS: usize = 28;

/// A term is negligible below this share of the sizes of the terms before it.
const NEGLIGIBLE: f64 = 1e-14;

/// A series of no more states than this is summed without memory of its own.
const FEW: usize = 4;

/// An entry of A that depends on a parameter.
pub(super) struct Dependent {
    pub(super) row: usize,
    pub(super) column: usize,
    pub(super) parameter: usize,
}

/// x′ = A·x + b as numbers, where b is a polynomial in time.
#[derive(Default)]
pub(super) struct Coefficients {
    /// A, row by row.
    pub(super) slopes: Vec<f64>,
    /// b and its derivatives by time, one after another.
    pub(super) forcing: Vec<f64>,
    /// The derivative of each [`Dependent`] entry, and then those of `forcing` by each parameter in turn.
    pub(super) by_parameters: Vec<f64>,
}

/// The sum of a series. Each slice is laid out like a point's values.
struct Series<'a> {
    term: &'a mut [f64],
    following: &'a mut [f64],
    sum: &'a mut [f64],
    /// The sum of the terms' sizes.
    sizes: &'a mut [f64],
}

/// Moves `point` on by `length`, unless that step is too long for the series.
#[inline(always)]
pub(super) fn advance(
    size: usize,
    system: &Coefficients,
    dependents: &[Dependent],
    length: f64,
    memory: &mut Vec<f64>,
    point: &mut Point,
) -> bool {
    if point.columns() == 0 && size <= FEW {
        let mut registers = [0.0; 4 * FEW];
        return Series::within(&mut registers, size).advance(size, system, None, length, &mut point.values);
    }
    let count = point.values.len();
    let dependents = point.has_parameters().then_some((dependents, size * (1 + point.directions.states)));
    memory.resize(4 * count, 0.0);
    Series::within(memory, count).advance(size, system, dependents, length, &mut point.values)
}

impl<'a> Series<'a> {
    #[inline(always)]
    fn within(memory: &'a mut [f64], count: usize) -> Self {
        let (term, rest) = memory.split_at_mut(count);
        let (following, rest) = rest.split_at_mut(count);
        let (sum, rest) = rest.split_at_mut(count);
        Self { term, following, sum, sizes: &mut rest[..count] }
    }

    /// `dependents` are given if the `values` have derivatives by the parameters, with the position of those.
    #[inline(always)]
    fn advance(
        self,
        size: usize,
        system: &Coefficients,
        dependents: Option<(&[Dependent], usize)>,
        length: f64,
        values: &mut [f64],
    ) -> bool {
        let Self { term, following, sum, sizes } = self;
        let count = term.len();
        let slopes = &system.slopes[..size * size];
        for (i, &value) in values[..count].iter().enumerate() {
            term[i] = value;
            sum[i] = value;
            sizes[i] = value.abs();
        }

        let mut weight = 1.0;
        for power in 0..MAX_TERMS {
            let factor = length / (power + 1) as f64;
            for (old, new) in term.chunks_exact(size).zip(following.chunks_exact_mut(size)) {
                for (new, row) in new.iter_mut().zip(slopes.chunks_exact(size)) {
                    *new = row.iter().zip(old).map(|(slope, old)| slope * old).sum();
                }
            }
            let forced = power * size..(power + 1) * size;
            let is_forced = forced.end <= system.forcing.len();
            if is_forced {
                add_scaled(&mut following[..size], weight, &system.forcing[forced.clone()]);
            }
            if let Some((dependents, first)) = dependents {
                let by_parameters = &mut following[first..];
                let (of_slopes, of_forcing) = system.by_parameters.split_at(dependents.len());
                for (entry, slope) in dependents.iter().zip(of_slopes) {
                    by_parameters[entry.parameter * size + entry.row] += slope * term[entry.column];
                }
                if is_forced {
                    let columns = by_parameters.chunks_exact_mut(size);
                    for (column, forcing) in columns.zip(of_forcing.chunks_exact(system.forcing.len())) {
                        add_scaled(column, weight, &forcing[forced.clone()]);
                    }
                }
            }

            let mut has_converged = !is_forced;
            for i in 0..count {
                term[i] = factor * following[i];
                sum[i] += term[i];
                sizes[i] += term[i].abs();
                has_converged &= term[i].abs() <= NEGLIGIBLE * sizes[i];
            }
            if has_converged {
                let is_finite = sizes.iter().all(|size| size.is_finite());
                if is_finite {
                    values[..count].copy_from_slice(sum);
                }
                return is_finite;
            }
            weight *= factor;
        }
        false
    }
}

#[inline(always)]
fn add_scaled(totals: &mut [f64], weight: f64, values: &[f64]) {
    totals.iter_mut().zip(values).for_each(|(total, value)| *total += weight * value);
}
