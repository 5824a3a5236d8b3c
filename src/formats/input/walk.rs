//! Searching a JSON value for items, whatever wraps them. It makes one pass and builds no tree, so time and memory
//! stay near the body's size.

use std::ops::Range;
use std::sync::Arc;

use super::item::{CommitEntry, Item, Source, parse_new};
use super::keys::{ItemKind, Key, Keys};
use super::transaction;
use crate::crypto::{Json, Malformed, Reader, Syntax};
use crate::formats::cometbft::{Commit, LightClientAttack};
use crate::types::Location;

/// How many arrays, objects and strings may stand around an item.
const MAX_DEPTH: usize = 24;

/// No signed message is shorter, so a shorter string is not looked into.
const MIN_EMBEDDED_BYTES: usize = 200;

/// Where a value stands.
#[derive(Clone, Copy)]
struct Context {
    depth: usize,
    /// The key of the nearest member that holds it.
    key: Key,
    /// Whether only items belong here. A value that holds none is then taken as one, so that it gets an error.
    is_listed: bool,
}

impl Context {
    const TOP: Self = Self { depth: 0, key: Key::Other, is_listed: true };

    fn member(self, key: Key) -> Self {
        Self { depth: self.depth + 1, key, is_listed: false }
    }
}

pub(super) struct Walker<'a> {
    text: &'a str,
    item_kind: ItemKind,
    limit: usize,
    /// In the order of the text, and at most one over the limit.
    pub items: Vec<Item>,
}

impl<'a> Walker<'a> {
    pub fn new(text: &'a str, item_kind: ItemKind, limit: usize) -> Self {
        Self { text, item_kind, limit, items: Vec::new() }
    }

    pub fn is_over_limit(&self) -> bool {
        self.items.len() > self.limit
    }

