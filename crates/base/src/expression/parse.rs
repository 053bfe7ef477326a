//! From the text of an expression to its postfix form.

use super::operation::{FUNCTIONS, Operation};
use crate::Invalid;

/// Brackets, calls, signs and powers inside one another.
const MAX_DEPTH: usize = 100;
const MAX_LENGTH: usize = 100_000;

/// Longer symbols come before those that they start with.
const COMPARISONS: [(&[&str], Operation); 6] = [
    (&["<=", "≤"], Operation::AtMost),
    (&[">=", "≥"], Operation::AtLeast),
    (&["<"], Operation::Less),
    (&[">"], Operation::Greater),
    (&["=="], Operation::Equal),
    (&["!=", "≠"], Operation::Unequal),
];

/// A part of an expression in postfix form: operands come before what is done with them.
#[derive(Clone, Debug, PartialEq)]
pub enum Term {
    Number(f64),
    Name(String),
    Apply(Operation),
    /// Takes a condition and two branches.
    If,
    /// One of the caller's further functions, by its position.
    Call(usize),
}

/// What was found, and what may stand there instead.
type Mistake = (String, String);

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    further: &'a [(&'a str, usize)],
    depth: usize,
    terms: Vec<Term>,
}

/// Whether an expression can use `text` as a name.
pub fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_') && text.chars().all(is_name_part)
}

fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Reads an expression, which may also call the `further` functions, given by their names and numbers
/// of arguments.
///
/// `^` binds tightest and groups to the right, so that `-x^2` is −(x²) and `2^-x` is 2^(−x). Comparisons
/// bind less than sums, `and` less again, and `or` least.
pub fn parse(key: &str, text: &str, further: &[(&str, usize)]) -> Result<Vec<Term>, Invalid> {
    let found = format_args!("{} bytes long", text.len());
    Invalid::unless(text.len() <= MAX_LENGTH, key, found, format_args!("within the limit of {MAX_LENGTH}"))?;
    let mut parser = Parser { text, rest: text.trim_start(), further, depth: 0, terms: Vec::new() };
    parser.whole().map_err(|(found, allowed)| Invalid::new(key, found, allowed))?;
    Ok(parser.terms)
}

