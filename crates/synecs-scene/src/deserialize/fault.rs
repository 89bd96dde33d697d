//! The error that serde carries up to the value that it is reported at.

use std::fmt;

#[derive(Debug)]
pub(super) enum Fault {
    /// The reader has it already.
    Reported,
    /// A struct lacks this field.
    Missing(&'static str),
    /// What a `Deserialize` says of a value.
    Refused(String),
}

impl serde::de::Error for Fault {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::Refused(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Self::Missing(field)
    }

    fn duplicate_field(field: &'static str) -> Self {
        Self::Refused(format!("the field `{field}` is given twice"))
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Reported => f.write_str("a value is in error"),
            Self::Missing(field) => write!(f, "the field `{field}` is missing"),
            Self::Refused(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Fault {}