    /// Reads one document or more, and gives the range of the first.
    pub fn documents(&mut self, range: Range<usize>) -> Result<Range<usize>, Syntax> {
        let mut reader = Reader::within(self.text, range);
        // Files that were joined keep their byte-order marks.
        let has_more = |reader: &mut Reader<'_>| {
            while reader.peek().is_some() && reader.take("\u{feff}") {}
            reader.peek().is_some()
        };
        has_more(&mut reader);
        let start = reader.offset();
        self.value(&mut reader, Context::TOP)?;
        let first = start..reader.offset();
        while has_more(&mut reader) && !self.is_over_limit() {
            self.value(&mut reader, Context::TOP)?;
        }
        Ok(first)
    }

    pub fn push(&mut self, range: Range<usize>) {
        self.add(range, Source::Body, None);
    }

    /// Searches the next value. True if it held items, or is a node's list of them that may be empty.
    fn value(&mut self, reader: &mut Reader<'a>, context: Context) -> Result<bool, Syntax> {
        let first = reader.peek();
        let start = reader.offset();
        let is_understood = match first {
            _ if context.depth >= MAX_DEPTH => reader.skip().map(|_| false)?,
            Some(b'[') => self.array(reader, context)?,
            Some(b'{') => self.object(reader, context)?,
            Some(b'"') => self.string(reader.skip()?, context),
            _ => reader.skip().map(|_| false)?,
        };
        let range = start..reader.offset();
        // Go prints an empty list as null, and protobuf's JSON leaves it out of its object.
        let is_empty_list = self.item_kind.is_list(context.key) && is_empty(&self.text[range.clone()]);
        let is_taken = context.is_listed && !is_understood && (context.key == Key::Other || first == Some(b'{'));
        if is_taken {
            self.push(range);
        }
        Ok(is_understood || is_taken || is_empty_list)
    }

    fn array(&mut self, reader: &mut Reader<'a>, context: Context) -> Result<bool, Syntax> {
        let is_listed = context.depth == 0 || (self.item_kind.holds_items(context.key) && !context.is_listed);
        let inner = Context { depth: context.depth + 1, is_listed, ..context };
        let mut is_understood = context.depth == 0;
        reader.elements(|reader| self.value(reader, inner).map(|found| is_understood |= found))?;
        Ok(is_understood)
    }

    fn object(&mut self, reader: &mut Reader<'a>, context: Context) -> Result<bool, Syntax> {
        let start = reader.offset();
        let before = self.items.len();
        let mut keys = Keys::default();
        let mut is_understood = false;
        let mut signatures = None;
        let mut is_original_found = false;
        let mut repeat = 0..0;
        reader.members(|name, reader| {
            let name = Json::snake_case(&name);
            let key = Key::of(&name);
            keys.add(key);
            let is_value_marker = keys.markers.add_key(&name);
            reader.peek();
            let value_start = reader.offset();
            let items_start = self.items.len();
            if self.item_kind.is_item(keys) || keys.is_proof() {
                reader.skip()?;
            } else {
                is_understood |= self.value(reader, context.member(key))?;
            }
            let value = value_start..reader.offset();
            if is_value_marker {
                keys.markers.add_value(&name, &self.text[value.clone()]);
            }
            match key {
                Key::Signatures if self.text.as_bytes()[value.start] == b'[' => signatures = Some(value),
                Key::Block | Key::Tx => is_original_found |= self.items.len() > items_start,
                Key::Repeat => repeat = items_start..self.items.len(),
                _ => {}
            }
            Ok(())
        })?;

        let whole = start..reader.offset();
        if self.item_kind.is_item(keys) {
            self.items.truncate(before);
            self.push(whole);
            return Ok(true);
        }
        if keys.is_proof() {
            self.items.truncate(before);
            return Ok(false);
        }
        if let Some(entries) = signatures.filter(|_| self.item_kind == ItemKind::Votes && keys.is_commit(context.key)) {
            self.items.truncate(before);
            return self.commit(whole, entries).map(|()| true);
        }
        if keys.has(Key::ConflictingBlock) {
            self.light_client_attack(whole, before);
        } else if is_original_found && !self.is_over_limit() {
            self.items.drain(repeat);
        }
        Ok(is_understood)
    }

    fn commit(&mut self, whole: Range<usize>, entries: Range<usize>) -> Result<(), Syntax> {
        let head = [&self.text[whole.start..entries.start], "[]", &self.text[entries.end..whole.end]].concat();
        let within = |error: Malformed| error.within("commit").into();
        let commit = Arc::new(parse_new(&head).and_then(|json| Commit::read(&json).map_err(within)));
        let mut validator_index = 0;
        Reader::within(self.text, entries).elements(|reader| {
            self.add(reader.skip()?, Source::Body, Some(CommitEntry { commit: commit.clone(), validator_index }));
            validator_index += 1;
            Ok(())
        })
    }

    /// Replaces the entries of the attack's commit, which are the items from `first_item` on, by votes whose addresses
    /// come from its validator set. Nobody signs an entry's own address, so the attacker may have misstated it.
    fn light_client_attack(&mut self, whole: Range<usize>, first_item: usize) {
        let Ok(json) = parse_new(&self.text[whole.clone()]) else { return };
        let Ok(attack) = LightClientAttack::read(&json) else { return };
        self.items.truncate(first_item);
        for vote in attack.votes() {
            self.add(whole.clone(), Source::Decoded(vote.to_json().into()), None);
        }
    }

    /// Searches a string: it may be JSON that was encoded twice, or a transaction in base64.
    fn string(&mut self, range: Range<usize>, context: Context) -> bool {
        let quoted = &self.text[range.clone()];
        let is_json = quoted[1..].starts_with(['{', '[']);
        let is_protobuf = self.item_kind == ItemKind::Evidence && context.key.may_hold_protobuf();
        if quoted.len() < MIN_EMBEDDED_BYTES || !(is_json || is_protobuf) {
            return false;
        }
        let Ok(Json::String(content)) = Json::parse(quoted) else { return false };
        let before = self.items.len();
        if is_json {
            let mut inner = Walker::new(&content, self.item_kind, self.limit.saturating_sub(before));
            // Decoding copies the text, so an embedded document counts as 8 levels. That bounds the copies.
            let context = Context { depth: context.depth + MAX_DEPTH / 3, key: Key::Other, is_listed: false };
            // The items before a syntax error still count, so the error is dropped.
            let _ = inner.value(&mut Reader::new(&content), context);
            for item in &inner.items {
                self.add(range.clone(), Source::Decoded(item.text(&content).into()), item.entry.clone());
            }
        } else {
            for evidence in transaction::evidence_in(&content) {
                self.add(range.clone(), Source::Decoded(evidence.to_json().into()), None);
            }
        }
        self.items.len() > before
    }

    fn add(&mut self, range: Range<usize>, source: Source, entry: Option<CommitEntry>) {
        if !self.is_over_limit() {
            self.items.push(Item { index: 0, range, location: Location::START, is_line: false, source, entry });
        }
    }
}

fn is_empty(value: &str) -> bool {
    value == "null" || (value.starts_with(['[', '{']) && value[1..].trim_ascii_start().len() == 1)
}
