//! Makes a tree from any data that implements serde's `Serialize`.
//!
//! Formats such as JSON have no names before brackets and no tuples, and do not tell a struct from a
//! map. This file decides which of those each object stands for.

mod serializer;

use std::path::Path;

use serde::Serialize;

use self::serializer::{Data, Serializer};
use super::{Key, Kind, Node, parse, write};
use crate::diagnostic::shortened;
use crate::{Diagnostic, Diagnostics, Span};

impl Node {
    /// The tree of some data. Messages show it as RON, and its relative paths start at `folder`.
    ///
    /// | data | tree |
    /// |---|---|
    /// | a struct or a map | fields in `( )`; a map in a field that `takes_map`, or where a key is no identifier |
    /// | a variant of an enum, or a map whose one key starts with a capital | that name, with its content in brackets |
    /// | a tuple, or `{"()": [a, b]}` | `(a, b)` |
    /// | `{"{}": {…}}` | a map |
    /// | `None` or a null | a field that is left out |
    pub fn from_data<T: Serialize + ?Sized>(
        data: &T,
        folder: &Path,
        takes_map: &dyn Fn(&str) -> bool,
    ) -> Result<Node, Diagnostics> {
        let data = Serializer::default().inner(data).map_err(|mut refusal| {
            refusal.path.reverse();
            let place = match refusal.path.is_empty() {
                true => String::new(),
                false => format!(" at `{}`", shortened(&refusal.path.join("."))),
            };
            Diagnostic::error(format!("cannot use the data{place}: {}", refusal.cause))
        })?;
        let shaper = Shaper {
            takes_map,
            nowhere: Span::synthetic("", ""),
        };
        // Its text gives each node a place that a message can underline.
        let text = write::to_ron(&shaper.kind(data));
        Ok(parse::parse(&Span::of_data(text, folder))?)
    }
}

struct Shaper<'a> {
    takes_map: &'a dyn Fn(&str) -> bool,
    nowhere: Span,
}

impl Shaper<'_> {
    fn kind(&self, data: Data) -> Kind {
        match unwrapped(data) {
            Form::Map(entries) => self.map(entries),
            Form::Named(name, content) => self.named(name, content),
            Form::Plain(Data::Nothing) => Kind::Name("None".into()),
            Form::Plain(Data::Text(text)) => Kind::Text(text),
            Form::Plain(Data::Number(digits)) => Kind::Number(digits),
            Form::Plain(Data::Bool(value)) => Kind::Bool(value),
            Form::Plain(Data::List(items)) => Kind::List(self.nodes(items)),
            Form::Plain(Data::Named(name, content)) => self.named(name.into(), *content),
            Form::Plain(Data::Tuple(items)) => Kind::Tuple {
                name: None,
                items: self.nodes(items),
            },
            Form::Plain(Data::Object(entries)) => self.fields(entries),
        }
    }

    fn named(&self, name: String, content: Data) -> Kind {
        if matches!(content, Data::Nothing) {
            return Kind::Name(name);
        }
        let outer = Some(name);
        match self.kind(content) {
            Kind::Struct { name: None, fields } => Kind::Struct {
                name: outer,
                fields,
            },
            Kind::Tuple { name: None, items } => Kind::Tuple { name: outer, items },
            kind => Kind::Tuple {
                name: outer,
                items: vec![self.node(kind)],
            },
        }
    }

    fn fields(&self, entries: Vec<(String, Data)>) -> Kind {
        if !entries.iter().all(|(name, _)| is_identifier(name)) {
            return self.map(entries);
        }
        let field = |(name, data): (String, Data)| {
            let kind = match data {
                Data::Object(entries) if (self.takes_map)(&name) && !is_marked(&entries) => {
                    self.map(entries)
                }
                data => self.kind(data),
            };
            self.entry(name, kind)
        };
        let is_given = |(_, data): &(String, Data)| !matches!(data, Data::Nothing);
        Kind::Struct {
            name: None,
            fields: entries.into_iter().filter(is_given).map(field).collect(),
        }
    }

    fn map(&self, entries: Vec<(String, Data)>) -> Kind {
        let entry = |(name, data)| self.entry(name, self.kind(data));
        Kind::Map(entries.into_iter().map(entry).collect())
    }

    fn entry(&self, name: String, kind: Kind) -> (Key, Node) {
        let span = self.nowhere.clone();
        (Key { name, span }, self.node(kind))
    }

    fn nodes(&self, items: Vec<Data>) -> Vec<Node> {
        let node = |item| self.node(self.kind(item));
        items.into_iter().map(node).collect()
    }

    fn node(&self, kind: Kind) -> Node {
        let span = self.nowhere.clone();
        Node { span, kind }
    }
}

/// What an object with one key may stand for.
enum Form {
    Map(Vec<(String, Data)>),
    Named(String, Data),
    Plain(Data),
}

fn unwrapped(data: Data) -> Form {
    let Data::Object(entries) = data else {
        return Form::Plain(data);
    };
    match <[_; 1]>::try_from(entries) {
        Ok([(key, Data::Object(entries))]) if key == "{}" => Form::Map(entries),
        Ok([(key, Data::List(items))]) if key == "()" => Form::Plain(Data::Tuple(items)),
        Ok([(key, content)]) if key.starts_with(char::is_uppercase) && is_identifier(&key) => {
            Form::Named(key, content)
        }
        Ok(entry) => Form::Plain(Data::Object(entry.into())),
        Err(entries) => Form::Plain(Data::Object(entries)),
    }
}

/// Whether an object says itself that it is a map or a tuple.
fn is_marked(entries: &[(String, Data)]) -> bool {
    matches!(entries, [(key, _)] if key == "{}" || key == "()")
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}
