//! Reads any type that implements serde's `Deserialize` from the tree.
//!
//! serde stops at its first error. So that several faults are reported at once, a number, a text or
//! a truth value that is in error is recorded, and serde is handed a stand-in for it.

mod access;
mod deserializer;
mod fault;
pub mod quantity;

use std::cell::Cell;

use serde::Deserialize;

use self::deserializer::Source;
use crate::{Dim, Fields, Value};

/// What all the values of one reading share.
struct Reading {
    weight: Dim,
    /// Whether a fault has been recorded, so that the result is dropped.
    has_failed: Cell<bool>,
    /// How many stand-ins serde has been handed.
    stand_ins: Cell<usize>,
}

impl<'a> Value<'a> {
    /// Reads a type that implements `Deserialize`. `None` means that a fault was reported.
    ///
    /// Numbers may be expressions of params, and the types of [`quantity`] have units. `weight` is the
    /// dimension of a [`quantity::LikeWeight`]. An unknown field is an error. So are serde's
    /// `flatten`, and fields within an untagged or internally tagged enum, which would hide one.
    pub fn deserialize<T: Deserialize<'a>>(self, weight: Dim) -> Option<T> {
        read(self, None, weight)
    }
}

impl<'a> Fields<'a> {
    /// Reads the fields as [`Value::deserialize`] does.
    ///
    /// The `Doc` either lists them, and then its defaults apply, or says
    /// [`fields_by_serde`](crate::Doc::fields_by_serde).
    pub fn deserialize<T: Deserialize<'a>>(&self, weight: Dim) -> Option<T> {
        read(self.whole(), Some(self), weight)
    }
}

fn read<'a, T: Deserialize<'a>>(
    value: Value<'a>,
    fields: Option<&Fields<'a>>,
    weight: Dim,
) -> Option<T> {
    let reading = Reading {
        weight,
        has_failed: Cell::new(false),
        stand_ins: Cell::new(0),
    };
    let source = Source {
        value,
        reading: &reading,
        is_named: fields.is_some(),
        listed: fields.filter(|fields| !fields.doc().is_open),
    };
    let result = source.placing(T::deserialize).ok();
    result.filter(|_| !reading.has_failed.get())
}
