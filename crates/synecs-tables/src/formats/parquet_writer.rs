//! A table as Parquet, written a group of rows at a time.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;

use indexmap::IndexMap;
use parquet::basic::{self, Compression, Repetition};
use parquet::data_type::{DoubleType, Int64Type};
use parquet::errors::Result;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::types::Type;
use serde::Serialize;
use serde_json::{Value, json};

use crate::columns::{Column, Kind, Schema, Table, is_missing};
use crate::results::unit_of_column;

const ROWS_PER_GROUP: usize = 1 << 18;

pub(crate) struct ParquetWriter {
    writer: SerializedFileWriter<File>,
    /// The rows of the next group.
    group: Table,
}

impl ParquetWriter {
    pub fn new(file: File, schema: &Schema) -> Result<Self> {
        let field = |(name, kind): &(String, Kind)| {
            let (kind, repetition) = match kind {
                Kind::Id => (basic::Type::INT64, Repetition::REQUIRED),
                _ => (basic::Type::DOUBLE, Repetition::OPTIONAL),
            };
            Type::primitive_type_builder(name, kind)
                .with_repetition(repetition)
                .build()
                .map(Arc::new)
        };
        let columns = schema.columns().iter();
        let fields = Type::group_type_builder("table")
            .with_fields(columns.clone().map(field).collect::<Result<_>>()?)
            .build()?;
        let units: IndexMap<_, _> = columns
            .filter_map(|(name, _)| Some((name, unit_of_column(name)?)))
            .collect();
        // pandas puts `PANDAS_ATTRS` into a data frame's `attrs`.
        let metadata = vec![
            KeyValue::new("units".into(), spaced(&json!(units))),
            KeyValue::new("PANDAS_ATTRS".into(), spaced(&json!({ "units": units }))),
        ];
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(Some(metadata))
            .build();
        Ok(Self {
            writer: SerializedFileWriter::new(file, Arc::new(fields), Arc::new(properties))?,
            group: Table::new(schema),
        })
    }

    /// Adds rows. The file's bytes do not depend on how they are cut into calls.
    pub fn write(&mut self, rows: &Table) -> Result<()> {
        let mut first = 0;
        while first < rows.len() {
            let end = rows.len().min(first + ROWS_PER_GROUP - self.group.len());
            self.group.append_rows(rows, first..end);
            if self.group.len() == ROWS_PER_GROUP {
                self.write_group()?;
            }
            first = end;
        }
        Ok(())
    }

    fn write_group(&mut self) -> Result<()> {
        let (next, mut group) = (self.group.emptied(), self.writer.next_row_group()?);
        for column in std::mem::replace(&mut self.group, next).columns {
            let Some(mut writer) = group.next_column()? else {
                break;
            };
            match column {
                Column::Whole(ids) => {
                    let ids: Vec<_> = ids.into_iter().map(i64::from).collect();
                    writer.typed::<Int64Type>().write_batch(&ids, None, None)?
                }
                Column::Real(mut values) => {
                    let is_there = |value: &f64| !is_missing(*value);
                    let levels: Vec<i16> = values.iter().map(is_there).map(i16::from).collect();
                    values.retain(is_there);
                    (writer.typed::<DoubleType>()).write_batch(&values, Some(&levels), None)?
                }
            };
            writer.close()?;
        }
        group.close().map(drop)
    }

    /// Writes the rest, and the footer without which the file cannot be read.
    pub fn close(&mut self) -> Result<()> {
        if !self.group.is_empty() {
            self.write_group()?;
        }
        self.writer.finish().map(drop)
    }
}

/// JSON on one line, with a space after each colon and comma of an object, as Python writes it.
fn spaced(value: &Value) -> String {
    struct Spaced;
    impl serde_json::ser::Formatter for Spaced {
        fn begin_object_key<W: Write + ?Sized>(
            &mut self,
            to: &mut W,
            first: bool,
        ) -> io::Result<()> {
            to.write_all(if first { b"" } else { b", " })
        }

        fn begin_object_value<W: Write + ?Sized>(&mut self, to: &mut W) -> io::Result<()> {
            to.write_all(b": ")
        }
    }
    let mut writer = serde_json::Serializer::with_formatter(Vec::new(), Spaced);
    value.serialize(&mut writer).expect("memory takes any JSON");
    String::from_utf8_lossy(&writer.into_inner()).into()
}
