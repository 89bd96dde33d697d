//! Quantities with units, for a struct that derives `Deserialize`.
//!
//! Each reads a text such as `"20 ms"` or `"2 * tau"`, checks its dimension, and holds it in base
//! units. They are read only from a scene. The wrappers nest, as in `Tunable<Positive<Time>>`, and
//! `get` reaches through them.

use std::fmt;
use std::marker::PhantomData;
use std::ops::Deref;

use serde::de::{Deserialize, Deserializer, Error, Visitor};

use crate::{Dim, Value};

macro_rules! quantities {
    ($weight:ident; $($(#[$doc:meta])* $name:ident = $dim:expr;)+) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
            pub struct $name(f64);

            impl $name {
                /// The quantity with this value in base units.
                pub const fn new(value: f64) -> Self {
                    Self(value)
                }

                /// The value in base units.
                pub const fn get(self) -> f64 {
                    self.0
                }
            }

            impl<'de> Deserialize<'de> for $name {
                fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    from.deserialize_newtype_struct(mark!($name), BaseValue).map(Self)
                }
            }
        )+

        /// The dimension of the quantity that calls itself `name`.
        pub(super) fn dimension(name: &str, $weight: Dim) -> Option<Dim> {
            match name {
                $(mark!($name) => Some($dim),)+
                _ => None,
            }
        }
    };
}

macro_rules! wrappers {
    ($($(#[$doc:meta])* $name:ident = $modifier:ident;)+) => {
        $(
            $(#[$doc])*
            #[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
            #[non_exhaustive]
            pub struct $name<T>(T);

            impl<T> $name<T> {
                /// Wraps a default, which is not checked.
                pub const fn new(value: T) -> Self {
                    Self(value)
                }
            }

            impl<T> Deref for $name<T> {
                type Target = T;

                fn deref(&self) -> &T {
                    &self.0
                }
            }

            impl<'de, T: Deserialize<'de>> Deserialize<'de> for $name<T> {
                fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    from.deserialize_newtype_struct(mark!($name), Wrapped(PhantomData)).map(Self)
                }
            }
        )+

        /// `value` under the wrapper that calls itself `name`.
        pub(super) fn modified<'a>(name: &str, value: Value<'a>) -> Option<Value<'a>> {
            match name {
                $(mark!($name) => Some(value.$modifier()),)+
                _ => None,
            }
        }
    };
}

/// The name that a type gives serde, by which the scene's deserializer knows it.
macro_rules! mark {
    ($name:ident) => {
        concat!("synecs::", stringify!($name))
    };
}

quantities! {
    weight;
    /// A time, in ms.
    Time = Dim::TIME;
    /// A rate, in kHz.
    Rate = Dim::RATE;
    /// A voltage, in mV.
    Voltage = Dim::VOLTAGE;
    /// A current, in pA.
    Current = Dim::CURRENT;
    /// A conductance, in nS.
    Conductance = Dim::CONDUCTANCE;
    /// A capacitance, in pF.
    Capacitance = Dim::CAPACITANCE;
    /// A quantity in the unit of the weights that the rule is on.
    LikeWeight = weight;
}

wrappers! {
    /// A value above 0.
    Positive = positive;
    /// A value of 0 or more.
    NonNegative = non_negative;
    /// A value from 0 to 1.
    Probability = probability;
    /// A value whose params the timeline can `Set`.
    Tunable = tunable;
}

const EXPECTED: &str = "a quantity read straight from a scene, and not through an untagged enum";

// Other deserializers answer with `visit_newtype_struct`. Both visitors refuse that, because no unit
// or limit would be checked.
struct BaseValue;

impl Visitor<'_> for BaseValue {
    type Value = f64;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXPECTED)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }
}

struct Wrapped<T>(PhantomData<T>);

impl<'de, T: Deserialize<'de>> Visitor<'de> for Wrapped<T> {
    type Value = T;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(EXPECTED)
    }

    fn visit_some<D: Deserializer<'de>>(self, from: D) -> Result<T, D::Error> {
        T::deserialize(from)
    }
}
