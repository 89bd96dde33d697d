//! Typed columns: as a recorder gathers them, and as a result holds them.

mod batch;
mod clock;
mod schema;
mod shortest;
mod table;

pub(crate) use batch::Cells;
pub use batch::{Batch, Row};
pub(crate) use clock::Clock;
pub use schema::{Kind, Schema};
pub(crate) use shortest::{shortest_decimal, shortest_digits};
pub use table::{Column, Table};

/// The NaN that stands for an empty cell. No arithmetic on numbers gives its bits.
pub(crate) const MISSING: f64 = f64::from_bits(0x7ff8_0000_0000_07a2);

pub(crate) fn is_missing(value: f64) -> bool {
    value.to_bits() == MISSING.to_bits()
}
