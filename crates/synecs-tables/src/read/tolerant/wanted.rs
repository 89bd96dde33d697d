//! What the cells of a column must be, whether a file has them as text or as numbers.

use synecs_scene::{Diagnostic, Diagnostics, Unit};

/// Reading a column stops at this many faults.
const MOST_FAULTS: usize = 5;

pub(super) trait Wanted {
    type Value;
    /// What a cell must be, in words.
    const EXPECTED: &str;

    /// Reads a number whose decimal mark is a point.
    fn of_text(&self, number: &str) -> Option<Self::Value>;

    fn of_number(&self, number: f64) -> Option<Self::Value>;

    fn refusal(column: &str, written: &str) -> String {
        format!("`{column}` must be {}, not `{written}`", Self::EXPECTED)
    }
}

pub(super) struct Ids;

impl Wanted for Ids {
    type Value = u32;
    const EXPECTED: &str = "a whole number from 0 to 4294967295";

    fn of_text(&self, number: &str) -> Option<u32> {
        self.of_number(number.parse().ok()?)
    }

    fn of_number(&self, id: f64) -> Option<u32> {
        (id == f64::from(id as u32)).then_some(id as u32)
    }
}

/// Quantities in this unit, which become base units.
impl Wanted for Unit {
    type Value = f64;
    const EXPECTED: &str = "a finite number";

    fn of_text(&self, number: &str) -> Option<f64> {
        self.convert(number).filter(|value| value.is_finite())
    }

    fn of_number(&self, number: f64) -> Option<f64> {
        self.convert_number(number)
            .filter(|value| value.is_finite())
    }
}

/// The value of each row, or the first few faults.
pub(super) fn gather<T>(
    rows: usize,
    mut value: impl FnMut(usize) -> Result<T, Diagnostic>,
) -> Result<Vec<T>, Diagnostics> {
    let (mut values, mut faults) = (Vec::with_capacity(rows), Diagnostics::default());
    for row in 0..rows {
        match value(row) {
            Ok(value) => values.push(value),
            Err(fault) => faults.push(fault),
        }
        if faults.len() == MOST_FAULTS {
            break;
        }
    }
    faults.is_empty().then_some(values).ok_or(faults)
}

/// The fault of an empty cell. `at_row` gives it its place.
pub(super) fn no_value(column: &str, at_row: impl FnOnce(&str) -> Diagnostic) -> Diagnostic {
    at_row(&format!("this row has no value for `{column}`")).help("fill it in, or remove the row")
}
