//! A node that is being read, and the readers of everything but numbers.

use std::collections::HashSet;
use std::path::PathBuf;

use super::Reader;
use super::number::Limit;
use crate::diagnostic::{listed, nearest, shortened};
use crate::{Diagnostic, Key, Kind, Node, Span};

#[derive(Clone, Copy, Debug)]
pub(super) enum Content<'a> {
    Written(&'a Node),
    /// A field's default. Its faults are shown at the struct that leaves the field out.
    Default(&'a Node),
    /// An optional field with no default, which it is an error to read.
    Absent,
    /// A required field whose absence has been reported.
    Reported,
}

/// A node with the name that messages call it by, and the limits it must keep.
///
/// It may stand for a missing field whose error is recorded; then every reader gives `None` silently.
#[derive(Clone, Copy, Debug)]
pub struct Value<'a> {
    pub(super) reader: &'a Reader,
    pub(super) content: Content<'a>,
    pub(super) place: &'a Span,
    pub(super) label: &'a str,
    pub(super) limit: Limit,
    pub(super) tunable: bool,
}

impl<'a> Value<'a> {
    pub(super) fn new(reader: &'a Reader, node: &'a Node, label: &'a str) -> Self {
        Self {
            reader,
            content: Content::Written(node),
            place: &node.span,
            label,
            limit: Limit::Any,
            tunable: false,
        }
    }

    /// A part of this value, with the same label and modifiers.
    pub(crate) fn child(self, node: &'a Node) -> Self {
        match self.content {
            Content::Default(_) => Self {
                content: Content::Default(node),
                ..self
            },
            _ => Self {
                content: Content::Written(node),
                place: &node.span,
                ..self
            },
        }
    }