/// The error for an expression that uses a name other than the `known` ones.
pub fn unknown_name<'a>(key: &str, name: &str, known: impl Iterator<Item = &'a str>) -> Invalid {
    let known = known.collect::<Vec<_>>().join(", ");
    Invalid::new(
        key,
        format_args!("an expression that uses `{name}`"),
        format_args!("one that uses only {known}"),
    )
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> Mistake {
        let column = self.text[..self.text.len() - self.rest.len()].chars().count() + 1;
        let found = self.rest.chars().next().map_or("the end".to_owned(), |next| format!("`{next}`"));
        (format!("an expression with {found} at character {column}"), format!("one with {what} there"))
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, symbols: &[&str]) -> bool {
        symbols
            .iter()
            .find(|symbol| self.rest.starts_with(**symbol))
            .map(|symbol| self.take(symbol.len()))
            .is_some()
    }

    fn require(&mut self, symbol: &str) -> Result<(), Mistake> {
        if self.eat(&[symbol]) { Ok(()) } else { Err(self.expected(&format!("`{symbol}`"))) }
    }

    /// Operands joined from left to right.
    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Result<(), Mistake>,
        operators: [(&[&str], Operation); 2],
    ) -> Result<(), Mistake> {
        operand(self)?;
        while let Some(&(_, operation)) = operators.iter().find(|(symbols, _)| self.eat(symbols)) {
            operand(self)?;
            self.terms.push(Term::Apply(operation));
        }
        Ok(())
    }

    fn whole(&mut self) -> Result<(), Mistake> {
        self.disjunction()?;
        if self.rest.is_empty() { Ok(()) } else { Err(self.expected("an operator or the end")) }
    }

    /// Operands joined from left to right by a word.
    fn worded(
        &mut self,
        operand: fn(&mut Self) -> Result<(), Mistake>,
        word: &str,
        operation: Operation,
    ) -> Result<(), Mistake> {
        operand(self)?;
        while self.rest.strip_prefix(word).is_some_and(|after| !after.starts_with(is_name_part)) {
            self.take(word.len());
            operand(self)?;
            self.terms.push(Term::Apply(operation));
        }
        Ok(())
    }

    fn disjunction(&mut self) -> Result<(), Mistake> {
        self.worded(Self::conjunction, "or", Operation::Or)
    }

    fn conjunction(&mut self) -> Result<(), Mistake> {
        self.worded(Self::comparison, "and", Operation::And)
    }

    fn comparison(&mut self) -> Result<(), Mistake> {
        self.sum()?;
        let Some(&(_, operation)) = COMPARISONS.iter().find(|(symbols, _)| self.eat(symbols)) else {
            return Ok(());
        };
        self.sum()?;
        self.terms.push(Term::Apply(operation));
        let mut symbols = COMPARISONS.iter().flat_map(|(symbols, _)| *symbols);
        if symbols.any(|symbol| self.rest.starts_with(symbol)) {
            return Err(self.expected("`and` and a second comparison, as in `a < b and b < c`,"));
        }
        Ok(())
    }

    fn sum(&mut self) -> Result<(), Mistake> {
        self.chain(Self::product, [(&["+"], Operation::Add), (&["-", "−"], Operation::Subtract)])
    }

    fn product(&mut self) -> Result<(), Mistake> {
        self.chain(Self::signed, [(&["*", "·", "×"], Operation::Multiply), (&["/"], Operation::Divide)])
    }

    fn signed(&mut self) -> Result<(), Mistake> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            return Err((
                format!("nested {} deep or more", self.depth),
                format!("within the limit of {MAX_DEPTH}"),
            ));
        }
        if self.eat(&["-", "−"]) {
            self.signed()?;
            self.terms.push(Term::Apply(Operation::Negate));
        } else if self.eat(&["+"]) {
            self.signed()?;
        } else {
            self.atom()?;
            if self.eat(&["^", "**"]) {
                self.signed()?;
                self.terms.push(Term::Apply(Operation::Power));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Result<(), Mistake> {
        if self.eat(&["("]) {
            self.disjunction()?;
            return self.require(")");
        }
        if self.rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.number();
        }
        let length = self.rest.find(|next| !is_name_part(next)).unwrap_or(self.rest.len());
        if !is_name(&self.rest[..length]) {
            return Err(self.expected("a number, a name or `(`"));
        }
        let name = self.take(length);
        if self.eat(&["("]) {
            return self.call(name);
        }
        self.terms.push(Term::Name(name.to_owned()));
        Ok(())
    }

    /// Each function's name, its number of arguments and its term.
    fn functions(&self) -> impl Iterator<Item = (&'a str, usize, Term)> {
        let built_in =
            FUNCTIONS.map(|(name, operation)| (name, operation.operands(), Term::Apply(operation)));
        let further =
            self.further.iter().enumerate().map(|(at, &(name, count))| (name, count, Term::Call(at)));
        built_in.into_iter().chain([("if", 3, Term::If)]).chain(further)
    }

    fn call(&mut self, name: &str) -> Result<(), Mistake> {
        let Some((_, needed, term)) = self.functions().find(|(known, ..)| *known == name) else {
            let known = self.functions().map(|(name, ..)| name).collect::<Vec<_>>().join(", ");
            return Err((
                format!("an expression that calls `{name}`"),
                format!("one that calls only {known}"),
            ));
        };
        let mut given = 0;
        while given == 0 || self.eat(&[","]) {
            self.disjunction()?;
            given += 1;
        }
        self.require(")")?;
        if given != needed {
            let plural = if given == 1 { "" } else { "s" };
            let found = format!("an expression that calls `{name}` with {given} argument{plural}");
            return Err((found, format!("one that gives it {needed}")));
        }
        self.terms.push(term);
        Ok(())
    }

    fn number(&mut self) -> Result<(), Mistake> {
        let bytes = self.rest.as_bytes();
        let belongs = |at: usize| match bytes[at] {
            b'+' | b'-' => matches!(bytes[at - 1], b'e' | b'E'),
            byte => matches!(byte, b'0'..=b'9' | b'.' | b'e' | b'E'),
        };
        let length = (1..bytes.len()).find(|&at| !belongs(at)).unwrap_or(bytes.len());
        let value = self.rest[..length].parse().ok().filter(|value: &f64| value.is_finite());
        self.terms.push(Term::Number(value.ok_or_else(|| self.expected("a finite number"))?));
        self.take(length);
        Ok(())
    }
}
