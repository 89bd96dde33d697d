//! Places in a source text.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(PartialEq)]
pub(crate) struct Source {
    pub name: String,
    pub text: String,
    folder: PathBuf,
    /// Whether the text was written from serde's data, which is what its author would change.
    pub is_data: bool,
}

/// A stretch of a file, or of a text given on the command line.
#[derive(Clone)]
pub struct Span {
    pub(crate) source: Arc<Source>,
    pub(crate) range: Range<usize>,
}

impl Span {
    /// The whole of a new source.
    pub fn whole(name: &str, text: String, folder: &Path) -> Self {
        Self::of(Source {
            name: name.into(),
            text,
            folder: folder.into(),
            is_data: false,
        })
    }

    /// The whole of a text that was written from serde's data.
    pub(crate) fn of_data(text: String, folder: &Path) -> Self {
        Self::of(Source {
            name: "data".into(),
            text,
            folder: folder.into(),
            is_data: true,
        })
    }

    fn of(source: Source) -> Self {
        Self {
            range: 0..source.text.len(),
            source: Arc::new(source),
        }
    }

    /// A text that comes from no file, such as a flag's value. Its folder is the working directory.
    pub fn synthetic(origin: &str, text: &str) -> Self {
        Self::whole(origin, text.to_owned(), Path::new(""))
    }

    /// The folder of the file, from which relative paths start.
    pub fn folder(&self) -> &Path {
        &self.source.folder
    }

    /// The text as it was written.
    pub fn text(&self) -> &str {
        &self.source.text[self.range.clone()]
    }

    /// The name of the file, or the origin of a synthetic text.
    pub fn origin(&self) -> &str {
        &self.source.name
    }

    /// The line on which the span starts, counted from 1.
    pub fn line(&self) -> usize {
        1 + self.source.text[..self.range.start].matches('\n').count()
    }

    /// A part, given in bytes from the start of this span.
    pub fn part(&self, range: Range<usize>) -> Self {
        let start = self.range.start;
        Self {
            source: self.source.clone(),
            range: start + range.start..start + range.end,
        }
    }

    /// The place of `content[range]`, where this span is a literal that spells `content`.
    /// It is the whole literal when escapes hide the place.
    pub fn inside(&self, content: &str, range: Range<usize>) -> Self {
        match self.text().rfind(content) {
            Some(start) if !range.is_empty() => self.part(start + range.start..start + range.end),
            _ => self.clone(),
        }
    }
}

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        self.range == other.range
            && (Arc::ptr_eq(&self.source, &other.source) || self.source == other.source)
    }
}

impl Eq for Span {}

impl Hash for Span {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.range.hash(state);
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}[{:?}]", self.origin(), self.range)
    }
}
