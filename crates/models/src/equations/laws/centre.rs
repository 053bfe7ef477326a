//! What stands for a draw in a run without noise.

use ts_base::expression::Operation::*;

use super::law::Law;
use crate::equations::graph::{Graph, Id, ONE};

/// Below this shape, a GEV's median is taken from the first two terms of its series.
const NEARLY_GUMBEL: f64 = 1e-6;

impl Law {
    /// The mean, or the median of a law that may have none.
    pub(crate) fn centre(self, graph: &mut Graph, arguments: &[Id]) -> Id {
        match (self, arguments) {
            (Self::LogNormal, &[mu, sigma]) => {
                let half_sigma = graph.scaled(0.5, sigma);
                let exponent = graph.add_product(mu, half_sigma, sigma);
                graph.unary(Exp, exponent)
            }
            (Self::Uniform, &[low, high]) => {
                let sum = graph.binary(Add, low, high);
                graph.scaled(0.5, sum)
            }
            (Self::Gamma | Self::Binomial, &[first, second]) => graph.binary(Multiply, first, second),
            (Self::Weibull, &[shape, scale]) => {
                let reciprocal = graph.binary(Divide, ONE, shape);
                let argument = graph.binary(Add, ONE, reciprocal);
                let ln_gamma = graph.unary(LnGamma, argument);
                let gamma = graph.unary(Exp, ln_gamma);
                graph.binary(Multiply, scale, gamma)
            }
            (Self::Gev, &[location, scale, shape]) => {
                let median = standard_gev_median(graph, shape);
                graph.add_product(location, scale, median)
            }
            (Self::StudentT, &[_, location, _]) => location,
            _ => arguments[0],
        }
    }
}

/// (exp(ξ·m) − 1)/ξ for the shape ξ, where m = −ln ln 2 is the median of Gumbel's law.
fn standard_gev_median(graph: &mut Graph, shape: Id) -> Id {
    let gumbel = -std::f64::consts::LN_2.ln();
    let exponent = graph.scaled(gumbel, shape);
    let power = graph.unary(Exp, exponent);
    let excess = graph.binary(Subtract, power, ONE);
    let general = graph.binary(Divide, excess, shape);

    let [first, second, bound] = [gumbel, gumbel * gumbel / 2.0, NEARLY_GUMBEL].map(|of| graph.constant(of));
    let series = graph.add_product(first, second, shape);
    let size = graph.unary(Abs, shape);
    let is_small = graph.binary(Less, size, bound);
    graph.choose(is_small, series, general)
}
