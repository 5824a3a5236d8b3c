//! Strict JSON. What is signed must read one way only, so this refuses what `serde_json` lets pass (a repeated key)
//! and keeps what it would round (an integer beyond 64 bits).

mod canonical;
mod reader;
mod spelling;
#[cfg(test)]
mod tests;

use std::borrow::Cow;

pub(crate) use canonical::{key_order, write_string};
pub(crate) use reader::{Reader, Syntax};
use serde_json::Value;

use super::Malformed;
use crate::types::{Location, excerpt};

/// How many arrays and objects may stand inside one another.
pub(crate) const MAX_DEPTH: usize = 64;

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
    /// Reads one document.
    pub fn parse(text: &'a str) -> Result<Self, Malformed> {
        Self::parse_at(text, Location::START)
    }

    /// Reads one document that stands at `start` in a larger text, by whose lines an error is then placed.
    pub fn parse_at(text: &'a str, start: Location) -> Result<Self, Malformed> {
        let mut reader = Reader::new(text);
        let json = Self::read(&mut reader, 0).and_then(|json| reader.end().map(|()| json));
        json.map_err(|syntax| syntax.locate_from(start, text))
    }

    fn read(reader: &mut Reader<'a>, depth: usize) -> Result<Self, Syntax> {
        match reader.peek() {
            Some(b'[' | b'{') if depth == MAX_DEPTH => Err(reader.error("nesting is over 64 deep; flatten it")),
            Some(b'[') => {
                let mut items = Vec::new();
                reader.elements(|reader| Self::read(reader, depth + 1).map(|item| items.push(item)))?;
                Ok(Self::Array(items))
            }
            Some(b'{') => {
                let start = reader.offset();
                let mut members = Vec::new();
                reader.members(|key, reader| Self::read(reader, depth + 1).map(|value| members.push((key, value))))?;
                members.sort_unstable_by(|a, b| key_order(&a.0, &b.0));
                if let Some(pair) = members.windows(2).find(|pair| pair[0].0 == pair[1].0) {
                    let problem = format!("this object repeats the key {}; give it once", excerpt(&pair[0].0));
                    return Err(Syntax::new(start, problem));
                }
                Ok(Self::Object(members))
            }
            _ => reader.scalar(),
        }
    }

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
