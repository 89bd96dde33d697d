//! A recorder's table, CSV or Parquet, streamed row by row.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::formats::{CsvReader, ParquetReader, VisitRow};

/// Why a [`RowReader`] cannot go on.
#[derive(Debug)]
pub enum ReadError {
    /// The file is missing or unreadable.
    Io(io::Error),
    /// The file does not hold what it should.
    Damaged {
        /// Where in the file, such as `line 12`.
        place: String,
        /// What is wrong there.
        cause: String,
    },
}

fn damaged(place: impl Into<String>, cause: String) -> ReadError {
    let place = place.into();
    ReadError::Damaged { place, cause }
}

enum Source {
    Csv(Box<CsvReader>),
    Parquet(ParquetReader),
}

/// A table of numbers whose header has been read. Its rows take no memory.
pub struct RowReader {
    names: Vec<String>,
    source: Source,
}

impl RowReader {
    /// Opens a file, which is Parquet if its name ends in `.parquet`, and otherwise CSV.
    pub fn open(path: &Path) -> Result<Self, ReadError> {
        let file = File::open(path).map_err(ReadError::Io)?;
        let (names, source) = if path.extension().is_some_and(|ending| ending == "parquet") {
            let reader = ParquetReader::open(file).map_err(|cause| damaged("footer", cause))?;
            (reader.names(), Source::Parquet(reader))
        } else {
            let mut reader = CsvReader::open(file).map_err(ReadError::Io)?;
            let names = reader.names().map_err(|cause| damaged("line 1", cause))?;
            (names, Source::Csv(Box::new(reader)))
        };
        Ok(Self { names, source })
    }

    /// The names of its columns.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// An error that points to the names.
    pub fn fault_in_names(&self, cause: String) -> ReadError {
        match self.source {
            Source::Csv(_) => damaged("line 1", cause),
            Source::Parquet(_) => damaged("schema", cause),
        }
    }

    /// Shows the columns at some places of each row, until `visit` gives `false` or says what is
    /// wrong with a row. An empty cell is NaN.
    pub fn rows(self, columns: &[usize], visit: &mut VisitRow<'_>) -> Result<(), ReadError> {
        let (counted, result) = match self.source {
            Source::Csv(mut reader) => ("line", reader.rows(&self.names, columns, visit)),
            Source::Parquet(reader) => ("row", reader.rows(columns, visit)),
        };
        result.map_err(|(number, cause)| damaged(format!("{counted} {number}"), cause))
    }
}
