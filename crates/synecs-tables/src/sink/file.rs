//! A table's file, which takes rows from trials in any order and holds them in the trials' order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::pieces::{Pieces, Place};
use super::{Journal, Sink};
use crate::columns::{Batch, Schema, Table};
use crate::formats::{CsvWriter, Format, ParquetWriter, append_written};

enum Output {
    Csv(File),
    /// The writer, and a table with its columns and no rows.
    Parquet(Box<ParquetWriter>, Table),
}

impl Output {
    fn create(path: &Path, schema: &Schema, format: Format) -> io::Result<Self> {
        let mut file = File::create(path)?;
        if format == Format::Parquet {
            let writer = ParquetWriter::new(file, schema)?;
            return Ok(Self::Parquet(Box::new(writer), Table::new(schema)));
        }
        let mut header = CsvWriter::default();
        header.row(&schema.names());
        file.write_all(header.bytes()).map(|()| Self::Csv(file))
    }

    /// Writes a piece that has waited.
    fn write_piece(&mut self, piece: Piece, bytes: &[u8]) -> io::Result<()> {
        let (writer, mut rows) = match self {
            Self::Csv(file) => return file.write_all(bytes),
            Self::Parquet(writer, empty) => (writer, empty.clone()),
        };
        match piece {
            Piece::Journaled(_) => append_written(&mut rows, bytes)?,
            Piece::Spilled(_) => (rows.append_bytes(bytes)).ok_or(io::ErrorKind::InvalidData)?,
        }
        Ok(writer.write(&rows)?)
    }
}

/// Rows that wait on the disk, so that they take no memory.
#[derive(Clone, Copy)]
enum Piece {
    /// In the journal, as CSV.
    Journaled(Place),
    /// In the spill: as CSV for a CSV file, and as columns for Parquet.
    Spilled(Place),
}

/// The rows of a trial that must wait for an earlier one.
#[derive(Default)]
struct Waiting {
    pieces: Vec<Piece>,
    has_ended: bool,
}

struct Writer {
    output: Output,
    /// The trial whose rows go straight into the file.
    current: u32,
    waiting: BTreeMap<u32, Waiting>,
    /// Holds every row, in a run that has checkpoints.
    journal: Option<Journal>,
    /// A file without a name, while rows wait in it.
    spill: Option<Pieces>,
    /// The rows of each trial so far.
    counts: Vec<u64>,
    /// What went wrong, after which some rows are missing and no others may follow.
    failure: Option<io::Error>,
}

impl Writer {
    fn count(&mut self, trial: u32) -> &mut u64 {
        let length = self.counts.len().max(trial as usize + 1);
        self.counts.resize(length, 0);
        &mut self.counts[trial as usize]
    }

    /// Adds rows to the spill, which lies beside the table at `path`.
    fn spill(&mut self, path: &Path, bytes: &[u8]) -> io::Result<Piece> {
        let folder = path.parent().unwrap_or(Path::new("."));
        let spill = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(Pieces(tempfile::tempfile_in(folder)?)),
        };
        spill.append(bytes).map(Piece::Spilled)
    }

    /// Writes the rows that no longer have to wait.
    fn catch_up(&mut self) -> io::Result<()> {
        while let Some(waiting) = self.waiting.remove(&self.current) {
            for piece in waiting.pieces {
                let bytes = match (piece, &mut self.journal, &mut self.spill) {
                    (Piece::Journaled(place), Some(journal), _) => journal.read(place),
                    (Piece::Spilled(place), _, Some(spill)) => spill.read(place),
                    _ => unreachable!("a file is kept while rows wait in it"),
                };
                self.output.write_piece(piece, &bytes?)?;
            }
            self.current += u32::from(waiting.has_ended);
        }
        self.spill.take_if(|_| self.waiting.is_empty());
        Ok(())
    }
}

/// The sink that writes one recorder's file, as CSV or Parquet.
pub struct TableFile {
    path: PathBuf,
    /// For Parquet, a table with its columns and no rows.
    empty: Option<Table>,
    /// Whether the file or its journal takes CSV.
    needs_text: bool,
    writer: Mutex<Writer>,
}

