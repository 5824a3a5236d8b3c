//! Building the tree of a JSON text.

use super::{Json, Reader, Syntax, key_order};
use crate::crypto::Malformed;
use crate::types::{Location, excerpt};

/// How many arrays and objects may stand inside one another.
pub(crate) const MAX_DEPTH: usize = 64;

impl<'a> Json<'a> {
    /// Reads one document.
    pub fn parse(text: &'a str) -> Result<Self, Malformed> {
        Self::parse_at(text, Location::START)
    }

    /// Reads one document that stands at `start` in a larger text. An error gives its location in that text.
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
}
