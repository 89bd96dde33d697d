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
        // The tables that have the most rows get loops that need not ask for each cell's kind.
        Self(match &batch.columns[..] {
            [Cells::Ids(ids)] => lines(batch, |line, row| line.add(cells::whole, ids[row])),
            [Cells::Ids(ids), Cells::Singles(values)] => lines(batch, |line, row| {
                line.add(cells::whole, ids[row]);
                line.add(cells::single, values[row]);
            }),
            [Cells::Ids(pre), Cells::Ids(post), Cells::Singles(values)] => {
                lines(batch, |line, row| {
                    line.add(cells::whole, pre[row]);
                    line.add(cells::whole, post[row]);
                    line.add(cells::single, values[row]);
                })
            }
            columns => lines(batch, |line, row| {
                for column in columns {
                    match column {
                        Cells::Ids(ids) => line.add(cells::whole, ids[row]),
                        Cells::Times(steps) => line.add(
                            |room, steps| cells::time(room, batch.clock, steps),
                            steps[row],
                        ),
                        Cells::Singles(values) => line.add(cells::single, values[row]),
                        Cells::Doubles(values) if is_missing(values[row]) => {
                            line.add(|_, ()| 0, ())
                        }
                        Cells::Doubles(values) => line.add(cells::double, values[row]),
                    }
                }
            }),
        })
    }
}

/// A line while it is printed, with room for its longest text.
struct Line<'a> {
    room: &'a mut [u8],
    length: usize,
}

impl Line<'_> {
    /// Adds a comma and a cell.
    #[inline(always)]
    fn add<T>(&mut self, print: impl FnOnce(&mut [u8], T) -> usize, value: T) {
        let room = &mut self.room[self.length..][..LONGEST_CELL];
        room[0] = b',';
        self.length += 1 + print(&mut room[1..], value);
    }
}

/// The lines of a batch. Each starts with its trial and time, and `fill` adds the other cells.
fn lines(batch: &Batch, fill: impl Fn(&mut Line<'_>, usize)) -> Vec<u8> {
    let longest_row = LONGEST_CELL * (2 + batch.columns.len());
    let mut text = vec![0; 8 * (1 + batch.columns.len()) * batch.len() + longest_row];
    let (mut start, mut end) = ([0; 2 * LONGEST_CELL], 0);
    let after_trial = cells::whole(&mut start, batch.trial()) + 1;
    start[after_trial - 1] = b',';
    for (step, rows) in batch.steps() {
        let length = after_trial + cells::time(&mut start[after_trial..], batch.clock, step);
        for row in rows {
            if text.len() - end < longest_row {
                text.resize(text.len() * 3 / 2 + longest_row, 0);
            }
            let room = &mut text[end..];
            // A copy of a fixed length takes no call.
            room[..16].copy_from_slice(&start[..16]);
            if length > 16 {
                room[..length].copy_from_slice(&start[..length]);
            }
            let mut line = Line { room, length };
            fill(&mut line, row);
            line.room[line.length] = b'\n';
            end += line.length + 1;
        }
    }
    text.truncate(end);
    text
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
