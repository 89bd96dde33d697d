//! What can go wrong with a result folder.

use std::path::{Path, PathBuf};

use synecs_tables::ReadError;

/// Why a report could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReportError {
    /// A file is missing or unreadable.
    #[error("cannot read {}: {cause}", path.display())]
    #[non_exhaustive]
    Read {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// A file does not hold what it should.
    #[error("{}, {place}: {cause}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where in the file, such as `line 12`.
        place: String,
        /// What is wrong there.
        cause: String,
    },
    /// A file could not be written.
    #[error("cannot write {}: {cause}", path.display())]
    #[non_exhaustive]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
}

impl ReportError {
    pub(crate) fn read(path: &Path, cause: std::io::Error) -> Self {
        Self::Read {
            path: path.into(),
            cause,
        }
    }

    pub(crate) fn of_table(path: &Path, error: ReadError) -> Self {
        match error {
            ReadError::Io(cause) => Self::read(path, cause),
            ReadError::Damaged { place, cause } => Self::damaged(path, place, cause),
        }
    }

    pub(crate) fn damaged(path: &Path, place: impl ToString, cause: impl ToString) -> Self {
        Self::Damaged {
            path: path.into(),
            place: place.to_string(),
            cause: cause.to_string(),
        }
    }
}
