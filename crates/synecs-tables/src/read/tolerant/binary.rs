//! The numbers of a Parquet file, held as columns.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use synecs_scene::{Diagnostic, Diagnostics, Span, shortened};

use super::{Cells, InputTable, LARGEST_FILE, Wanted, gather, no_value};
use crate::formats::{PARQUET_SIGNATURE, ParquetReader};

/// The fewest bytes that a number takes as text, as in `0.0,`.
const NUMBER_AS_TEXT: u64 = 4;

#[derive(Clone, Debug)]
pub(super) struct Numbers {
    origin: String,
    /// The columns that hold plain numbers. A missing one is NaN.
    columns: Vec<Option<Vec<f64>>>,
    /// The number in the file of each row that is not empty, counted from 1.
    rows: Vec<u32>,
}

/// The file, if it starts as Parquet does, whatever its name.
pub(super) fn open(path: &Path) -> Option<File> {
    let (mut file, mut start) = (path.is_file().then(|| File::open(path))?.ok()?, [0; 4]);
    file.read_exact(&mut start).ok()?;
    (start == PARQUET_SIGNATURE).then_some(file)
}

pub(super) fn read(file: File, path: &Path) -> Result<InputTable, Diagnostic> {
    let origin = path.display().to_string();
    let fail = |cause: String| Diagnostic::error(format!("cannot read `{origin}`: {cause}"));
    let parquet = ParquetReader::open(file).map_err(|cause| {
        fail(cause).help("a Parquet file lacks its end while it is written, or if that was cut off")
    })?;
    let (names, plain) = (parquet.names(), parquet.plain_columns());
    let bytes = (parquet.stated_rows()).saturating_mul(NUMBER_AS_TEXT * plain.len() as u64);
    if bytes > LARGEST_FILE * 1_000_000 {
        let cause = format!("as text it is larger than the limit of {LARGEST_FILE} MB");
        return Err(fail(cause));
    }
    let (mut found, mut rows, mut number) = (vec![Vec::new(); plain.len()], Vec::new(), 0);
    let mut add = |values: &[f64]| {
        number += 1;
        if values.iter().any(|value| !value.is_nan()) {
            rows.push(number);
            (found.iter_mut().zip(values)).for_each(|(column, &value)| column.push(value));
        }
        Ok(true)
    };
    parquet
        .rows(&plain, &mut add)
        .map_err(|(row, cause)| fail(format!("{cause}, at row {row}")))?;
    let mut columns = vec![None; names.len()];
    (plain.into_iter().zip(found)).for_each(|(place, values)| columns[place] = Some(values));
    let name = |name: &String| Span::synthetic(&origin, name);
    Ok(InputTable {
        names: names.iter().map(name).collect(),
        cells: Cells::Numbers(Numbers {
            origin,
            columns,
            rows,
        }),
    })
}

impl Numbers {
    pub fn origin(&self) -> &str {
        &self.origin
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn error(&self, row: usize, message: &str) -> Diagnostic {
        let (origin, number) = (&self.origin, self.rows[row]);
        Diagnostic::error(format!("`{origin}`, row {number}: {message}"))
    }

    pub fn convert<W: Wanted>(
        &self,
        column: usize,
        name: &str,
        wanted: &W,
    ) -> Result<Vec<W::Value>, Diagnostics> {
        let values = self.columns[column].as_ref().ok_or_else(|| {
            let origin = &self.origin;
            Diagnostic::error(format!(
                "the column `{name}` of `{origin}` does not hold plain numbers"
            ))
            .help("save it as integers or floats")
        })?;
        gather(self.len(), |row| match values[row] {
            value if value.is_nan() => Err(no_value(name, |message| self.error(row, message))),
            value => wanted.of_number(value).ok_or_else(|| {
                let written = shortened(&format!("{value:?}"));
                self.error(row, &W::refusal(name, &written))
            }),
        })
    }
}
