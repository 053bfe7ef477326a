//! All of a model's expressions as one graph, in which equal parts are one node.

use std::collections::HashMap;

use ts_core::expression::Operation::{self, *};

/// Past this many nodes the graph stops growing, and the model is refused.
pub(super) const MAX_NODES: usize = 1_000_000;

/// A node's position. Operands come before their uses.
pub(super) type Id = u32;

pub(super) const ZERO: Id = 0;
pub(super) const ONE: Id = 1;

/// How a node changes within a record, from the least to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Dependence {
    Parameters,
    Inputs,
    /// Affine in the states, with slopes that depend on the parameters alone.
    Affine,
    Nonlinear,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of a number.
    Constant(u64),
    Variable,
    Apply(Operation, Id, Id),
}

pub(super) struct Graph {
    pub(super) nodes: Vec<(Node, Dependence)>,
    known: HashMap<Node, Id>,
}

impl Graph {
    pub(super) fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), known: HashMap::new() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    pub(super) fn is_full(&self) -> bool {
        self.nodes.len() >= MAX_NODES
    }

    pub(super) fn dependence(&self, id: Id) -> Dependence {
        self.nodes[id as usize].1
    }

    pub(super) fn value(&self, id: Id) -> Option<f64> {
        match self.nodes[id as usize].0 {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn insert(&mut self, node: Node, dependence: Dependence) -> Id {
        if self.is_full() {
            return ZERO;
        }
        *self.known.entry(node).or_insert_with(|| {
            self.nodes.push((node, dependence));
            (self.nodes.len() - 1) as Id
        })
    }

    pub(super) fn variables(&mut self, count: usize, dependence: Dependence) -> Vec<Id> {
        let first = self.nodes.len();
        self.nodes.resize(first + count, (Node::Variable, dependence));
        (first as Id..self.nodes.len() as Id).collect()
    }

    pub(super) fn constant(&mut self, value: f64) -> Id {
        self.insert(Node::Constant((value + 0.0).to_bits()), Dependence::Parameters)
    }

    pub(super) fn unary(&mut self, operation: Operation, a: Id) -> Id {
        self.binary(operation, a, a)
    }

    pub(super) fn binary(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.constant(operation.apply(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Multiply | Divide | DivideOrZero, Some(0.0), _) => ZERO,
            (Min, _, Some(f64::INFINITY)) | (Max, _, Some(f64::NEG_INFINITY)) => a,
            (When | Unless, _, Some(0.0)) => ZERO,
            (Subtract, Some(0.0), _) => self.unary(Negate, b),
            (Power, _, Some(0.0)) => ONE,
            (Power, _, Some(0.5)) => self.unary(Sqrt, a),
            (Power, _, Some(2.0)) => self.binary(Multiply, a, a),
            (Power, _, Some(3.0)) => {
                let square = self.binary(Multiply, a, a);
                self.binary(Multiply, square, a)
            }
            _ => {
                let (left, right) = (self.dependence(a), self.dependence(b));
                let keeps_affine = match operation {
                    Add | Subtract | Negate => true,
                    Multiply => left.min(right) == Dependence::Parameters,
                    Divide => right == Dependence::Parameters,
                    _ => false,
                };
                let dependence = match left.max(right) {
                    Dependence::Affine if !keeps_affine => Dependence::Nonlinear,
                    dependence => dependence,
                };
                self.insert(Node::Apply(operation, a, b), dependence)
            }
        }
    }

    /// a + factor·b
    pub(super) fn add_scaled(&mut self, a: Id, factor: f64, b: Id) -> Id {
        let factor = self.constant(factor);
        let scaled = self.binary(Multiply, factor, b);
        self.binary(Add, a, scaled)
    }

    /// The nodes that `roots` are computed from, in order.
    pub(super) fn needed(&self, roots: &[Id]) -> Vec<Id> {
        let mut needed = vec![false; self.nodes.len()];
        roots.iter().for_each(|&root| needed[root as usize] = true);
        for id in (0..needed.len()).rev() {
            if let (true, Node::Apply(_, a, b)) = (needed[id], self.nodes[id].0) {
                (needed[a as usize], needed[b as usize]) = (true, true);
            }
        }
        (0..needed.len() as Id).filter(|&id| needed[id as usize]).collect()
    }

    /// The derivative of each root by each variable, a row for each root.
    pub(super) fn jacobian(&mut self, roots: &[Id], variables: &[Id]) -> Vec<Id> {
        let (needed, mut slopes) = (self.needed(roots), vec![ZERO; self.nodes.len()]);
        let mut jacobian = vec![ZERO; roots.len() * variables.len()];
        for (column, &variable) in variables.iter().enumerate() {
            if self.is_full() {
                break;
            }
            for &id in &needed {
                slopes[id as usize] = match self.nodes[id as usize].0 {
                    Node::Apply(operation, a, b) => {
                        self.chain(operation, [id, a, b], [a, b].map(|of| slopes[of as usize]))
                    }
                    _ if id == variable => ONE,
                    _ => ZERO,
                };
            }
            for (row, &root) in roots.iter().enumerate() {
                jacobian[row * variables.len() + column] = slopes[root as usize];
            }
        }
        jacobian
    }

    /// The chain rule for `value` = operation(a, b), given the derivatives of a and b.
    fn chain(&mut self, operation: Operation, operands: [Id; 3], slopes: [Id; 2]) -> Id {
        if matches!(operation, When | Unless) {
            return self.binary(operation, operands[1], slopes[1]);
        }
        let mut total = ZERO;
        for side in 0..operation.operands() {
            if slopes[side] != ZERO {
                let partial = self.partial(operation, operands, side == 0);
                let term = self.binary(Multiply, partial, slopes[side]);
                total = self.binary(Add, total, term);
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
            (Add, _) | (Subtract, true) => ONE,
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
