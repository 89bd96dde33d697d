//! Tables of spikes and synapses, read as people save them.

mod binary;
mod cells;
mod columns;
mod decimal;
mod layout;

use std::cell::LazyCell;
use std::ops::Range;
use std::path::Path;

use columns::{Fit, Match};
use decimal::{Evidence, Marks};

use crate::diagnostic::{listed, shortened};
use crate::units::Unit;
use crate::{Diagnostic, Diagnostics, Dim, Span, decode};

/// The largest table file, in megabytes.
const LARGEST_FILE: u64 = 4000;
/// Reading a column stops at this many faults.
const MOST_FAULTS: usize = 5;

/// A table with named columns. It holds the text and where each row starts, and converts a column
/// when asked.
///
/// A column is known by its stem: `time` finds `time_ms`, `TIME_S` and `Time (ms)`.
#[derive(Clone, Debug)]
pub struct Table {
    file: Span,
    names: Vec<Span>,
    separator: u8,
    /// How many cells of a row come before the first named column.
    skipped_cells: usize,
    rows: Vec<usize>,
    /// Where the text was made from Parquet: each column's place in it, if it holds plain numbers.
    parquet_cells: Option<Vec<Option<usize>>>,
}

fn unit_of(column: Match<'_>, dim: Dim) -> Option<Unit> {
    match column.unit {
        "" => Some(Unit::ONE),
        unit => columns::unit(unit, dim),
    }
}

impl Table {
    /// Reads text or Parquet that has a column for each stem in `wanted`.
    pub fn load(path: &Path, wanted: &[&str]) -> Result<Table, Diagnostics> {
        let Some(file) = binary::open(path) else {
            return Ok(layout::read(decode::load(path, LARGEST_FILE)?, wanted)?);
        };
        let table = binary::read(file, path)?;
        for stem in wanted {
            table.column(stem)?;
        }
        Ok(table)
    }

    /// Reads a file as if its header had these names, each given with the place where it is written.
    pub fn load_named(path: &Path, names: &[(String, Span)]) -> Result<Table, Diagnostics> {
        let name = |(name, place): &(String, Span)| {
            let inside = place.inside(name, 0..name.len());
            match inside.text() == name {
                true => inside,
                false => Span::synthetic("columns", name),
            }
        };
        let names: Vec<_> = names.iter().map(name).collect();
        let Some(file) = binary::open(path) else {
            return Ok(layout::read_named(
                decode::load(path, LARGEST_FILE)?,
                names,
            )?);
        };
        let table = binary::read(file, path)?;
        if table.names.len() != names.len() {
            let (file, own, given) = (path.display(), table.names.len(), names.len());
            let error = format!("`{file}` has {own} columns, but {given} are named");
            return Err(table.with_its_columns(Diagnostic::error(error)).into());
        }
        Ok(Table { names, ..table })
    }

    /// Reads a table from `text`. Messages call it `name`.
    pub fn parse(name: &str, text: &str, wanted: &[&str]) -> Result<Table, Diagnostics> {
        Ok(layout::read(
            Span::whole(name, decode::plain_lines(text.to_owned()), Path::new("")),
            wanted,
        )?)
    }

    /// The number of rows, without the header, comments and empty rows.
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// Whether there is only a header.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Whether there is a column for `stem`.
    pub fn has(&self, stem: &str) -> bool {
        !columns::matches(self.names(), stem).is_empty()
    }

    /// A column of whole numbers from 0 on.
    pub fn ids(&self, stem: &str) -> Result<Vec<u32>, Diagnostics> {
        let found = self.column(stem)?;
        if !found.unit.is_empty() {
            return Err(self
                .column_error(found, "is not a column of ids")
                .help(format!("name the column of ids `{stem}`"))
                .into());
        }
        self.convert(
            found.column,
            "a whole number from 0 to 4294967295",
            |number| {
                let id: f64 = number.parse().ok()?;
                (id == f64::from(id as u32)).then_some(id as u32)
            },
        )
    }

    /// The first of some dimensions that a column's unit fits, or else the first of all.
    pub fn fitting_dim(&self, stem: &str, dims: &[Dim]) -> Option<Dim> {
        let fits = |dim: &Dim| {
            let unit = self
                .column(stem)
                .ok()
                .and_then(|found| unit_of(found, *dim));
            unit.is_some_and(|unit| unit.dim == *dim)
        };
        dims.iter().copied().find(fits).or(dims.first().copied())
    }

    /// A column of finite quantities whose name carries their unit, in base units.
    pub fn quantities(&self, stem: &str, dim: Dim) -> Result<Vec<f64>, Diagnostics> {
        let found = self.column(stem)?;
        let fault = match unit_of(found, dim) {
            Some(unit) if unit.dim == dim => {
                return self.convert(found.column, "a finite number", |number| {
                    unit.convert(number).filter(|value| value.is_finite())
                });
            }
            Some(_) if found.fit != Fit::UnknownUnit && found.unit.is_empty() => {
                "has no unit".to_owned()
            }
            Some(unit) => format!("holds {}, but {} is needed", unit.dim.noun(), dim.noun()),
            None => format!("has the unknown unit `{}`", shortened(found.unit)),
        };
        let example = format!("{stem}_{}", dim.unit());
        let help = format!(
            "put the values' unit in the name, as in `{}`",
            example.trim_end_matches('_')
        );
        Err(self.column_error(found, &fault).help(help).into())
    }

