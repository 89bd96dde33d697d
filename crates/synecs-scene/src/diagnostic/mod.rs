//! Errors and warnings about what a user wrote.

mod render;
mod span;

use std::collections::HashSet;
use std::fmt;

pub use span::Span;

/// How many diagnostics are rendered, and how many names a help text lists.
const MOST_SHOWN: usize = 20;

/// One error or warning, with its place and a hint.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    is_error: bool,
    message: String,
    span: Option<Span>,
    help: Option<String>,
}

impl Diagnostic {
    /// A fault that stops the scene from running.
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            is_error: true,
            message: message.into(),
            span: None,
            help: None,
        }
    }

    /// Something that runs, but may not be what was meant.
    pub fn warning(message: impl Into<String>) -> Self {
        Self {
            is_error: false,
            ..Self::error(message)
        }
    }

    /// Underlines this place.
    #[must_use]
    pub fn at(mut self, span: &Span) -> Self {
        self.span = Some(span.clone());
        self
    }

    /// Says how to fix it.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Offers the candidate nearest to a misspelt `name`, or lists them when none is near.
    #[must_use]
    pub fn suggest(
        self,
        name: &str,
        candidates: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let owned: Vec<_> = candidates.into_iter().collect();
        let names: Vec<&str> = owned.iter().map(AsRef::as_ref).collect();
        match nearest(name, names.iter().copied()) {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None if names.is_empty() => self,
            None => self.help(format!("the choices are {}", listed(&names))),
        }
    }

    /// Whether this is an error and not a warning.
    pub fn is_error(&self) -> bool {
        self.is_error
    }

    /// What is wrong.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// The place that is underlined.
    pub fn span(&self) -> Option<&Span> {
        self.span.as_ref()
    }

    /// The hint.
    pub fn help_text(&self) -> Option<&str> {
        self.help.as_deref()
    }
}

/// The candidate that `name` most likely misspells or shortens, in any letter case.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let lower = shortened(name).to_lowercase();
    let length = lower.chars().count();
    let scored = candidates.into_iter().filter_map(|candidate| {
        let other = shortened(candidate).to_lowercase();
        let distance = strsim::osa_distance(&lower, &other);
        let other_length = other.chars().count();
        let contained =
            length.min(other_length) >= 3 && (other.contains(&lower) || lower.contains(&other));
        (contained || distance * 3 <= length.max(other_length)).then_some((distance, candidate))
    });
    scored
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// Names in backticks, separated by commas.
pub fn listed(names: &[&str]) -> String {
    let shown: Vec<_> = names
        .iter()
        .take(2 * MOST_SHOWN)
        .map(|name| format!("`{}`", shortened(name)))
        .collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// A user's text, cut to a length that suits a message.
pub fn shortened(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}

/// Errors and warnings in the order they were found, each kept once.
#[derive(Clone, Default)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    seen: HashSet<Diagnostic>,
}

impl Diagnostics {
    /// Adds one, unless an identical one is there.
    pub fn push(&mut self, diagnostic: Diagnostic) {
        if self.seen.insert(diagnostic.clone()) {
            self.list.push(diagnostic);
        }
    }

    /// Adds all of `other`.
    pub fn extend(&mut self, other: Diagnostics) {
        for diagnostic in other.list {
            self.push(diagnostic);
        }
    }

    /// Whether any is an error.
    pub fn has_errors(&self) -> bool {
        self.iter().any(Diagnostic::is_error)
    }

    /// Whether there is neither an error nor a warning.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Each in the order it was found.
    pub fn iter(&self) -> std::slice::Iter<'_, Diagnostic> {
        self.list.iter()
    }

    /// The text for a terminal: the first twenty, errors before warnings, and a count of the rest.
    pub fn render(&self, color: bool) -> String {
        let errors = self.iter().filter(|d| d.is_error);
        let warnings = self.iter().filter(|d| !d.is_error);
        let mut blocks: Vec<_> = errors
            .chain(warnings)
            .take(MOST_SHOWN)
            .map(|d| render::render(d, color))
            .collect();
        if self.len() > MOST_SHOWN {
            blocks.push(format!("… and {} more\n", self.len() - MOST_SHOWN));
        }
        blocks.join("\n")
    }

    /// `value` if there is no error.
    pub(crate) fn or_value<T>(self, value: T) -> Result<T, Self> {
        if self.has_errors() {
            Err(self)
        } else {
            Ok(value)
        }
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        let mut all = Self::default();
        all.push(diagnostic);
        all
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(false))
    }
}

impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}
