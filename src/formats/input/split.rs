//! Finding the items of a body without building a tree of it, so that memory stays near the body's size.

use std::ops::Range;
use std::sync::Arc;

use super::{CommitEntry, Item, parse};
use crate::crypto::{Malformed, Reader, Syntax};
use crate::formats::cometbft::Commit;
use crate::formats::{Fault, FaultCode};

const MAX_ITEMS: usize = 50_000;

/// Each wrapper costs one more pass over what it holds. The deepest answer of a node has five.
const MAX_WRAPPERS: usize = 6;

/// An object with one of these keys is an item, whatever further fields it has.
const ITEM_KEYS: [&str; 5] = ["signature", "signed_vote_a", "statements", "vote_a", "msg_type"];

/// The keys that lead from a node's answer to its items. Of those that an object has, the first listed is followed:
/// a REST answer repeats its `block` as `sdk_block`.
const TO_EVIDENCE: &[&str] = &["result", "blocks", "block", "sdk_block", "evidence"];
const TO_VOTES: &[&str] =
    &["result", "blocks", "block", "sdk_block", "signed_header", "commit", "last_commit", SIGNATURES];
const SIGNATURES: &str = "signatures";

/// The proofs of a body: documents one after another, each a proof, a node's answer or an array of those.
pub(crate) fn evidence_items(text: &str) -> Result<Vec<Item>, Fault> {
    Splitter::new(text, TO_EVIDENCE).leniently()
}

/// The same with no limit on their number, for a file that is then sent in parts.
pub(crate) fn all_evidence_items(text: &str) -> Result<Vec<Item>, Fault> {
    Splitter { limit: usize::MAX, ..Splitter::new(text, TO_EVIDENCE) }.leniently()
}

/// The signed messages of a body, which may also be in a node's `/commit` and `/block` answers.
pub(crate) fn vote_items(text: &str) -> Result<Vec<Item>, Fault> {
    Splitter::new(text, TO_VOTES).leniently()
}

/// The one proof of a body that has no syntax error anywhere.
pub(crate) fn single_evidence(text: &str) -> Result<Item, Fault> {
    let several = || {
        let detail = "the document holds several proofs; send them one at a time, or as a batch";
        Fault::new(FaultCode::SeveralItems, detail)
    };
    let mut splitter = Splitter::new(text, TO_EVIDENCE);
    let first = splitter.documents(0..text.len()).map_err(|stop| match stop {
        Stop::Syntax(syntax) => syntax.locate(text).into(),
        Stop::TooMany => several(),
    })?;
    let mut items = splitter.items;
    // An item gets the strict reading later. The answer around it would get none.
    if items.first().is_none_or(|item| item.range != first) {
        parse(&text[first])?;
    }
    let none =
        || Fault::new(FaultCode::NoEvidence, "the document holds no evidence; send a proof, or a block with one");
    let item = items.pop().ok_or_else(none)?;
    if items.is_empty() { Ok(item) } else { Err(several()) }
}

enum Stop {
    Syntax(Syntax),
    TooMany,
}

impl From<Syntax> for Stop {
    fn from(syntax: Syntax) -> Self {
        Self::Syntax(syntax)
    }
}

struct Splitter<'a> {
    text: &'a str,
    path: &'static [&'static str],
    limit: usize,
    items: Vec<Item>,
}

