//! CSV and Parquet: how each is written and read.

mod cells;
mod csv_reader;
mod csv_writer;
mod parquet_reader;
mod parquet_writer;

pub(crate) use csv_reader::{CsvReader, append_written};
pub use csv_writer::CsvWriter;
pub(crate) use parquet_reader::{PARQUET_SIGNATURE, ParquetReader};
pub(crate) use parquet_writer::ParquetWriter;

/// Is shown the numbers of one row. It gives whether to go on, or what is wrong with the row.
pub(crate) type VisitRow<'a> = dyn FnMut(&[f64]) -> Result<bool, String> + 'a;

/// The format of recorders' tables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// Text.
    Csv,
    /// Compressed columns, with their units in the metadata.
    Parquet,
}

impl Format {
    /// The name of a table's file.
    pub fn file(self, table: &str) -> String {
        match self {
            Self::Csv => format!("{table}.csv"),
            Self::Parquet => format!("{table}.parquet"),
        }
    }
}
