//! The grammar of JSON, as a reader that can build a value or step over it.

use std::borrow::Cow;
use std::ops::Range;

use super::Json;
use super::canonical::first_special;
use crate::crypto::Malformed;
use crate::types::Location;

/// A syntax error. Its line is only worked out on demand, since that takes a pass over the text.
#[derive(Debug)]
pub(crate) struct Syntax {
    offset: usize,
    problem: Cow<'static, str>,
}

impl Syntax {
    pub(super) fn new(offset: usize, problem: impl Into<Cow<'static, str>>) -> Self {
        Self { offset, problem: problem.into() }
    }

    /// The error with its location in `text`, which must be the text that was read.
    pub fn locate(self, text: &str) -> Malformed {
        self.locate_from(Location::START, text)
    }

    pub(super) fn locate_from(self, start: Location, text: &str) -> Malformed {
        let Location { line, column } = start.after(&text[..text.floor_char_boundary(self.offset)]);
        let cut = if self.offset >= text.len() { "the text ends too soon: " } else { "" };
        Malformed::new(format!("invalid JSON at line {line}, column {column}: {cut}{}", self.problem))
    }
}

/// Reads a JSON text from left to right.
pub(crate) struct Reader<'a> {
    text: &'a str,
    /// Always on a character boundary.
    at: usize,
}

