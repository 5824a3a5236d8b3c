//! The stored first votes that one group of jobs touches.

use std::collections::{HashMap, HashSet};

use super::precommits::Precommits;
use crate::formats::cometbft::{Vote, VoteType};
use crate::formats::{Message, VerifiedMessage};
use crate::rules::Failure;
use crate::store::{Session, Sighting, Sightings, SignerKey};
use crate::types::{Position, ValidatorId};

#[derive(Default)]
pub(in crate::engine) struct FirstVotes {
    positions: HashMap<Position, AtPosition>,
}

#[derive(Default)]
struct AtPosition {
    by_signer: HashMap<ValidatorId, Row<Sightings>>,
    /// Whether a signer that `by_signer` lacks is known to have no row.
    has_all_signers: bool,
    /// None until it is loaded.
    precommits: Option<Row<Precommits>>,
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

fn as_precommit(vote: &VerifiedMessage) -> Option<&Vote> {
    vote.message().as_cometbft().filter(|vote| vote.ballot().vote_type == VoteType::Precommit)
}

impl FirstVotes {
    /// Loads in two queries what these votes will be held against.
    pub fn load<'a>(
        &mut self,
        session: &mut Session,
        votes: impl IntoIterator<Item = &'a VerifiedMessage>,
    ) -> Result<(), Failure> {
        let mut signers = Vec::new();
        let mut heights = HashSet::new();
        for vote in votes {
            let at = self.positions.entry(vote.position()).or_default();
            if !at.has_all_signers && !at.by_signer.contains_key(vote.signer()) {
                at.by_signer.insert(vote.signer().clone(), Row::default());
                signers.push((vote.position(), vote.signer().clone()));
            }
            if at.precommits.is_none() && as_precommit(vote).is_some() {
                at.precommits = Some(Row::default());
                heights.insert(vote.position());
            }
        }
        for ((position, signer), sightings) in session.sightings(&signers)? {
            self.positions.entry(position).or_default().by_signer.insert(signer, Row::stored(sightings));
        }
        for (position, packed) in session.precommits(&Vec::from_iter(heights))? {
            let precommits = Precommits::unpack(position, packed)?;
            self.positions.entry(position).or_default().precommits = Some(Row::stored(precommits));
        }
        Ok(())
    }

    /// Loads the votes of all signers at a position, which for a whole commit is quicker than asking for each.
    pub fn load_position(&mut self, session: &mut Session, position: Position) -> Result<(), Failure> {
        let at = self.positions.entry(position).or_default();
        if !std::mem::replace(&mut at.has_all_signers, true) {
            for ((_, signer), sightings) in session.sightings_at(position)? {
                at.by_signer.entry(signer).or_insert(Row::stored(sightings));
            }
        }
        Ok(())
    }

    fn sightings(&self, vote: &VerifiedMessage) -> &[Sighting] {
        let row = self.positions.get(&vote.position()).and_then(|at| at.by_signer.get(vote.signer()));
        row.map_or(&[], |row| &row.value.slots)
    }

    /// The first message in this `slot` of the vote's signer and position.
    pub fn get(&self, vote: &VerifiedMessage, slot: &str) -> Result<Option<Message>, Failure> {
        if let Some(sighting) = self.sightings(vote).iter().find(|sighting| sighting.slot == slot) {
            return Ok(Some(Message::from_bytes(&sighting.message).map_err(Failure::new)?));
        }
        let packed = self.positions.get(&vote.position()).and_then(|at| at.precommits.as_ref());
        let first = packed.zip(as_precommit(vote)).and_then(|(row, precommit)| row.value.of(precommit));
        Ok(first.filter(|(taken, _)| *taken == slot).map(|(_, first)| first.clone().into()))
    }

    /// How many slots the vote's signer has at its position, leaving out a packed precommit.
    pub fn slots_taken(&self, vote: &VerifiedMessage) -> usize {
        self.sightings(vote).len()
    }

    /// Makes a vote the first of its slot.
    pub fn put(&mut self, vote: &VerifiedMessage, slot: &str) {
        let is_unpacked = self.sightings(vote).iter().any(|sighting| sighting.slot == slot);
        let at = self.positions.entry(vote.position()).or_default();
        if let (false, Some(row), Some(precommit)) = (is_unpacked, &mut at.precommits, as_precommit(vote))
            && row.value.of(precommit).is_none_or(|(taken, _)| taken == slot)
        {
            row.value.put(slot, precommit.clone());
            row.is_changed = true;
            return;
        }
        let row = at.by_signer.entry(vote.signer().clone()).or_default();
        row.value.slots.retain(|sighting| sighting.slot != slot);
        row.value.slots.push(Sighting { slot: slot.into(), message: vote.message().to_bytes() });
        row.is_changed = true;
    }

    pub fn save(self, session: &mut Session) -> Result<(), Failure> {
        let mut by_signer = Vec::<(SignerKey, Sightings)>::new();
        let mut packed = Vec::new();
        for (position, at) in self.positions {
            let changed = at.by_signer.into_iter().filter(|(_, row)| row.is_changed);
            by_signer.extend(changed.map(|(signer, row)| ((position, signer), row.value)));
            packed.extend(at.precommits.filter(|row| row.is_changed).map(|row| (position, row.value.pack())));
        }
        session.put_sightings(by_signer.iter().map(|(key, row)| (key, row)))?;
        session.put_precommits(packed.into_iter())
    }
}
