//! What the code that `#[derive(Declare)]` writes stands on.

use std::path::PathBuf;

use super::{Distribution, all};
pub use super::{Fields, Value};
use crate::Quantity;
pub use crate::{Dim, Doc, Field};

/// A type that a declared field can have.
pub trait FieldType: Sized {
    /// The reference's words for what such a field takes.
    const TAKES: &'static str;

    /// Reads it. `dim` is the dimension that the field declares, and `None` means that a fault was
    /// reported.
    fn read(value: Value<'_>, dim: Dim) -> Option<Self>;
}

macro_rules! field_types {
    ($($type:ty, $takes:literal, |$value:ident, $dim:pat_param| $read:expr;)+) => {$(
        impl FieldType for $type {
            const TAKES: &'static str = $takes;

            fn read($value: Value<'_>, $dim: Dim) -> Option<Self> {
                $read
            }
        }
    )+};
}

field_types! {
    f64, "number", |value, dim| value.quantity(dim);
    f32, "number", |value, dim| Some(value.quantity(dim)? as f32);
    bool, "true or false", |value, _| value.boolean();
    String, "text", |value, _| value.text().map(String::from);
    PathBuf, "path", |value, _| value.path();
    Quantity, "quantity", |value, _| value.any_quantity();
    Distribution, "number, or a distribution", |value, dim| value.distribution(dim);
}

/// The number of fields in all the parts.
pub const fn total(parts: &[&[Field]]) -> usize {
    match parts {
        [] => 0,
        [first, rest @ ..] => first.len() + total(rest),
    }
}

/// The fields of all the parts in one array, whose length `N` is their [`total`].
pub const fn joined<const N: usize>(parts: &[&[Field]]) -> [Field; N] {
    let mut fields = [Field::optional("", "", ""); N];
    let (mut part, mut filled) = (0, 0);
    while part < parts.len() {
        let (_, free) = fields.split_at_mut(filled);
        let (own, _) = free.split_at_mut(parts[part].len());
        own.copy_from_slice(parts[part]);
        (part, filled) = (part + 1, filled + own.len());
    }
    fields
}

/// Runs `read`, in which `?` ends only the reading of one field.
pub fn attempt<T>(read: impl FnOnce() -> Option<T>) -> Option<T> {
    read()
}

/// Reads one value, or each of a list.
pub fn one_or_many<'a, T>(
    value: Value<'a>,
    read: impl FnMut(Value<'a>) -> Option<T>,
) -> Option<Vec<T>> {
    all(value.one_or_many().into_iter().map(read))
}
