//! The tables of synecs: typed columns, CSV, Parquet, sinks and the schema of results.
//!
//! A recorder fills a [`Batch`] and hands it to a [`Sink`]: a [`TableFile`] or [`Memory`].
//!
//! ```
//! use synecs_tables::{Batch, Column, Memory, Sink, results};
//!
//! let schema = results::spikes();
//! let (mut batch, memory) = (Batch::new(&schema, 0, 0.1), Memory::new(&schema));
//! batch.row(3).id(7);
//! memory.write(&batch)?;
//! assert_eq!(memory.take().column("time_ms"), Some(&Column::Real(vec![0.3])));
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! There are two readers. [`InputTable`] holds a whole file as people save it, and underlines its
//! faults. [`RowReader`] streams a recorder's file of any length.
//!
//! Each folder imports only from those before it: `columns`, `results`, `formats`, `read`, `sink`.

mod columns;
mod formats;
mod read;
pub mod results;
mod sink;

pub use columns::{Batch, Column, Kind, Row, Schema, Table};
pub use formats::{CsvWriter, Format};
pub use read::{InputTable, ReadError, RowReader};
pub use sink::{Journal, JournalError, Memory, Sink, TableFile, checksum};
