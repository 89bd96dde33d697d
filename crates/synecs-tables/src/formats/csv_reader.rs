//! The numbers in a CSV file, row by row.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use super::VisitRow;
use crate::columns::{Column, MISSING, Table};

/// A file whose first line names its columns. Commas, semicolons or tabs separate them.
pub(crate) struct CsvReader(csv::Reader<BufReader<File>>);

impl CsvReader {
    pub fn open(file: File) -> io::Result<Self> {
        let mut buffered = BufReader::with_capacity(1 << 16, file);
        let start = buffered.fill_buf()?.iter();
        let separator = (start.copied())
            .find(|byte| b",;\t\n".contains(byte))
            .filter(|&byte| byte != b'\n');
        let reader = csv::ReaderBuilder::new()
            .delimiter(separator.unwrap_or(b','))
            .flexible(true)
            .from_reader(buffered);
        Ok(Self(reader))
    }

    pub fn names(&mut self) -> Result<Vec<String>, String> {
        let header = self.0.headers().map_err(|cause| cause.to_string())?;
        Ok(header.iter().map(|name| name.trim().into()).collect())
    }

    /// Shows some of the columns `names` of each row. An empty cell is NaN. An error has its line.
    pub fn rows(
        &mut self,
        names: &[String],
        columns: &[usize],
        visit: &mut VisitRow<'_>,
    ) -> Result<(), (u64, String)> {
        let (mut record, mut row) = (csv::ByteRecord::new(), vec![0.0; columns.len()]);
        while (self.0.read_byte_record(&mut record))
            .map_err(|cause| (self.0.position().line(), cause.to_string()))?
        {
            if record.iter().all(|field| field.trim_ascii().is_empty()) {
                continue;
            }
            match parse_row(&record, names, columns, &mut row).and_then(|()| visit(&row)) {
                Ok(true) => {}
                Ok(false) => break,
                Err(cause) => return Err((self.line_of(&record), cause)),
            }
        }
        Ok(())
    }

    /// A record's line. Its stored position comes before any line ends that precede it.
    fn line_of(&mut self, record: &csv::ByteRecord) -> u64 {
        let Some(position) = record.position() else {
            return 0;
        };
        let file = self.0.get_mut();
        let skipped = file.seek(SeekFrom::Start(position.byte())).map_or(0, |_| {
            let line_ends = file
                .bytes()
                .map_while(Result::ok)
                .take_while(|byte| b"\r\n".contains(byte));
            line_ends.filter(|&byte| byte == b'\n').count()
        });
        position.line() + skipped as u64
    }
}

fn parse_row(
    record: &csv::ByteRecord,
    names: &[String],
    columns: &[usize],
    row: &mut [f64],
) -> Result<(), String> {
    if record.len() != names.len() {
        let (expected, found) = (names.len(), record.len());
        return Err(format!("expected {expected} fields, but found {found}"));
    }
    for (&place, value) in columns.iter().zip(row) {
        *value = match record[place].trim_ascii() {
            [] => f64::NAN,
            digits => str::from_utf8(digits)
                .ok()
                .and_then(|digits| digits.parse().ok())
                .ok_or_else(|| {
                    format!(
                        "`{}` in the column `{}` is not a number",
                        String::from_utf8_lossy(&digits[..digits.len().min(40)]),
                        names[place]
                    )
                })?,
        };
    }
    Ok(())
}

/// Adds rows that synecs wrote as CSV, which is how a checkpoint's journal holds them.
pub(crate) fn append_written(table: &mut Table, rows: &[u8]) -> io::Result<()> {
    for row in str::from_utf8(rows).map_err(io::Error::other)?.lines() {
        let mut cells = row.split(',');
        for column in &mut table.columns {
            match (column, cells.next()) {
                (_, None) => return Err(io::Error::other("a row lacks a column")),
                (Column::Real(values), Some("")) => values.push(MISSING),
                (Column::Real(values), Some(cell)) => {
                    values.push(cell.parse().map_err(io::Error::other)?);
                }
                (Column::Whole(ids), Some(cell)) => {
                    ids.push(cell.parse().map_err(io::Error::other)?);
                }
            }
        }
    }
    Ok(())
}
