//! The first precommit of each validator at one height, and its packed form. A followed chain stores one for every
//! validator and block, so they make up most of its database.

use std::collections::HashMap;

use crate::formats::cometbft::{Ballot, BlockId, Time, Vote, VoteType};
use crate::rules::Failure;
use crate::store::{PackedPrecommits, PrecommitEntry, PrecommitGroup};
use crate::types::{Digest, Position};

#[derive(Default)]
pub(super) struct Precommits {
    slots: Vec<String>,
    /// By address, each with the index of its slot.
    votes: HashMap<[u8; 20], (usize, Vote)>,
}

impl Precommits {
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

    pub fn pack(&self) -> PackedPrecommits {
        let mut groups = HashMap::new();
        for (address, (slot, vote)) in &self.votes {
            let Ballot { round, block_id, timestamp, .. } = *vote.ballot();
            let (seconds, nanos) = timestamp.to_unix();
            let block = block_id.map(|block| (block.hash, block.parts_hash, block.parts_total));
            let group = groups.entry((*slot, block)).or_insert_with(|| PrecommitGroup {
                slot: self.slots[*slot].clone(),
                round,
                hashes: block_id.map_or_else(Vec::new, |block| [block.hash.0, block.parts_hash.0].concat()),
                parts_total: block_id.map_or(0, |block| block.parts_total),
                seconds,
                entries: Vec::new(),
            });
            group.entries.push(PrecommitEntry {
                signed: [address, vote.signature()].concat(),
                index: vote.validator_index(),
                seconds: seconds - group.seconds,
                nanos,
            });
        }
        PackedPrecommits { groups: groups.into_values().collect() }
    }

    pub fn unpack(height: Position, packed: PackedPrecommits) -> Result<Self, Failure> {
        let mut precommits = Self::default();
        for group in &packed.groups {
            for entry in &group.entries {
                let damaged = || Failure::new(format!("the stored precommits of height {height} are damaged"));
                precommits.put(&group.slot, vote(height, group, entry).ok_or_else(damaged)?);
            }
        }
        Ok(precommits)
    }
}

fn vote(height: Position, group: &PrecommitGroup, entry: &PrecommitEntry) -> Option<Vote> {
    let block_id = match group.hashes.as_chunks().0 {
        [] => None,
        [hash, parts] => {
            Some(BlockId { hash: Digest(*hash), parts_total: group.parts_total, parts_hash: Digest(*parts) })
        }
        _ => return None,
    };
    let timestamp = Time::from_unix(group.seconds.checked_add(entry.seconds)?, entry.nanos)?;
    let ballot = Ballot { vote_type: VoteType::Precommit, height: height.0, round: group.round, block_id, timestamp };
    let (address, signature) = entry.signed.split_first_chunk()?;
    Vote::new(ballot, *address, entry.index, signature.into()).ok()
}