impl TableFile {
    /// Creates the file, with its header.
    pub fn create(path: &Path, schema: &Schema, format: Format) -> io::Result<Self> {
        let writer = Writer {
            output: Output::create(path, schema, format).map_err(|error| name(path, &error))?,
            current: 0,
            waiting: BTreeMap::new(),
            journal: None,
            spill: None,
            counts: Vec::new(),
            failure: None,
        };
        Ok(Self {
            path: path.into(),
            empty: (format == Format::Parquet).then(|| Table::new(schema)),
            needs_text: format == Format::Csv,
            writer: Mutex::new(writer),
        })
    }

    /// Starts a new file with the rows that a journal has kept, and adds all later ones to that.
    pub fn follow(
        &mut self,
        mut journal: Journal,
        has_ended: &dyn Fn(u32) -> bool,
    ) -> io::Result<()> {
        self.needs_text = true;
        self.with_writer(|writer| {
            for kept in journal.take_kept() {
                *writer.count(kept.trial) = kept.rows;
                let waiting = Waiting {
                    pieces: kept.pieces.into_iter().map(Piece::Journaled).collect(),
                    has_ended: has_ended(kept.trial),
                };
                writer.waiting.insert(kept.trial, waiting);
            }
            writer.journal = Some(journal);
            writer.catch_up()
        })
    }

    /// How many rows a trial has written.
    pub fn rows(&self, trial: u32) -> io::Result<u64> {
        self.with_writer(|writer| Ok(*writer.count(trial)))
    }

    /// Makes sure that the rows so far are on the disk, if there is a journal for them.
    pub fn sync(&self) -> io::Result<()> {
        self.with_writer(|writer| writer.journal.as_ref().map_or(Ok(()), Journal::sync))
    }

    /// Completes the file. Rows that wait for a trial that has not ended are written too.
    pub fn close(&self) -> io::Result<()> {
        self.with_writer(|writer| {
            while let Some(&trial) = writer.waiting.keys().next() {
                writer.current = trial;
                writer.catch_up()?;
            }
            writer.journal = None;
            match &mut writer.output {
                Output::Csv(_) => Ok(()),
                Output::Parquet(parquet, _) => Ok(parquet.close()?),
            }
        })
    }

    fn with_writer<R>(&self, work: impl FnOnce(&mut Writer) -> io::Result<R>) -> io::Result<R> {
        let mut writer = self
            .writer
            .lock()
            .expect("no thread panics while it holds the lock");
        if let Some(error) = &writer.failure {
            return Err(name(&self.path, error));
        }
        work(&mut writer).map_err(|error| name(&self.path, writer.failure.insert(error)))
    }
}

impl Sink for TableFile {
    fn write(&self, batch: &Batch) -> io::Result<()> {
        // Each trial's thread converts its own rows, before it takes the lock.
        let csv = self.needs_text.then(|| CsvWriter::of_batch(batch));
        let (text, trial) = (
            csv.as_ref().map_or(&[][..], CsvWriter::bytes),
            batch.trial(),
        );
        let mut columns = self.empty.clone();
        columns.iter_mut().for_each(|table| table.append(batch));
        self.with_writer(|writer| {
            let first = *writer.count(trial);
            let rows = first..first + batch.len() as u64;
            *writer.count(trial) = rows.end;
            let journaled = match &mut writer.journal {
                Some(journal) => Some(journal.append(trial, rows, text)?),
                None => None,
            };
            if trial == writer.current {
                return match (&mut writer.output, &columns) {
                    (Output::Parquet(parquet, _), Some(columns)) => Ok(parquet.write(columns)?),
                    (Output::Csv(file), _) => file.write_all(text),
                    _ => unreachable!("Parquet is given columns"),
                };
            }
            let piece = match (&columns, journaled) {
                (Some(columns), _) => writer.spill(&self.path, &columns.to_bytes())?,
                (None, Some(place)) => Piece::Journaled(place),
                (None, None) => writer.spill(&self.path, text)?,
            };
            writer.waiting.entry(trial).or_default().pieces.push(piece);
            Ok(())
        })
    }

    /// Lets the rows of the next trials follow.
    fn end_trial(&self, trial: u32) -> io::Result<()> {
        self.with_writer(|writer| {
            writer.waiting.entry(trial).or_default().has_ended = true;
            writer.catch_up()
        })
    }
}

fn name(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot write {}: {error}", path.display()),
    )
}
