//! A chain with true hashes and signatures, whose validators do what a plan tells them.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use serde_json::Value;

use crate::crypto::{Json, SecretKey};
use crate::formats::cometbft::{
    Ballot, BlockEvidence, BlockId, BlockIdFlag, Commit, CommitSig, ConsensusKey, Header, LightBlock, Member, Time,
    ValidatorSet, Vote, VoteType,
};
use crate::types::{Digest, Timestamp};

/// A validator's key, which anybody can derive from its name. A name that starts with `secp` gives a secp256k1 key.
pub(crate) fn key(name: &str) -> SecretKey {
    let secret = Digest::of_parts(&[b"simulated validator ", name.as_bytes()]).0;
    if name.starts_with("secp") {
        SecretKey::secp256k1(secret).expect("a hash is below the group's order, but for a chance of 2^-127")
    } else {
        SecretKey::ed25519(secret)
    }
}

/// A validator's address in upper-case hex, which is its id in a portal.
pub(crate) fn address(name: &str) -> String {
    const_hex::encode_upper(ConsensusKey::from(&key(name).public()).address())
}

/// The id of a block that no chain has.
pub(crate) fn block_id(label: &str) -> BlockId {
    id_of(Digest::of(label))
}

fn id_of(hash: Digest) -> BlockId {
    BlockId { hash, parts_total: 1, parts_hash: Digest::of(hash.0) }
}

/// What happens in one block. By default it comes 6 seconds after the last, and all sign it in round 0.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub after_millis: u64,
    pub round: u32,
    /// New powers, in force from the next block on. A power of 0 removes the validator.
    pub powers: Vec<(String, u64)>,
    pub absent: Vec<String>,
    pub nil: Vec<String>,
    /// As a node's RPC prints it.
    pub evidence: Vec<Value>,
    /// Two copies of a chain fork when this differs.
    pub transaction: Option<String>,
}

impl Default for Plan {
    fn default() -> Self {
        Self {
            after_millis: 6000,
            round: 0,
            powers: Vec::new(),
            absent: Vec::new(),
            nil: Vec::new(),
            evidence: Vec::new(),
            transaction: None,
        }
    }
}

impl Plan {
    pub fn after(self, after_millis: u64) -> Self {
        Self { after_millis, ..self }
    }

    pub fn power(mut self, name: &str, power: u64) -> Self {
        self.powers.push((name.into(), power));
        self
    }

    pub fn absent(mut self, name: &str) -> Self {
        self.absent.push(name.into());
        self
    }

    pub fn nil(mut self, name: &str) -> Self {
        self.nil.push(name.into());
        self
    }
}

#[derive(Debug)]
pub(crate) struct MinedBlock {
    pub light: LightBlock,
    pub last_commit: Commit,
    pub evidence: Vec<Value>,
    pub transaction: Option<String>,
}

#[derive(Clone)]
pub(super) struct Validator {
    pub name: String,
    secret: SecretKey,
    pub member: Member,
}

/// A clone is a fork: it shares the blocks so far, and goes on by itself.
#[derive(Clone)]
pub(crate) struct Chain {
    id: String,
    /// Never empty once the chain is made.
    blocks: VecDeque<Arc<MinedBlock>>,
    /// Every validator that has ever been in the set, by address.
    pub(super) validators: BTreeMap<[u8; 20], Validator>,
    next_set: ValidatorSet,
}

impl Chain {
    /// A chain whose block 1 is made at `start`.
    pub fn new(id: &str, powers: &[(impl AsRef<str>, u64)], start: Timestamp) -> Self {
        let mut validators = BTreeMap::new();
        let next_set = set_powers(&mut validators, powers);
        let mut chain = Self { id: id.into(), blocks: VecDeque::new(), validators, next_set };
        chain.add_block(Plan::default(), start.into());
        chain
    }

    pub fn id(&self) -> &str {
        &self.id
    }

    pub fn tip(&self) -> &MinedBlock {
        &self.blocks[self.blocks.len() - 1]
    }

