//! serde's `Serializer` into [`Data`].

use std::fmt;

use serde::ser::{self, Error as _, Serialize};

/// The most levels that values may nest, which keeps a cycle from overflowing the stack.
const DEEPEST: usize = 64;

/// serde's data, without the differences that a scene has no use for.
pub(super) enum Data {
    /// `None`, `()` or a null.
    Nothing,
    Text(String),
    Number(String),
    Bool(bool),
    List(Vec<Data>),
    Tuple(Vec<Data>),
    /// A struct or a map.
    Object(Vec<(String, Data)>),
    /// A variant of an enum, with its content.
    Named(&'static str, Box<Data>),
}

/// Why data is no scene.
#[derive(Debug)]
pub(super) struct Refusal {
    /// The keys on the way to the value, the innermost first.
    pub path: Vec<String>,
    pub cause: String,
}

impl ser::Error for Refusal {
    fn custom<T: fmt::Display>(cause: T) -> Self {
        Self {
            path: Vec::new(),
            cause: cause.to_string(),
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.cause)
    }
}

impl std::error::Error for Refusal {}

type Outcome<T = Data> = Result<T, Refusal>;

#[derive(Clone, Copy, Default)]
pub(super) struct Serializer {
    depth: usize,
}

impl Serializer {
    pub fn inner<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        if self.depth == DEEPEST {
            let cause = format!("values nest more than {DEEPEST} deep");
            return Err(Refusal::custom(cause));
        }
        value.serialize(Self {
            depth: self.depth + 1,
        })
    }

    fn parts<T>(self, variant: Option<&'static str>) -> Outcome<Parts<T>> {
        Ok(Parts {
            serializer: self,
            variant,
            parts: Vec::new(),
        })
    }
}

macro_rules! numbers {
    ($($method:ident($type:ty))+) => {$(
        fn $method(self, value: $type) -> Outcome {
            // `Debug` gives a float's shortest digits, with an exponent where that is shorter.
            let digits = format!("{value:?}");
            match digits.ends_with(|c: char| c.is_ascii_digit()) {
                true => Ok(Data::Number(digits)),
                false => Err(Refusal::custom(format!("a number must be finite, not {digits}"))),
            }
        }
    )+};
}

impl ser::Serializer for Serializer {
    type Ok = Data;
    type Error = Refusal;
    type SerializeSeq = Parts<Data>;
    type SerializeTuple = Parts<Data>;
    type SerializeTupleStruct = Parts<Data>;
    type SerializeTupleVariant = Parts<Data>;
    type SerializeMap = Parts<(String, Data)>;
    type SerializeStruct = Parts<(String, Data)>;
    type SerializeStructVariant = Parts<(String, Data)>;

    numbers! {
        serialize_i8(i8) serialize_i16(i16) serialize_i32(i32) serialize_i64(i64) serialize_i128(i128)
        serialize_u8(u8) serialize_u16(u16) serialize_u32(u32) serialize_u64(u64) serialize_u128(u128)
        serialize_f32(f32) serialize_f64(f64)
    }

    fn serialize_bool(self, value: bool) -> Outcome {
        Ok(Data::Bool(value))
    }

    fn serialize_char(self, value: char) -> Outcome {
        Ok(Data::Text(value.into()))
    }

    fn serialize_str(self, value: &str) -> Outcome {
        Ok(Data::Text(value.into()))
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Outcome {
        self.collect_seq(bytes)
    }

    fn serialize_none(self) -> Outcome {
        Ok(Data::Nothing)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Outcome {
        self.inner(value)
    }

    fn serialize_unit(self) -> Outcome {
        Ok(Data::Nothing)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Outcome {
        Ok(Data::Object(Vec::new()))
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Outcome {
        Ok(Data::Named(variant, Box::new(Data::Nothing)))
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        value: &T,
    ) -> Outcome {
        self.inner(value)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Outcome {
        Ok(Data::Named(variant, Box::new(self.inner(value)?)))
    }

    fn serialize_seq(self, _: Option<usize>) -> Outcome<Self::SerializeSeq> {
        self.parts(None)
    }

    fn serialize_tuple(self, _: usize) -> Outcome<Self::SerializeTuple> {
        self.parts(None)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Outcome<Self::SerializeTuple> {
        self.parts(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Self::SerializeTuple> {
        self.parts(Some(variant))
    }

    fn serialize_map(self, _: Option<usize>) -> Outcome<Self::SerializeMap> {
        self.parts(None)
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Outcome<Self::SerializeMap> {
        self.parts(None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        _: usize,
    ) -> Outcome<Self::SerializeMap> {
        self.parts(Some(variant))
    }
}

/// The items or entries of a value, as they come.
pub(super) struct Parts<T> {
    serializer: Serializer,
    variant: Option<&'static str>,
    parts: Vec<T>,
}

impl<T> Parts<T> {
    fn finish(self, whole: fn(Vec<T>) -> Data) -> Outcome {
        Ok(match self.variant {
            Some(variant) => Data::Named(variant, Box::new(whole(self.parts))),
            None => whole(self.parts),
        })
    }
}

macro_rules! items {
    ($($trait:ident::$method:ident -> $whole:ident;)+) => {$(
        impl ser::$trait for Parts<Data> {
            type Ok = Data;
            type Error = Refusal;

            fn $method<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
                self.parts.push(self.serializer.inner(value)?);
                Ok(())
            }

            fn end(self) -> Outcome {
                self.finish(Data::$whole)
            }
        }
    )+};
}

items! {
    SerializeSeq::serialize_element -> List;
    SerializeTuple::serialize_element -> Tuple;
    SerializeTupleStruct::serialize_field -> Tuple;
    SerializeTupleVariant::serialize_field -> Tuple;
}

impl ser::SerializeMap for Parts<(String, Data)> {
    type Ok = Data;
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Outcome<()> {
        let name = match self.serializer.inner(key)? {
            Data::Text(name) | Data::Number(name) => name,
            Data::Named(name, content) if matches!(*content, Data::Nothing) => name.into(),
            _ => return Err(Refusal::custom("a map's key must be a text")),
        };
        self.parts.push((name, Data::Nothing));
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Outcome<()> {
        let Some((name, slot)) = self.parts.last_mut() else {
            return Err(Refusal::custom("a value comes before its key"));
        };
        *slot = self.serializer.inner(value).map_err(|mut refusal| {
            refusal.path.push(name.clone());
            refusal
        })?;
        Ok(())
    }

    fn end(self) -> Outcome {
        self.finish(Data::Object)
    }
}

macro_rules! fields {
    ($($trait:ident)+) => {$(
        impl ser::$trait for Parts<(String, Data)> {
            type Ok = Data;
            type Error = Refusal;

            fn serialize_field<T: Serialize + ?Sized>(
                &mut self,
                name: &'static str,
                value: &T,
            ) -> Outcome<()> {
                ser::SerializeMap::serialize_entry(self, name, value)
            }

            fn end(self) -> Outcome {
                self.finish(Data::Object)
            }
        }
    )+};
}

fields!(SerializeStruct SerializeStructVariant);
