//! Keeping users' text as text in each format.

use std::borrow::Cow;

use crate::number::lowered;

/// Greek letters and their names, which are LaTeX's commands too.
#[rustfmt::skip]
pub(crate) const GREEK: [(char, &str); 34] = [
    ('α', "alpha"), ('β', "beta"), ('γ', "gamma"), ('δ', "delta"), ('ε', "epsilon"), ('ζ', "zeta"),
    ('η', "eta"), ('θ', "theta"), ('ι', "iota"), ('κ', "kappa"), ('λ', "lambda"), ('μ', "mu"),
    ('ν', "nu"), ('ξ', "xi"), ('π', "pi"), ('ρ', "rho"), ('σ', "sigma"), ('τ', "tau"),
    ('υ', "upsilon"), ('φ', "phi"), ('χ', "chi"), ('ψ', "psi"), ('ω', "omega"), ('Γ', "Gamma"),
    ('Δ', "Delta"), ('Θ', "Theta"), ('Λ', "Lambda"), ('Ξ', "Xi"), ('Π', "Pi"), ('Σ', "Sigma"),
    ('Υ', "Upsilon"), ('Φ', "Phi"), ('Ψ', "Psi"), ('Ω', "Omega"),
];

/// Text with an apostrophe in front if a spreadsheet would take it for a formula.
pub fn spreadsheet_text(text: &str) -> Cow<'_, str> {
    let dangerous = text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if dangerous { format!("'{text}").into() } else { text.into() }
}

/// Text on one line, without characters that would steer a terminal or that XML forbids.
pub(crate) fn one_line(text: &str) -> String {
    text.replace(
        |character: char| character.is_control() || matches!(character, '\u{fffe}' | '\u{ffff}'),
        " ",
    )
}

/// For HTML and SVG, in content and in attributes.
pub(crate) fn xml(text: &str) -> String {
    let lines: Vec<String> = text.lines().map(one_line).collect();
    lines.join("\n").replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

pub(crate) fn markdown(text: &str) -> String {
    let characters: Vec<char> = one_line(text).chars().collect();
    let is_word = |at: usize| characters.get(at).is_some_and(|character| character.is_alphanumeric());
    let mut escaped = String::new();
    for (at, &character) in characters.iter().enumerate() {
        let inside_word = character == '_' && is_word(at.wrapping_sub(1)) && is_word(at + 1);
        if "\\`*_[]<>|&$~".contains(character) && !inside_word {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

/// For pdflatex with the T1 encoding. A character that it cannot set appears as its code point.
pub(crate) fn latex(text: &str) -> String {
    let text = one_line(text);
    let (mut characters, mut escaped) = (text.chars().peekable(), String::new());
    while let Some(character) = characters.next() {
        if let Some(first) = lowered(character) {
            let rest =
                std::iter::from_fn(|| characters.next_if(|&next| lowered(next).is_some()).and_then(lowered));
            escaped += &format!("$^{{{first}{}}}$", rest.collect::<String>());
            continue;
        }
        escaped += &match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{character}"),
            // These would form ligatures, or be read as an argument of the `\\` before them.
            '[' | '*' => format!("{{{character}}}"),
            '-' | ',' if characters.peek() == Some(&character) => format!("{character}{{}}"),
            '₀'..='₉' => format!("$_{}$", u32::from(character) - u32::from('₀')),
            _ => latex_symbol(character),
        };
    }
    escaped
}

fn latex_symbol(character: char) -> String {
    let text = |name: &str| format!("\\text{name}{{}}");
    let math = |name: &str| format!("$\\{name}$");
    match character {
        '\\' => text("backslash"),
        '~' => text("asciitilde"),
        '^' => text("asciicircum"),
        '<' => text("less"),
        '>' => text("greater"),
        '|' => text("bar"),
        '"' => text("quotedbl"),
        '\'' => text("quotesingle"),
        '`' => text("asciigrave"),
        '−' => "$-$".to_owned(),
        '±' => math("pm"),
        '×' => math("times"),
        '·' => math("cdot"),
        '∞' => math("infty"),
        '√' => math("surd"),
        '≤' => math("leq"),
        '≥' => math("geq"),
        ' '..='ž' if !"ĦħĸĿŀŉŦŧ".contains(character) => character.to_string(),
        '–' | '—' | '‘' | '’' | '“' | '”' | '…' | '€' => character.to_string(),
        _ => match GREEK.iter().find(|(letter, _)| *letter == character) {
            Some((_, name)) => math(name),
            None => format!("{{[}}U+{:04X}]\\allowbreak{{}}", u32::from(character)),
        },
    }
}
