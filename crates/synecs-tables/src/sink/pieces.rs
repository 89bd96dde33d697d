//! A file that pieces of bytes are added to and read back from.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

/// Where a piece lies in its file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Place {
    pub start: u64,
    pub length: usize,
}

pub(super) struct Pieces(pub File);

impl Pieces {
    pub fn append(&mut self, bytes: &[u8]) -> io::Result<Place> {
        let (start, length) = (self.0.seek(SeekFrom::End(0))?, bytes.len());
        self.0.write_all(bytes).map(|()| Place { start, length })
    }

    pub fn read(&mut self, place: Place) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; place.length];
        self.0.seek(SeekFrom::Start(place.start))?;
        self.0.read_exact(&mut bytes).map(|()| bytes)
    }
}
