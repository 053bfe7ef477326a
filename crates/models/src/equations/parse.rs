//! From the text of an expression to its postfix form.

use super::operation::{FUNCTIONS, Operation};

/// Brackets, calls, signs and powers inside one another.
const MAX_DEPTH: usize = 100;
const MAX_LENGTH: usize = 100_000;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Number(f64),
    Name(String),
    Apply(Operation),
}

/// What was found, and what may stand there instead.
pub(super) type Mistake = (String, String);

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    depth: usize,
    terms: Vec<Term>,
}

pub(super) fn is_name(text: &str) -> bool {
    text.starts_with(|first: char| first.is_alphabetic() || first == '_') && text.chars().all(is_name_part)
}

fn is_name_part(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// `^` binds tightest and groups to the right, so that `-x^2` is −(x²) and `2^-x` is 2^(−x).
pub(super) fn parse(text: &str) -> Result<Vec<Term>, Mistake> {
    if text.len() > MAX_LENGTH {
        return Err((format!("{} bytes long", text.len()), format!("within the limit of {MAX_LENGTH}")));
    }
    let mut parser = Parser { text, rest: text.trim_start(), depth: 0, terms: Vec::new() };
    parser.sum()?;
    if parser.rest.is_empty() { Ok(parser.terms) } else { Err(parser.expected("an operator or the end")) }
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
            self.sum()?;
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

    fn call(&mut self, name: &str) -> Result<(), Mistake> {
        let &(_, operation) = FUNCTIONS.iter().find(|(known, _)| *known == name).ok_or_else(|| {
            let known = FUNCTIONS.map(|(name, _)| name).join(", ");
            (format!("an expression that calls `{name}`"), format!("one that calls only {known}"))
        })?;
        self.sum()?;
        if operation.is_binary() {
            self.require(",")?;
            self.sum()?;
        }
        self.terms.push(Term::Apply(operation));
        self.require(")")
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
