//! Tables of spikes and synapses, read as people save them.

mod binary;
mod cells;
mod columns;
mod decimal;
mod layout;
mod text;
mod wanted;

use std::path::Path;

use columns::{Fit, Match};
use synecs_scene::{Diagnostic, Diagnostics, Dim, Span, Unit, decode, listed, shortened};
use wanted::{Ids, Wanted, gather, no_value};

/// The largest table file, in megabytes.
const LARGEST_FILE: u64 = 4000;

/// A table with named columns, from text or Parquet. It converts a column when asked.
///
/// A column is known by its stem: `time` finds `time_ms`, `TIME_S` and `Time (ms)`.
#[derive(Clone, Debug)]
pub struct InputTable {
    names: Vec<Span>,
    cells: Cells,
}

#[derive(Clone, Debug)]
enum Cells {
    Text(text::Text),
    Numbers(binary::Numbers),
}

fn unit_of(column: Match<'_>, dim: Dim) -> Option<Unit> {
    match column.unit {
        "" => Some(Unit::ONE),
        unit => columns::unit(unit, dim),
    }
}

impl InputTable {
    /// Reads text or Parquet that has a column for each stem in `wanted`.
    pub fn load(path: &Path, wanted: &[&str]) -> Result<Self, Diagnostics> {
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
    pub fn load_named(path: &Path, names: &[(String, Span)]) -> Result<Self, Diagnostics> {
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
        Ok(Self { names, ..table })
    }

    /// Reads a table from `text`. Messages call it `name`.
    pub fn parse(name: &str, text: &str, wanted: &[&str]) -> Result<Self, Diagnostics> {
        Ok(layout::read(
            Span::whole(name, decode::plain_lines(text.to_owned()), Path::new("")),
            wanted,
        )?)
    }

    /// The number of rows, without the header, comments and empty rows.
    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Text(text) => text.rows.len(),
            Cells::Numbers(numbers) => numbers.len(),
        }
    }

    /// Whether there is only a header.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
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
        self.convert(found.column, &Ids)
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
            Some(unit) if unit.dim == dim => return self.convert(found.column, &unit),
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
        let message = message.into();
        match &self.cells {
            _ if row >= self.len() => Diagnostic::error(format!("{}: {message}", self.origin())),
            Cells::Text(text) => text.error(row, &message),
            Cells::Numbers(numbers) => numbers.error(row, &message),
        }
    }

    fn origin(&self) -> &str {
        match &self.cells {
            Cells::Text(text) => text.file.origin(),
            Cells::Numbers(numbers) => numbers.origin(),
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
                self.origin()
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

    fn convert<W: Wanted>(&self, column: usize, wanted: &W) -> Result<Vec<W::Value>, Diagnostics> {
        let name = shortened(self.names[column].text());
        match &self.cells {
            Cells::Text(text) => text.convert(column, &name, wanted),
            Cells::Numbers(numbers) => numbers.convert(column, &name, wanted),
        }
    }
}