impl<'a> Reader<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    /// A reader of one part of `text`, whose offsets count from the start of the whole.
    pub fn within(text: &'a str, range: Range<usize>) -> Self {
        Self { text: &text[..range.end], at: range.start }
    }

    pub fn offset(&self) -> usize {
        self.at
    }

    /// Steps over white space, and gives the byte after it.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.at) {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.at += 1,
                other => return other.copied(),
            }
        }
    }

    /// Steps over `word` if it comes next.
    pub fn take(&mut self, word: &str) -> bool {
        let found = self.rest().starts_with(word.as_bytes());
        if found {
            self.at += word.len();
        }
        found
    }

    pub fn end(&mut self) -> Result<(), Syntax> {
        self.peek().map_or(Ok(()), |_| Err(self.error("more text follows the document; remove it")))
    }

    /// Reads the array that comes next. `each` must read or skip one value.
    pub fn elements<E: From<Syntax>>(&mut self, mut each: impl FnMut(&mut Self) -> Result<(), E>) -> Result<(), E> {
        self.expect(b'[', "expected an array")?;
        let mut more = !self.eat(b']');
        while more {
            each(self)?;
            more = self.continues(b']')?;
        }
        Ok(())
    }

    /// Reads the object that comes next. `each` gets a key, and must read or skip its value.
    pub fn members(
        &mut self,
        mut each: impl FnMut(Cow<'a, str>, &mut Self) -> Result<(), Syntax>,
    ) -> Result<(), Syntax> {
        self.expect(b'{', "expected an object")?;
        let mut more = !self.eat(b'}');
        while more {
            each(self.key(Self::string)?, self)?;
            more = self.continues(b'}')?;
        }
        Ok(())
    }

    /// Steps over one value of any depth, and gives its range. It checks the structure, but not keys or escapes.
    pub fn skip(&mut self) -> Result<Range<usize>, Syntax> {
        self.peek();
        let start = self.at;
        let mut closers = Vec::new();
        loop {
            let opened = match self.peek() {
                Some(b'[') => Some(b']'),
                Some(b'{') => Some(b'}'),
                Some(b'"') => self.skip_string().map(|()| None)?,
                _ => self.scalar().map(|_| None)?,
            };
            self.at += usize::from(opened.is_some());
            match opened {
                Some(closer) if !self.eat(closer) => closers.push(closer),
                _ => loop {
                    let Some(&closer) = closers.last() else { return Ok(start..self.at) };
                    if self.continues(closer)? {
                        break;
                    }
                    closers.pop();
                },
            }
            if closers.last() == Some(&b'}') {
                self.key(Self::skip_string)?;
            }
        }
    }

    pub(super) fn scalar(&mut self) -> Result<Json<'a>, Syntax> {
        match self.peek() {
            Some(b'"') => self.string().map(Json::String),
            Some(b'-' | b'0'..=b'9') => self.number(),
            _ if self.take("null") => Ok(Json::Null),
            _ if self.take("true") => Ok(Json::Bool(true)),
            _ if self.take("false") => Ok(Json::Bool(false)),
            _ => Err(self.error("expected a value (text goes in double quotes, and no comma follows a last item)")),
        }
    }

    pub(super) fn error(&self, problem: &'static str) -> Syntax {
        Syntax::new(self.at, problem)
    }

    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn expect(&mut self, byte: u8, problem: &'static str) -> Result<(), Syntax> {
        if self.eat(byte) { Ok(()) } else { Err(self.error(problem)) }
    }

    /// Reads what follows a value in an array or object: true for a comma, false for `closer`.
    fn continues(&mut self, closer: u8) -> Result<bool, Syntax> {
        if self.eat(b',') {
            return Ok(true);
        }
        self.expect(closer, if closer == b']' { "expected a comma or ]" } else { "expected a comma or }" })?;
        Ok(false)
    }

    fn key<T>(&mut self, string: fn(&mut Self) -> Result<T, Syntax>) -> Result<T, Syntax> {
        if self.peek() != Some(b'"') {
            return Err(self.error("expected a key in double quotes (no comma follows a last member)"));
        }
        let key = string(self)?;
        self.expect(b':', "expected a colon after the key").map(|()| key)
    }

    fn number(&mut self) -> Result<Json<'a>, Syntax> {
        let start = self.at;
        self.take("-");
        let leading_zero = self.rest().starts_with(b"0");
        if self.digits()? > 1 && leading_zero {
            return Err(Syntax::new(start, "a number starts with 0; remove the zero, or put hex in quotes"));
        }
        let whole = self.at;
        if self.take(".") {
            self.digits()?;
        }
        if self.take("e") || self.take("E") {
            let _signed = self.take("+") || self.take("-");
            self.digits()?;
        }
        Ok(match &self.text[start..self.at] {
            text if self.at > whole => Json::Decimal(text),
            "-0" => Json::Integer("0".into()),
            text => Json::Integer(text.into()),
        })
    }

    fn digits(&mut self) -> Result<usize, Syntax> {
        let count = self.rest().iter().take_while(|byte| byte.is_ascii_digit()).count();
        self.at += count;
        if count == 0 { Err(self.error("expected a digit")) } else { Ok(count) }
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Syntax> {
        let start = self.at;
        let escaped = self.scan_string()?;
        if !escaped {
            return Ok(self.text[start + 1..self.at - 1].into());
        }
        serde_json::from_str::<String>(&self.text[start..self.at]).map(Cow::Owned).map_err(|_| {
            Syntax::new(start, "this string has an unknown escape or half a surrogate pair; write a backslash as \\\\")
        })
    }

    fn skip_string(&mut self) -> Result<(), Syntax> {
        self.scan_string().map(drop)
    }

    /// Steps from an opening quote to just after the closing one, and tells whether it passed an escape.
    fn scan_string(&mut self) -> Result<bool, Syntax> {
        let mut escaped = false;
        self.at += 1;
        loop {
            self.at += first_special(self.rest()).unwrap_or(self.rest().len());
            match self.rest() {
                [b'"', ..] => {
                    self.at += 1;
                    return Ok(escaped);
                }
                [b'\\', b'"' | b'\\', ..] => self.at += 2,
                [b'\\', ..] => self.at += 1,
                _ => {
                    return Err(
                        self.error("expected a closing quote (a line break or tab in a string needs an escape)")
                    );
                }
            }
            escaped = true;
        }
    }
}
