//! What can go wrong while a network is built or run.

use crate::saved::{Saved, load_new};

/// The kind of an error, for a program that reacts to some and passes others on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scene, a file that it reads, or an argument is at fault.
    #[default]
    BadInput,
    /// The network needs more memory, entities or threads than there are.
    TooLarge,
    /// A checkpoint or snapshot is damaged, or is of another scene.
    Checkpoint,
    /// A file cannot be written or read back.
    Io,
    /// The trial cannot go on: a value is NaN or infinite, or a rule has failed.
    Stopped,
    /// A program has replaced the lent world, or has changed which entities the network has.
    World,
    /// A model or rule does not keep its contract with the engine.
    Mechanism,
}

impl ErrorKind {
    const ALL: [Self; 7] = [
        Self::BadInput,
        Self::TooLarge,
        Self::Checkpoint,
        Self::Io,
        Self::Stopped,
        Self::World,
        Self::Mechanism,
    ];

    /// An error of this kind.
    #[doc(hidden)]
    pub fn because(self, cause: impl ToString) -> Error {
        Error {
            kind: self,
            cause: cause.to_string(),
        }
    }
}

impl Saved for ErrorKind {
    fn save(&self, bytes: &mut Vec<u8>) {
        (*self as u8).save(bytes);
    }

    fn load(&mut self, bytes: &mut &[u8]) -> Option<()> {
        *self = *Self::ALL.get(usize::from(load_new::<u8>(bytes)?))?;
        Some(())
    }
}

/// Why a network cannot be built, or cannot go on.
#[derive(Clone, Debug, Default, thiserror::Error)]
#[error("{cause}")]
pub struct Error {
    kind: ErrorKind,
    cause: String,
}
crate::saved!(Error { kind, cause });

impl Error {
    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The same error, with words before its cause that say where it happened.
    #[must_use]
    pub fn after(self, place: impl std::fmt::Display) -> Self {
        self.kind.because(format!("{place} {}", self.cause))
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        ErrorKind::Io.because(error)
    }
}
