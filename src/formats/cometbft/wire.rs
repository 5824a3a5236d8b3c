//! CometBFT's protobuf messages. Its signed integers are unsigned here where they are never negative: the bytes are
//! the same.

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct CanonicalVote {
    #[prost(uint32, tag = 1)]
    pub vote_type: u32,
    #[prost(fixed64, tag = 2)]
    pub height: u64,
    #[prost(fixed64, tag = 3)]
    pub round: u64,
    #[prost(message, optional, tag = 4)]
    pub block_id: Option<BlockId>,
    #[prost(message, required, tag = 5)]
    pub timestamp: Timestamp,
    #[prost(string, tag = 6)]
    pub chain_id: String,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Vote {
    #[prost(uint32, tag = 1)]
    pub vote_type: u32,
    #[prost(uint64, tag = 2)]
    pub height: u64,
    #[prost(uint32, tag = 3)]
    pub round: u32,
    #[prost(message, required, tag = 4)]
    pub block_id: BlockId,
    #[prost(message, required, tag = 5)]
    pub timestamp: Timestamp,
    #[prost(bytes = "vec", tag = 6)]
    pub validator_address: Vec<u8>,
    #[prost(uint32, tag = 7)]
    pub validator_index: u32,
    #[prost(bytes = "vec", tag = 8)]
    pub signature: Vec<u8>,
    #[prost(bytes = "vec", tag = 9)]
    pub extension: Vec<u8>,
    #[prost(bytes = "vec", tag = 10)]
    pub extension_signature: Vec<u8>,
    #[prost(bytes = "vec", tag = 11)]
    pub non_rp_extension: Vec<u8>,
    #[prost(bytes = "vec", tag = 12)]
    pub non_rp_extension_signature: Vec<u8>,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct DuplicateVoteEvidence {
    #[prost(message, required, tag = 1)]
    pub vote_a: Vote,
    #[prost(message, required, tag = 2)]
    pub vote_b: Vote,
    #[prost(int64, tag = 3)]
    pub total_voting_power: i64,
    #[prost(int64, tag = 4)]
    pub validator_power: i64,
    #[prost(message, required, tag = 5)]
    pub timestamp: Timestamp,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct BlockId {
    #[prost(bytes = "vec", tag = 1)]
    pub hash: Vec<u8>,
    #[prost(message, required, tag = 2)]
    pub parts: PartSetHeader,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct PartSetHeader {
    #[prost(uint32, tag = 1)]
    pub total: u32,
    #[prost(bytes = "vec", tag = 2)]
    pub hash: Vec<u8>,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Timestamp {
    #[prost(int64, tag = 1)]
    pub seconds: i64,
    #[prost(uint32, tag = 2)]
    pub nanos: u32,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Header {
    #[prost(message, required, tag = 1)]
    pub version: Version,
    #[prost(string, tag = 2)]
    pub chain_id: String,
    #[prost(uint64, tag = 3)]
    pub height: u64,
    #[prost(message, required, tag = 4)]
    pub time: Timestamp,
    #[prost(message, required, tag = 5)]
    pub last_block_id: BlockId,
    #[prost(bytes = "vec", tag = 6)]
    pub last_commit_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 7)]
    pub data_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 8)]
    pub validators_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 9)]
    pub next_validators_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 10)]
    pub consensus_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 11)]
    pub app_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 12)]
    pub last_results_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 13)]
    pub evidence_hash: Vec<u8>,
    #[prost(bytes = "vec", tag = 14)]
    pub proposer_address: Vec<u8>,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Version {
    #[prost(uint64, tag = 1)]
    pub block: u64,
    #[prost(uint64, tag = 2)]
    pub app: u64,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Commit {
    #[prost(uint64, tag = 1)]
    pub height: u64,
    #[prost(uint32, tag = 2)]
    pub round: u32,
    #[prost(message, required, tag = 3)]
    pub block_id: BlockId,
    #[prost(message, repeated, tag = 4)]
    pub signatures: Vec<CommitSig>,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct CommitSig {
    #[prost(uint32, tag = 1)]
    pub block_id_flag: u32,
    #[prost(bytes = "vec", tag = 2)]
    pub validator_address: Vec<u8>,
    #[prost(message, required, tag = 3)]
    pub timestamp: Timestamp,
    #[prost(bytes = "vec", tag = 4)]
    pub signature: Vec<u8>,
}

/// A leaf of a validator set's hash. `pub_key` is an encoded message whose field number tells the key's kind.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct SimpleValidator {
    #[prost(bytes = "vec", tag = 1)]
    pub pub_key: Vec<u8>,
    #[prost(uint64, tag = 2)]
    pub voting_power: u64,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct Validator {
    #[prost(bytes = "vec", tag = 1)]
    pub address: Vec<u8>,
    #[prost(bytes = "vec", tag = 2)]
    pub pub_key: Vec<u8>,
    #[prost(uint64, tag = 3)]
    pub voting_power: u64,
    #[prost(int64, tag = 4)]
    pub proposer_priority: i64,
}

/// A node leaves out the third field, the total power, so that the bytes can be hashed.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct ValidatorSet {
    #[prost(message, repeated, tag = 1)]
    pub validators: Vec<Validator>,
    #[prost(message, required, tag = 2)]
    pub proposer: Validator,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct SignedHeader {
    #[prost(message, required, tag = 1)]
    pub header: Header,
    #[prost(message, required, tag = 2)]
    pub commit: Commit,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct LightBlock {
    #[prost(message, required, tag = 1)]
    pub signed_header: SignedHeader,
    #[prost(message, required, tag = 2)]
    pub validator_set: ValidatorSet,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct LightClientAttackEvidence {
    #[prost(message, required, tag = 1)]
    pub conflicting_block: LightBlock,
    #[prost(uint64, tag = 2)]
    pub common_height: u64,
    #[prost(message, repeated, tag = 3)]
    pub byzantine_validators: Vec<Validator>,
    #[prost(int64, tag = 4)]
    pub total_voting_power: i64,
    #[prost(message, required, tag = 5)]
    pub timestamp: Timestamp,
}

/// The journal's own message, not CometBFT's.
#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct CompactCommit {
    #[prost(uint32, tag = 1)]
    pub round: u32,
    #[prost(message, required, tag = 2)]
    pub block_id: BlockId,
    #[prost(message, repeated, tag = 3)]
    pub signatures: Vec<IndexedSig>,
}

#[derive(Clone, PartialEq, Eq, prost::Message)]
pub struct IndexedSig {
    #[prost(uint32, tag = 1)]
    pub index: u32,
    #[prost(message, required, tag = 2)]
    pub timestamp: Timestamp,
    #[prost(bytes = "vec", tag = 3)]
    pub signature: Vec<u8>,
}