impl<'a> Splitter<'a> {
    fn new(text: &'a str, path: &'static [&'static str]) -> Self {
        Self { text, path, limit: MAX_ITEMS, items: Vec::new() }
    }

    /// Splits the body, line by line if it is JSON Lines with a broken line.
    fn leniently(mut self) -> Result<Vec<Item>, Fault> {
        let outcome = match self.documents(0..self.text.len()) {
            Err(Stop::Syntax(_)) if is_json_lines(self.text) => self.lines(),
            outcome => outcome.map(drop),
        };
        match outcome {
            Ok(()) => Ok(self.items),
            Err(Stop::Syntax(syntax)) => Err(syntax.locate(self.text).into()),
            Err(Stop::TooMany) => {
                Err(Fault::new(FaultCode::TooLarge, "the body holds over 50,000 items; send it in several parts"))
            }
        }
    }

    fn lines(&mut self) -> Result<(), Stop> {
        self.items.clear();
        let mut start = 0;
        for line in self.text.split_inclusive('\n') {
            let range = start..start + line.trim_ascii_end().len();
            start += line.len();
            let before = self.items.len();
            if !range.is_empty() && self.documents(range.clone()).is_err() {
                // If the line was sound and only held too many items, the limit must still be the answer.
                if self.items.len() == self.limit {
                    return Err(Stop::TooMany);
                }
                self.items.truncate(before);
                self.push(range, None)?;
            }
        }
        Ok(())
    }

    /// Reads one document or more, and gives the place of the first.
    fn documents(&mut self, range: Range<usize>) -> Result<Range<usize>, Stop> {
        let mut reader = Reader::within(self.text, range);
        // Files that were joined keep their byte-order marks.
        let next = |reader: &mut Reader<'_>| {
            while reader.peek().is_some() && reader.take("\u{feff}") {}
            reader.peek().is_some()
        };
        next(&mut reader);
        let start = reader.offset();
        self.one_or_many(&mut reader, 0)?;
        let first = start..reader.offset();
        while next(&mut reader) {
            self.one_or_many(&mut reader, 0)?;
        }
        Ok(first)
    }

    fn one_or_many(&mut self, reader: &mut Reader<'a>, wrappers: usize) -> Result<(), Stop> {
        match reader.peek() {
            Some(b'[') => reader.elements(|reader| self.one(reader, wrappers)),
            // Go prints an empty list as null.
            _ if wrappers > 0 && reader.take("null") => Ok(()),
            _ => self.one(reader, wrappers),
        }
    }

    /// Takes the next value as an item, unless it is an object that wraps items.
    fn one(&mut self, reader: &mut Reader<'a>, wrappers: usize) -> Result<(), Stop> {
        if reader.peek() != Some(b'{') || wrappers == MAX_WRAPPERS {
            return self.push(reader.skip()?, None);
        }
        let start = reader.offset();
        let mut is_item = false;
        let mut inner: Option<(usize, Range<usize>)> = None;
        reader.members(|key, reader| {
            let value = reader.skip()?;
            is_item |= ITEM_KEYS.contains(&&*key);
            match (self.path.iter().position(|step| *step == key), &inner) {
                // A repeated key has no one meaning. As an item, the object is refused for it.
                (Some(step), Some((best, _))) if step >= *best => is_item |= step == *best,
                (Some(step), _) => inner = Some((step, value)),
                (None, _) => {}
            }
            Ok(())
        })?;
        let whole = start..reader.offset();
        match inner.filter(|_| !is_item) {
            None => self.push(whole, None),
            Some((step, entries)) if self.path[step] == SIGNATURES => self.commit(whole, entries),
            Some((_, inner)) => self.one_or_many(&mut Reader::within(self.text, inner), wrappers + 1),
        }
    }

    fn commit(&mut self, whole: Range<usize>, entries: Range<usize>) -> Result<(), Stop> {
        match self.text.as_bytes()[entries.start] {
            b'[' => {}
            b'n' => return Ok(()),
            _ => return self.push(whole, None),
        }
        let head = [&self.text[whole.start..entries.start], "[]", &self.text[entries.end..whole.end]].concat();
        let place = |error: Malformed| error.within("commit").into();
        let commit = Arc::new(parse(&head).and_then(|json| Commit::read(&json).map_err(place)));
        let mut count = 0;
        Reader::within(self.text, entries).elements(|reader| {
            count += 1;
            self.push(reader.skip()?, Some(CommitEntry { commit: commit.clone(), validator_index: count - 1 }))
        })
    }

    fn push(&mut self, range: Range<usize>, entry: Option<CommitEntry>) -> Result<(), Stop> {
        if self.items.len() == self.limit {
            return Err(Stop::TooMany);
        }
        self.items.push(Item { index: self.items.len(), range, entry });
        Ok(())
    }
}

/// Whether some line is a whole object and is not indented, as no line inside a pretty-printed document is.
fn is_json_lines(text: &str) -> bool {
    let is_whole = |line: &str| {
        let mut reader = Reader::new(line);
        line.starts_with('{') && reader.skip().is_ok() && reader.end().is_ok()
    };
    !text.trim_ascii_start().starts_with('[') && text.lines().any(is_whole)
}
