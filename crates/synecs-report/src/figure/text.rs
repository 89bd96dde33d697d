//! Numbers, times and users' text, made ready for a page.

/// Text that is safe in HTML and XML, as content or as a quoted attribute.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '&' => safe += "&amp;",
            '"' => safe += "&quot;",
            '\'' => safe += "&#39;",
            _ => safe.push(printable(c)),
        }
    }
    safe
}

/// Replaces the characters that XML forbids.
pub fn printable(c: char) -> char {
    let forbidden =
        c.is_control() && !matches!(c, '\n' | '\r' | '\t') || matches!(c, '\u{FFFE}' | '\u{FFFF}');
    if forbidden {
        char::REPLACEMENT_CHARACTER
    } else {
        c
    }
}

/// The power of ten of a number's first digit.
pub fn magnitude(value: f64) -> i32 {
    libm::log10(value.abs()).floor() as i32
}

fn trim_zeros(digits: &str) -> &str {
    if digits.contains('.') {
        digits.trim_end_matches('0').trim_end_matches('.')
    } else {
        digits
    }
}

/// `1.5×10⁶`, with at most so many decimals.
pub fn scientific(value: f64, decimals: usize) -> String {
    let written = format!("{value:.decimals$e}");
    let (digits, exponent) = written.split_once('e').unwrap_or((&written, "0"));
    let raise = |c: char| {
        c.to_digit(10)
            .and_then(|d| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(d as usize))
            .unwrap_or('⁻')
    };
    let exponent: String = exponent.chars().map(raise).collect();
    match trim_zeros(digits) {
        "1" => format!("10{exponent}"),
        digits => format!("{}×10{exponent}", digits.replace('-', "−")),
    }
}

/// A number to four significant digits; a dash when there is none.
pub fn number(value: f64) -> String {
    if !value.is_finite() {
        "–".into()
    } else if value == 0.0 {
        "0".into()
    } else if !(1e-4..1e6).contains(&value.abs()) {
        scientific(value, 3)
    } else {
        let decimals = (3 - magnitude(value)).max(0) as usize;
        trim_zeros(&format!("{value:.decimals$}")).replace('-', "−")
    }
}

/// A number and its unit, if it has one.
pub fn quantity(value: f64, unit: &str) -> String {
    if unit.is_empty() || !value.is_finite() {
        number(value)
    } else {
        format!("{} {unit}", number(value))
    }
}

/// A count with its thousands set apart. A mean over trials may have a fraction.
pub fn count(value: f64) -> String {
    if !(1e4..1e18).contains(&value) {
        return number(value);
    }
    let mut digits = format!("{value:.0}");
    for place in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(place, '\u{A0}');
    }
    digits
}

/// `1 spike`, `2 spikes`.
pub fn counted(value: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        count(value as f64),
        if value == 1 { "" } else { "s" }
    )
}

/// The unit for times up to `largest` that cover `span`, and its length; all in milliseconds.
pub fn time_unit(largest: f64, span: f64) -> (&'static str, f64) {
    if largest < 2e3 {
        ("ms", 1.0)
    } else if span <= 300e3 {
        ("s", 1e3)
    } else if span <= 10_800e3 {
        ("min", 60e3)
    } else {
        ("h", 3_600e3)
    }
}

/// A time in the unit that suits it.
pub fn time(ms: f64) -> String {
    let (unit, length) = if ms >= 1e3 {
        time_unit(f64::MAX, ms)
    } else {
        ("ms", 1.0)
    };
    quantity(ms / length, unit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_naturally() {
        let written = [0.1 + 0.2, -12.3456, 1500.0, 2.5e-7, 1e9, f64::NAN].map(number);
        assert_eq!(written, ["0.3", "−12.35", "1500", "2.5×10⁻⁷", "10⁹", "–"]);
        assert_eq!(count(12_345_678.0), "12\u{A0}345\u{A0}678");
        assert_eq!(count(123_456.0), "123\u{A0}456");
        assert_eq!(
            [0.1, 1e3, 1.8e6, 8.64e7].map(time),
            ["0.1 ms", "1 s", "30 min", "24 h"]
        );
    }
}
