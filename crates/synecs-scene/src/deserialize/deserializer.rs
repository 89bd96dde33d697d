//! serde's `Deserializer` over one value.

use serde::de::{Deserializer, Visitor};

use super::access::{Entries, Items, Label, Variant};
use super::fault::Fault;
use super::{Reading, quantity};
use crate::diagnostic::shortened;
use crate::read::LARGEST_WHOLE;
use crate::{Diagnostic, Fields, Key, Kind, Node, Value};

#[derive(Clone, Copy)]
pub(super) struct Source<'a, 'r> {
    pub value: Value<'a>,
    pub reading: &'r Reading,
    /// Whether the name before its bracket has been checked.
    pub is_named: bool,
    /// Its fields, if a `Doc` lists them.
    pub listed: Option<&'r Fields<'a>>,
}

impl<'a> Source<'a, '_> {
    pub fn of(self, value: Value<'a>) -> Self {
        Self {
            value,
            is_named: false,
            listed: None,
            ..self
        }
    }

    /// Runs `read`, and reports its error at this value.
    pub fn placing<T>(self, read: impl FnOnce(Self) -> Result<T, Fault>) -> Result<T, Fault> {
        let before = self.reading.stand_ins.get();
        let fault = match read(self) {
            Ok(value) => return Ok(value),
            Err(fault) => fault,
        };
        let error = match fault {
            Fault::Reported => return Err(fault),
            // It may only be the stand-in that is refused.
            Fault::Refused(_) if self.reading.stand_ins.get() > before => {
                return Err(Fault::Reported);
            }
            Fault::Refused(cause) => Diagnostic::error(format!("`{}`: {cause}", self.title())),
            Fault::Missing(field) => {
                Diagnostic::error(format!("`{}` is missing the field `{field}`", self.title()))
                    .at(&self.value.head())
            }
        };
        self.refuse(error)
    }

    pub fn refuse<T>(self, error: Diagnostic) -> Result<T, Fault> {
        self.value.fail_with(error).ok_or(Fault::Reported)
    }

    /// What messages call a struct: its written name, or else its field's.
    fn title(self) -> String {
        let name = self.value.node().and_then(Node::name);
        shortened(name.unwrap_or(self.value.label()))
    }

    fn node(self) -> Result<&'a Node, Fault> {
        self.value.present().ok_or(Fault::Reported)
    }

    fn or_stand_in<T>(self, read: Option<T>, stand_in: T) -> T {
        read.unwrap_or_else(|| {
            let reading = self.reading;
            reading.has_failed.set(true);
            reading.stand_ins.set(reading.stand_ins.get() + 1);
            stand_in
        })
    }

    fn signed(self) -> Option<i64> {
        if let Kind::Number(digits) = &self.value.present()?.kind
            && let Ok(whole) = digits.parse()
        {
            return self.value.number().map(|_| whole);
        }
        match self.value.number()? {
            whole if whole.fract() == 0.0 && whole.abs() <= LARGEST_WHOLE => Some(whole as i64),
            other => self.value.fail(format!(
                "`{}` must be a whole number, but it is {other}",
                self.value.label()
            )),
        }
    }

    /// The node, if it has round brackets or is a bare name, and is not named otherwise.
    fn round(self, name: &str) -> Result<&'a Node, Fault> {
        let node = self.node()?;
        let read = match self.is_named {
            true => Some(node),
            false => self.value.struct_named(name),
        };
        read.ok_or(Fault::Reported)
    }

    /// Reports each written field that is not among `known`, and gives those that were probably meant.
    fn report_unknown(self, keys: &[&Key], known: &[&'static str]) -> Vec<&'static str> {
        let is_written = |name: &str| keys.iter().any(|key| key.name == name);
        let unwritten = known.iter().copied().filter(|name| !is_written(name));
        let unknown = keys.iter().filter(|key| !known.contains(&&*key.name));
        let report = |key: &&Key| {
            self.reading.has_failed.set(true);
            let (reader, all) = (self.value.reader(), known.iter().copied());
            reader.report_unknown(key, &self.title(), unwritten.clone(), all)
        };
        unknown.filter_map(report).collect()
    }
}

macro_rules! forward {
    ($to:ident: $($method:ident)+) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
            self.$to(visitor)
        }
    )+};
}

impl<'a> Deserializer<'a> for Source<'a, '_> {
    type Error = Fault;

