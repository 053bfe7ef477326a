//! The prior's constraints as C. Their text never reaches it: only what the parser has made of that does.

use ts_base::expression::{Operation, Term, parse};

use crate::stored::Node;
use crate::unit::Unit;
use crate::{Error, Precision};

/// An operation on the variables `a` and `b`, through which NaN passes as it does in Rust.
fn expression(operation: Operation, a: &str, b: &str) -> Option<String> {
    use Operation::*;
    let truth = |holds: String| format!("isnan({a}) || isnan({b}) ? NOT_A_NUMBER : {holds} ? 1 : 0");
    let call = |function: &str| format!("{function}({a})");
    Some(match operation {
        Add => format!("{a} + {b}"),
        Subtract => format!("{a} - {b}"),
        Multiply => format!("{a} * {b}"),
        Divide => format!("{a} / {b}"),
        Power => format!("pow({a}, {b})"),
        Min => format!("{b} < {a} || isnan({b}) ? {b} : {a}"),
        Max => format!("{b} > {a} || isnan({b}) ? {b} : {a}"),
        Atan2 => format!("atan2({a}, {b})"),
        Less => truth(format!("{a} < {b}")),
        AtMost => truth(format!("{a} <= {b}")),
        Greater => truth(format!("{a} > {b}")),
        AtLeast => truth(format!("{a} >= {b}")),
        Equal => truth(format!("{a} == {b}")),
        Unequal => truth(format!("{a} != {b}")),
        And => format!("{a} == 0 ? 0 : {}", truth(format!("{b} != 0"))),
        Or => format!("{a} != 0 && !isnan({a}) ? 1 : {}", truth(format!("{b} != 0"))),
        Negate => format!("-{a}"),
        Sign => format!("{a} > 0 ? 1 : {a} < 0 ? -1 : {a}"),
        Sqrt => call("sqrt"),
        Exp => call("exp"),
        Ln => call("log"),
        Log10 => call("log10"),
        Log1p => call("log1p"),
        Sin => call("sin"),
        Cos => call("cos"),
        Tan => call("tan"),
        Asin => call("asin"),
        Acos => call("acos"),
        Atan => call("atan"),
        Sinh => call("sinh"),
        Cosh => call("cosh"),
        Tanh => call("tanh"),
        Abs => call("fabs"),
        Floor => call("floor"),
        Erf => call("erf"),
        _ => return None,
    })
}

/// A block that returns false unless the condition holds, and the number of its variables.
fn block(condition: &Node, precision: Precision) -> Result<(String, usize), Error> {
    let text = condition.field("text")?;
    let variables: Vec<(String, usize)> = condition.get("variables")?;
    let terms = parse("constraints", &text.value::<String>()?, &[])?;
    let mut lines = String::new();
    let mut waiting: Vec<String> = Vec::new();
    for (index, term) in terms.iter().enumerate() {
        let mut take = |count: usize| waiting.split_off(waiting.len() - count);
        let value = match term {
            Term::Number(number) => precision.literal(*number)?,
            Term::Name(name) => match variables.iter().find(|(known, _)| known == name) {
                Some((_, position)) => format!("readings[{position}].value"),
                None if name == "pi" => precision.literal(std::f64::consts::PI)?,
                None => return Err(text.unknown_value()),
            },
            Term::Apply(operation) => {
                let operands = take(operation.operands());
                let last = &operands[operands.len() - 1];
                expression(*operation, &operands[0], last).ok_or_else(|| text.unknown_value())?
            }
            Term::If => {
                let operands = take(3);
                format!("isnan({0}) ? {0} : {0} != 0 ? {1} : {2}", operands[0], operands[1], operands[2])
            }
            _ => return Err(text.unknown_value()),
        };
        lines += &format!("        const real v{index} = {value};\n");
        waiting.push(format!("v{index}"));
    }
    Ok((
        format!("    {{\n{lines}        if (v{} != 1) return false;\n    }}\n", terms.len() - 1),
        terms.len(),
    ))
}

/// Adds `meets_constraints`.
pub(crate) fn add(conditions: &[Node], unit: &mut Unit) -> Result<(), Error> {
    let mut blocks = String::new();
    let mut variables = 0;
    for condition in conditions {
        let (text, count) = block(condition, unit.precision)?;
        blocks += &text;
        variables += count;
    }
    unit.add_frame(variables, 0);
    unit.append(&format!(
        "/* ---- The prior's constraints ---- */\n\n\
         static OWN_FRAME bool meets_constraints(const Reading *readings) {{\n{blocks}    return true;\n}}\n"
    ));
    Ok(())
}
