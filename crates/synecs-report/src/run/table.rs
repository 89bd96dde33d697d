//! A recorder's table, CSV or Parquet, streamed row by row.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::reader::{FileReader, SerializedFileReader};

use crate::ReportError;

/// Rows read from Parquet at a time.
const BATCH: usize = 8_192;

enum Source {
    Csv(Box<csv::Reader<BufReader<File>>>),
    Parquet(SerializedFileReader<File>),
}

pub struct Table {
    path: PathBuf,
    pub columns: Vec<String>,
    source: Source,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self, ReportError> {
        let unreadable = |cause| ReportError::read(path, cause);
        let file = File::open(path).map_err(unreadable)?;
        let (columns, source) = if path
            .extension()
            .is_some_and(|extension| extension == "parquet")
        {
            let reader = guarded(|| SerializedFileReader::new(file))
                .map_err(|cause| ReportError::damaged(path, "footer", cause))?;
            let schema = reader.metadata().file_metadata().schema_descr();
            (
                schema
                    .columns()
                    .iter()
                    .map(|column| column.name().into())
                    .collect(),
                Source::Parquet(reader),
            )
        } else {
            let mut buffered = BufReader::with_capacity(1 << 16, file);
            let start = buffered.fill_buf().map_err(unreadable)?;
            let separator = start
                .iter()
                .copied()
                .find(|byte| b",;\t\n".contains(byte))
                .filter(|&byte| byte != b'\n');
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(separator.unwrap_or(b','))
                .flexible(true)
                .from_reader(buffered);
            let header = reader
                .headers()
                .map_err(|cause| ReportError::damaged(path, "line 1", cause))?;
            (
                header.iter().map(|name| name.trim().into()).collect(),
                Source::Csv(Box::new(reader)),
            )
        };
        Ok(Self {
            path: path.into(),
            columns,
            source,
        })
    }

    /// Whether the columns begin with `trial`, `time_ms` and then `names`.
    pub fn begins(&self, names: &[&str]) -> bool {
        let mut columns = self.columns.iter();
        ["trial", "time_ms"].iter().chain(names).all(|name| {
            columns
                .next()
                .is_some_and(|column| column.eq_ignore_ascii_case(name))
        })
    }

    pub fn unknown_columns(&self) -> ReportError {
        let place = if matches!(self.source, Source::Csv(_)) {
            "line 1"
        } else {
            "schema"
        };
        let cause = format!(
            "expected a recorder's columns, such as `trial,time_ms,id`, but found `{}`",
            self.columns.join(",")
        );
        ReportError::damaged(&self.path, place, cause)
    }

    /// Hands `visit` the time and the further columns of each row of trial 0. The table must
    /// [begin](Self::begins) as a recorder's does.
    pub fn first_trial(
        self,
        mut visit: impl FnMut(f64, &[f64]) -> Result<(), String>,
    ) -> Result<(), ReportError> {
        let mut latest = 0.0;
        let checked = |row: &[f64]| {
            let time = row[1];
            whole(row[0], "trial")?;
            if row[0] > 0.0 {
                return Ok(false);
            }
            if !(0.0..1e18).contains(&time) {
                return Err(format!("{time} is not a possible `time_ms`"));
            }
            if time < latest {
                return Err(format!(
                    "`time_ms` goes back from {latest} to {time}, but rows must be sorted by time"
                ));
            }
            latest = time;
            visit(time, &row[2..]).map(|()| true)
        };
        match self.source {
            Source::Csv(mut reader) => csv_rows(&mut reader, &self.columns, checked),
            Source::Parquet(reader) => parquet_rows(&reader, checked),
        }
        .map_err(|(place, cause)| ReportError::damaged(&self.path, place, cause))
    }
}

/// The value of an id or a trial.
pub fn whole(value: f64, column: &str) -> Result<u32, String> {
    let id = value as u32;
    if f64::from(id) == value {
        Ok(id)
    } else {
        Err(format!(
            "`{column}` must be a whole number from 0, not {value}"
        ))
    }
}

/// A place in a file and what is wrong there.
type Fault = (String, String);

/// Visits rows until `visit` returns `false`.
fn csv_rows(
    reader: &mut csv::Reader<BufReader<File>>,
    columns: &[String],
    mut visit: impl FnMut(&[f64]) -> Result<bool, String>,
) -> Result<(), Fault> {
    let mut record = csv::ByteRecord::new();
    let mut row = vec![0.0; columns.len()];
    while reader.read_byte_record(&mut record).map_err(|cause| {
        (
            format!("line {}", reader.position().line()),
            cause.to_string(),
        )
    })? {
        if record.iter().all(|field| field.trim_ascii().is_empty()) {
            continue;
        }
        match parse_row(&record, columns, &mut row).and_then(|()| visit(&row)) {
            Ok(true) => {}
            Ok(false) => break,
            Err(cause) => return Err((format!("line {}", line_of(reader, &record)), cause)),
        }
    }
    Ok(())
}