    pub fn height(&self) -> u64 {
        self.tip().light.header.height
    }

    /// The lowest height that is not pruned.
    pub fn lowest(&self) -> u64 {
        self.blocks[0].light.header.height
    }

    /// Panics if the block is pruned or not yet made.
    pub fn block(&self, height: u64) -> &MinedBlock {
        &self.blocks[(height - self.lowest()) as usize]
    }

    /// The set that signs `height`, which may be one above the tip.
    pub fn validators(&self, height: u64) -> &ValidatorSet {
        if height == self.height() + 1 { &self.next_set } else { &self.block(height).light.validators }
    }

    /// Adds a block, and gives its height.
    pub fn mine(&mut self, plan: Plan) -> u64 {
        let time = self.tip().light.header.time.to_timestamp().plus_millis(plan.after_millis);
        // Real times have nanoseconds, which a reader must keep.
        let (seconds, nanos) = Time::from(time).to_unix();
        self.add_block(plan, Time::from_unix(seconds, nanos + 789).expect("the time is in range"));
        self.height()
    }

    /// Forgets the blocks below `height`.
    pub fn prune(&mut self, height: u64) {
        self.blocks.drain(..height.min(self.height()).saturating_sub(self.lowest()) as usize);
    }

    /// A vote of `name` at the height of an existing block, for any block or for nil.
    pub fn vote(&self, name: &str, height: u64, vote_type: VoteType, block_id: Option<BlockId>) -> Vote {
        let LightBlock { header, commit, validators } = &self.block(height).light;
        let secret = key(name);
        let public = secret.public();
        let index = validators.members().iter().position(|member| member.public_key() == Some(&public));
        let ballot = Ballot { vote_type, height, round: commit.round, block_id, timestamp: header.time };
        ballot.sign(&self.id, &secret, index.unwrap_or(0) as u32).expect("the ballot is in range")
    }

    fn add_block(&mut self, plan: Plan, time: Time) {
        let next_set =
            if plan.powers.is_empty() { self.next_set.clone() } else { set_powers(&mut self.validators, &plan.powers) };
        let validators = std::mem::replace(&mut self.next_set, next_set);
        let last_commit = self.blocks.back().map(|block| block.light.commit.clone()).unwrap_or_default();
        let height = last_commit.height + 1;
        let header = Header {
            block_version: 11,
            app_version: 0,
            chain_id: self.id.clone(),
            height,
            time,
            last_block_id: last_commit.block_id,
            last_commit_hash: last_commit.hash().0.into(),
            data_hash: Digest::of(plan.transaction.as_deref().unwrap_or_default()).0.into(),
            validators_hash: validators.hash(),
            next_validators_hash: self.next_set.hash(),
            consensus_hash: Digest::of("consensus").0.into(),
            app_hash: height.to_be_bytes().into(),
            last_results_hash: Digest::of([]).0.into(),
            evidence_hash: evidence_hash(&plan.evidence).0.into(),
            proposer_address: validators.members()[height as usize % validators.members().len()].address().into(),
        };
        let commit = self.sign(&header, &validators, &plan);
        let light = LightBlock { header, commit, validators };
        let Plan { evidence, transaction, .. } = plan;
        self.blocks.push_back(Arc::new(MinedBlock { light, last_commit, evidence, transaction }));
    }

    /// The commit that `validators` give to any header, with the plan's round, absences and nil votes.
    pub fn sign(&self, header: &Header, validators: &ValidatorSet, plan: &Plan) -> Commit {
        let block_id = Some(id_of(header.hash()));
        let entry = |member: &Member| {
            let signer = self.validators.get(&member.address());
            let Some(Validator { name, secret, .. }) = signer.filter(|it| !plan.absent.contains(&it.name)) else {
                return CommitSig::ABSENT;
            };
            let is_nil = plan.nil.contains(name);
            let ballot = Ballot {
                vote_type: VoteType::Precommit,
                height: header.height,
                round: plan.round,
                block_id: block_id.filter(|_| !is_nil),
                timestamp: header.time,
            };
            CommitSig {
                flag: if is_nil { BlockIdFlag::Nil } else { BlockIdFlag::Commit },
                stated_address: member.address().into(),
                timestamp: ballot.timestamp,
                signature: secret.sign(&ballot.sign_bytes(&header.chain_id)).into(),
            }
        };
        let signatures = validators.members().iter().map(entry).collect();
        Commit { height: header.height, round: plan.round, block_id, signatures }
    }
}

