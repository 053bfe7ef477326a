//! Derivatives of a graph's nodes, as further nodes.

use ts_base::expression::Operation::{self, *};

use super::graph::{Graph, Id, Node, ONE, ZERO};

impl Graph {
    /// The derivative of each root by each variable, a row for each root.
    pub(super) fn jacobian(&mut self, roots: &[Id], variables: &[Id]) -> Vec<Id> {
        let mut jacobian = vec![ZERO; roots.len() * variables.len()];
        for (column, &variable) in variables.iter().enumerate() {
            for (row, slope) in self.rates(roots, &[variable], &[ONE]).into_iter().enumerate() {
                jacobian[row * variables.len() + column] = slope;
            }
        }
        jacobian
    }

    /// The rate at which each root changes while the variables change at `speeds`.
    pub(super) fn rates(&mut self, roots: &[Id], variables: &[Id], speeds: &[Id]) -> Vec<Id> {
        if self.is_full() {
            return vec![ZERO; roots.len()];
        }
        let mut rates = vec![ZERO; self.len()];
        variables.iter().zip(speeds).for_each(|(&variable, &speed)| rates[variable as usize] = speed);
        for id in self.needed(roots) {
            if let Node::Apply(operation, a, b) = self.node(id) {
                rates[id as usize] = self.chain(operation, [id, a, b], [a, b].map(|of| rates[of as usize]));
            }
        }
        roots.iter().map(|&root| rates[root as usize]).collect()
    }

    /// For each root, a bound on its rounding error in units of the machine's precision. It is far above
    /// the root's own size where terms cancel.
    pub(super) fn rounding(&mut self, roots: &[Id]) -> Vec<Id> {
        let mut bounds = vec![ZERO; self.len()];
        for id in self.needed(roots) {
            if self.are_fixed(&[id]) {
                continue;
            }
            let mut bound = self.unary(Abs, id);
            if let Node::Apply(operation, a, b) = self.node(id) {
                for carried in [[bounds[a as usize], ZERO], [ZERO, bounds[b as usize]]] {
                    let effect = self.chain(operation, [id, a, b], carried);
                    let size = self.unary(Abs, effect);
                    bound = self.binary(Add, bound, size);
                }
            }
            bounds[id as usize] = bound;
        }
        roots.iter().map(|&root| bounds[root as usize]).collect()
    }

    /// The chain rule for `value` = operation(a, b), given the derivatives of a and b.
    fn chain(&mut self, operation: Operation, operands: [Id; 3], slopes: [Id; 2]) -> Id {
        // A branch that is not taken may be NaN, so it is selected and not multiplied by 0.
        if matches!(operation, When | Unless) {
            return self.binary(operation, operands[1], slopes[1]);
        }
        let mut total = ZERO;
        for right_side in 0..operation.operands() {
            if slopes[right_side] != ZERO {
                let partial = self.partial(operation, operands, right_side == 0);
                total = self.add_product(total, partial, slopes[right_side]);
            }
        }
        total
    }

    /// The derivative of `value` = operation(a, b) by a if `first`, and by b if not.
    fn partial(&mut self, operation: Operation, [value, a, b]: [Id; 3], first: bool) -> Id {
        // Nests calls that all borrow the graph.
        macro_rules! node {
            ($operation:ident($a:expr)) => {
                node!($operation($a, $a))
            };
            ($operation:ident($a:expr, $b:expr)) => {{
                let (a, b) = ($a, $b);
                self.binary($operation, a, b)
            }};
        }
        match (operation, first) {
            (Add | NonNegative, _) | (Subtract, true) => ONE,
            (Subtract, false) | (Negate, _) => self.constant(-1.0),
            (Multiply, true) => b,
            (Multiply, false) => a,
            (Divide | DivideOrZero, true) => self.binary(operation, ONE, b),
            (Divide | DivideOrZero, false) => node!(Negate(self.binary(operation, value, b))),
            (Power, true) if self.value(b).is_some_and(|exponent| exponent >= 1.0) => {
                node!(Multiply(b, node!(Power(a, node!(Subtract(b, ONE))))))
            }
            (Power, true) => node!(Multiply(b, node!(DivideOrZero(value, a)))),
            (Power, false) => {
                node!(Multiply(value, node!(Ln(node!(Max(a, self.constant(f64::MIN_POSITIVE)))))))
            }
            (Min, true) => node!(AtLeast(b, a)),
            (Max, true) => node!(AtLeast(a, b)),
            (Min | Max, false) => node!(Subtract(ONE, self.partial(operation, [value, a, b], true))),
            (Less | AtMost | Greater | AtLeast | Equal | Unequal | And | Or, _) => ZERO,
            (When | Unless | Sign | Floor, _) => ZERO,
            (Atan2, _) => {
                let radius_squared = node!(Add(node!(Multiply(a, a)), node!(Multiply(b, b))));
                node!(DivideOrZero(if first { b } else { node!(Negate(a)) }, radius_squared))
            }
            (Erf, _) => {
                let bell = node!(Exp(node!(Negate(node!(Multiply(a, a))))));
                node!(Multiply(self.constant(std::f64::consts::FRAC_2_SQRT_PI), bell))
            }
            (LnGamma, _) => node!(Digamma(a)),
            (Digamma, _) => unreachable!("only a law's mean has `LnGamma`, and is differentiated once"),
            (Log1p, _) => node!(Divide(ONE, node!(Add(ONE, a)))),
            (Sqrt, _) => node!(DivideOrZero(self.constant(0.5), value)),
            (Exp, _) => value,
            (Ln, _) => node!(Divide(ONE, a)),
            (Log10, _) => node!(Divide(self.constant(std::f64::consts::LOG10_E), a)),
            (Sin, _) => node!(Cos(a)),
            (Cos, _) => node!(Negate(node!(Sin(a)))),
            (Tan, _) => node!(Add(ONE, node!(Multiply(value, value)))),
            (Asin, _) => node!(Divide(ONE, node!(Cos(value)))),
            (Acos, _) => node!(Divide(self.constant(-1.0), node!(Sin(value)))),
            (Atan, _) => node!(Divide(ONE, node!(Add(ONE, node!(Multiply(a, a)))))),
            (Sinh, _) => node!(Cosh(a)),
            (Cosh, _) => node!(Sinh(a)),
            (Tanh, _) => node!(Subtract(ONE, node!(Multiply(value, value)))),
            (Abs, _) => node!(Sign(a)),
        }
    }
}
