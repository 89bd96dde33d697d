//! A table's file, which takes rows from trials in any order and holds them in the trials' order.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::parquet::ParquetTable;

/// The format of recorders' tables.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// Text.
    Csv,
    /// Compressed columns, with their units in the metadata.
    Parquet,
}

enum Sink {
    Csv(File),
    Parquet(Box<ParquetTable>),
}

impl Sink {
    fn write_all(&mut self, rows: &[u8]) -> io::Result<()> {
        match self {
            Self::Csv(file) => file.write_all(rows),
            Self::Parquet(table) => table.write(rows),
        }
    }
}

/// The pieces of a trial that must wait for an earlier one.
#[derive(Default)]
struct Waiting {
    /// Each one's place and length in the spool.
    pieces: Vec<(u64, usize)>,
    is_finished: bool,
}

struct Writer {
    file: Sink,
    /// The trial whose rows go straight into the file.
    current: u32,
    waiting: BTreeMap<u32, Waiting>,
    /// A nameless file beside the table, so that waiting rows take no memory.
    spool: Option<File>,
}

/// The file of one recorder.
pub struct TableFile {
    path: PathBuf,
    writer: Mutex<Writer>,
}

impl TableFile {
    /// Creates the file, with its header.
    pub fn create(path: &Path, columns: &[String], format: Format) -> io::Result<Self> {
        let sink = File::create(path).and_then(|mut file| match format {
            Format::Csv => file
                .write_all(format!("{}\n", columns.join(",")).as_bytes())
                .map(|()| Sink::Csv(file)),
            Format::Parquet => Ok(Sink::Parquet(Box::new(ParquetTable::new(file, columns)?))),
        });
        let writer = Writer {
            file: sink.map_err(|error| name(path, &error))?,
            current: 0,
            waiting: BTreeMap::new(),
            spool: None,
        };
        Ok(Self {
            path: path.into(),
            writer: Mutex::new(writer),
        })
    }

    /// Completes the file, after the last trial.
    pub fn close(&self) -> io::Result<()> {
        self.with_writer(|writer| match &mut writer.file {
            Sink::Csv(_) => Ok(()),
            Sink::Parquet(table) => Ok(table.close()?),
        })
    }

    fn with_writer(&self, work: impl FnOnce(&mut Writer) -> io::Result<()>) -> io::Result<()> {
        work(
            &mut self
                .writer
                .lock()
                .expect("no thread panics while it holds the lock"),
        )
        .map_err(|error| name(&self.path, &error))
    }

    /// Adds whole rows of a trial.
    pub(super) fn write(&self, trial: u32, rows: &[u8]) -> io::Result<()> {
        self.with_writer(|writer| {
            if trial == writer.current {
                return writer.file.write_all(rows);
            }
            let spool = match &mut writer.spool {
                Some(spool) => spool,
                none => none.insert(tempfile::tempfile_in(
                    self.path.parent().unwrap_or(Path::new(".")),
                )?),
            };
            let place = spool.seek(SeekFrom::End(0))?;
            writer
                .waiting
                .entry(trial)
                .or_default()
                .pieces
                .push((place, rows.len()));
            spool.write_all(rows)
        })
    }

    /// Notes that a trial has no more rows, which lets the next ones follow.
    pub(super) fn finish(&self, trial: u32) -> io::Result<()> {
        self.with_writer(|writer| {
            writer.waiting.entry(trial).or_default().is_finished = true;
            let mut piece = Vec::new();
            while let Some(waiting) = writer.waiting.remove(&writer.current) {
                for (place, length) in waiting.pieces {
                    let spool = writer
                        .spool
                        .as_mut()
                        .expect("a waiting piece is in the spool");
                    piece.resize(length, 0);
                    spool.seek(SeekFrom::Start(place))?;
                    spool.read_exact(&mut piece)?;
                    writer.file.write_all(&piece)?;
                }
                writer.current += u32::from(waiting.is_finished);
            }
            writer.spool.take_if(|_| writer.waiting.is_empty());
            Ok(())
        })
    }
}

fn name(path: &Path, error: &io::Error) -> io::Error {
    io::Error::new(
        error.kind(),
        format!("cannot write {}: {error}", path.display()),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_end_up_in_the_order_of_their_trials() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("table.csv");
        let table = TableFile::create(&path, &["a".into(), "b".into()], Format::Csv).unwrap();
        let write = |trial, row: &str| table.write(trial, row.as_bytes()).unwrap();
        write(2, "2,0\n");
        write(1, "1,0\n");
        write(0, "0,0\n");
        table.finish(2).unwrap();
        table.finish(0).unwrap();
        write(1, "1,1\n");
        table.finish(1).unwrap();
        assert_eq!(
            std::fs::read_to_string(&path).unwrap(),
            "a,b\n0,0\n1,0\n1,1\n2,0\n"
        );
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }
}
