//! Reads a population's name with an optional range of ids.

use std::ops::Range;

use super::Value;
use super::number::Limit;
use crate::Diagnostic;

/// `"exc"` or `"exc[0..50]"`.
#[derive(Clone, Debug, PartialEq)]
pub struct Slice {
    /// The name before the bracket.
    pub name: String,
    /// The half-open range, which is never empty. An open end is `u64::MAX`.
    pub range: Option<Range<u64>>,
}

impl Value<'_> {
    /// A name with an optional range, whose bounds may be left out or be expressions of params.
    pub fn slice(self) -> Option<Slice> {
        let text = self.text()?;
        let Some((name, rest)) = text.split_once('[') else {
            return Some(Slice {
                name: text.to_owned(),
                range: None,
            });
        };
        let Some((from, to)) = rest
            .trim_end()
            .strip_suffix(']')
            .and_then(|inside| inside.split_once(".."))
            .filter(|(_, to)| !to.starts_with(['=', '.']))
        else {
            let error = Diagnostic::error("a slice is written \"name[start..end]\"");
            return self.fail_with(error.help(
                "the end is left out: `[0..50]` is the first 50, and `[3..4]` is id 3 alone",
            ));
        };
        let bound = |label, start: usize, written: &str, open: u64| match written.trim() {
            "" => Some(open),
            _ => Value {
                label,
                limit: Limit::Any,
                ..self
            }
            .count_in(text, start..start + written.len()),
        };
        let start = bound("start", name.len() + 1, from, 0);
        let end = bound("end", name.len() + 1 + from.len() + 2, to, u64::MAX);
        let range = start?..end?;
        if range.is_empty() {
            let error = Diagnostic::error(format!("the slice {range:?} is empty"));
            return self
                .fail_with(error.help("the end is left out, so it must be above the start"));
        }
        Some(Slice {
            name: name.trim_end().to_owned(),
            range: Some(range),
        })
    }
}
