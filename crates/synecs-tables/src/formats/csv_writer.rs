//! CSV as every result file has it: commas, LF, and quotes only where a cell needs them.

use std::io::Write;

use super::cells::{self, LONGEST_CELL};
use crate::columns::{Batch, Cells, is_missing};

/// Rows of CSV, gathered in memory.
#[derive(Clone, Debug, Default)]
pub struct CsvWriter(Vec<u8>);

impl CsvWriter {
    /// Adds a row of cells that are text already.
    pub fn row(&mut self, cells: &[impl AsRef<str>]) {
        for (place, cell) in cells.iter().enumerate() {
            self.0.extend((place > 0).then_some(b','));
            self.text(cell.as_ref());
        }
        self.0.push(b'\n');
    }

    /// The rows so far.
    pub fn finish(self) -> String {
        String::from_utf8(self.0).expect("every cell is text")
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }

    /// Replaces the rows by one of numbers, in which NaN is an empty cell, and gives its text.
    pub(crate) fn only_numbers(&mut self, numbers: &[f64]) -> &[u8] {
        self.0.clear();
        for (place, number) in numbers.iter().enumerate() {
            self.0.extend((place > 0).then_some(b','));
            if !number.is_nan() {
                write!(self.0, "{number}").expect("memory takes any text");
            }
        }
        self.0.push(b'\n');
        &self.0
    }

    fn text(&mut self, cell: &str) {
        if cell.contains([',', '"', '\n', '\r']) {
            self.plain(&format!("\"{}\"", cell.replace('"', "\"\"")));
        } else {
            self.plain(cell);
        }
    }

    fn plain(&mut self, cell: &str) {
        self.0.extend_from_slice(cell.as_bytes());
    }

    /// The rows of a batch. A number is the shortest text that reads back as it.
    pub(crate) fn of_batch(batch: &Batch) -> Self {
        let longest_row = LONGEST_CELL * (2 + batch.columns.len());
        let mut text = vec![0; 12 * (1 + batch.columns.len()) * batch.len() + longest_row];
        let (mut start, mut end) = ([0; 2 * LONGEST_CELL], 0);
        let after_trial = cells::whole(&mut start, batch.trial()) + 1;
        start[after_trial - 1] = b',';
        for (step, rows) in batch.steps() {
            let length = after_trial + cells::time(&mut start[after_trial..], batch.clock, step);
            for row in rows {
                if text.len() - end < longest_row {
                    text.resize(text.len() * 3 / 2 + longest_row, 0);
                }
                let (line, mut at) = (&mut text[end..], length);
                // A copy of a fixed length takes no call.
                line[..16].copy_from_slice(&start[..16]);
                if length > 16 {
                    line[..length].copy_from_slice(&start[..length]);
                }
                for column in &batch.columns {
                    line[at] = b',';
                    let room = &mut line[at + 1..];
                    at += 1 + match column {
                        Cells::Ids(ids) => cells::whole(room, ids[row]),
                        Cells::Times(steps) => cells::time(room, batch.clock, steps[row]),
                        Cells::Singles(values) => cells::real(room, values[row]),
                        Cells::Doubles(values) if is_missing(values[row]) => 0,
                        Cells::Doubles(values) => cells::real(room, values[row]),
                    };
                }
                line[at] = b'\n';
                end += at + 1;
            }
        }
        text.truncate(end);
        Self(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::results::spikes;

    #[test]
    fn ids_and_times_of_every_length_print_whole() {
        let (mut batch, mut expected) = (Batch::new(&spikes(), 12, 1.0), String::new());
        for step in (0..20).map(|digits| 10u64.pow(digits)) {
            for id in [0, 7, 10, 1203, 99_999_999, 100_000_000, u32::MAX] {
                batch.row(step).id(id);
                expected += &format!("12,{step},{id}\n");
            }
        }
        assert_eq!(CsvWriter::of_batch(&batch).finish(), expected);
    }

    #[test]
    fn text_is_quoted_as_the_csv_crate_quotes_it() {
        let cells = ["", "a b", "a,b", "say \"a\"", "a\nb", "a\rb", "#µ;'\t", ""];
        let (mut ours, mut theirs) = (CsvWriter::default(), csv::Writer::from_writer(Vec::new()));
        ours.row(&cells);
        theirs.write_record(cells).unwrap();
        assert_eq!(ours.bytes(), theirs.into_inner().unwrap());
    }
}
