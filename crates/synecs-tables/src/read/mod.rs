//! The two readers of files: a tolerant one for inputs, and a streaming one for results.

mod streaming;
mod tolerant;

pub use streaming::{ReadError, RowReader};
pub use tolerant::InputTable;
