//! Hands serde the items of a list, the entries of a struct or a map, and the variant of an enum.

use std::vec::IntoIter;

use serde::de::value::{BorrowedStrDeserializer, UsizeDeserializer};
use serde::de::{
    DeserializeSeed, Deserializer, EnumAccess, Error, MapAccess, SeqAccess, VariantAccess, Visitor,
};

use super::deserializer::Source;
use super::fault::Fault;
use crate::{Diagnostic, Kind, Value};

pub(super) struct Items<'a, 'r> {
    source: Source<'a, 'r>,
    items: IntoIter<Value<'a>>,
}

impl<'a, 'r> Items<'a, 'r> {
    /// Has `visitor` read the items, and refuses any that it leaves.
    pub fn visit<V: Visitor<'a>>(
        source: Source<'a, 'r>,
        items: Option<Vec<Value<'a>>>,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let items = items.ok_or(Fault::Reported)?.into_iter();
        let (written, mut access) = (items.len(), Self { source, items });
        let read = visitor.visit_seq(&mut access)?;
        let taken = written - access.items.len();
        match access.items.next() {
            Some(extra) => source.of(extra).refuse(Diagnostic::error(format!(
                "too many values: `{}` takes {taken}, not {written}",
                extra.label()
            ))),
            None => Ok(read),
        }
    }
}

impl<'a> SeqAccess<'a> for Items<'a, '_> {
    type Error = Fault;

    fn next_element_seed<T: DeserializeSeed<'a>>(
        &mut self,
        seed: T,
    ) -> Result<Option<T::Value>, Fault> {
        let item = self.items.next().map(|item| self.source.of(item));
        item.map(|item| item.placing(|item| seed.deserialize(item)))
            .transpose()
    }
}

/// What stands before a value.
pub(super) enum Label<'a> {
    /// The name of a struct's field.
    Field(&'a str),
    /// The place of a struct's field that is written without its name.
    Place(usize),
    /// The name of a map's entry.
    Entry(&'a str),
}

pub(super) struct Entries<'a, 'r> {
    source: Source<'a, 'r>,
    entries: IntoIter<(Label<'a>, Value<'a>)>,
    /// The value of the label that was handed out last.
    value: Option<Value<'a>>,
}

impl<'a, 'r> Entries<'a, 'r> {
    pub fn new(source: Source<'a, 'r>, entries: Vec<(Label<'a>, Value<'a>)>) -> Self {
        Self {
            source,
            entries: entries.into_iter(),
            value: None,
        }
    }
}

impl<'a> MapAccess<'a> for Entries<'a, '_> {
    type Error = Fault;

    fn next_key_seed<K: DeserializeSeed<'a>>(
        &mut self,
        seed: K,
    ) -> Result<Option<K::Value>, Fault> {
        let Some((label, value)) = self.entries.next() else {
            return Ok(None);
        };
        self.value = Some(value);
        match label {
            Label::Field(name) => seed.deserialize(BorrowedStrDeserializer::new(name)),
            Label::Place(place) => seed.deserialize(UsizeDeserializer::new(place)),
            Label::Entry(name) => seed.deserialize(EntryName(name)),
        }
        .map(Some)
    }

    fn next_value_seed<V: DeserializeSeed<'a>>(&mut self, seed: V) -> Result<V::Value, Fault> {
        let value = self.value.take();
        let value = value.ok_or_else(|| Fault::custom("a value is read before its name"))?;
        self.source
            .of(value)
            .placing(|value| seed.deserialize(value))
    }
}

/// The name of a map's entry. Only a struct with `flatten` reads one as an identifier.
struct EntryName<'a>(&'a str);

impl<'a> Deserializer<'a> for EntryName<'a> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_borrowed_str(self.0)
    }

    fn deserialize_identifier<V: Visitor<'a>>(self, _: V) -> Result<V::Value, Fault> {
        Err(Fault::custom(
            "its Rust type uses serde's `flatten`, which could pass over a misspelt field",
        ))
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'a>>
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option
        unit unit_struct newtype_struct seq tuple tuple_struct map struct enum ignored_any
    }
}

/// The name of the variant that is written, and its value.
pub(super) struct Variant<'a, 'r>(pub &'static str, pub Source<'a, 'r>);

impl<'a, 'r> EnumAccess<'a> for Variant<'a, 'r> {
    type Error = Fault;
    type Variant = Source<'a, 'r>;

    fn variant_seed<V: DeserializeSeed<'a>>(
        self,
        seed: V,
    ) -> Result<(V::Value, Self::Variant), Fault> {
        let variant = seed.deserialize(BorrowedStrDeserializer::new(self.0))?;
        Ok((variant, self.1))
    }
}

impl<'a> VariantAccess<'a> for Source<'a, '_> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        serde::Deserialize::deserialize(self)
    }

    /// The content is the one value in the brackets, or else the fields there.
    fn newtype_variant_seed<T: DeserializeSeed<'a>>(self, seed: T) -> Result<T::Value, Fault> {
        match self.value.node().map(|node| &node.kind) {
            Some(Kind::Tuple { items, .. }) if items.len() == 1 => self
                .of(self.value.child(&items[0]))
                .placing(|item| seed.deserialize(item)),
            _ => seed.deserialize(self),
        }
    }

    fn tuple_variant<V: Visitor<'a>>(self, len: usize, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_tuple_struct("", len, visitor)
    }

    fn struct_variant<V: Visitor<'a>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.deserialize_struct("", fields, visitor)
    }
}
