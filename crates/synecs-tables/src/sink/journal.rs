//! A table's rows as CSV, in pieces that each say whose they are.
//!
//! A table that was cut off is no safe place to go on from: Parquet lacks its footer, and the rows
//! of later trials are still waiting. So a run with checkpoints writes every row here too, and a
//! resumed run writes its tables anew from the rows that the checkpoint counts.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::ops::Range;

use super::pieces::{Pieces, Place};
use crate::formats::{CsvWriter, Format, ParquetReader};

/// A finished table is copied in pieces of about this many bytes.
const PIECE: usize = 1 << 16;

/// The XXH64 of some bytes. A fuzzer could never match one, so it is given none.
pub fn checksum(bytes: &[u8]) -> u64 {
    if cfg!(fuzzing) {
        return 0;
    }
    twox_hash::XxHash64::oneshot(0, bytes)
}

/// What comes before a piece's text: these fields, little-endian, and then their own checksum.
struct Head {
    trial: u32,
    rows: Range<u64>,
    length: u64,
    checksum: u64,
}

impl Head {
    const SIZE: usize = 4 + 5 * 8;

    fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.trial.to_le_bytes().to_vec();
        let words = [self.rows.start, self.rows.end, self.length, self.checksum];
        bytes.extend(words.into_iter().flat_map(u64::to_le_bytes));
        bytes.extend(checksum(&bytes).to_le_bytes());
        bytes
    }

    fn read(bytes: &[u8; Self::SIZE]) -> Option<Self> {
        let (trial, words) = bytes.split_first_chunk()?;
        let word = |place: usize| u64::from_le_bytes(words.as_chunks().0[place]);
        (word(4) == checksum(&bytes[..Self::SIZE - 8])).then(|| Self {
            trial: u32::from_le_bytes(*trial),
            rows: word(0)..word(1),
            length: word(2),
            checksum: word(3),
        })
    }
}

struct Piece {
    rows: Range<u64>,
    place: Place,
}

/// The rows of a trial that a checkpoint counts.
pub(super) struct Kept {
    pub trial: u32,
    pub rows: u64,
    pub pieces: Vec<Place>,
}

/// Why a journal cannot be used.
#[derive(Debug)]
pub enum JournalError {
    /// It cannot be read or written.
    Io(io::Error),
    /// It lacks rows of this trial.
    MissingRows(u32),
}

impl From<io::Error> for JournalError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

/// A file that pieces of rows are appended to.
pub struct Journal {
    file: Pieces,
    kept: Vec<Kept>,
}

impl Journal {
    fn new(file: File) -> Self {
        Self {
            file: Pieces(file),
            kept: Vec::new(),
        }
    }

    /// Takes up a file that can be read and written. It must hold so many rows of each of some
    /// trials, and may be empty if there are none.
    pub fn open(file: File, counts: &BTreeMap<u32, u64>) -> Result<Self, JournalError> {
        let mut journal = Self::new(file);
        let (mut trials, end) = journal.scan()?;
        for (&trial, &count) in counts {
            let mut pieces = trials.remove(&trial).unwrap_or_default();
            cut(&mut pieces, count);
            let (mut kept, mut next) = (Vec::new(), 0);
            for (at, piece) in pieces.iter().enumerate() {
                let until = pieces.get(at + 1).map_or(count, |later| later.rows.start);
                if piece.rows.start != next || piece.rows.end < until {
                    break;
                }
                let mut place = piece.place;
                if until < piece.rows.end {
                    let text = journal.read(place)?;
                    let rows = text.split_inclusive(|&byte| byte == b'\n');
                    place.length = rows.take((until - next) as usize).map(<[u8]>::len).sum();
                }
                kept.push(place);
                next = until;
            }
            if next < count {
                return Err(JournalError::MissingRows(trial));
            }
            journal.kept.push(Kept {
                trial,
                rows: count,
                pieces: kept,
            });
        }
        journal.file.0.set_len(end)?;
        Ok(journal)
    }

