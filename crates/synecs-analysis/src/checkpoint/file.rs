//! One checkpoint file: a signature and a version, blocks, a record that lists them, and its place.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use synecs_core::{Saved, load_new, saved};
use synecs_tables::checksum;

use super::Unreadable;

const SIGNATURE: &[u8] = b"synecs checkpoint\n";
/// The version of the format. Whatever changes the bytes of a released one needs the next.
const VERSION: u32 = 1;
const HEAD: usize = SIGNATURE.len() + size_of::<u32>();
const PLACE: u64 = 24;

/// Where a file is written until it is whole.
pub(super) fn partial(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    path.with_file_name(format!("partial-{name}"))
}

/// Gives a [`partial`] file its name, so that it outlasts a loss of power.
pub(super) fn commit(file: &File, path: &Path) -> io::Result<()> {
    file.sync_data()?;
    fs::rename(partial(path), path)?;
    // Not every system can open or sync a folder.
    drop(File::open(path.with_file_name("")).and_then(|folder| folder.sync_all()));
    Ok(())
}

/// Where a block lies in its file.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    start: u64,
    length: u64,
    checksum: u64,
}
saved!(Place {
    start,
    length,
    checksum
});

/// A file while it is written. If it is dropped unfinished, nothing is left of it.
pub(super) struct Writer {
    path: PathBuf,
    file: BufWriter<File>,
    length: u64,
}

impl Writer {
    pub fn create(path: &Path) -> io::Result<Self> {
        fs::create_dir_all(path.with_file_name(""))?;
        let mut writer = Self {
            path: path.into(),
            file: BufWriter::new(File::create(partial(path))?),
            length: 0,
        };
        writer.add(&[SIGNATURE, &VERSION.to_saved()].concat())?;
        Ok(writer)
    }

    pub fn add(&mut self, bytes: &[u8]) -> io::Result<Place> {
        let (start, length) = (self.length, bytes.len() as u64);
        self.file.write_all(bytes)?;
        self.length += length;
        Ok(Place {
            start,
            length,
            checksum: checksum(bytes),
        })
    }

    pub fn finish(mut self, record: &impl Saved) -> io::Result<()> {
        let place = self.add(&record.to_saved())?;
        self.add(&place.to_saved())?;
        self.file.flush()?;
        commit(self.file.get_ref(), &self.path)
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        drop(fs::remove_file(partial(&self.path)));
    }
}

pub(super) struct Reader {
    path: PathBuf,
    file: File,
    length: u64,
}

impl Reader {
    pub fn open(path: &Path) -> Result<Self, Unreadable> {
        let file = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
        let (length, file) = file.map_err(|error| Unreadable::failed(path, &error))?;
        let mut reader = Self {
            path: path.into(),
            file,
            length,
        };
        let head = reader.bytes(0, HEAD as u64)?;
        match head
            .strip_prefix(SIGNATURE)
            .and_then(|mut rest| load_new(&mut rest))
        {
            Some(VERSION) => Ok(reader),
            Some(newer @ 1..) => Err(Unreadable(format!(
                "the checkpoint {} has version {newer}, but this synecs reads only up to {VERSION}: upgrade it",
                path.display()
            ))),
            _ => Err(reader.damaged("it does not start as a checkpoint does")),
        }
    }

    pub fn damaged(&self, how: &str) -> Unreadable {
        Unreadable::damaged(&self.path, how)
    }

    fn bytes(&mut self, start: u64, length: u64) -> Result<Vec<u8>, Unreadable> {
        if start.saturating_add(length) > self.length {
            return Err(self.damaged("it is cut short"));
        }
        let mut bytes = vec![0; length as usize];
        (self.file.seek(SeekFrom::Start(start)))
            .and_then(|_| self.file.read_exact(&mut bytes))
            .map_err(|error| Unreadable::failed(&self.path, &error))?;
        Ok(bytes)
    }

    pub fn block(&mut self, place: Place) -> Result<Vec<u8>, Unreadable> {
        let bytes = self.bytes(place.start, place.length)?;
        if checksum(&bytes) != place.checksum {
            return Err(self.damaged("its checksum does not match"));
        }
        Ok(bytes)
    }

    pub fn record<T: Saved + Default>(&mut self) -> Result<T, Unreadable> {
        let last = self.bytes(self.length.saturating_sub(PLACE), PLACE)?;
        let bytes = self.block(load_new(&mut &last[..]).unwrap_or_default())?;
        let mut record = T::default();
        match record.load_all(&bytes) {
            Some(()) => Ok(record),
            None => Err(self.damaged("its list of contents cannot be read")),
        }
    }
}

/// Writes a file that has no blocks.
pub fn write_record(path: &Path, record: &impl Saved) -> io::Result<()> {
    Writer::create(path)?.finish(record)
}

/// Reads a file that [`write_record`] wrote.
pub fn read_record<T: Saved + Default>(path: &Path) -> Result<T, Unreadable> {
    Reader::open(path)?.record()
}
