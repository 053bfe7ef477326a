//! All of a model's expressions as one graph, in which equal parts are one node.

use std::collections::HashMap;

use ts_base::expression::Operation::{self, *};

/// Past this many nodes the graph stops growing, and the model is refused.
pub(super) const MAX_NODES: usize = 1_000_000;

/// A node's position. Operands come before their uses.
pub(super) type Id = u32;

pub(super) const ZERO: Id = 0;
pub(super) const ONE: Id = 1;

/// The [degree](Graph::degree) of what is no polynomial.
const NO_POLYNOMIAL: u8 = u8::MAX;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Node {
    /// The bits of a number.
    Constant(u64),
    /// A variable that keeps its value over a record.
    Parameter,
    Variable,
    Apply(Operation, Id, Id),
}

pub(super) struct Graph {
    nodes: Vec<Node>,
    /// Whether each node depends on parameters and constants alone.
    fixed: Vec<bool>,
    known: HashMap<Node, Id>,
}

impl Graph {
    pub(super) fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), fixed: Vec::new(), known: HashMap::new() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(super) fn is_full(&self) -> bool {
        self.len() >= MAX_NODES
    }

    pub(super) fn node(&self, id: Id) -> Node {
        self.nodes[id as usize]
    }

    /// Whether all of `ids` depend on parameters and constants alone.
    pub(super) fn are_fixed(&self, ids: &[Id]) -> bool {
        ids.iter().all(|&id| self.fixed[id as usize])
    }

    pub(super) fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    fn push(&mut self, node: Node) -> Id {
        self.fixed.push(match node {
            Node::Constant(_) | Node::Parameter => true,
            Node::Variable => false,
            Node::Apply(_, a, b) => self.are_fixed(&[a, b]),
        });
        self.nodes.push(node);
        (self.len() - 1) as Id
    }

    fn insert(&mut self, node: Node) -> Id {
        if let Some(&id) = self.known.get(&node) {
            return id;
        }
        if self.is_full() {
            return ZERO;
        }
        let id = self.push(node);
        self.known.insert(node, id);
        id
    }

    pub(super) fn variable(&mut self) -> Id {
        self.push(Node::Variable)
    }

    pub(super) fn variables(&mut self, count: usize) -> Vec<Id> {
        (0..count).map(|_| self.variable()).collect()
    }

    pub(super) fn parameters(&mut self, count: usize) -> Vec<Id> {
        (0..count).map(|_| self.push(Node::Parameter)).collect()
    }

    pub(super) fn constant(&mut self, value: f64) -> Id {
        self.insert(Node::Constant((value + 0.0).to_bits()))
    }

    pub(super) fn unary(&mut self, operation: Operation, a: Id) -> Id {
        self.binary(operation, a, a)
    }

    pub(super) fn binary(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        match (operation, self.value(a), self.value(b)) {
            (_, Some(a), Some(b)) => self.constant(operation.apply(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Multiply | Divide | DivideOrZero | When, Some(0.0), _) => ZERO,
            (When | Unless, _, Some(0.0)) | (Unless, Some(1.0), _) => ZERO,
            (When, Some(1.0), _) | (Unless, Some(0.0), _) => b,
            (Min, _, Some(f64::INFINITY)) | (Max, _, Some(f64::NEG_INFINITY)) => a,
            (Subtract, Some(0.0), _) => self.unary(Negate, b),
            (Power, _, Some(0.0)) => ONE,
            (Power, _, Some(0.5)) => self.unary(Sqrt, a),
            (Power, _, Some(2.0)) => self.binary(Multiply, a, a),
            (Power, _, Some(3.0)) => {
                let square = self.binary(Multiply, a, a);
                self.binary(Multiply, square, a)
            }
            _ => self.insert(Node::Apply(operation, a, b)),
        }
    }

    /// factor·a
    pub(super) fn scaled(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.binary(Multiply, factor, a)
    }

    /// total + a·b
    pub(super) fn add_product(&mut self, total: Id, a: Id, b: Id) -> Id {
        let product = self.binary(Multiply, a, b);
        self.binary(Add, total, product)
    }

    /// `a` if the condition holds, and else `b`.
    pub(super) fn choose(&mut self, condition: Id, a: Id, b: Id) -> Id {
        let taken = self.binary(When, condition, a);
        let other = self.binary(Unless, condition, b);
        self.binary(Add, taken, other)
    }

    /// `a`, moved into its limits.
    pub(super) fn limited(&mut self, a: Id, limits: [f64; 2]) -> Id {
        let [low, high] = limits.map(|limit| self.constant(limit));
        let raised = self.binary(Max, a, low);
        self.binary(Min, raised, high)
    }

    /// The nodes that `roots` are computed from, in order.
    pub(super) fn needed(&self, roots: &[Id]) -> Vec<Id> {
        let mut needed = vec![false; roots.iter().max().map_or(0, |&last| last as usize + 1)];
        roots.iter().for_each(|&root| needed[root as usize] = true);
        for id in (0..needed.len()).rev() {
            if let (true, Node::Apply(_, a, b)) = (needed[id], self.nodes[id]) {
                needed[a as usize] = true;
                needed[b as usize] = true;
            }
        }
        (0..needed.len() as Id).filter(|&id| needed[id as usize]).collect()
    }

    /// The highest degree of `roots` as polynomials in `variables`; very high if one is none.
    pub(super) fn degree(&self, roots: &[Id], variables: &[Id]) -> u8 {
        let mut degrees = vec![0u8; self.len()];
        variables.iter().for_each(|&variable| degrees[variable as usize] = 1);
        for id in self.needed(roots) {
            let Node::Apply(operation, a, b) = self.node(id) else { continue };
            degrees[id as usize] = match (operation, degrees[a as usize], degrees[b as usize]) {
                (_, 0, 0) => 0,
                (Add | Subtract | Negate, left, right) => left.max(right),
                (Multiply, left, right) => left.saturating_add(right),
                (Divide, degree, 0) | (When | Unless, 0, degree) => degree,
                _ => NO_POLYNOMIAL,
            };
        }
        roots.iter().map(|&root| degrees[root as usize]).max().unwrap_or(0)
    }

    /// Whether any of `roots` depends on any of `variables`.
    pub(super) fn uses(&self, roots: &[Id], variables: &[Id]) -> bool {
        self.degree(roots, variables) > 0
    }

    /// Builds `roots` again. `replace` sees each old node, with its new operands, and may give another.
    pub(super) fn rewrite(
        &mut self,
        roots: &[Id],
        mut replace: impl FnMut(&mut Self, Id, Node) -> Option<Id>,
    ) -> Vec<Id> {
        let mut images = vec![ZERO; self.len()];
        for id in self.needed(roots) {
            let node = match self.node(id) {
                Node::Apply(operation, a, b) => {
                    Node::Apply(operation, images[a as usize], images[b as usize])
                }
                leaf => leaf,
            };
            images[id as usize] = match (replace(self, id, node), node) {
                (Some(replacement), _) => replacement,
                (None, Node::Apply(operation, a, b)) => self.binary(operation, a, b),
                (None, _) => id,
            };
        }
        roots.iter().map(|&root| images[root as usize]).collect()
    }

    /// `roots`, with each of the nodes `old` replaced by its partner in `new`.
    pub(super) fn substitute(&mut self, roots: &[Id], old: &[Id], new: &[Id]) -> Vec<Id> {
        let partners: HashMap<Id, Id> = old.iter().copied().zip(new.iter().copied()).collect();
        self.rewrite(roots, |_, id, _| partners.get(&id).copied())
    }
}
