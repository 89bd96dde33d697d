//! Splits a table's text into rows and cells, keeping their places.

use std::ops::Range;

/// The separator that stands for any run of spaces and tabs.
pub(super) const SPACES: u8 = b' ';
/// The separators that are tried, in order.
pub(super) const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', SPACES];

/// Fills `cells` with the places of the cells of the row at `start`, without quotes, and gives the
/// start of the next row. It gives `None` if a quote is never closed.
pub(super) fn split(
    text: &str,
    start: usize,
    separator: u8,
    cells: &mut Vec<Range<usize>>,
) -> Option<usize> {
    let bytes = text.as_bytes();
    let is_padding = |byte: u8| byte == b' ' || (byte == b'\t' && separator != b'\t');
    let ends_cell =
        |byte: u8| byte == b'\n' || byte == separator || (separator == SPACES && byte == b'\t');
    let skip = |from: usize, skipped: &dyn Fn(u8) -> bool| {
        from + bytes[from..]
            .iter()
            .take_while(|&&byte| skipped(byte))
            .count()
    };
    cells.clear();
    let mut at = start;
    loop {
        let first = skip(at, &is_padding);
        at = first;
        while bytes.get(at) == Some(&b'"') {
            at += 2 + bytes[at + 1..].iter().position(|&byte| byte == b'"')?;
        }
        let closed = at;
        at = skip(at, &|byte| !ends_cell(byte));
        let quoted = closed > first && text[closed..at].trim().is_empty();
        cells.push(trimmed(
            text,
            if quoted {
                first + 1..closed - 1
            } else {
                first..at
            },
        ));
        if bytes.get(at).is_none_or(|&byte| byte == b'\n') {
            while cells.last().is_some_and(Range::is_empty) {
                cells.pop();
            }
            return Some((at + 1).min(bytes.len()));
        }
        at += 1;
    }
}

fn trimmed(text: &str, range: Range<usize>) -> Range<usize> {
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    let cell = text[range.clone()].trim_start_matches(is_blank);
    let start = range.end - cell.len();
    start..start + cell.trim_end_matches(is_blank).len()
}

/// The line that starts at `start`, without its end.
pub(super) fn line_at(text: &str, start: usize) -> &str {
    text[start..].split('\n').next().unwrap_or_default()
}

/// Whether a line is a comment. A spreadsheet's `#N/A` or `#DIV/0!` is a value gone wrong, and none.
pub(super) fn is_comment(line: &str) -> bool {
    line.trim_start().strip_prefix('#').is_some_and(|rest| {
        let word = rest
            .split([',', ';', '\t', '|', ' '])
            .next()
            .unwrap_or_default();
        let shouted = !word.contains(char::is_lowercase) && word.ends_with(['!', '?']);
        let overflowed = word.starts_with('#')
            && rest.contains(|c: char| c.is_ascii_digit())
            && !rest.contains(char::is_alphabetic);
        !(shouted || overflowed || matches!(word, "N/A" | "NV"))
    })
}
