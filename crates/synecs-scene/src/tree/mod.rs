//! A RON document as a tree whose nodes know where they were written.

mod data;
mod parse;
mod syntax;
mod write;

use std::path::Path;

use crate::diagnostic::shortened;
use crate::{Diagnostics, Span, decode};

/// The largest scene file, in megabytes.
const LARGEST_FILE: u64 = 64;

/// A value in a RON document.
#[derive(Clone, Debug)]
pub struct Node {
    /// Where it was written.
    pub span: Span,
    /// What it is.
    pub kind: Kind,
}

/// The name of a field or of a map's entry.
#[derive(Clone, Debug)]
pub struct Key {
    /// The name, without quotes.
    pub name: String,
    /// Where it was written.
    pub span: Span,
}

/// The forms a value takes.
#[derive(Clone, Debug)]
pub enum Kind {
    /// `"10 ms"`, with escapes resolved.
    Text(String),
    /// `0.5`, in decimal digits.
    Number(String),
    /// `true` or `false`.
    Bool(bool),
    /// A bare identifier: `All`.
    Name(String),
    /// `[a, b]`
    List(Vec<Node>),
    /// `{ "a": b }`
    Map(Vec<(Key, Node)>),
    /// `Name(a: b)` or `(a: b)`; also `Name()` and `()`.
    Struct {
        /// The name before the bracket.
        name: Option<String>,
        /// The fields in their written order.
        fields: Vec<(Key, Node)>,
    },
    /// `Name(a, b)` or `(a, b)`.
    Tuple {
        /// The name before the bracket.
        name: Option<String>,
        /// The items.
        items: Vec<Node>,
    },
}

impl Node {
    /// Reads a file in UTF-8, UTF-16 or Windows-1252, with any line ends.
    pub fn load(path: &Path) -> Result<Node, Diagnostics> {
        Ok(parse::parse(&decode::load(path, LARGEST_FILE)?)?)
    }

    /// Parses `text`. Messages call it `name`, and its relative paths start at `folder`.
    ///
    /// `Some(x)` reads as `x`, and a field set to `None` as absent.
    pub fn parse(name: &str, text: &str, folder: &Path) -> Result<Node, Diagnostics> {
        Ok(parse::parse(&Span::whole(
            name,
            decode::plain_lines(text.to_owned()),
            folder,
        ))?)
    }

    /// A node that comes from no file. Messages show it as RON, under the name `origin`.
    pub fn synthetic(origin: &str, kind: Kind) -> Node {
        Node {
            span: Span::synthetic(origin, &write::to_ron(&kind)),
            kind,
        }
    }

    /// A bare name, or the name before a bracket.
    pub fn name(&self) -> Option<&str> {
        match &self.kind {
            Kind::Name(name) => Some(name),
            Kind::Struct { name, .. } | Kind::Tuple { name, .. } => name.as_deref(),
            _ => None,
        }
    }

    /// A struct's field or a map's entry.
    pub fn get(&self, key: &str) -> Option<&Node> {
        Some(&self.entries()[self.position(key)?].1)
    }

    /// A struct's field or a map's entry, to change.
    pub fn get_mut(&mut self, key: &str) -> Option<&mut Node> {
        let position = self.position(key)?;
        Some(&mut self.entries_mut()?[position].1)
    }

    /// Replaces or appends a struct's field or a map's entry. Other kinds stay as they are.
    pub fn set(&mut self, key: &str, node: Node) {
        if let Some(old) = self.get_mut(key) {
            *old = node;
        } else if let Some(entries) = self.entries_mut() {
            entries.push((
                Key {
                    name: key.to_owned(),
                    span: node.span.clone(),
                },
                node,
            ));
        }
    }

    /// Takes out a struct's field or a map's entry.
    pub fn remove(&mut self, key: &str) -> Option<Node> {
        let position = self.position(key)?;
        Some(self.entries_mut()?.remove(position).1)
    }

    /// The fields of a struct or the entries of a map; empty for other kinds.
    pub fn entries(&self) -> &[(Key, Node)] {
        match &self.kind {
            Kind::Map(entries)
            | Kind::Struct {
                fields: entries, ..
            } => entries,
            _ => &[],
        }
    }

    /// The items of a list or a tuple; empty for other kinds.
    pub fn items(&self) -> &[Node] {
        match &self.kind {
            Kind::List(items) | Kind::Tuple { items, .. } => items,
            _ => &[],
        }
    }

    /// The content of a quoted text.
    pub fn as_text(&self) -> Option<&str> {
        match &self.kind {
            Kind::Text(text) => Some(text),
            _ => None,
        }
    }

    /// Calls `visit` on this node and then on all below it.
    pub fn visit_mut(&mut self, visit: &mut dyn FnMut(&mut Node)) {
        visit(self);
        if let Kind::List(items) | Kind::Tuple { items, .. } = &mut self.kind {
            items.iter_mut().for_each(|item| item.visit_mut(visit));
        } else if let Some(entries) = self.entries_mut() {
            entries
                .iter_mut()
                .for_each(|(_, node)| node.visit_mut(visit));
        }
    }

    /// Indented RON that parses to the same tree.
    pub fn to_ron(&self) -> String {
        write::to_ron(&self.kind)
    }

    /// Words for a message about a value of the wrong kind.
    pub(crate) fn describe(&self) -> String {
        match (&self.kind, self.name()) {
            (Kind::Name(name), _) => format!("the name `{}`", shortened(name)),
            (_, Some(name)) => format!("`{}(…)`", shortened(name)),
            (Kind::Text(text), _) => format!("the text {:?}", shortened(text)),
            (Kind::Number(number), _) => format!("the number {}", shortened(number)),
            (Kind::Bool(value), _) => format!("`{value}`"),
            (Kind::List(_), _) => "a list".into(),
            (Kind::Map(_), _) => "a map in `{ }`".into(),
            (Kind::Struct { .. }, _) => "fields in `( )`".into(),
            (Kind::Tuple { items, .. }, _) => format!("a tuple of {}", items.len()),
        }
    }

    fn position(&self, key: &str) -> Option<usize> {
        self.entries()
            .iter()
            .position(|(other, _)| other.name == key)
    }

    fn entries_mut(&mut self) -> Option<&mut Vec<(Key, Node)>> {
        match &mut self.kind {
            Kind::Map(entries)
            | Kind::Struct {
                fields: entries, ..
            } => Some(entries),
            _ => None,
        }
    }
}