/// Changes the powers, and gives the set that results.
fn set_powers(validators: &mut BTreeMap<[u8; 20], Validator>, powers: &[(impl AsRef<str>, u64)]) -> ValidatorSet {
    for (name, power) in powers {
        let secret = key(name.as_ref());
        let member = Member { key: (&secret.public()).into(), power: *power };
        validators.insert(member.address(), Validator { name: name.as_ref().into(), secret, member });
    }
    let members = validators.values().map(|validator| &validator.member).filter(|member| member.power > 0);
    ValidatorSet::new(members.cloned().collect()).expect("the plan leaves a valid set")
}

/// Evidence of a kind that the portal does not know gets a hash that the portal cannot reproduce.
fn evidence_hash(evidence: &[Value]) -> Digest {
    let read = |item: &Value| BlockEvidence::read(&Json::parse(&item.to_string()).unwrap_or(Json::Null));
    let items: Vec<_> = evidence.iter().map(read).collect();
    BlockEvidence::hash_list(&items).unwrap_or_else(|| Digest::of(Value::from(evidence).to_string()))
}

#[cfg(test)]
mod for_tests {
    use serde_json::json;

    use super::*;
    use crate::formats::cometbft::Evidence;
    use crate::simulation::json;

    impl Plan {
        pub fn evidence(mut self, item: Value) -> Self {
            self.evidence.push(item);
            self
        }

        pub fn transaction(self, text: &str) -> Self {
            Self { transaction: Some(text.into()), ..self }
        }
    }

    impl Chain {
        /// Adds `count` blocks by one plan, whose evidence goes into the first. Gives the last height.
        pub fn mine_many(&mut self, count: u64, mut plan: Plan) -> u64 {
            for _ in 0..count {
                self.mine(plan.clone());
                plan.evidence.clear();
            }
            self.height()
        }

        /// Evidence, as a node prints it, of two prevotes of `name` at a height where it was in the set.
        pub fn duplicate_vote(&self, name: &str, height: u64) -> Value {
            let [a, b] = [None, Some(block_id("other"))].map(|block| self.vote(name, height, VoteType::Prevote, block));
            let LightBlock { header, validators, .. } = &self.block(height).light;
            let evidence = Evidence::new(a, b, 0, 0, header.time).as_node_makes_it(header, validators).unwrap();
            serde_json::from_str(&evidence.to_json()).unwrap()
        }

        /// Evidence, as a node prints it, that the block of `fork` at `height` conflicts with this chain's.
        pub fn light_client_attack(&self, fork: &Self, height: u64) -> Value {
            let ours = &self.block(height).light;
            let theirs = &fork.block(height).light;
            let signers = |block: &LightBlock| -> Vec<_> {
                block.commit.votes(block.validators.members()).iter().map(Vote::validator_address).collect()
            };
            let in_both = |member: &&Member| [ours, theirs].iter().all(|it| signers(it).contains(&member.address()));
            let byzantine: Vec<_> = ours.validators.members().iter().filter(in_both).map(json::member).collect();
            let members: Vec<_> = theirs.validators.members().iter().map(json::member).collect();
            json!({"type": "tendermint/LightClientAttackEvidence", "value": {
                "ConflictingBlock": {
                    "signed_header": json::signed_header(theirs),
                    "validator_set": {"validators": members, "proposer": members[0]},
                },
                "CommonHeight": height.to_string(),
                "ByzantineValidators": byzantine,
                "TotalVotingPower": ours.validators.total_power().to_string(),
                "Timestamp": ours.header.time.to_string(),
            }})
        }
    }
}
