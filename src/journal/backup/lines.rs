//! A file's lines, one at a time, in any encoding that [`decode_text`] knows, gzipped or not.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use anyhow::{Context, Result, anyhow, ensure};
use flate2::read::MultiGzDecoder;

use crate::formats::decode_text;
use crate::journal::encoding::MAX_TEXT_BYTES;

pub(super) struct Line {
    /// From 1.
    pub number: u64,
    pub text: String,
}

pub(super) struct Lines<'a> {
    input: BufReader<Box<dyn Read + 'a>>,
    /// A newline in the file's encoding, so its length is that of a code unit.
    newline: &'static [u8],
    number: u64,
}

/// The first four bytes, and the input as if they had not been read.
fn peek<'a>(mut input: impl Read + 'a) -> io::Result<(Vec<u8>, Box<dyn Read + 'a>)> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    Ok((start.clone(), Box::new(Cursor::new(start).chain(input))))
}

impl<'a> Lines<'a> {
    pub fn new(input: impl Read + 'a) -> Result<Self> {
        let (mut start, mut input) = peek(input)?;
        if start.starts_with(&[0x1f, 0x8b]) {
            (start, input) = peek(MultiGzDecoder::new(input)).context("line 1")?;
        }
        let newline: &[u8] = match start[..] {
            [0xff, 0xfe, 0, 0] | [_, 0, 0, 0] => b"\n\0\0\0",
            [0, 0, ..] => b"\0\0\0\n",
            [0xff, 0xfe, ..] | [_, 0, ..] => b"\n\0",
            [0xfe, 0xff, ..] | [0, ..] => b"\0\n",
            _ => b"\n",
        };
        Ok(Self { input: BufReader::with_capacity(1 << 16, input), newline, number: 0 })
    }

    /// The next line that is not blank.
    pub fn next(&mut self) -> Result<Option<Line>> {
        loop {
            self.number += 1;
            let number = self.number;
            let bytes = self.raw_line().with_context(|| format!("line {number}"))?;
            if bytes.is_empty() {
                return Ok(None);
            }
            // Each line starts in ASCII, as a whole document does, so its encoding can be detected from its first
            // bytes.
            let text = decode_text(&bytes).map_err(|_| anyhow!("line {number}: it is not valid Unicode text"))?;
            if !text.trim().is_empty() {
                return Ok(Some(Line { number, text: text.trim().into() }));
            }
        }
    }

    fn raw_line(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let unit = self.newline.len();
        let mut input = self.input.by_ref().take((MAX_TEXT_BYTES * unit) as u64);
        // In UTF-16 and UTF-32, the byte of a newline can be a part of another character.
        while !bytes.ends_with(self.newline) && input.read_until(b'\n', &mut bytes)? > 0 {
            let rest_of_unit = bytes.len().next_multiple_of(unit) - bytes.len();
            input.by_ref().take(rest_of_unit as u64).read_to_end(&mut bytes)?;
        }
        ensure!(input.limit() > 0, "it is over {} MiB long", MAX_TEXT_BYTES >> 20);
        Ok(bytes)
    }
}
