//! The JSON files of a result folder, each of which states its version.

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use synecs_tables::results::VERSION;

use super::ReportError;

/// Parses `text`, the contents of `path`, checking its `version` first.
pub fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, ReportError> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with a `version`")]
    struct Versioned {
        version: u32,
    }
    let locate = |error: serde_json::Error| {
        let message = error.to_string();
        let cause = message
            .rsplit_once(" at line ")
            .map_or(&*message, |(cause, _)| cause);
        ReportError::damaged(path, format!("line {}", error.line()), cause)
    };
    let Versioned { version } = serde_json::from_str(text).map_err(locate)?;
    if version > VERSION {
        let cause = format!("version {version} needs a newer synecs; this one reads {VERSION}");
        return Err(ReportError::damaged(path, "`version`", cause));
    }
    serde_json::from_str(text).map_err(locate)
}