    /// Each trial's pieces, up to the first that is not whole, and where that starts. A piece
    /// replaces the rows from its first on: they were written after a checkpoint, and again.
    fn scan(&self) -> io::Result<(BTreeMap<u32, Vec<Piece>>, u64)> {
        let (size, mut reader) = (self.file.0.metadata()?.len(), BufReader::new(&self.file.0));
        let (mut trials, mut end) = (BTreeMap::<u32, Vec<Piece>>::new(), 0);
        let (mut bytes, mut text) = ([0; Head::SIZE], Vec::new());
        while let Some(room) = size.checked_sub(end + Head::SIZE as u64) {
            reader.read_exact(&mut bytes)?;
            let Some(head) = Head::read(&bytes).filter(|head| head.length <= room) else {
                break;
            };
            text.resize(head.length as usize, 0);
            reader.read_exact(&mut text)?;
            if checksum(&text) != head.checksum {
                break;
            }
            let (start, length) = (end + Head::SIZE as u64, text.len());
            let pieces = trials.entry(head.trial).or_default();
            cut(pieces, head.rows.start);
            pieces.push(Piece {
                rows: head.rows,
                place: Place { start, length },
            });
            end = start + head.length;
        }
        Ok((trials, end))
    }

    /// Writes the journal of a table that was closed into an empty file, and gives that back.
    pub fn copy_table(table: File, format: Format, to: File) -> io::Result<File> {
        let mut journal = Self::new(to);
        let (mut trial, mut rows, mut text) = (0, 0..0, Vec::new());
        let mut add = |row: &[u8]| {
            let first_cell = row.split(|&byte| byte == b',').next().unwrap_or_default();
            let own = String::from_utf8_lossy(first_cell).parse();
            let own = own.map_err(|_| io::Error::other("a row does not start with its trial"))?;
            if own != trial || text.len() >= PIECE {
                journal.append(trial, rows.clone(), &std::mem::take(&mut text))?;
                rows = if own == trial {
                    rows.end..rows.end
                } else {
                    0..0
                };
            }
            (trial, rows.end) = (own, rows.end + 1);
            text.extend_from_slice(row);
            Ok(())
        };
        match format {
            Format::Csv => rows_of_csv(table, &mut add),
            Format::Parquet => rows_of_parquet(table, &mut add),
        }?;
        journal.append(trial, rows, &text)?;
        Ok(journal.file.0)
    }

    /// The rows that [`Self::open`] was asked for.
    pub(super) fn take_kept(&mut self) -> Vec<Kept> {
        std::mem::take(&mut self.kept)
    }

    /// Adds some of a trial's rows, and gives the place of their text.
    pub(super) fn append(
        &mut self,
        trial: u32,
        rows: Range<u64>,
        text: &[u8],
    ) -> io::Result<Place> {
        let head = Head {
            trial,
            rows,
            length: text.len() as u64,
            checksum: checksum(text),
        };
        self.file.append(&head.to_bytes())?;
        self.file.append(text)
    }

    pub(super) fn read(&mut self, place: Place) -> io::Result<Vec<u8>> {
        self.file.read(place)
    }

    pub(super) fn sync(&self) -> io::Result<()> {
        self.file.0.sync_data()
    }
}

/// Drops the pieces that start at or after a row.
fn cut(pieces: &mut Vec<Piece>, row: u64) {
    pieces.truncate(pieces.partition_point(|piece| piece.rows.start < row));
}

/// Shows each line of a CSV file after its header.
fn rows_of_csv(file: File, visit: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let (mut reader, mut line) = (BufReader::new(file), Vec::new());
    reader.skip_until(b'\n')?;
    while reader.read_until(b'\n', &mut line)? > 0 {
        visit(&line)?;
        line.clear();
    }
    Ok(())
}

/// Shows each row of a Parquet file as a line of CSV with the same numbers.
fn rows_of_parquet(file: File, visit: &mut dyn FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let (table, mut line) = (ParquetReader::open(file), CsvWriter::default());
    let table = table.map_err(io::Error::other)?;
    let mut add = |row: &[f64]| {
        let visited = visit(line.only_numbers(row));
        visited.map(|()| true).map_err(|error| error.to_string())
    };
    let rows = table.rows(&table.plain_columns(), &mut add);
    rows.map_err(|(row, cause)| io::Error::other(format!("{cause}, at row {row}")))
}
