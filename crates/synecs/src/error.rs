//! What can go wrong.

use std::path::Path;

use synecs_analysis::checkpoint::Unreadable;
use synecs_core::ErrorKind;
use synecs_scene::{Diagnostic, Diagnostics};

/// Why a scene could not be loaded or run. It prints as the command line shows it.
#[derive(Debug, thiserror::Error)]
#[error("{faults}")]
pub struct Error {
    pub(crate) faults: Diagnostics,
    kind: ErrorKind,
    is_bad_input: bool,
}

impl Error {
    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// Whether the scene, its files or the options are at fault, so that nothing has run.
    pub fn is_bad_input(&self) -> bool {
        self.is_bad_input
    }

    /// A failure to write results, or to read them back.
    pub(crate) fn failed(cause: impl ToString) -> Self {
        ErrorKind::Io.because(cause).into()
    }

    /// An error of the engine once a run has begun, which is too late to count as bad input.
    pub(crate) fn while_running(error: synecs_core::Error) -> Self {
        Self {
            is_bad_input: false,
            ..error.into()
        }
    }

    /// Gives the error another kind.
    pub(crate) fn of_kind(self, kind: ErrorKind) -> Self {
        Self { kind, ..self }
    }

    /// Its messages on one line.
    pub(crate) fn cause(&self) -> String {
        let messages: Vec<_> = self.faults.iter().map(|fault| fault.message()).collect();
        messages.join("; ")
    }

    pub(crate) fn cannot_write(path: &Path, error: &std::io::Error) -> Self {
        Self::failed(format!("cannot write {}: {error}", path.display()))
    }
}

impl From<Diagnostics> for Error {
    fn from(faults: Diagnostics) -> Self {
        Self {
            faults,
            kind: ErrorKind::BadInput,
            is_bad_input: true,
        }
    }
}

impl From<Unreadable> for Error {
    fn from(cause: Unreadable) -> Self {
        Self::from(Diagnostic::error(cause.to_string())).of_kind(ErrorKind::Checkpoint)
    }
}

impl From<synecs_core::Error> for Error {
    fn from(error: synecs_core::Error) -> Self {
        let (faults, kind) = (Diagnostic::error(error.to_string()).into(), error.kind());
        Self {
            faults,
            kind,
            is_bad_input: kind == ErrorKind::BadInput,
        }
    }
}

impl From<Diagnostic> for Error {
    fn from(fault: Diagnostic) -> Self {
        Diagnostics::from(fault).into()
    }
}
