//! Why a value is not finite, read back from the registers that computed it.

use ts_base::expression::Operation::{self, *};

use super::graph::Id;
use super::laws::{Arguments, Law};
use super::machine::Machine;
use super::random::Sampler;
use super::tape::Tape;

/// The cause of a result of the `tape` that has just run, where its `sampler` made any draws. It follows the
/// operands that are not finite, back to the operation or the draw whose own were.
pub(super) fn trace_back(
    machine: &Machine,
    tape: &Tape,
    sampler: Option<&Sampler>,
    id: Id,
) -> Option<String> {
    let is_faulty = |id: &Id| !machine[*id].is_finite();
    let mut id = Some(id).filter(is_faulty)?;
    for step in tape.setup.iter().chain(&tape.body).rev() {
        if step.target == id {
            match [step.a, step.b].into_iter().find(is_faulty) {
                Some(operand) => id = operand,
                None => return Some(of_operation(step.operation, machine[step.a], machine[step.b])),
            }
        }
    }
    let (draw, tape) = sampler?.0.iter().find(|(draw, _)| draw.variable == id)?;
    let mut arguments = Arguments::default();
    machine.read(&tape.results, &mut arguments);
    let earlier = tape.results.iter().find_map(|&argument| trace_back(machine, tape, sampler, argument));
    earlier.or_else(|| Some(of_draw(draw.law, arguments)))
}

fn of_operation(operation: Operation, a: f64, b: f64) -> String {
    match operation {
        NonNegative => format!("calls `normal` with sd = {a:.4e}, which must be at least 0"),
        Sqrt => format!("takes the square root of {a:.4e}, or has that variance"),
        Ln | Log10 => format!("takes the logarithm of {a:.4e}"),
        Log1p => format!("takes the logarithm of {:.4e}", 1.0 + a),
        Asin | Acos => format!("takes the inverse sine or cosine of {a:.4e}"),
        Divide if b == 0.0 => "divides by 0".to_owned(),
        Power if a <= 0.0 => format!("raises {a:.4e} to the power {b}"),
        _ => "overflowed".to_owned(),
    }
}

fn of_draw(law: Law, arguments: Arguments) -> String {
    let name = law.name();
    let mut named = arguments.iter().zip(law.arguments());
    match named.find(|(value, (_, domain))| domain.admit(**value).is_none()) {
        Some((value, (argument, domain))) => {
            format!("calls `{name}` with {argument} = {value:.4e}, which must be {}", domain.description())
        }
        None if law == Law::Uniform => "calls `uniform` with its low end above its high end".to_owned(),
        None => format!("overflowed in a draw of `{name}`"),
    }
}
