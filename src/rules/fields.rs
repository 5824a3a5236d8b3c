//! Reading settings and action bodies into types, with errors that name the field.

use std::collections::BTreeMap;
use std::str::FromStr;

use serde::de::value::{MapAccessDeserializer, MapDeserializer, SeqDeserializer};
use serde::de::{self, Deserialize, Deserializer, IntoDeserializer, Unexpected, Visitor};
use serde_json::Value;

use crate::types::{InvalidValue, excerpt, printable};

/// Why a field cannot be read.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub(crate) struct FieldError {
    pub kind: FieldErrorKind,
    pub message: String,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum FieldErrorKind {
    /// The field is missing, unknown, or of the wrong JSON type.
    Shape,
    /// The field has the right JSON type, and a value that is not allowed.
    Value,
}

impl FieldError {
    fn shape(error: serde_json::Error) -> Self {
        Self { kind: FieldErrorKind::Shape, message: error.to_string() }
    }
}

impl de::Error for FieldError {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Self { kind: FieldErrorKind::Value, message: message.to_string() }
    }

    fn invalid_type(found: Unexpected, expected: &dyn de::Expected) -> Self {
        Self::shape(de::Error::invalid_type(found, expected))
    }

    fn unknown_field(field: &str, expected: &'static [&'static str]) -> Self {
        Self::shape(de::Error::unknown_field(field, expected))
    }

    fn missing_field(field: &'static str) -> Self {
        Self::shape(de::Error::missing_field(field))
    }
}

/// Deserializes `value`. An error names the field by its path after `prefix`, as in `body.validators[1].id`.
pub(crate) fn read_fields<T: de::DeserializeOwned>(prefix: &str, value: &Value) -> Result<T, FieldError> {
    serde_path_to_error::deserialize(Reader(value)).map_err(|error| {
        let path = format!("{prefix}.{}", error.path());
        let message = match path.trim_matches('.') {
            "" => error.inner().to_string(),
            path => format!("{path}: {}", error.inner()),
        };
        // serde quotes an unknown field's name unescaped.
        FieldError { kind: error.inner().kind, message: printable(&message) }
    })
}

/// [`read_fields`], for a caller to whom the kind of error makes no difference.
pub(crate) fn read<T: de::DeserializeOwned>(prefix: &str, value: &Value) -> Result<T, InvalidValue> {
    read_fields(prefix, value).map_err(|error| InvalidValue(error.message))
}

/// Parses a TOML file, and on an error quotes the line.
pub(crate) fn parse_toml<T: de::DeserializeOwned>(text: &str) -> Result<T, InvalidValue> {
    toml::from_str(text).map_err(|error| {
        let before = error.span().and_then(|span| text.get(..span.start)).unwrap_or_default();
        let index = before.matches('\n').count();
        let source = excerpt(text.lines().nth(index).unwrap_or_default());
        InvalidValue(format!("line {}: {}, in {source}", index + 1, printable(error.message())))
    })
}

/// TOML as JSON. A date may be written with or without quotes.
pub(crate) fn json_of(value: toml::Value) -> Value {
    match value {
        toml::Value::String(text) => text.into(),
        toml::Value::Integer(number) => number.into(),
        toml::Value::Float(number) => number.into(),
        toml::Value::Boolean(flag) => flag.into(),
        toml::Value::Datetime(time) => time.to_string().into(),
        toml::Value::Array(items) => items.into_iter().map(json_of).collect(),
        toml::Value::Table(table) => table.into_iter().map(|(name, value)| (name, json_of(value))).collect(),
    }
}

/// Reads JSON as `serde_json` does, but with errors that keep their kind.
#[derive(Clone, Copy)]
struct Reader<'a>(&'a Value);

impl<'de> IntoDeserializer<'de, FieldError> for Reader<'de> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

fn members(object: &serde_json::Map<String, Value>) -> impl Iterator<Item = (&str, Reader<'_>)> {
    object.iter().map(|(name, value)| (name.as_str(), Reader(value)))
}

impl<'de> Deserializer<'de> for Reader<'de> {
    type Error = FieldError;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, FieldError> {
        match self.0 {
            Value::Null => visitor.visit_unit(),
            Value::Bool(flag) => visitor.visit_bool(*flag),
            Value::Number(number) => match (number.as_u64(), number.as_i64()) {
                (Some(unsigned), _) => visitor.visit_u64(unsigned),
                (_, Some(signed)) => visitor.visit_i64(signed),
                _ => visitor.visit_f64(number.as_f64().unwrap_or(f64::NAN)),
            },
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Array(items) => SeqDeserializer::new(items.iter().map(Reader)).deserialize_any(visitor),
            Value::Object(object) => MapDeserializer::new(members(object)).deserialize_any(visitor),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, FieldError> {
        if self.0.is_null() { visitor.visit_none() } else { visitor.visit_some(self) }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, FieldError> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_enum<V: Visitor<'de>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value, FieldError> {
        match self.0 {
            Value::String(word) => visitor.visit_enum(word.as_str().into_deserializer()),
            Value::Object(object) if object.len() == 1 => {
                visitor.visit_enum(MapAccessDeserializer::new(MapDeserializer::new(members(object))))
            }
            _ => self.deserialize_any(visitor),
        }
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf unit unit_struct seq tuple
        tuple_struct map struct identifier ignored_any
    }
}

/// Reads a map whose keys are keywords. The keys are read as strings first, because the path in an error would show an
/// enum key as `?`.
pub(crate) fn keyword_map<'de, D, K, V>(input: D) -> Result<BTreeMap<K, V>, D::Error>
where
    D: Deserializer<'de>,
    K: FromStr<Err = InvalidValue> + Ord,
    V: Deserialize<'de>,
{
    #[derive(PartialEq, Eq, PartialOrd, Ord)]
    struct ParsedKey<K>(K);

    impl<'de, K: FromStr<Err = InvalidValue>> Deserialize<'de> for ParsedKey<K> {
        fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
            String::deserialize(input)?.parse().map(Self).map_err(de::Error::custom)
        }
    }

    Ok(BTreeMap::<ParsedKey<K>, V>::deserialize(input)?
        .into_iter()
        .map(|(ParsedKey(key), value)| (key, value))
        .collect())
}
