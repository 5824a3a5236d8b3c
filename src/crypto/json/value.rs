//! A JSON value as a tree.

use std::borrow::Cow;

use serde_json::Value;

/// A JSON value, which borrows from its text where it can.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Json<'a> {
    Null,
    Bool(bool),
    /// Canonical digits, after a minus sign if it is negative.
    Integer(Cow<'a, str>),
    /// A number with a fraction or an exponent, as written.
    Decimal(&'a str),
    String(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    /// Distinct keys, in canonical order.
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

impl<'a> Json<'a> {
    pub fn integer(number: u64) -> Self {
        Self::Integer(number.to_string().into())
    }

    /// Bytes, as canonical JSON spells them.
    pub fn hex(bytes: impl AsRef<[u8]>) -> Self {
        Self::String(const_hex::encode(bytes).into())
    }

    pub fn text(text: &'a str) -> Self {
        Self::String(text.into())
    }

    /// The member named `key`, if this is an object that has one.
    pub fn get(&self, key: &str) -> Option<&Self> {
        self.members().find(|(name, _)| *name == key).map(|(_, value)| value)
    }

    /// An object's members in canonical order; none for any other value.
    pub fn members(&self) -> impl Iterator<Item = (&str, &Self)> {
        let members = if let Self::Object(members) = self { &members[..] } else { &[] };
        members.iter().map(|(key, value)| (&**key, value))
    }

    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// How many arrays and objects stand inside one another here.
    pub fn depth(&self) -> usize {
        match self {
            Self::Array(items) => 1 + items.iter().map(Self::depth).max().unwrap_or(0),
            Self::Object(members) => 1 + members.iter().map(|(_, value)| value.depth()).max().unwrap_or(0),
            _ => 0,
        }
    }

    /// The same tree for serde. A number that it cannot hold becomes a string.
    pub fn to_value(&self) -> Value {
        match self {
            Self::Null => Value::Null,
            Self::Bool(value) => Value::Bool(*value),
            Self::Integer(digits) => (digits.parse::<u64>().map(Value::from))
                .or_else(|_| digits.parse::<i64>().map(Value::from))
                .unwrap_or_else(|_| Value::from(&**digits)),
            Self::Decimal(text) => text.parse().map_or_else(|_| Value::from(*text), Value::Number),
            Self::String(text) => Value::from(&**text),
            Self::Array(items) => items.iter().map(Self::to_value).collect(),
            Self::Object(_) => self.members().map(|(key, value)| (key, value.to_value())).collect(),
        }
    }
}
