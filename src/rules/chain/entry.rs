//! Journalling one header. The follower and an audit both verify it here, so they make the same checks.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::drift::{MAX_DRIFT_MILLIS, is_misdated};
use super::waiting;
use crate::formats::cometbft::{CompactCommit, Header, Member, ValidatorSet};
use crate::rules::records::journal::{EventType, HeaderJournalled, Input};
use crate::rules::records::mark::Mark;
use crate::rules::records::network::JournalledHeader;
use crate::rules::records::power::Stake;
use crate::rules::refusal::refuse;
use crate::rules::transitions::power;
use crate::rules::{Books, Code, Error, Failure, Refusal, version_1};
use crate::types::{Amount, Position, ValidatorId, excerpt};

/// The `header` of an entry's input.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct HeaderInput {
    pub header: Header,
    /// For a root, its whole set. Else what has changed since the last journalled header, with power 0 for who left.
    pub validators: Vec<Member>,
    /// The signatures that prove it. A root needs none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub commit: Option<CompactCommit>,
}

fn unproven(why: impl std::fmt::Display) -> Refusal {
    Code::BadSignature.because(format!("the header does not verify: {why}"))
}

/// Verifies a header against the root or the last journalled one, journals it, and lets the books follow it.
pub(crate) fn apply(books: &mut Books, input: &HeaderInput) -> Result<(), Error> {
    version_1::check_header(books)?;
    let header = &input.header;
    let height = Position(header.height);
    let chain_id = books.network().chain_id_at(height);
    if header.chain_id != chain_id.as_str() {
        let given = excerpt(&header.chain_id);
        let ours = excerpt(chain_id.as_str());
        refuse!(
            WrongChain,
            "header {height} is of chain {given}, not {ours}; governance can record a fork with set_chain_id"
        );
    }
    let validators = match &input.commit {
        Some(commit) => verify_step(books, input, commit)?,
        None => verify_root(books, input)?,
    };
    check_time(books, header)?;
    let stakes = stakes_of(books, &validators)?;

    let is_root = input.commit.is_none();
    let mark = if is_root { root_mark(books, header)? } else { next_mark(books, header)? };
    let data = HeaderJournalled {
        height,
        time: mark.time,
        block_hash: header.hash(),
        root: is_root,
        validators: validators.members().len(),
    };
    let sent = serde_json::value::to_raw_value(input).map_err(Failure::from)?;
    books.journal(EventType::ChainHeader, None, &data, Some(Input { header: Some(&sent), ..Input::default() }))?;
    if is_root {
        drop_marks_for(books, header)?;
        power::drop_from(books, height)?;
    }
    if mark.position > books.network().last_mark.position {
        books.add_mark(mark);
    }
    power::set_all(books, mark, &stakes)?;
    let time = header.time.to_timestamp();
    let journalled = JournalledHeader { height, time, hash: data.block_hash, header: header.clone(), validators };
    books.amend_network(|network| network.header = Some(Arc::new(journalled)));
    Ok(waiting::release_covered(books)?)
}

/// The last journalled header. Refuses if there is none, or if it is too old to verify a later one against.
pub(super) fn last_trusted(books: &Books) -> Result<Arc<JournalledHeader>, Refusal> {
    let Some(last) = books.network().header.clone() else {
        refuse!(OutOfOrder, "the header of the root is not journalled yet, so none can follow it");
    };
    if !books.network().is_trusted(books.now()) {
        refuse!(OutOfOrder, "header {} is older than trust_seconds; governance must send trust_header", last.height);
    }
    Ok(last)
}

pub(super) fn check_time(books: &Books, header: &Header) -> Result<(), Refusal> {
    let time = header.time.to_timestamp();
    if time > books.now() {
        refuse!(TooEarly, "header {} is dated {time}, which has not come yet", header.height);
    }
    Ok(())
}

