//! The operations of an expression.

/// A function of two numbers. Those of one number ignore the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    /// 1 if a ≥ b, else 0.
    AtLeast,
    /// a/b, or 0 if b is 0: the slope that a square root is given at an empty tank.
    DivideOrZero,
    Negate,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Sign,
}

use Operation::*;

/// The functions that users can call.
pub(super) const FUNCTIONS: [(&str, Operation); 19] = [
    ("abs", Abs),
    ("acos", Acos),
    ("asin", Asin),
    ("atan", Atan),
    ("cos", Cos),
    ("cosh", Cosh),
    ("exp", Exp),
    ("ln", Ln),
    ("log", Ln),
    ("log10", Log10),
    ("max", Max),
    ("min", Min),
    ("pow", Power),
    ("sign", Sign),
    ("sin", Sin),
    ("sinh", Sinh),
    ("sqrt", Sqrt),
    ("tan", Tan),
    ("tanh", Tanh),
];

impl Operation {
    pub(super) fn is_binary(self) -> bool {
        matches!(self, Add | Subtract | Multiply | Divide | Power | Min | Max | AtLeast | DivideOrZero)
    }

    /// NaN passes through `min`, `max` and `sign`, so that a failed simulation shows.
    #[inline(always)]
    pub(super) fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power => a.powf(b),
            Min if b < a || b.is_nan() => b,
            Max if b > a || b.is_nan() => b,
            Min | Max => a,
            AtLeast => f64::from(a >= b),
            DivideOrZero if b == 0.0 => 0.0,
            DivideOrZero => a / b,
            Negate => -a,
            Sqrt => a.sqrt(),
            Exp => a.exp(),
            Ln => a.ln(),
            Log10 => a.log10(),
            Sin => a.sin(),
            Cos => a.cos(),
            Tan => a.tan(),
            Asin => a.asin(),
            Acos => a.acos(),
            Atan => a.atan(),
            Sinh => a.sinh(),
            Cosh => a.cosh(),
            Tanh => a.tanh(),
            Abs => a.abs(),
            Sign if a == 0.0 => 0.0,
            Sign => a.signum(),
        }
    }
}
