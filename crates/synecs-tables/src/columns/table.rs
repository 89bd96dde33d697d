//! A recorded table in memory, with the numbers that its file holds.

use std::iter::repeat_n;
use std::ops::Range;
use std::sync::Arc;

use super::{Batch, Cells, Kind, Schema, shortest_decimal};

/// The values of one column of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Trials or ids.
    Whole(Vec<u32>),
    /// Numbers in the unit that ends the column's name. An empty cell is NaN.
    Real(Vec<f64>),
}

impl Column {
    /// The values, if they are trials or ids.
    pub fn whole(&self) -> Option<&[u32]> {
        match self {
            Self::Whole(values) => Some(values),
            Self::Real(_) => None,
        }
    }

    /// The values, unless they are trials or ids.
    pub fn real(&self) -> Option<&[f64]> {
        match self {
            Self::Whole(_) => None,
            Self::Real(values) => Some(values),
        }
    }
}

/// A recorder's rows, with the columns and the numbers of its file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Table {
    names: Arc<[String]>,
    pub(crate) columns: Vec<Column>,
}

impl Table {
    /// The number of rows.
    pub fn len(&self) -> usize {
        self.columns[0].whole().map_or(0, <[u32]>::len)
    }

    /// Whether it has no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The column of this name, such as `time_ms`.
    pub fn column(&self, name: &str) -> Option<&Column> {
        let mut columns = self.columns();
        columns.find_map(|(own, column)| (own == name).then_some(column))
    }

    /// Each column with its name, in the order of the file.
    pub fn columns(&self) -> impl Iterator<Item = (&str, &Column)> {
        self.names.iter().map(String::as_str).zip(&self.columns)
    }

    /// Gives up the columns without copying them.
    pub fn into_columns(self) -> Vec<(String, Column)> {
        self.names.iter().cloned().zip(self.columns).collect()
    }
}

/// What sinks use. The `synecs` crate exports neither a [`Schema`] nor a [`Batch`].
#[doc(hidden)]
impl Table {
    /// A table without rows.
    pub fn new(schema: &Schema) -> Self {
        let column = |(_, kind): &(String, Kind)| match kind {
            Kind::Id => Column::Whole(Vec::new()),
            _ => Column::Real(Vec::new()),
        };
        let columns = schema.columns().iter();
        Self {
            names: columns.clone().map(|column| column.0.clone()).collect(),
            columns: columns.map(column).collect(),
        }
    }

    /// Adds the rows of a batch that has the same schema.
    pub fn append(&mut self, batch: &Batch) {
        let [Column::Whole(trials), Column::Real(times), own @ ..] = &mut self.columns[..] else {
            unreachable!("a schema starts with the trial and the time");
        };
        trials.extend(repeat_n(batch.trial(), batch.len()));
        for (step, rows) in batch.steps() {
            times.extend(repeat_n(batch.clock.ms(step), rows.len()));
        }
        for pair in own.iter_mut().zip(&batch.columns) {
            match pair {
                (Column::Whole(all), Cells::Ids(ids)) => all.extend_from_slice(ids),
                (Column::Real(all), Cells::Doubles(values)) => all.extend_from_slice(values),
                (Column::Real(all), Cells::Singles(values)) => {
                    all.extend(values.iter().map(|&value| as_written(value)));
                }
                (Column::Real(all), Cells::Times(steps)) => {
                    all.extend(steps.iter().map(|&steps| batch.clock.ms(steps)));
                }
                _ => panic!("the batch has another schema than the table"),
            }
        }
    }
}

impl Table {
    /// The rows as bytes: column after column, little-endian.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(self.len() * self.row_bytes());
        for column in &self.columns {
            match column {
                Column::Whole(all) => bytes.extend(all.iter().flat_map(|id| id.to_le_bytes())),
                Column::Real(all) => bytes.extend(all.iter().flat_map(|real| real.to_le_bytes())),
            }
        }
        bytes
    }

    /// Adds the rows of [`Self::to_bytes`]. It gives `None` if the bytes are not whole rows.
    #[must_use]
    pub(crate) fn append_bytes(&mut self, mut bytes: &[u8]) -> Option<()> {
        let rows = bytes.len() / self.row_bytes();
        (rows * self.row_bytes() == bytes.len()).then_some(())?;
        for column in &mut self.columns {
            match column {
                Column::Whole(all) => {
                    let cells = bytes.split_off(..4 * rows)?.as_chunks().0;
                    all.extend(cells.iter().map(|&cell| u32::from_le_bytes(cell)));
                }
                Column::Real(all) => {
                    let cells = bytes.split_off(..8 * rows)?.as_chunks().0;
                    all.extend(cells.iter().map(|&cell| f64::from_le_bytes(cell)));
                }
            }
        }
        Some(())
    }

    /// A table with the same columns and no rows.
    pub(crate) fn emptied(&self) -> Self {
        let empty = |column: &Column| match column {
            Column::Whole(_) => Column::Whole(Vec::new()),
            Column::Real(_) => Column::Real(Vec::new()),
        };
        Self {
            names: self.names.clone(),
            columns: self.columns.iter().map(empty).collect(),
        }
    }

    /// Adds some rows of a table with the same columns.
    pub(crate) fn append_rows(&mut self, other: &Self, rows: Range<usize>) {
        for pair in self.columns.iter_mut().zip(&other.columns) {
            match pair {
                (Column::Whole(all), Column::Whole(more)) => all.extend(&more[rows.clone()]),
                (Column::Real(all), Column::Real(more)) => all.extend(&more[rows.clone()]),
                _ => panic!("the tables have different columns"),
            }
        }
    }

    fn row_bytes(&self) -> usize {
        let size = |column: &Column| column.whole().map_or(8, |_| 4);
        self.columns.iter().map(size).sum()
    }
}

/// The `f64` of the text that a CSV file has for `value`, so that all formats hold the same numbers.
fn as_written(value: f32) -> f64 {
    let printed = || ryu::Buffer::new().format(value).parse();
    shortest_decimal(value).unwrap_or_else(|| printed().unwrap_or(f64::NAN))
}