    /// The node to read. Without one, an error has been recorded.
    pub(crate) fn present(self) -> Option<&'a Node> {
        match self.content {
            Content::Absent => self.fail(format!("the field `{}` is needed here", self.label)),
            _ => self.node(),
        }
    }

    /// Records that the value is not of the `expected` kind.
    pub(super) fn mismatch<T>(self, expected: &str) -> Option<T> {
        self.fail_with(self.mismatch_error(expected)?)
    }

    pub(super) fn mismatch_error(self, expected: &str) -> Option<Diagnostic> {
        let found = self.present()?.describe();
        Some(Diagnostic::error(format!(
            "`{}` must be {expected}, not {found}",
            self.label
        )))
    }

    /// Records that the value is not of the `expected` kind, which is written in quotes.
    pub(super) fn mismatch_text<T>(self, expected: &str) -> Option<T> {
        let error = self.mismatch_error(expected)?;
        self.fail_with(match &self.node()?.kind {
            Kind::Name(name) => error.help(format!("put it in quotes: \"{}\"", shortened(name))),
            _ => error,
        })
    }

    /// The node, unless the field is missing.
    pub fn node(self) -> Option<&'a Node> {
        match self.content {
            Content::Written(node) | Content::Default(node) => Some(node),
            Content::Absent | Content::Reported => None,
        }
    }

    /// Where the value is written, or the struct that leaves it out.
    pub fn span(self) -> Span {
        self.place.clone()
    }

    /// What messages call the value.
    pub fn label(self) -> &'a str {
        self.label
    }

    /// The reader that collects this value's faults.
    pub fn reader(self) -> &'a Reader {
        self.reader
    }

    /// Records an error that underlines the value, and gives `None`.
    pub fn fail<T>(self, message: impl Into<String>) -> Option<T> {
        self.fail_with(Diagnostic::error(message))
    }

    /// Records `diagnostic`, at the value unless it has a place, and gives `None`.
    pub fn fail_with<T>(self, diagnostic: Diagnostic) -> Option<T> {
        if !matches!(self.content, Content::Reported) {
            self.reader.report(if diagnostic.span().is_some() {
                diagnostic
            } else {
                diagnostic.at(self.place)
            });
        }
        None
    }

    /// Records a warning that underlines the value.
    pub fn warn(self, message: impl Into<String>) {
        self.reader
            .report(Diagnostic::warning(message).at(self.place));
    }

    /// `true` or `false`.
    pub fn boolean(self) -> Option<bool> {
        match self.present()?.kind {
            Kind::Bool(value) => Some(value),
            _ => self.mismatch("`true` or `false`"),
        }
    }

    /// A text in quotes.
    pub fn text(self) -> Option<&'a str> {
        self.present()?
            .as_text()
            .or_else(|| self.mismatch_text("a text in quotes"))
    }

    /// The meaning of one of these bare names.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Option<T> {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let (name, choice) = choices[self.variant(&names)?];
        let node = self.node()?;
        if node.entries().is_empty() && node.items().is_empty() {
            Some(choice)
        } else {
            self.fail(format!("`{name}` takes nothing in brackets"))
        }
    }

    /// Which of these names the node carries.
    pub fn variant(self, names: &[&str]) -> Option<usize> {
        let node = self.present()?;
        let Some(name) = node.name() else {
            let error = self.mismatch_error(&format!("one of {}", listed(names)))?;
            return self.fail_with(
                match node
                    .as_text()
                    .and_then(|text| nearest(text, names.iter().copied()))
                {
                    Some(near) if self.place.source.is_data => error.help(format!(
                        "in data, a name is a variant of an enum, or {{\"{near}\": null}}"
                    )),
                    Some(near) => error.help(format!("write `{near}` without quotes")),
                    None => error,
                },
            );
        };
        names.iter().position(|known| *known == name).or_else(|| {
            let error = Diagnostic::error(format!(
                "unknown name `{}` for `{}`",
                shortened(name),
                self.label
            ));
            self.fail_with(error.at(&self.head()).suggest(name, names))
        })
    }

    /// The name before the bracket, or else the whole value.
    #[doc(hidden)]
    pub fn head(self) -> Span {
        match self.node().and_then(Node::name) {
            Some(name) if self.place.text().starts_with(name) => self.place.part(0..name.len()),
            _ => self.span(),
        }
    }

    /// The items of a list. They keep this value's modifiers.
    pub fn list(self) -> Option<Vec<Value<'a>>> {
        match &self.present()?.kind {
            Kind::List(items) => Some(self.children(items)),
            _ => self.mismatch("a list in `[ ]`"),
        }
    }

    /// The items of a list, or else the value alone.
    pub fn one_or_many(self) -> Vec<Value<'a>> {
        match self.node().map(|node| &node.kind) {
            Some(Kind::List(items)) => self.children(items),
            _ => vec![self],
        }
    }

    /// The `n` items of a tuple, named or not.
    pub fn tuple(self, n: usize) -> Option<Vec<Value<'a>>> {
        let node = self.present()?;
        let plural = if n == 1 { "" } else { "s" };
        match (&node.kind, node.name()) {
            (Kind::Tuple { items, .. }, _) if items.len() == n => Some(self.children(items)),
            (_, Some(name)) => self.fail(format!(
                "`{}` takes {n} value{plural} in brackets, without names",
                shortened(name)
            )),
            _ => self.mismatch(&format!("{n} value{plural} in `( )`")),
        }
    }

    fn children(self, items: &'a [Node]) -> Vec<Value<'a>> {
        items.iter().map(|item| self.child(item)).collect()
    }

    /// The entries of a map in their written order. A repeated name is an error and is left out.
    pub fn map(self) -> Option<Vec<(&'a Key, Value<'a>)>> {
        match self.present()?.kind {
            Kind::Map(_) => Some(self.entries()),
            _ => self.mismatch("a map such as { \"name\": … }"),
        }
    }

    /// The entries of a map or the fields of a struct. A repeated name is an error and is left out.
    pub(crate) fn entries(self) -> Vec<(&'a Key, Value<'a>)> {
        let entries = self.node().map_or(&[][..], Node::entries);
        let mut seen = HashSet::new();
        let mut values = Vec::new();
        for (key, node) in entries {
            if seen.insert(&key.name) {
                values.push((
                    key,
                    Self {
                        label: &key.name,
                        ..self.child(node)
                    },
                ));
            } else {
                let message = format!(
                    "`{}` appears twice in `{}`",
                    shortened(&key.name),
                    self.label
                );
                self.reader.report(Diagnostic::error(message).at(&key.span));
            }
        }
        values
    }

    /// The path of an existing file. A relative one starts at the folder of the file that names it.
    pub fn path(self) -> Option<PathBuf> {
        let path = self.place.folder().join(self.text()?);
        if path.is_file() {
            self.reader
                .files
                .borrow_mut()
                .push((self.span(), path.clone()));
            return Some(path);
        }
        if path.is_dir() {
            return self.fail(format!("`{}` is a folder, not a file", path.display()));
        }
        if path.exists() {
            return self.fail(format!(
                "`{}` is a pipe or a device, not a file",
                path.display()
            ));
        }
        let error = Diagnostic::error(format!("there is no file `{}`", path.display()));
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let siblings = path
            .with_file_name(".")
            .read_dir()
            .into_iter()
            .flatten()
            .flatten();
        let mut siblings: Vec<_> = siblings
            .take(10_000)
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        siblings.sort();
        self.fail_with(match nearest(&name, siblings.iter().map(String::as_str)) {
            Some(near) => error.suggest(&name, [near]),
            None => error.help("a relative path starts at the scene's folder"),
        })
    }
}
