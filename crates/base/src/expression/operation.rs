//! The operations of an expression.

/// A function of two numbers. Those of one number ignore the second.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Atan2,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    And,
    Or,
    /// b if the condition a holds, and else 0 whatever b is: one half of an `if`.
    When,
    /// The other half: b unless a holds.
    Unless,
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
    Floor,
    Erf,
    Log1p,
    /// a, or NaN if it is negative: a standard deviation.
    NonNegative,
    LnGamma,
    /// The slope of `LnGamma`.
    Digamma,
}

use Operation::*;

/// The functions that users can call.
pub(super) const FUNCTIONS: [(&str, Operation); 23] = [
    ("abs", Abs),
    ("acos", Acos),
    ("asin", Asin),
    ("atan", Atan),
    ("atan2", Atan2),
    ("cos", Cos),
    ("cosh", Cosh),
    ("erf", Erf),
    ("exp", Exp),
    ("floor", Floor),
    ("ln", Ln),
    ("log", Ln),
    ("log10", Log10),
    ("log1p", Log1p),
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
    /// How many numbers it takes.
    pub fn operands(self) -> usize {
        match self {
            Add | Subtract | Multiply | Divide | DivideOrZero | Power => 2,
            Min | Max | Atan2 | When | Unless => 2,
            _ if self.is_condition() => 2,
            _ => 1,
        }
    }

    /// Whether it gives 1 for true and 0 for false.
    pub fn is_condition(self) -> bool {
        matches!(self, Less | AtMost | Greater | AtLeast | Equal | Unequal | And | Or)
    }

    /// NaN passes through `min`, `max`, `sign` and conditions, so that a failed simulation shows.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Subtract => a - b,
            Multiply => a * b,
            Divide => a / b,
            Power => a.powf(b),
            Min if b < a || b.is_nan() => b,
            Max if b > a || b.is_nan() => b,
            Min | Max => a,
            Atan2 => a.atan2(b),
            Less => truth(a < b, a, b),
            AtMost => truth(a <= b, a, b),
            Greater => truth(a > b, a, b),
            AtLeast => truth(a >= b, a, b),
            Equal => truth(a == b, a, b),
            Unequal => truth(a != b, a, b),
            And if a == 0.0 => 0.0,
            And => truth(b != 0.0, a, b),
            Or if a == 0.0 => truth(b != 0.0, a, b),
            Or => truth(true, a, a),
            When | Unless if a.is_nan() => a,
            When if a != 0.0 => b,
            Unless if a == 0.0 => b,
            When | Unless => 0.0,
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
            Floor => a.floor(),
            Erf => libm::erf(a),
            Log1p => a.ln_1p(),
            NonNegative if a >= 0.0 => a,
            LnGamma => libm::lgamma(a),
            Digamma if a > 0.0 => statrs::function::gamma::digamma(a),
            NonNegative | Digamma => f64::NAN,
        }
    }
}

/// The outcome of a condition on `a` and `b`, as a number.
#[inline(always)]
fn truth(holds: bool, a: f64, b: f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { f64::from(holds) }
}
