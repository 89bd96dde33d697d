//! The numbers in a Parquet file, row by row.

use std::cell::Cell;
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use parquet::basic::{Compression, ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;

use super::VisitRow;
use crate::columns::shortest_decimal;

/// What a Parquet file starts with.
pub(crate) const PARQUET_SIGNATURE: &[u8] = b"PAR1";
/// So many rows are read at a time.
const BATCH: usize = 8_192;

/// A Parquet file whose footer has been read.
pub(crate) struct ParquetReader(SerializedFileReader<File>);

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// The `parquet` crate panics on some damaged files. That becomes an error, and is not printed.
fn guarded<T>(read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, String> {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_GUARDED.get() {
                earlier(panic);
            }
        }));
    });
    IS_GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    IS_GUARDED.set(false);
    match result {
        Ok(Err(ParquetError::General(cause))) => Err(cause),
        Ok(result) => result.map_err(|error| error.to_string()),
        Err(_) => Err("the data cannot be decoded".into()),
    }
}

impl ParquetReader {
    /// Reads the footer.
    pub fn open(file: File) -> Result<Self, String> {
        guarded(|| SerializedFileReader::new(file)).map(Self)
    }

    fn columns(&self) -> impl Iterator<Item = &ColumnDescriptor> {
        let schema = self.0.metadata().file_metadata().schema_descr();
        schema.columns().iter().map(|column| &**column)
    }

    /// Each column's name. That of a part of a nested one is its path.
    pub fn names(&self) -> Vec<String> {
        let path = |column: &ColumnDescriptor| column.path().string();
        self.columns().map(path).collect()
    }

    /// The places of the columns that hold plain numbers, and not text, lists, dates or decimals.
    pub fn plain_columns(&self) -> Vec<usize> {
        use ConvertedType::{
            INT_8, INT_16, INT_32, INT_64, NONE, UINT_8, UINT_16, UINT_32, UINT_64,
        };
        let is_plain = |(_, column): &(usize, &ColumnDescriptor)| {
            let meanings = [
                NONE, INT_8, INT_16, INT_32, INT_64, UINT_8, UINT_16, UINT_32, UINT_64,
            ];
            [Type::INT32, Type::INT64, Type::FLOAT, Type::DOUBLE].contains(&column.physical_type())
                && meanings.contains(&column.converted_type())
                && matches!(
                    column.logical_type_ref(),
                    None | Some(LogicalType::Integer { .. })
                )
                && column.max_rep_level() == 0
        };
        let plain = self.columns().enumerate().filter(is_plain);
        plain.map(|(place, _)| place).collect()
    }

    /// The number of rows that the footer states.
    pub fn stated_rows(&self) -> u64 {
        let groups = self.0.metadata().row_groups().iter();
        groups.fold(0, |sum, group| sum.saturating_add(group.num_rows() as u64))
    }

    /// Shows some columns of each row, until `visit` gives `false`. A missing value is NaN, and one
    /// of single precision is the decimal that it prints as. An error has its row, counted from 1.
    pub fn rows(&self, columns: &[usize], visit: &mut VisitRow<'_>) -> Result<(), (u64, String)> {
        let (mut number, mut row) = (1, vec![0.0; columns.len()]);
        for group in 0..self.0.num_row_groups() {
            let readers = guarded(|| self.readers(group, columns));
            let mut readers = readers.map_err(|cause| (number, cause))?;
            let mut left = self.0.metadata().row_group(group).num_rows();
            while left > 0 && !columns.is_empty() {
                let length = left.min(BATCH as i64) as usize;
                let read = |reader| next_batch(reader, length);
                let batch: Vec<_> = guarded(|| readers.iter_mut().map(read).collect())
                    .map_err(|cause| (number, cause))?;
                if batch.iter().any(|column| column.len() != length) {
                    return Err((number, "a column is shorter than the table".into()));
                }
                for at in 0..length {
                    (row.iter_mut().zip(&batch)).for_each(|(value, column)| *value = column[at]);
                    if !visit(&row).map_err(|cause| (number, cause))? {
                        return Ok(());
                    }
                    number += 1;
                }
                left -= length as i64;
            }
        }
        Ok(())
    }

    fn readers(&self, group: usize, columns: &[usize]) -> Result<Vec<ColumnReader>, ParquetError> {
        let (group, plain) = (self.0.get_row_group(group)?, self.plain_columns());
        let reader = |&place: &usize| {
            let column = group.metadata().column(place);
            let start = column.dictionary_page_offset();
            let fault = match column.compression() {
                _ if !plain.contains(&place) => "a column does not hold plain numbers",
                _ if start.unwrap_or(column.data_page_offset()) < 0
                    || column.compressed_size() < 0
                    || group.metadata().num_rows() < 0 =>
                {
                    "a column's start or length is negative"
                }
                Compression::UNCOMPRESSED | Compression::SNAPPY => {
                    return group.get_column_reader(place);
                }
                _ => "its compression is not supported; save it with `compression=\"snappy\"`",
            };
            Err(ParquetError::General(fault.into()))
        };
        columns.iter().map(reader).collect()
    }
}

fn next_batch(column: &mut ColumnReader, length: usize) -> Result<Vec<f64>, ParquetError> {
    fn read<T: DataType>(
        column: &mut ColumnReaderImpl<T>,
        length: usize,
        widen: fn(T::T) -> f64,
    ) -> Result<Vec<f64>, ParquetError> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, found, _) = column.read_records(length, Some(&mut levels), None, &mut values)?;
        let mut values = values.into_iter().map(widen);
        if rows == found {
            return Ok(values.collect());
        }
        // The rows that have a value are those at the deepest level of nesting.
        let deepest = levels.iter().copied().max().filter(|_| found > 0);
        let value = |&level| (Some(level) == deepest).then(|| values.next()).flatten();
        let values = levels.iter().map(value);
        Ok(values.map(|value| value.unwrap_or(f64::NAN)).collect())
    }
    let as_printed = |value: f32| {
        shortest_decimal(value).unwrap_or_else(|| value.to_string().parse().unwrap_or(f64::NAN))
    };
    match column {
        ColumnReader::Int32ColumnReader(column) => read(column, length, f64::from),
        ColumnReader::Int64ColumnReader(column) => read(column, length, |value| value as f64),
        ColumnReader::FloatColumnReader(column) => read(column, length, as_printed),
        ColumnReader::DoubleColumnReader(column) => read(column, length, |value| value),
        _ => Ok(Vec::new()),
    }
}
