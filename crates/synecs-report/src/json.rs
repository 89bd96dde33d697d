//! JSON as the result files use it: versioned, with ordered maps and `null` for a missing number.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};

use crate::ReportError;

/// The newest format of `summary.json` and `experiment.json` that this crate reads.
pub const VERSION: u32 = 1;

/// Parses `text`, the contents of `path`, checking its `version` first.
pub fn parse<T: DeserializeOwned>(path: &Path, text: &str) -> Result<T, ReportError> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object with a `version`")]
    struct Versioned {
        version: u32,
    }
    let locate = |error: serde_json::Error| {
        let message = error.to_string();
        let cause = message
            .rsplit_once(" at line ")
            .map_or(&*message, |(cause, _)| cause);
        ReportError::damaged(path, format!("line {}", error.line()), cause)
    };
    let Versioned { version } = serde_json::from_str(text).map_err(locate)?;
    if version > VERSION {
        let cause = format!("version {version} needs a newer synecs; this one reads {VERSION}");
        return Err(ReportError::damaged(path, "`version`", cause));
    }
    serde_json::from_str(text).map_err(locate)
}

/// JSON has no NaN or infinity: they are written as `null`, which reads back as NaN.
pub fn number<'de, D: Deserializer<'de>>(from: D) -> Result<f64, D::Error> {
    Ok(Option::deserialize(from)?.unwrap_or(f64::NAN))
}

/// A list of [`number`]s.
pub fn numbers<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<f64>, D::Error> {
    let values = Vec::<Option<f64>>::deserialize(from)?;
    Ok(values
        .into_iter()
        .map(|value| value.unwrap_or(f64::NAN))
        .collect())
}

/// A JSON object as a list of named entries in their written order.
pub mod ordered {
    use std::marker::PhantomData;

    use serde::de::{MapAccess, Visitor};
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<S: Serializer, T: Serialize>(
        entries: &[(String, T)],
        to: S,
    ) -> Result<S::Ok, S::Error> {
        to.collect_map(entries.iter().map(|(name, entry)| (name, entry)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
        from: D,
    ) -> Result<Vec<(String, T)>, D::Error> {
        from.deserialize_map(Entries(PhantomData))
    }

    struct Entries<T>(PhantomData<T>);

    impl<'de, T: Deserialize<'de>> Visitor<'de> for Entries<T> {
        type Value = Vec<(String, T)>;

        fn expecting(&self, to: &mut std::fmt::Formatter) -> std::fmt::Result {
            to.write_str("an object of named entries")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
            std::iter::from_fn(|| map.next_entry().transpose()).collect()
        }
    }
}