fn verify_root(books: &Books, input: &HeaderInput) -> Result<ValidatorSet, Refusal> {
    let header = &input.header;
    let Some(root) = books.network().root.filter(|_| books.network().header.is_none()) else {
        return Err(unproven("it has no commit, and no root is waiting for its header"));
    };
    if header.height != root.height.0 || header.hash() != root.hash {
        return Err(unproven(format_args!("it is not the root, which is {} at height {}", root.hash, root.height)));
    }
    let validators = ValidatorSet::new(input.validators.clone())?;
    header.check_validators(&validators).map_err(unproven)?;
    Ok(validators)
}

fn verify_step(books: &Books, input: &HeaderInput, commit: &CompactCommit) -> Result<ValidatorSet, Refusal> {
    let last = last_trusted(books)?;
    let validators = last.validators.with_changes(&input.validators)?;
    last.trusted().verify(&input.header, &validators, commit).map_err(unproven)?;
    Ok(validators)
}

/// The set's powers by validator. A key that the books do not know is a newcomer's, whose id is its address.
fn stakes_of(books: &mut Books, set: &ValidatorSet) -> Result<Vec<Stake>, Error> {
    let validators = books.all_validators()?;
    let keys = validators.iter().flat_map(|validator| validator.keys.iter().map(move |(_, key)| (key, &validator.id)));
    let owners: HashMap<_, _> = keys.collect();
    let taken: HashSet<_> = validators.iter().map(|validator| &validator.id).collect();
    let mut stakes = Vec::<Stake>::new();
    let mut indexes = HashMap::new();
    for member in set.members() {
        let Some(key) = member.public_key() else { continue };
        let id = owners.get(key).map_or_else(|| free_id(member, &taken), |id| (*id).clone());
        // A validator whose key was rotated before the portal had a root can stand in the set twice.
        let index = *indexes.entry(id.clone()).or_insert(stakes.len());
        if index == stakes.len() {
            stakes.push(Stake { id, key: key.clone(), stake: Amount::ZERO, name: None, operator: None });
        }
        stakes[index].stake += Amount(member.power.into());
    }
    power::check_capacity(books, &validators, &stakes).map_err(|why| Code::TooLarge.because(why))?;
    Ok(stakes)
}

/// The member's address, numbered if a validator with another key has that as its id.
fn free_id(member: &Member, taken: &HashSet<&ValidatorId>) -> ValidatorId {
    let address = member.id();
    let numbered = (2..).filter_map(|number: u64| format!("{address}-{number}").parse().ok());
    std::iter::once(address.clone()).chain(numbered).find(|id| !taken.contains(id)).unwrap_or(member.id())
}

/// The mark of a root. The first mark is never dropped, so a root at that position keeps its time, and a later root is
/// dated after it.
fn root_mark(books: &mut Books, header: &Header) -> Result<Mark, Failure> {
    let first = books.network().first_mark;
    if header.height == first.position.0 {
        return Ok(first);
    }
    Ok(Mark::new(Position(header.height), header.time.to_timestamp().max(first.time.plus_millis(1u64))))
}

/// Drops the marks that do not precede a root in both position and time.
fn drop_marks_for(books: &mut Books, root: &Header) -> Result<(), Failure> {
    books.drop_marks(Position(root.height))?;
    loop {
        let last = books.network().last_mark;
        if last.time < root.time.to_timestamp() || last.position == books.network().first_mark.position {
            return Ok(());
        }
        books.drop_marks(last.position)?;
    }
}

/// A header's mark, with the pace that the chain has kept since the last one.
fn next_mark(books: &mut Books, header: &Header) -> Result<Mark, Failure> {
    let last = books.network().last_mark;
    let time = header.time.to_timestamp().max(last.time.plus_millis(1u64));
    let blocks = header.height - last.position.0;
    let pace = (time.millis_since(last.time) / blocks).max(1);
    // A single block is too small a sample to set the pace, unless the old pace has just misdated it. Even then, a very
    // long block is taken for a halt and sets none.
    let is_halt = pace > MAX_DRIFT_MILLIS.max(books.network().pace());
    let sets_pace = blocks > 1 || (!is_halt && is_misdated(books, header)?);
    Ok(Mark { position: Position(header.height), time, position_ms: sets_pace.then_some(pace) })
}
