//! A commit cut down to the signatures that prove its block, as the journal holds it.

use std::fmt;
use std::str::FromStr;

use prost::Message as _;

use super::{Ballot, BlockId, BlockIdFlag, Commit, Header, Time, ValidatorSet, VerifyError, VoteType, wire};
use crate::crypto::{SignatureClaim, from_base64, to_base64, verify_batch};
use crate::types::{InvalidValue, text_form};

/// Precommits for one block, unverified. Its text form is protobuf in base64.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CompactCommit {
    round: u32,
    block_id: BlockId,
    /// In strictly rising order of index, so that no validator counts twice.
    signatures: Vec<IndexedSig>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct IndexedSig {
    index: usize,
    timestamp: Time,
    signature: Vec<u8>,
}

impl CompactCommit {
    /// The fewest precommits of `commit` that have over two thirds of the power, or all of them if they fall short.
    pub(super) fn from_commit(commit: &Commit, validators: &ValidatorSet) -> Result<Self, VerifyError> {
        let members = validators.members();
        if commit.signatures.len() != members.len() {
            return Err(VerifyError::CommitSize { entries: commit.signatures.len(), validators: members.len() });
        }
        let block_id = commit.block_id.ok_or(VerifyError::CommitForAnotherBlock)?;
        let mut signatures = Vec::new();
        let mut signed = 0;
        for (index, (entry, member)) in commit.signatures.iter().zip(members).enumerate() {
            if is_quorum(signed, validators) {
                break;
            }
            if entry.flag == BlockIdFlag::Commit && member.public_key().is_some() {
                signatures.push(IndexedSig { index, timestamp: entry.timestamp, signature: entry.signature.clone() });
                signed += member.power;
            }
        }
        Ok(Self { round: commit.round, block_id, signatures })
    }

    /// Checks that `validators` are the header's, and that over two thirds of their power signed it.
    pub fn verify(&self, header: &Header, validators: &ValidatorSet) -> Result<(), VerifyError> {
        header.check_validators(validators)?;
        if self.block_id.hash != header.hash() {
            return Err(VerifyError::CommitForAnotherBlock);
        }
        let members = validators.members();
        let mut claims = Vec::with_capacity(self.signatures.len());
        let mut signed = 0;
        for entry in &self.signatures {
            let bad_signature = || VerifyError::BadSignature { index: entry.index };
            let member = members.get(entry.index).ok_or_else(bad_signature)?;
            let ballot = Ballot {
                vote_type: VoteType::Precommit,
                height: header.height,
                round: self.round,
                block_id: Some(self.block_id),
                timestamp: entry.timestamp,
            };
            let key = member.public_key().ok_or_else(bad_signature)?;
            claims.push(SignatureClaim {
                key,
                message: ballot.sign_bytes(&header.chain_id),
                signature: &entry.signature,
            });
            signed += member.power;
        }
        if !is_quorum(signed, validators) {
            return Err(shortfall(signed, validators));
        }
        match verify_batch(&claims).iter().position(|holds| !holds) {
            Some(failed) => Err(VerifyError::BadSignature { index: self.signatures[failed].index }),
            None => Ok(()),
        }
    }

    /// The power that the signers, who are members of `validators`, have in `trusted`.
    pub(super) fn power_in(&self, trusted: &ValidatorSet, validators: &ValidatorSet) -> u64 {
        let known = trusted.by_key();
        let signers = self.signatures.iter().filter_map(|entry| validators.members().get(entry.index));
        signers.filter_map(|signer| known.get(&signer.key.parts())).map(|member| member.power).sum()
    }

    fn from_wire(commit: wire::CompactCommit) -> Option<Self> {
        let entry = |entry: wire::IndexedSig| {
            let timestamp = Time::from_wire(&entry.timestamp)?;
            Some(IndexedSig { index: entry.index as usize, timestamp, signature: entry.signature })
        };
        let signatures: Vec<_> = commit.signatures.into_iter().map(entry).collect::<Option<_>>()?;
        let block_id = BlockId::from_wire(commit.block_id).ok()??;
        let is_rising = signatures.is_sorted_by(|a, b| a.index < b.index);
        is_rising.then_some(Self { round: commit.round, block_id, signatures })
    }
}

/// A set's total power is below 2^60, so the products fit.
fn is_quorum(power: u64, validators: &ValidatorSet) -> bool {
    3 * power > 2 * validators.total_power()
}

fn shortfall(signed: u64, validators: &ValidatorSet) -> VerifyError {
    let total = validators.total_power();
    let unusable = validators.members().iter().filter(|member| member.public_key().is_none());
    match unusable.map(|member| member.power).sum() {
        unusable if is_quorum(signed + unusable, validators) => VerifyError::UnusableKeys { unusable, total },
        _ => VerifyError::TooFewSigned { signed, total },
    }
}

impl fmt::Display for CompactCommit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = |entry: &IndexedSig| wire::IndexedSig {
            index: entry.index as u32,
            timestamp: entry.timestamp.to_wire(),
            signature: entry.signature.clone(),
        };
        let signatures = self.signatures.iter().map(entry).collect();
        let commit = wire::CompactCommit { round: self.round, block_id: self.block_id.to_wire(), signatures };
        f.write_str(&to_base64(&commit.encode_to_vec()))
    }
}

impl FromStr for CompactCommit {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let read = || Self::from_wire(wire::CompactCommit::decode(&from_base64(text)?[..]).ok()?);
        read().ok_or_else(|| InvalidValue::expected("a commit in base64, with each signer once and in order", text))
    }
}

text_form!(
    CompactCommit,
    "Protobuf in base64: {1: round, 2: block id, 3: repeated {1: validator index, 2: time, 3: signature}}.",
    "^[0-9A-Za-z+/=]+$",
    "EkgKIA=="
);
