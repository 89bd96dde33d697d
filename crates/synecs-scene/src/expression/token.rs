//! Splits an expression into numbers, names and signs.

use std::ops::Range;

use super::Fault;
use crate::Diagnostic;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Token<'a> {
    Number(&'a str),
    Name(&'a str),
    Sign(&'static str),
    End,
}

/// Each sign as it may be written, and what it means. Longer ones come first.
const SIGNS: [(&str, &str); 22] = [
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "&&"),
    ("||", "||"),
    ("**", "^"),
    ("+", "+"),
    ("-", "-"),
    ("−", "-"),
    ("–", "-"),
    ("*", "*"),
    ("×", "*"),
    ("·", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
    ("<", "<"),
    (">", ">"),
    ("!", "!"),
];

/// The tokens and their places. The last is `End`.
pub(super) fn tokens(text: &str) -> Result<Vec<(Token<'_>, Range<usize>)>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (token, length) = if let length @ 1.. = number_length(rest) {
            (Token::Number(&rest[..length]), length)
        } else if let length @ 1.. = name_length(rest) {
            (Token::Name(&rest[..length]), length)
        } else if let Some((written, sign)) =
            SIGNS.iter().find(|(written, _)| rest.starts_with(written))
        {
            (Token::Sign(sign), written.len())
        } else {
            let error = Diagnostic::error(format!("`{first}` has no meaning in an expression"));
            let error = match first {
                '%' => {
                    error.help("for a remainder, write `a - b * floor(a / b)`; for 10%, write 0.1")
                }
                '=' => error.help("compare with `==`"),
                _ => error,
            };
            return Err(Fault::At(start..start + first.len_utf8(), error));
        };
        tokens.push((token, start..start + length));
        rest = rest[length..].trim_start();
    }
    tokens.push((Token::End, text.len()..text.len()));
    Ok(tokens)
}

fn number_length(text: &str) -> usize {
    let digits = |from: usize| match text[from..].starts_with(|c: char| c.is_ascii_digit()) {
        true => text[from..]
            .bytes()
            .take_while(|&byte| byte.is_ascii_digit() || byte == b'_')
            .count(),
        false => 0,
    };
    let mut end = digits(0);
    if text[end..].starts_with('.') && end + digits(end + 1) > 0 {
        end += 1 + digits(end + 1);
    }
    if let (1.., Some(exponent)) = (end, text[end..].strip_prefix(['e', 'E'])) {
        let start = text.len()
            - exponent
                .strip_prefix(['+', '-', '−'])
                .unwrap_or(exponent)
                .len();
        if digits(start) > 0 {
            end = start + digits(start);
        }
    }
    end
}

fn name_length(text: &str) -> usize {
    if !text.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        return 0;
    }
    let end = text
        .find(|c: char| !(c.is_alphanumeric() || c == '_' || c == '.'))
        .unwrap_or(text.len());
    text[..end].trim_end_matches('.').len()
}

/// Whether an expression can refer to `text`.
pub fn is_name(text: &str) -> bool {
    !text.is_empty() && name_length(text) == text.len()
}

/// The names that may be params: those that are neither a number's unit nor a function.
pub fn names(text: &str) -> Vec<(&str, Range<usize>)> {
    let tokens = tokens(text).unwrap_or_default();
    let mut names = Vec::new();
    let mut previous = Token::End;
    for pair in tokens.windows(2) {
        let (token, range) = &pair[0];
        if let Token::Name(name) = token
            && !matches!(previous, Token::Number(_))
            && pair[1].0 != Token::Sign("(")
        {
            names.push((*name, range.clone()));
        }
        previous = *token;
    }
    names
}