    forward!(deserialize_u64: deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u128);
    forward!(deserialize_i64: deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i128);
    forward!(deserialize_f64: deserialize_f32);
    forward!(deserialize_str: deserialize_string deserialize_char deserialize_identifier);
    forward!(deserialize_seq: deserialize_bytes deserialize_byte_buf);

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.node()?.kind {
            Kind::Text(text) | Kind::Name(text) => visitor.visit_borrowed_str(text),
            Kind::Bool(value) => visitor.visit_bool(*value),
            Kind::Number(digits) if digits.parse::<u64>().is_ok() => self.deserialize_u64(visitor),
            Kind::Number(digits) if digits.parse::<i64>().is_ok() => self.deserialize_i64(visitor),
            Kind::Number(_) => self.deserialize_f64(visitor),
            Kind::List(_) => self.deserialize_seq(visitor),
            Kind::Tuple { name: None, items } => self.deserialize_tuple(items.len(), visitor),
            Kind::Tuple { .. } | Kind::Struct { .. } | Kind::Map(_) => self.refuse(
                Diagnostic::error(format!(
                    "`{}` is read in a way that could pass over a misspelt name",
                    self.value.label()
                ))
                .help("its Rust type must be a plain struct, map or enum, and not an untagged or internally tagged one"),
            ),
        }
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_bool(self.or_stand_in(self.value.boolean(), false))
    }

    fn deserialize_u64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_u64(self.or_stand_in(self.value.count(), 1))
    }

    fn deserialize_i64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_i64(self.or_stand_in(self.signed(), 1))
    }

    fn deserialize_f64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_f64(self.or_stand_in(self.value.number(), 1.0))
    }

    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_borrowed_str(self.or_stand_in(self.value.text(), "?"))
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.value.node().map(|node| &node.kind) {
            Some(Kind::Name(name)) if name == "None" => visitor.visit_none(),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_unit<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_unit_struct("", visitor)
    }

    fn deserialize_unit_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let node = self.round(name)?;
        if node.entries().is_empty() && node.items().is_empty() {
            return visitor.visit_unit();
        }
        let message = format!("`{}` takes nothing in brackets", self.title());
        self.refuse(Diagnostic::error(message))
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if let Some(dim) = quantity::dimension(name, self.reading.weight) {
            visitor.visit_f64(self.or_stand_in(self.value.quantity(dim), 1.0))
        } else if let Some(value) = quantity::modified(name, self.value) {
            visitor.visit_some(Self { value, ..self })
        } else {
            visitor.visit_newtype_struct(self)
        }
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        Items::visit(self, self.value.list(), visitor)
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        match self.node()?.kind {
            // serde reads an array as a tuple.
            Kind::List(_) => self.deserialize_seq(visitor),
            _ => self.deserialize_tuple_struct("", len, visitor),
        }
    }

    fn deserialize_tuple_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        len: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.round(name)?;
        Items::visit(self, self.value.tuple(len), visitor)
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        let node = self.node()?;
        let entries = match &node.kind {
            Kind::Struct { name, .. } if name.is_none() || self.is_named => self.value.entries(),
            _ => self.value.map().ok_or(Fault::Reported)?,
        };
        if entries.len() < node.entries().len() {
            self.reading.has_failed.set(true);
        }
        let entries = entries.into_iter();
        let entries = entries.map(|(key, value)| (Label::Entry(&key.name), value));
        visitor.visit_map(Entries::new(self, entries.collect()))
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if let Some(fields) = self.listed {
            let present = fields.doc().fields.iter().filter(|field| {
                field.required || field.default.is_some() || fields.optional(field.name).is_some()
            });
            let present = present.map(|field| (Label::Field(field.name), fields.get(field.name)));
            return visitor.visit_map(Entries::new(self, present.collect()));
        }
        let node = self.round(name)?;
        let mut entries = Vec::new();
        for (place, item) in node.items().iter().enumerate() {
            if !matches!(&item.kind, Kind::Name(name) if name == "None") {
                entries.push((Label::Place(place), self.value.child(item)));
            }
        }
        let named = self.value.entries();
        if named.len() < node.entries().len() {
            self.reading.has_failed.set(true);
        }
        let keys: Vec<_> = named.iter().map(|(key, _)| *key).collect();
        let misspelt = self.report_unknown(&keys, known);
        let named = named
            .into_iter()
            .filter(|(key, _)| known.contains(&&*key.name));
        entries.extend(named.map(|(key, value)| (Label::Field(&key.name), value)));
        match visitor.visit_map(Entries::new(self, entries)) {
            Err(Fault::Missing(field)) if misspelt.contains(&field) => Err(Fault::Reported),
            result => result,
        }
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let place = self.value.variant(variants).ok_or(Fault::Reported)?;
        let source = Self {
            is_named: true,
            ..self
        };
        visitor.visit_enum(Variant(variants[place], source))
    }

    fn deserialize_ignored_any<V: Visitor<'a>>(self, _: V) -> Result<V::Value, Fault> {
        let message = format!("nothing reads this value of `{}`", self.value.label());
        self.refuse(Diagnostic::error(message))
    }
}
