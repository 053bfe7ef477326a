//! Users' names in C, where they must stay harmless.

use ts_base::Invalid;

const LONGEST_PREFIX: usize = 32;
/// Of the part of a macro that comes from a name.
const LONGEST_NAME: usize = 40;
/// A header of such a name would hide the C library's own.
const LIBRARY_HEADERS: [&str; 35] = [
    "alloca",
    "assert",
    "complex",
    "ctype",
    "endian",
    "errno",
    "features",
    "fenv",
    "float",
    "inttypes",
    "iso646",
    "limits",
    "locale",
    "math",
    "newlib",
    "setjmp",
    "signal",
    "stdalign",
    "stdarg",
    "stdatomic",
    "stdbool",
    "stddef",
    "stdint",
    "stdio",
    "stdlib",
    "stdnoreturn",
    "string",
    "strings",
    "tgmath",
    "threads",
    "time",
    "uchar",
    "unistd",
    "wchar",
    "wctype",
];

/// Checks what names the files and starts every public name.
pub(crate) fn check_prefix(prefix: &str) -> Result<(), Invalid> {
    let found = format_args!("{prefix:?}");
    let is_name = prefix.starts_with(|first: char| first.is_ascii_alphabetic())
        && prefix.chars().all(|character| character.is_ascii_alphanumeric() || character == '_')
        && prefix.len() <= LONGEST_PREFIX;
    let allowed = format_args!("up to {LONGEST_PREFIX} ASCII letters, digits and `_`, with a letter first");
    Invalid::unless(is_name, "prefix", found, allowed)?;
    let hides_header = LIBRARY_HEADERS.contains(&prefix.to_ascii_lowercase().as_str());
    Invalid::unless(!hides_header, "prefix", found, "unlike the name of a header of the C library")
}

fn capitals(name: &str) -> String {
    let words =
        name.split(|character: char| !character.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("_").to_ascii_uppercase().chars().take(LONGEST_NAME).collect()
}

/// The names as parts of macros. If some would be empty or alike, each starts with its position.
pub(crate) fn identifiers(names: &[String]) -> Vec<String> {
    let plain: Vec<String> = names.iter().map(|name| capitals(name)).collect();
    let is_own = |(index, name): (usize, &String)| {
        !["", "NAMES"].contains(&name.as_str()) && !plain[..index].contains(name)
    };
    if plain.iter().enumerate().all(is_own) {
        return plain;
    }
    let numbered = |(index, name)| format!("{index}_{name}").trim_end_matches('_').to_owned();
    plain.iter().enumerate().map(numbered).collect()
}

/// A string literal of ASCII alone, which can end no comment and holds no trigraph and no placeholder.
pub(crate) fn string_literal(text: &str) -> String {
    /// C99 promises no longer literals.
    const LONGEST_LITERAL: usize = 4095;
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b" _-+.,:;()[]<>=%^".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().take(LONGEST_LITERAL).map(escaped).collect::<String>())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_would_be_alike_are_numbered() {
        let of = |names: &[&str]| identifiers(&names.iter().map(|&name| name.to_owned()).collect::<Vec<_>>());
        assert_eq!(of(&["gain", "x0[2]"]), ["GAIN", "X0_2"]);
        assert_eq!(of(&["k", "K", "θ"]), ["0_K", "1_K", "2"]);
        assert_eq!(of(&["names"]), ["0_NAMES"]);
    }

    #[test]
    fn a_literal_escapes_all_that_c_could_read_as_code() {
        assert_eq!(string_literal("a*/\"??/\nθ$1"), r#""a\052\057\042\077\077\057\012\316\270\0441""#);
    }
}
