//! Reading settings and action bodies into types, with errors that name the field.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::de::{self, Deserialize, Deserializer};
use serde_json::Value;

use crate::types::{InvalidValue, printable};

/// Deserializes `value`, and on an error names the field, counted from `place`.
pub(crate) fn read<T: de::DeserializeOwned>(place: &str, value: &Value) -> Result<T, InvalidValue> {
    serde_path_to_error::deserialize(value).map_err(|error| {
        let path = format!("{place}.{}", error.path());
        let message = match path.trim_matches('.') {
            "" => error.inner().to_string(),
            path => format!("{path}: {}", error.inner()),
        };
        // serde quotes an unknown name as it came.
        InvalidValue(printable(&message))
    })
}

/// Reads a table whose keys are keywords. They are read as text, since an error's path shows an enum key as `?`.
pub(crate) fn by_word<'de, D, K, V>(input: D) -> Result<BTreeMap<K, V>, D::Error>
where
    D: Deserializer<'de>,
    K: FromStr<Err = InvalidValue> + Ord,
    V: Deserialize<'de>,
{
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct Word<K>(K);

    impl<'de, K: FromStr<Err = InvalidValue>> Deserialize<'de> for Word<K> {
        fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            String::deserialize(input)?.parse().map(Self).map_err(de::Error::custom)
        }
    }

    Ok(BTreeMap::<Word<K>, V>::deserialize(input)?.into_iter().map(|(Word(key), value)| (key, value)).collect())
}
