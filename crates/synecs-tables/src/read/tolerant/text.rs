//! The rows of a text file. A cell becomes a number only when its column is asked for.

use std::cell::LazyCell;
use std::ops::Range;

use synecs_scene::{Diagnostic, Diagnostics, Span, shortened};

use super::decimal::{self, Evidence, Marks};
use super::{Wanted, cells, gather, no_value};

#[derive(Clone, Debug)]
pub(super) struct Text {
    pub file: Span,
    pub separator: u8,
    /// How many cells of a row come before the first named column.
    pub skipped_cells: usize,
    /// The number of named columns.
    pub width: usize,
    /// Where each row starts.
    pub rows: Vec<usize>,
}

impl Text {
    pub fn error(&self, row: usize, message: &str) -> Diagnostic {
        let start = self.rows[row];
        let line = start..start + cells::line_at(self.file.text(), start).len();
        Diagnostic::error(message).at(&self.file.part(line))
    }

    /// The named cells of a row. Empty ones at its end are left out.
    fn cells<'c>(&self, row: usize, buffer: &'c mut Vec<Range<usize>>) -> &'c [Range<usize>] {
        cells::split(self.file.text(), self.rows[row], self.separator, buffer);
        buffer.get(self.skipped_cells..).unwrap_or_default()
    }

    fn evidence(&self, columns: Range<usize>) -> Evidence {
        let (mut evidence, mut buffer) = (Evidence::default(), Vec::new());
        for row in 0..self.rows.len() {
            let cells = self.cells(row, &mut buffer).iter();
            for cell in cells.take(columns.end).skip(columns.start) {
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
            self.evidence(0..self.width)
        };
        // Semicolons are the mark of countries where `1.234` may be a thousand and more.
        Evidence {
            point: table.point || (!table.comma && self.separator != b';'),
            ..table
        }
    }

    pub fn convert<W: Wanted>(
        &self,
        column: usize,
        name: &str,
        wanted: &W,
    ) -> Result<Vec<W::Value>, Diagnostics> {
        let evidence = LazyCell::new(|| self.best_evidence(column));
        let (text, mut buffer) = (self.file.text(), Vec::new());
        gather(self.rows.len(), |row| {
            let place = self.cells(row, &mut buffer).get(column);
            let Some(place) = place.filter(|cell| !cell.is_empty()) else {
                return Err(no_value(name, |message| self.error(row, message)));
            };
            let fault = |message| Diagnostic::error(message).at(&self.file.part(place.clone()));
            let written = &text[place.clone()];
            let cell = decimal::unwrapped(written);
            let ambiguous = |mark: char| {
                let (fraction, whole) = (cell.replace(mark, ".") + "0", cell.replace(mark, ""));
                fault(format!(
                    "`{written}` in the column `{name}` is ambiguous: `{mark}` may mark decimals or thousands"
                ))
                .help(format!("write {fraction} or {whole}"))
            };
            let number = match decimal::marks(&cell) {
                Marks::Silent => cell.as_ref().into(),
                Marks::Decimal(mark) | Marks::Grouped(mark) => decimal::plain(&cell, mark),
                Marks::Unsure(mark) => {
                    decimal::plain(&cell, evidence.settle(mark).ok_or_else(|| ambiguous(mark))?)
                }
            };
            (wanted.of_text(&number)).ok_or_else(|| fault(W::refusal(name, &shortened(written))))
        })
    }
}
