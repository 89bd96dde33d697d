//! Printing. A closed pipe is no error, and a scene's names cannot steer the terminal.

use std::io::{IsTerminal, Write, stderr, stdout};

use synecs_scene::Diagnostics;

fn harmless(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

/// Prints a line of results.
pub(super) fn say(text: impl AsRef<str>) {
    drop(writeln!(stdout(), "{}", harmless(text.as_ref())));
}

/// Prints a line that is no result.
pub(super) fn remark(text: impl AsRef<str>) {
    drop(writeln!(stderr(), "{}", harmless(text.as_ref())));
}

pub(crate) fn show_faults(faults: &Diagnostics) {
    if !faults.is_empty() {
        let color = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        drop(writeln!(stderr(), "{}", faults.render(color).trim_end()));
    }
}

/// Prints rows, indented and with their columns aligned.
pub(super) fn table(rows: impl IntoIterator<Item = Vec<String>>) {
    let rows: Vec<_> = rows.into_iter().collect();
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count())
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<_> = (0..rows.iter().map(Vec::len).max().unwrap_or(0))
        .map(width)
        .collect();
    for row in &rows {
        say(row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("  {cell:width$}"))
            .collect::<String>()
            .trim_end());
    }
}

/// A number to four significant digits, or a dash.
pub(super) fn number(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| crate::load::unit::rounded(value, 4))
}

/// A count with its noun, as in `1 thread` and `10,000 neurons`.
pub(super) fn count(value: f64, noun: &str) -> String {
    let digits = format!("{value:.0}");
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    format!(
        "{} {noun}{}",
        groups.join(","),
        if digits == "1" { "" } else { "s" }
    )
}
