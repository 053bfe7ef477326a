//! Taking the parts of a date or a time from the front of a cell.

/// What is left of a cell. A method that finds nothing takes nothing.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a>(pub(super) &'a [u8]);

impl<'a> Scanner<'a> {
    pub(super) fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let (taken, rest) = self.0.split_at(self.0.iter().take_while(|byte| wanted(byte)).count());
        self.0 = rest;
        taken
    }

    pub(super) fn digits(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_digit)
    }

    pub(super) fn letters(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_alphabetic)
    }

    /// Takes any run of these marks, and tells whether there was one.
    pub(super) fn skip(&mut self, marks: &[u8]) -> bool {
        !self.take_while(|byte| marks.iter().any(|mark| mark == byte)).is_empty()
    }

    pub(super) fn one_of(&mut self, marks: &[u8]) -> Option<u8> {
        let (&mark, rest) =
            self.0.split_first().filter(|(first, _)| marks.iter().any(|mark| mark == *first))?;
        self.0 = rest;
        Some(mark)
    }

    /// Takes a word in any letter case, with the spaces before it.
    pub(super) fn word(&mut self, word: &str) -> bool {
        let rest = self.0.trim_ascii_start();
        let found = rest.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word.as_bytes()));
        if found {
            self.0 = &rest[word.len()..];
        }
        found
    }

    /// Runs `parse`, and puts back what it took if it fails.
    pub(super) fn attempt<T>(&mut self, parse: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = *self;
        parse(self).or_else(|| {
            *self = before;
            None
        })
    }

    /// A decimal mark and its digits, in billionths.
    pub(super) fn fraction(&mut self) -> Option<u32> {
        self.attempt(|scanner| {
            scanner.one_of(b".,")?;
            let digits = scanner.digits();
            let kept = &digits[..digits.len().min(9)];
            Some(whole(kept)? * 10_u32.pow(9 - kept.len() as u32))
        })
    }

    pub(super) fn is_done(&self) -> bool {
        self.0.is_empty()
    }
}

/// The value of one to nine digits.
pub(super) fn whole(digits: &[u8]) -> Option<u32> {
    let value = || digits.iter().fold(0, |value, digit| 10 * value + u32::from(digit - b'0'));
    (1..=9).contains(&digits.len()).then(value)
}