/// A record's line. Its stored position comes before any line ends that precede it.
fn line_of(reader: &mut csv::Reader<BufReader<File>>, record: &csv::ByteRecord) -> u64 {
    use std::io::{Read, Seek, SeekFrom};
    let Some(position) = record.position() else {
        return 0;
    };
    let file = reader.get_mut();
    let skipped = file.seek(SeekFrom::Start(position.byte())).map_or(0, |_| {
        let line_ends = file
            .bytes()
            .map_while(Result::ok)
            .take_while(|byte| b"\r\n".contains(byte));
        line_ends.filter(|&byte| byte == b'\n').count()
    });
    position.line() + skipped as u64
}

fn parse_row(record: &csv::ByteRecord, columns: &[String], row: &mut [f64]) -> Result<(), String> {
    if record.len() != columns.len() {
        return Err(format!(
            "expected {} fields, but found {}",
            columns.len(),
            record.len()
        ));
    }
    for ((field, column), value) in record.iter().zip(columns).zip(row) {
        *value = match field.trim_ascii() {
            [] => f64::NAN,
            digits => str::from_utf8(digits)
                .ok()
                .and_then(|digits| digits.parse().ok())
                .ok_or_else(|| {
                    format!(
                        "`{}` in the column `{column}` is not a number",
                        String::from_utf8_lossy(&digits[..digits.len().min(40)])
                    )
                })?,
        };
    }
    Ok(())
}

/// Visits rows until `visit` returns `false`.
fn parquet_rows(
    reader: &SerializedFileReader<File>,
    mut visit: impl FnMut(&[f64]) -> Result<bool, String>,
) -> Result<(), Fault> {
    let mut number = 1_u64;
    let fault = |number: u64, cause: String| (format!("row {number}"), cause);
    for group in 0..reader.num_row_groups() {
        let columns = guarded(|| column_readers(reader, group));
        let mut columns = columns.map_err(|cause| fault(number, cause.to_string()))?;
        let mut row = vec![0.0; columns.len()];
        loop {
            let batch: Result<Vec<_>, _> = guarded(|| columns.iter_mut().map(next_batch).collect());
            let batch = batch.map_err(|cause| fault(number, cause.to_string()))?;
            let length = batch.first().map_or(0, Vec::len);
            if batch.iter().any(|column| column.len() != length) {
                return Err(fault(number, "the columns differ in length".into()));
            }
            if length == 0 {
                break;
            }
            for index in 0..length {
                row.iter_mut()
                    .zip(&batch)
                    .for_each(|(value, column)| *value = column[index]);
                if !visit(&row).map_err(|cause| fault(number, cause))? {
                    return Ok(());
                }
                number += 1;
            }
        }
    }
    Ok(())
}

/// The `parquet` crate panics on some damaged files, which must not take the caller down.
fn guarded<T>(read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, ParquetError> {
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(ParquetError::General("the data cannot be decoded".into())))
}

fn column_readers(
    reader: &SerializedFileReader<File>,
    group: usize,
) -> Result<Vec<ColumnReader>, ParquetError> {
    for column in reader.metadata().row_group(group).columns() {
        let start = column
            .dictionary_page_offset()
            .unwrap_or(column.data_page_offset());
        if start < 0 || column.compressed_size() < 0 {
            return Err(ParquetError::General(
                "a column's start or length is negative".into(),
            ));
        }
    }
    let group = reader.get_row_group(group)?;
    (0..group.num_columns())
        .map(|column| group.get_column_reader(column))
        .collect()
}

fn next_batch(column: &mut ColumnReader) -> Result<Vec<f64>, ParquetError> {
    fn read<T: DataType>(
        column: &mut ColumnReaderImpl<T>,
        widen: fn(T::T) -> f64,
    ) -> Result<Vec<f64>, ParquetError> {
        let (mut present, mut values) = (Vec::new(), Vec::new());
        let (rows, found, _) = column.read_records(BATCH, Some(&mut present), None, &mut values)?;
        let mut values = values.into_iter().map(widen);
        if rows == found {
            return Ok(values.collect());
        }
        Ok(present
            .iter()
            .map(|&level| if level > 0 { values.next() } else { None }.unwrap_or(f64::NAN))
            .collect())
    }
    match column {
        ColumnReader::Int32ColumnReader(column) => read(column, f64::from),
        ColumnReader::Int64ColumnReader(column) => read(column, |value| value as f64),
        ColumnReader::FloatColumnReader(column) => read(column, f64::from),
        ColumnReader::DoubleColumnReader(column) => read(column, |value| value),
        _ => Err(ParquetError::General(
            "a column does not hold numbers".into(),
        )),
    }
}
