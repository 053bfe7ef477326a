//! An expression of named numbers, ready to evaluate.

use super::operation::Operation;
use super::parse::{Term, parse, unknown_name};
use crate::Invalid;

/// The operands that may wait for their operations at one time.
const STACK: usize = 64;

/// An expression of named numbers, such as `beta/gamma` or `a > b`.
///
/// ```
/// let ratio = ts_base::Formula::parse("derived.r0", "beta/gamma", &["beta", "gamma"])?;
/// assert_eq!(ratio.evaluate(&[1.5, 0.5]), 3.0);
/// # Ok::<(), ts_base::Invalid>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Formula {
    text: String,
    instructions: Vec<Instruction>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Instruction {
    Number(f64),
    Variable(usize),
    Apply(Operation),
    If,
}

impl Instruction {
    fn operands(self) -> usize {
        match self {
            Self::Number(_) | Self::Variable(_) => 0,
            Self::Apply(operation) => operation.operands(),
            Self::If => 3,
        }
    }
}

impl Formula {
    /// Reads `text`, which may use `names` and `pi`. An error is reported under `key`.
    pub fn parse(key: &str, text: &str, names: &[impl AsRef<str>]) -> Result<Self, Invalid> {
        let known = || names.iter().map(AsRef::as_ref);
        let mut instructions = Vec::new();
        let mut waiting = 0;
        for term in parse(key, text, &[])? {
            let instruction = match term {
                Term::Number(value) => Instruction::Number(value),
                Term::Name(name) => match known().position(|known| known == name) {
                    Some(index) => Instruction::Variable(index),
                    None if name == "pi" => Instruction::Number(std::f64::consts::PI),
                    None => return Err(unknown_name(key, &name, known().chain(["pi"]))),
                },
                Term::Apply(operation) => Instruction::Apply(operation),
                Term::If => Instruction::If,
                Term::Call(_) => unreachable!("the parser was given no further functions"),
            };
            waiting = waiting + 1 - instruction.operands();
            Invalid::unless_at_most(key, waiting, STACK, "nested operands")?;
            instructions.push(instruction);
        }
        Ok(Self { text: text.to_owned(), instructions })
    }

    /// The text that the formula was read from.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Whether the formula is a comparison, or is joined by `and` or `or`.
    pub fn is_condition(&self) -> bool {
        matches!(self.instructions.last(), Some(Instruction::Apply(operation)) if operation.is_condition())
    }

    /// Whether the formula uses the name at `index`.
    pub fn uses(&self, index: usize) -> bool {
        self.instructions.contains(&Instruction::Variable(index))
    }

    /// The result for a value of each name. Panics if a used value is left out.
    ///
    /// A condition gives 1 if it holds, 0 if it does not, and NaN if it compares NaN.
    pub fn evaluate(&self, values: &[f64]) -> f64 {
        let mut stack = [0.0; STACK];
        let mut height = 0;
        for &instruction in &self.instructions {
            let first = height - instruction.operands();
            stack[first] = match instruction {
                Instruction::Number(value) => value,
                Instruction::Variable(index) => values[index],
                Instruction::Apply(operation) => operation.apply(stack[first], stack[height - 1]),
                Instruction::If => {
                    let condition = stack[first];
                    Operation::When.apply(condition, stack[first + 1])
                        + Operation::Unless.apply(condition, stack[first + 2])
                }
            };
            height = first + 1;
        }
        stack[0]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn formula(text: &str) -> Result<Formula, Invalid> {
        Formula::parse("key", text, &["a", "b"])
    }

    #[test]
    fn formulas_have_their_values() {
        for (text, expected) in [
            ("a + 1 > b*2", 0.0),
            ("a >= 2 and b <= 3 and a != b", 1.0),
            ("a == 2 or a > 5 and b > 5", 1.0),
            ("if(a < b, a, sqrt(-1))", 2.0),
            ("a > 5 and sqrt(-a) > 0", 0.0),
            ("floor(-a/b)", -1.0),
            ("erf(1/a)", 0.520_499_877_813_046_5),
            ("atan2(a, -a)/pi", 0.75),
            ("log1p(a) - ln(b)", 0.0),
        ] {
            assert!((formula(text).unwrap().evaluate(&[2.0, 3.0]) - expected).abs() < 1e-15, "{text}");
        }
        assert!(formula("if(sqrt(-a) < 1, 1, 2)").unwrap().evaluate(&[2.0, 3.0]).is_nan());
    }

    #[test]
    fn only_comparisons_are_conditions() {
        assert!(formula("(a > b)").unwrap().is_condition());
        assert!(!formula("(a > b)*2").unwrap().is_condition());
    }

    #[test]
    fn mistakes_name_their_cause() {
        let deep = format!("{}a{}", "a + (".repeat(70), ")".repeat(70));
        for (text, cause) in [
            ("c", "uses `c`"),
            ("0 < a < b", "`and`"),
            ("a = b", "`=` at character 3"),
            ("max(a)", "`max` with 1 argument"),
            ("a order", "`o` at character 3"),
            (&deep, "limit of 64"),
        ] {
            assert!(formula(text).unwrap_err().to_string().contains(cause), "{text}");
        }
    }
}