    /// An error that names the file and shows the line of `row`, which counts from 0.
    pub fn error(&self, row: usize, message: impl Into<String>) -> Diagnostic {
        match self.rows.get(row) {
            Some(&start) => self.error_at(
                start..start + cells::line_at(self.file.text(), start).len(),
                &message.into(),
            ),
            None => Diagnostic::error(format!("{}: {}", self.file.origin(), message.into())),
        }
    }

    fn error_at(&self, range: Range<usize>, message: &str) -> Diagnostic {
        let place = self.file.part(range);
        match self.parquet_cells {
            None => Diagnostic::error(message).at(&place),
            Some(_) => Diagnostic::error(format!(
                "`{}`, row {}: {message}",
                place.origin(),
                place.line()
            )),
        }
    }

    fn column_error(&self, found: Match, fault: &str) -> Diagnostic {
        let name = &self.names[found.column];
        Diagnostic::error(format!("the column `{}` {fault}", shortened(name.text()))).at(name)
    }

    fn with_its_columns(&self, error: Diagnostic) -> Diagnostic {
        let names: Vec<_> = self.names().collect();
        error.help(format!("its columns are {}", listed(&names)))
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.names.iter().map(Span::text)
    }

    fn column(&self, stem: &str) -> Result<Match<'_>, Diagnostic> {
        let names: Vec<_> = self.names().collect();
        match columns::matches(self.names(), stem)[..] {
            [found] => Ok(found),
            [] => Err(self.with_its_columns(Diagnostic::error(format!(
                "`{}` has no column `{stem}`",
                self.file.origin()
            )))),
            [first, second, ..] => {
                let fault = format!(
                    "and the column `{}` could both be `{stem}`",
                    shortened(names[first.column])
                );
                Err(self
                    .column_error(second, &fault)
                    .help("remove or rename one of them"))
            }
        }
    }

    /// The named cells of a row. Empty ones at its end are left out.
    fn cells<'c>(&self, row: usize, buffer: &'c mut Vec<Range<usize>>) -> &'c [Range<usize>] {
        cells::split(self.file.text(), self.rows[row], self.separator, buffer);
        buffer.get(self.skipped_cells..).unwrap_or_default()
    }

    fn evidence(&self, columns: Range<usize>) -> Evidence {
        let (mut evidence, mut buffer) = (Evidence::default(), Vec::new());
        for row in 0..self.len() {
            for cell in self
                .cells(row, &mut buffer)
                .iter()
                .take(columns.end)
                .skip(columns.start)
            {
                evidence.add(&self.file.text()[cell.clone()]);
            }
        }
        evidence
    }

    /// What settles a cell such as `1,234`: its column, else the table, else the separator.
    fn best_evidence(&self, column: usize) -> Evidence {
        let own = self.evidence(column..column + 1);
        if own.point || own.comma {
            return own;
        }
        let table = if self.separator == b',' {
            own
        } else {
            self.evidence(0..self.names.len())
        };
        // Semicolons are the mark of countries where `1.234` may be a thousand and more.
        Evidence {
            point: table.point || (!table.comma && self.separator != b';'),
            ..table
        }
    }

    /// Passes each cell of a column to `read`, as a number with a decimal point.
    fn convert<T>(
        &self,
        column: usize,
        expected: &str,
        read: impl Fn(&str) -> Option<T>,
    ) -> Result<Vec<T>, Diagnostics> {
        let text = self.file.text();
        let name = shortened(self.names[column].text());
        let column = match &self.parquet_cells {
            None => column,
            Some(cells) => cells[column].ok_or_else(|| {
                let file = self.file.origin();
                Diagnostic::error(format!(
                    "the column `{name}` of `{file}` does not hold plain numbers"
                ))
                .help("save it as integers or floats")
            })?,
        };
        let evidence = LazyCell::new(|| self.best_evidence(column));
        let mut buffer = Vec::new();
        let mut value = |row| {
            let Some(place) = self
                .cells(row, &mut buffer)
                .get(column)
                .filter(|cell| !cell.is_empty())
            else {
                return Err(self
                    .error(row, format!("this row has no value for `{name}`"))
                    .help("fill it in, or remove the row"));
            };
            let written = &text[place.clone()];
            let cell = decimal::unwrapped(written);
            let number = match decimal::marks(&cell) {
                Marks::Silent => cell.as_ref().into(),
                Marks::Decimal(mark) | Marks::Grouped(mark) => decimal::plain(&cell, mark),
                Marks::Unsure(mark) => decimal::plain(&cell, evidence.settle(mark).ok_or_else(|| {
                    let (fraction, whole) = (cell.replace(mark, ".") + "0", cell.replace(mark, ""));
                    self.error_at(place.clone(), &format!("`{written}` in the column `{name}` is ambiguous: `{mark}` may mark decimals or thousands"))
                        .help(format!("write {fraction} or {whole}"))
                })?),
            };
            read(&number).ok_or_else(|| {
                self.error_at(
                    place.clone(),
                    &format!("`{name}` must be {expected}, not `{}`", shortened(written)),
                )
            })
        };
        let (mut values, mut faults) = (Vec::with_capacity(self.len()), Diagnostics::default());
        for row in 0..self.len() {
            match value(row) {
                Ok(value) => values.push(value),
                Err(fault) => faults.push(fault),
            }
            if faults.len() == MOST_FAULTS {
                break;
            }
        }
        faults.or_value(values)
    }
}
