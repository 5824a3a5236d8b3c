//! Reading settings and action bodies into types, with errors that name the field.

use serde_json::Value;

use crate::types::{InvalidValue, printable};

/// Deserializes `value`, and on an error names the field, counted from `place`.
pub(crate) fn read<T: serde::de::DeserializeOwned>(place: &str, value: &Value) -> Result<T, InvalidValue> {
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
