//! Numbers as the JSON of results has them, for serde's `serialize_with` and `deserialize_with`.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Reads a number. JSON has no NaN or infinity: they are written as `null`, which reads as NaN.
pub fn number<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}

/// Reads a list of numbers, in which `null` is NaN.
pub fn numbers<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<f64>, D::Error> {
    let values = Vec::<Option<f64>>::deserialize(from)?.into_iter();
    Ok(values.map(|value| value.unwrap_or(f64::NAN)).collect())
}

/// A number that is written without a fraction if it is whole.
struct Plain(f64);

impl Serialize for Plain {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.0.fract() == 0.0 && self.0.abs() < 9e15 {
            to.serialize_i64(self.0 as i64)
        } else {
            to.serialize_f64(self.0)
        }
    }
}

/// Writes a number, or an optional one, without a fraction if it is whole.
pub(super) fn plain<S: Serializer>(
    value: &(impl Copy + Into<Option<f64>>),
    to: S,
) -> Result<S::Ok, S::Error> {
    (*value).into().map(Plain).serialize(to)
}

/// Writes a list of numbers, the whole ones without a fraction.
pub(super) fn plain_list<S: Serializer>(values: &[f64], to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(values.iter().copied().map(Plain))
}
