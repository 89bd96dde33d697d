//! Reads a struct against its description.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::number::Limit;
use super::value::Content;
use super::{Reader, Value};
use crate::diagnostic::{nearest, shortened};
use crate::{Diagnostic, Diagnostics, Doc, Field, Key, Kind, Node};

/// The fields of a struct whose names have been checked.
#[derive(Clone, Debug)]
pub struct Fields<'a> {
    whole: Value<'a>,
    doc: Doc,
    /// What is written for each field of `doc`.
    written: Vec<Option<&'a Node>>,
}

impl<'a> Value<'a> {
    /// The name and the fields of whichever of `docs` is written.
    pub fn one_of(self, docs: &[Doc]) -> Option<(&'static str, Fields<'a>)> {
        let names: Vec<_> = docs.iter().map(|doc| doc.name).collect();
        let doc = &docs[self.variant(&names)?];
        Some((doc.name, self.fields(doc)?))
    }

    /// The fields of a struct, named or not. Items without names fill the fields in order.
    ///
    /// Unknown, repeated and missing fields are reported, and the others can still be read.
    pub fn fields(self, doc: &Doc) -> Option<Fields<'a>> {
        let node = self.struct_named(doc.name)?;
        let mut fields = Fields {
            whole: self,
            doc: *doc,
            written: vec![None; doc.fields.len()],
        };
        if doc.is_open {
            return Some(fields);
        }
        fields.fill_in_order(node.items());
        let unknown = fields.fill_by_name(node.entries());
        let misspelt: Vec<_> = unknown
            .into_iter()
            .filter_map(|key| {
                let name = |field: &Field| field.name;
                let (unwritten, all) = (fields.unwritten().map(name), doc.fields.iter().map(name));
                self.reader.report_unknown(key, doc.name, unwritten, all)
            })
            .collect();
        for field in fields
            .unwritten()
            .filter(|field| field.required && !misspelt.contains(&field.name))
        {
            let unit = if field.unit.is_empty() {
                String::new()
            } else {
                format!(" ({})", field.unit)
            };
            let error = Diagnostic::error(format!(
                "`{}` is missing the field `{}`",
                doc.name, field.name
            ));
            self.reader.report(
                error
                    .at(&self.head())
                    .help(format!("`{}`{unit}: {}", field.name, field.help)),
            );
        }
        Some(fields)
    }

    /// The node, if it is a struct that has this name or none.
    pub(crate) fn struct_named(self, expected: &str) -> Option<&'a Node> {
        let node = self.present()?;
        if !matches!(
            node.kind,
            Kind::Struct { .. } | Kind::Tuple { .. } | Kind::Name(_)
        ) {
            return self.mismatch(&format!(
                "`{expected}(…)`, with its fields in round brackets"
            ));
        }
        if let Some(name) = node.name().filter(|name| *name != expected) {
            return self.fail_with(
                Diagnostic::error(format!("expected `{expected}`, not `{}`", shortened(name)))
                    .at(&self.head()),
            );
        }
        Some(node)
    }
}

impl<'a> Fields<'a> {
    /// A field, or its default. To read an absent field that has no default is an error.
    pub fn get(&self, name: &str) -> Value<'a> {
        if let Some(value) = self.optional(name) {
            return value;
        }
        let content = match self.position(name).map(|index| &self.doc.fields[index]) {
            Some(Field {
                default: Some(ron), ..
            }) => default_node(ron)
                .map(Content::Default)
                .unwrap_or_else(|faults| {
                    self.whole.reader.report_all(faults);
                    Content::Reported
                }),
            Some(Field { required: true, .. }) => Content::Reported,
            Some(_) => Content::Absent,
            None => {
                self.whole.fail::<()>(format!(
                    "`{}` reads a field `{name}` that it does not declare",
                    self.doc.name
                ));
                Content::Reported
            }
        };
        Value {
            content,
            ..self.labelled(name)
        }
    }

    /// A field, only if it is written.
    pub fn optional(&self, name: &str) -> Option<Value<'a>> {
        Some(
            self.labelled(name)
                .child(self.written[self.position(name)?]?),
        )
    }

    /// The struct itself.
    pub fn whole(&self) -> Value<'a> {
        self.whole
    }

    pub(crate) fn doc(&self) -> &Doc {
        &self.doc
    }

    /// The struct under a field's name, without its modifiers.
    fn labelled(&self, name: &str) -> Value<'a> {
        let label = self
            .position(name)
            .map_or(self.whole.label, |index| self.doc.fields[index].name);
        Value {
            label,
            limit: Limit::Any,
            tunable: false,
            ..self.whole
        }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.doc.fields.iter().position(|field| field.name == name)
    }

    fn unwritten(&self) -> impl Iterator<Item = &'static Field> {
        self.doc
            .fields
            .iter()
            .zip(&self.written)
            .filter(|(_, node)| node.is_none())
            .map(|(field, _)| field)
    }

    fn fill_in_order(&mut self, items: &'a [Node]) {
        for (slot, item) in self.written.iter_mut().zip(items) {
            *slot =
                Some(item).filter(|item| !matches!(&item.kind, Kind::Name(name) if name == "None"));
        }
        if let Some(extra) = items.get(self.written.len()) {
            let message = format!(
                "too many values: `{}` takes {}, not {}",
                self.doc.name,
                self.written.len(),
                items.len()
            );
            self.whole
                .reader
                .report(Diagnostic::error(message).at(&extra.span));
        }
    }

    /// Gives the keys that name no field.
    fn fill_by_name(&mut self, entries: &'a [(Key, Node)]) -> Vec<&'a Key> {
        let mut unknown = Vec::new();
        for (key, node) in entries {
            match self
                .position(&key.name)
                .map(|index| &mut self.written[index])
            {
                Some(Some(_)) => self.whole.reader.report(
                    Diagnostic::error(format!("the field `{}` is given twice", key.name))
                        .at(&key.span),
                ),
                Some(slot) => *slot = Some(node),
                None => unknown.push(key),
            }
        }
        unknown
    }
}

impl Reader {
    /// Reports a key that is none of `all` the fields of `owner`. Gives the field that was probably
    /// meant, which is one of the `unwritten`.
    pub(crate) fn report_unknown(
        &self,
        key: &Key,
        owner: &str,
        unwritten: impl Iterator<Item = &'static str>,
        all: impl Iterator<Item = &'static str>,
    ) -> Option<&'static str> {
        let near = nearest(&key.name, unwritten);
        let message = format!("unknown field `{}` in `{owner}`", shortened(&key.name));
        let error = Diagnostic::error(message).at(&key.span);
        self.report(match near {
            Some(near) => error.suggest(&key.name, [near]),
            None => error.help("it has no fields").suggest(&key.name, all),
        });
        near
    }
}

/// Parses a default once and keeps it for good. A program has only so many.
fn default_node(ron: &'static str) -> Result<&'static Node, Diagnostics> {
    static PARSED: Mutex<BTreeMap<&str, &Node>> = Mutex::new(BTreeMap::new());
    let mut parsed = PARSED.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(node) = parsed.get(ron) {
        return Ok(node);
    }
    let node = Box::leak(Box::new(Node::parse("default", ron, Path::new(""))?));
    parsed.insert(ron, node);
    Ok(node)
}
