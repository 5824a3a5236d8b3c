//! Splitting a body into its items.

use std::ops::Range;

use super::item::{Item, parse};
use super::keys::ItemKind;
use super::walk::Walker;
use super::{check_value_count, framing};
use crate::crypto::Reader;
use crate::formats::{Fault, FaultCode};
use crate::types::Location;

const MAX_ITEMS: usize = 50_000;

/// The proofs of a body: documents one after another, each a proof or anything that wraps proofs.
pub(crate) fn evidence_items(text: &str) -> Result<Vec<Item>, Fault> {
    split(text, ItemKind::Evidence, MAX_ITEMS)
}

/// The same with no limit on their number, for a file that is then sent in parts.
pub(crate) fn all_evidence_items(text: &str) -> Result<Vec<Item>, Fault> {
    split(text, ItemKind::Evidence, usize::MAX)
}

/// The signed messages of a body, those of every commit in it included.
pub(crate) fn vote_items(text: &str) -> Result<Vec<Item>, Fault> {
    split(text, ItemKind::Votes, MAX_ITEMS)
}

/// The one proof of a body that has no syntax error anywhere.
pub(crate) fn single_evidence(text: &str) -> Result<Item, Fault> {
    let mut walker = Walker::new(text, ItemKind::Evidence, MAX_ITEMS);
    for part in framing::json_parts(text) {
        let first = walker.documents(part.clone()).map_err(|syntax| framing::explain(syntax, text, part))?;
        if walker.items.len() > 1 {
            let detail = "the document holds several proofs; send them one at a time, or as a batch";
            return Err(Fault::new(FaultCode::SeveralItems, detail));
        }
        // The item is parsed strictly later. Its wrapper is parsed strictly here, unless it has too many values.
        let is_wrapper = walker.items.first().is_none_or(|item| item.range != first);
        if is_wrapper && check_value_count(&text[first.clone()]).is_ok() {
            parse(&text[first.clone()], Location::START).map_err(|fault| {
                let location = Location::START.after(&text[..first.start]);
                parse(&text[first], location).err().unwrap_or(fault)
            })?;
        }
    }
    let none =
        || Fault::new(FaultCode::NoEvidence, "the document holds no evidence; send a proof, or a block with one");
    numbered(walker.items, text).pop().ok_or_else(none)
}

/// Splits the body, line by line if it is JSON Lines with a broken line.
fn split(text: &str, item_kind: ItemKind, limit: usize) -> Result<Vec<Item>, Fault> {
    let mut walker = Walker::new(text, item_kind, limit);
    for part in framing::json_parts(text) {
        let before = walker.items.len();
        match walker.documents(part.clone()) {
            Ok(_) => {}
            Err(_) if is_json_lines(&text[part.clone()]) => {
                walker.items.truncate(before);
                split_lines(&mut walker, text, part);
            }
            Err(syntax) => return Err(framing::explain(syntax, text, part).into()),
        }
        if walker.is_over_limit() {
            return Err(Fault::new(FaultCode::TooLarge, "the body holds over 50,000 items; send it in several parts"));
        }
    }
    Ok(numbered(walker.items, text))
}

fn split_lines(walker: &mut Walker<'_>, text: &str, part: Range<usize>) {
    let mut start = part.start;
    for line in text[part].split_inclusive('\n') {
        let range = start..start + line.trim_ascii_end().len();
        start += line.len();
        let before = walker.items.len();
        if !range.is_empty() && walker.documents(range.clone()).is_err() {
            walker.items.truncate(before);
            walker.push(range);
        }
        if walker.is_over_limit() {
            return;
        }
    }
}

/// Gives each item its index, and its line and column in the body.
fn numbered(mut items: Vec<Item>, text: &str) -> Vec<Item> {
    let has_several = items.len() > 1;
    let mut location = Location::START;
    let mut offset = 0;
    for (index, item) in items.iter_mut().enumerate() {
        location = location.after(&text[offset..item.range.start]);
        offset = item.range.start;
        item.index = index;
        item.location = location;
        item.is_line = has_several && location.column == 1;
    }
    items
}

/// Whether some line is a whole object and is not indented, as no line inside a pretty-printed document is.
fn is_json_lines(text: &str) -> bool {
    let is_whole = |line: &str| {
        let mut reader = Reader::new(line);
        line.starts_with('{') && reader.skip().is_ok() && reader.end().is_ok()
    };
    let is_form = text.starts_with("--");
    !is_form && !text.trim_ascii_start().starts_with('[') && text.lines().any(is_whole)
}
