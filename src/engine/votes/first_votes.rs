//! The stored first votes that one group of jobs touches.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use foldhash::HashMap;

use super::packed::StepVotes;
use crate::formats::cometbft::VoteType;
use crate::formats::{Message, VerifiedMessage};
use crate::rules::Failure;
use crate::store::{Session, SignerKey, SignerVotes, StoredVote};
use crate::types::{Position, ValidatorId};

#[derive(Default)]
pub(in crate::engine) struct FirstVotes {
    positions: HashMap<Position, AtPosition>,
}

#[derive(Default)]
struct AtPosition {
    by_signer: HashMap<ValidatorId, Row<SignerVotes>>,
    /// Whether a signer that `by_signer` lacks is known to have no row.
    has_all_signers: bool,
    /// Those that are loaded.
    packed: BTreeMap<VoteType, Row<StepVotes>>,
}

#[derive(Default)]
struct Row<T> {
    value: T,
    is_changed: bool,
}

impl<T> Row<T> {
    fn stored(value: T) -> Self {
        Self { value, is_changed: false }
    }
}

impl FirstVotes {
    /// Loads in two queries what these votes will be held against.
    pub fn load<'a>(
        &mut self,
        session: &mut Session,
        votes: impl IntoIterator<Item = &'a VerifiedMessage>,
    ) -> Result<(), Failure> {
        let mut signers = Vec::new();
        let mut steps = Vec::new();
        for vote in votes {
            let at = self.positions.entry(vote.position()).or_default();
            if !at.has_all_signers && !at.by_signer.contains_key(vote.signer()) {
                at.by_signer.insert(vote.signer().clone(), Row::default());
                signers.push((vote.position(), vote.signer().clone()));
            }
            if let Some(vote_type) = vote.message().as_cometbft().map(|vote| vote.ballot().vote_type)
                && let Entry::Vacant(vacant) = at.packed.entry(vote_type)
            {
                vacant.insert(Row::default());
                steps.push((vote.position(), vote_type));
            }
        }
        for ((position, signer), signer_votes) in session.signer_votes(&signers)? {
            self.positions.entry(position).or_default().by_signer.insert(signer, Row::stored(signer_votes));
        }
        for (step @ (position, vote_type), packed) in session.packed_votes(&steps)? {
            let row = Row::stored(StepVotes::unpack(step, packed)?);
            self.positions.entry(position).or_default().packed.insert(vote_type, row);
        }
        Ok(())
    }

    /// Loads the votes of all signers at a position, which for a whole commit is quicker than asking for each.
    pub fn load_position(&mut self, session: &mut Session, position: Position) -> Result<(), Failure> {
        let at = self.positions.entry(position).or_default();
        if !std::mem::replace(&mut at.has_all_signers, true) {
            for ((_, signer), signer_votes) in session.signer_votes_at(position)? {
                at.by_signer.entry(signer).or_insert(Row::stored(signer_votes));
            }
        }
        Ok(())
    }

    fn signer_votes(&self, vote: &VerifiedMessage) -> &[StoredVote] {
        let row = self.positions.get(&vote.position()).and_then(|at| at.by_signer.get(vote.signer()));
        row.map_or(&[], |row| &row.value.slots)
    }

    /// The first message in this `slot` of the vote's signer and position.
    pub fn get(&self, vote: &VerifiedMessage, slot: &str) -> Result<Option<Message>, Failure> {
        if let Some(stored) = self.signer_votes(vote).iter().find(|stored| stored.slot == slot) {
            return Ok(Some(Message::from_bytes(&stored.message).map_err(Failure::new)?));
        }
        let at = self.positions.get(&vote.position());
        let first =
            vote.message().as_cometbft().and_then(|vote| at?.packed.get(&vote.ballot().vote_type)?.value.of(vote));
        Ok(first.filter(|(taken, _)| *taken == slot).map(|(_, first)| first.clone().into()))
    }

    /// How many slots the vote's signer has at its position, leaving out the packed ones.
    pub fn slots_taken(&self, vote: &VerifiedMessage) -> usize {
        self.signer_votes(vote).len()
    }

    /// Makes a vote the first of its slot.
    pub fn put(&mut self, vote: &VerifiedMessage, slot: &str) {
        let is_unpacked = self.signer_votes(vote).iter().any(|stored| stored.slot == slot);
        let at = self.positions.entry(vote.position()).or_default();
        if let Some(vote) = vote.message().as_cometbft().filter(|_| !is_unpacked)
            && let Some(row) = at.packed.get_mut(&vote.ballot().vote_type)
            && row.value.of(vote).is_none_or(|(taken, _)| taken == slot)
        {
            row.value.put(slot, vote.clone());
            row.is_changed = true;
            return;
        }
        let row = at.by_signer.entry(vote.signer().clone()).or_default();
        row.value.slots.retain(|stored| stored.slot != slot);
        row.value.slots.push(StoredVote { slot: slot.into(), message: vote.message().to_bytes() });
        row.is_changed = true;
    }

    pub fn save(self, session: &mut Session) -> Result<(), Failure> {
        let mut by_signer = Vec::<(SignerKey, SignerVotes)>::new();
        let mut packed = Vec::new();
        for (position, at) in self.positions {
            let changed = at.by_signer.into_iter().filter(|(_, row)| row.is_changed);
            by_signer.extend(changed.map(|(signer, row)| ((position, signer), row.value)));
            let changed = at.packed.into_iter().filter(|(_, row)| row.is_changed);
            packed.extend(changed.map(|(vote_type, row)| ((position, vote_type), row.value.pack())));
        }
        session.put_signer_votes(by_signer.iter().map(|(key, row)| (key, row)))?;
        session.put_packed_votes(packed.into_iter())
    }
}
