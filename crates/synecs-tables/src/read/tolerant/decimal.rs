//! Tells decimal marks from thousands separators.

use std::borrow::Cow;

/// What a cell's points and commas are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Marks {
    /// There are none, or they make no number.
    Silent,
    /// This mark is the decimal one: `0,5`.
    Decimal(char),
    /// The other mark separates thousands, so this is the decimal one: `1.234,5` and `1.234.567`.
    Grouped(char),
    /// This mark may be either: `1,234`.
    Unsure(char),
}

pub(super) fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

pub(super) fn marks(cell: &str) -> Marks {
    let digits = cell.trim_start_matches(['-', '+', '−']);
    let Some(last) = digits.rfind(['.', ',']).filter(|_| {
        digits
            .bytes()
            .all(|byte| b"0123456789.,eE+-".contains(&byte))
    }) else {
        return Marks::Silent;
    };
    let (mark, whole) = (char::from(digits.as_bytes()[last]), &digits[..last]);
    match (whole.contains(['.', ',']), is_grouped(digits, mark)) {
        (false, false) => Marks::Decimal(mark),
        (false, true) => Marks::Unsure(mark),
        (true, true) => Marks::Grouped(other(mark)),
        (true, false) if is_grouped(whole, other(mark)) => Marks::Grouped(mark),
        (true, false) => Marks::Silent,
    }
}

/// Whether `digits` is a whole number with `mark` between its thousands.
fn is_grouped(digits: &str, mark: char) -> bool {
    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    digits.split_once(mark).is_some_and(|(first, rest)| {
        (1..=3).contains(&first.len())
            && !first.starts_with('0')
            && is_digits(first)
            && rest
                .split(mark)
                .all(|group| group.len() == 3 && is_digits(group))
    })
}

/// The cell without a spreadsheet's wrapping as text, and without spaces or apostrophes between
/// its thousands.
pub(super) fn unwrapped(cell: &str) -> Cow<'_, str> {
    if cell
        .bytes()
        .all(|byte| byte.is_ascii_graphic() && !b"='".contains(&byte))
    {
        return cell.into();
    }
    let cell = cell
        .strip_prefix("=\"")
        .and_then(|cell| cell.strip_suffix('"'))
        .unwrap_or(cell);
    let cell = cell.trim_start_matches('\'').replace('−', "-");
    let whole = cell
        .trim_start_matches(['-', '+'])
        .split(['.', ','])
        .next()
        .unwrap_or_default();
    match [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']
        .into_iter()
        .find(|&gap| is_grouped(whole, gap))
    {
        Some(gap) => cell.replace(gap, "").into(),
        None => cell.into(),
    }
}

/// The cell as Rust reads numbers, given its decimal mark.
pub(super) fn plain(cell: &str, decimal: char) -> Cow<'_, str> {
    match decimal {
        '.' if !cell.contains(',') => cell.into(),
        _ => cell.replace(other(decimal), "").replace(',', ".").into(),
    }
}

/// What some cells prove about their marks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Evidence {
    pub point: bool,
    pub comma: bool,
    pub grouped: bool,
}

impl Evidence {
    pub fn add(&mut self, cell: &str) {
        let marks = marks(&unwrapped(cell));
        if let Marks::Decimal(mark) | Marks::Grouped(mark) = marks {
            self.point |= mark == '.';
            self.comma |= mark == ',';
            self.grouped |= marks == Marks::Grouped(mark);
        }
    }

    /// The decimal mark of a cell such as `1,234`, whose own mark is `unsure`. It separates
    /// thousands only if another cell clearly does so.
    pub fn settle(self, unsure: char) -> Option<char> {
        let decimal = match (self.point, self.comma) {
            (true, false) => '.',
            (false, true) => ',',
            _ => return None,
        };
        (decimal == unsure || self.grouped).then_some(decimal)
    }
}
