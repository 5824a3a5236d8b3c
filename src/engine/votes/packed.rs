//! The first prevote, or precommit, of each validator at one height, and their packed form. A followed chain stores one for every
//! validator and block, so they make up most of its database.

use std::collections::HashMap;

use crate::formats::cometbft::{Ballot, BlockId, Time, Vote};
use crate::rules::Failure;
use crate::store::{PackedVotes, StepKey, VoteEntry, VoteGroup};
use crate::types::Digest;

#[derive(Default)]
pub(super) struct StepVotes {
    slots: Vec<String>,
    /// By address, each with the index of its slot.
    votes: HashMap<[u8; 20], (usize, Vote)>,
}

impl StepVotes {
    /// The one that has the same signer as `vote`, with its slot.
    pub fn of(&self, vote: &Vote) -> Option<(&str, &Vote)> {
        self.votes.get(&vote.validator_address()).map(|(slot, first)| (self.slots[*slot].as_str(), first))
    }

    pub fn put(&mut self, slot: &str, vote: Vote) {
        let index = self.slots.iter().position(|known| known == slot).unwrap_or_else(|| {
            self.slots.push(slot.into());
            self.slots.len() - 1
        });
        self.votes.insert(vote.validator_address(), (index, vote));
    }

    pub fn pack(&self) -> PackedVotes {
        let mut groups = HashMap::new();
        for (address, (slot, vote)) in &self.votes {
            let Ballot { round, block_id, timestamp, .. } = *vote.ballot();
            let (seconds, nanos) = timestamp.to_unix();
            let block = block_id.map(|block| (block.hash, block.parts_hash, block.parts_total));
            let group = groups.entry((*slot, block)).or_insert_with(|| VoteGroup {
                slot: self.slots[*slot].clone(),
                round,
                hashes: block_id.map_or_else(Vec::new, |block| [block.hash.0, block.parts_hash.0].concat()),
                parts_total: block_id.map_or(0, |block| block.parts_total),
                seconds,
                entries: Vec::new(),
            });
            group.entries.push(VoteEntry {
                signed: [address, vote.signature()].concat(),
                index: vote.validator_index(),
                seconds: seconds - group.seconds,
                nanos,
            });
        }
        PackedVotes { groups: groups.into_values().collect() }
    }

    pub fn unpack(step: StepKey, packed: PackedVotes) -> Result<Self, Failure> {
        let mut votes = Self::default();
        for group in &packed.groups {
            for entry in &group.entries {
                let damaged = || Failure::new(format!("the stored votes of height {} are damaged", step.0));
                votes.put(&group.slot, vote(step, group, entry).ok_or_else(damaged)?);
            }
        }
        Ok(votes)
    }
}

fn vote((height, vote_type): StepKey, group: &VoteGroup, entry: &VoteEntry) -> Option<Vote> {
    let block_id = match group.hashes.as_chunks().0 {
        [] => None,
        [hash, parts] => {
            Some(BlockId { hash: Digest(*hash), parts_total: group.parts_total, parts_hash: Digest(*parts) })
        }
        _ => return None,
    };
    let timestamp = Time::from_unix(group.seconds.checked_add(entry.seconds)?, entry.nanos)?;
    let ballot = Ballot { vote_type, height: height.0, round: group.round, block_id, timestamp };
    let (address, signature) = entry.signed.split_first_chunk()?;
    Vote::new(ballot, *address, entry.index, signature.into()).ok()
}
