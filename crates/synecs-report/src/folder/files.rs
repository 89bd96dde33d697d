//! Reading and writing whole files, and keeping users' names from steering paths.

use std::collections::HashSet;
use std::fs;
use std::path::{Component, Path, PathBuf};

use super::ReportError;

pub fn read_text(path: &Path) -> Result<String, ReportError> {
    let bytes = fs::read(path).map_err(|cause| ReportError::read(path, cause))?;
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes);
    str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
        let line = bytes[..error.valid_up_to()]
            .split(|&byte| byte == b'\n')
            .count();
        ReportError::damaged(path, format!("line {line}"), "the text is not UTF-8")
    })
}

/// Writes under a temporary name and renames, so that nobody sees half a file.
pub fn replace(path: &Path, text: &str) -> Result<(), ReportError> {
    let temporary = path.with_extension(format!("{}.tmp", std::process::id()));
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::write(&temporary, text))
        .and_then(|()| fs::rename(&temporary, path))
        .map_err(|cause| {
            // The failure to report is the first; there may be nothing to remove.
            let _ = fs::remove_file(&temporary);
            ReportError::Write {
                path: path.into(),
                cause,
            }
        })
}

/// Joins `relative`, which stands under `key` in the file `named_in`, to that file's folder.
pub fn beside(named_in: &Path, key: &str, relative: &str) -> Result<PathBuf, ReportError> {
    let plain = |part| matches!(part, Component::Normal(_));
    if relative.is_empty() || !Path::new(relative).components().all(plain) {
        let cause = format!("`{relative}` is not a path inside the result folder");
        return Err(ReportError::damaged(named_in, format!("`{key}`"), cause));
    }
    Ok(named_in.with_file_name(relative))
}

/// Hands out distinct figure file names that are safe on every system and in a link.
#[derive(Default)]
pub struct FileNames(HashSet<String>);

impl FileNames {
    pub fn claim(&mut self, name: &str) -> String {
        let lower = name.to_lowercase();
        let words = lower.split(|c: char| !(c.is_ascii_alphanumeric() || c == '_'));
        let mut stem = words
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join("-");
        stem.truncate(80);
        let device = stem.trim_end_matches(|c: char| c.is_ascii_digit());
        if stem.is_empty() {
            stem = "figure".into();
        } else if ["con", "prn", "aux", "nul", "com", "lpt"].contains(&device) {
            stem += "-figure";
        }
        let mut file = format!("{stem}.svg");
        let mut copy = 1;
        while !self.0.insert(file.clone()) {
            copy += 1;
            file = format!("{stem}-{copy}.svg");
        }
        file
    }
}
