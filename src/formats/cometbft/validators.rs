//! The validators that sign one height.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use prost::Message as _;
use serde::{Deserialize, Serialize};

use super::merkle::merkle_root;
use super::spelling::{either, member, optional, required};
use super::{ConsensusKey, KeyKind, wire};
use crate::crypto::{Json, Malformed, PublicKey, from_base64};
use crate::formats::common::field;
use crate::types::{Digest, Position, ValidatorId};

/// CometBFT's limits on a set.
pub(crate) const MAX_VALIDATORS: usize = 10_000;
const MAX_TOTAL_POWER: u64 = i64::MAX as u64 / 8;

/// A validator's key and voting power. In a list of changes, a power of 0 means that it left.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "server", derive(utoipa::ToSchema), schema(as = ChainValidator))]
pub(crate) struct Member {
    pub key: ConsensusKey,
    #[serde(serialize_with = "write_power", deserialize_with = "read_power")]
    #[cfg_attr(feature = "server", schema(value_type = String, pattern = "^[0-9]+$"))]
    pub power: u64,
}

fn write_power<S: serde::Serializer>(power: &u64, output: S) -> Result<S::Ok, S::Error> {
    output.collect_str(power)
}

fn read_power<'de, D: serde::Deserializer<'de>>(input: D) -> Result<u64, D::Error> {
    Position::deserialize(input).map(|number| number.0)
}

impl Member {
    /// Reads an entry of a validator list. Its `address` is ignored, since no hash covers it.
    pub fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let key = match optional(json, "pub_key_type", field::text)?.filter(|_| member(json, "pub_key").is_none()) {
            Some(kind) => {
                let bytes = required(json, "pub_key_bytes", |json| field::bytes(json, "base64", from_base64))?;
                ConsensusKey::new(KeyKind::named(kind), bytes)
            }
            None => required(json, "pub_key", ConsensusKey::read)?,
        };
        let power = either(json, ["voting_power", "power"], |json| field::integer(json, 0, MAX_TOTAL_POWER))?;
        Ok(Self { key, power: power.ok_or_else(|| Malformed::new("this field is missing").within("voting_power"))? })
    }

    /// Reads the `validators` of an object, such as one page of a node's `/validators`.
    pub fn read_list(json: &Json<'_>) -> Result<Vec<Self>, Malformed> {
        required(json, "validators", |list| field::list(list, Self::read))
    }

    pub fn address(&self) -> [u8; 20] {
        self.key.address()
    }

    /// The address in upper-case hex, which is the id of a validator that a chain brings.
    pub fn id(&self) -> ValidatorId {
        const_hex::encode_upper(self.address()).parse().expect("40 hex digits are an id")
    }

    /// `None` if the key is weak, or neither Ed25519 nor secp256k1.
    pub fn public_key(&self) -> Option<&PublicKey> {
        self.key.public()
    }
}

/// A set in CometBFT's order: by falling power, then by address. Cloning is cheap.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(try_from = "Vec<Member>")]
pub(crate) struct ValidatorSet {
    hash: Digest,
    total_power: u64,
    members: Arc<[Member]>,
}

impl ValidatorSet {
    /// Puts the members in order. Refuses a set that no chain could have.
    pub fn new(mut members: Vec<Member>) -> Result<Self, Malformed> {
        if !(1..=MAX_VALIDATORS).contains(&members.len()) {
            return Err(Malformed::new(format!("a set has 1 to {MAX_VALIDATORS} validators, not {}", members.len())));
        }
        let mut addresses = HashSet::with_capacity(members.len());
        if let Some(repeated) = members.iter().find(|member| !addresses.insert(member.address())) {
            return Err(Malformed::new(format!("validator {} is in the set twice", repeated.id())));
        }
        if let Some(powerless) = members.iter().find(|member| member.power == 0) {
            return Err(Malformed::new(format!("validator {} is in the set with no power", powerless.id())));
        }
        let total_power = members.iter().fold(0, |sum: u64, member| sum.saturating_add(member.power));
        if total_power > MAX_TOTAL_POWER {
            return Err(Malformed::new(format!("the set's total power is over {MAX_TOTAL_POWER}")));
        }
        members.sort_by_key(|member| (Reverse(member.power), member.address()));
        let leaf = |member: &Member| {
            wire::SimpleValidator { pub_key: member.key.to_protobuf(), voting_power: member.power }.encode_to_vec()
        };
        let hash = merkle_root(&members.iter().map(leaf).collect::<Vec<_>>());
        Ok(Self { hash, total_power, members: members.into() })
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    pub fn total_power(&self) -> u64 {
        self.total_power
    }

    /// What a header's `validators_hash` is for this set.
    pub fn hash(&self) -> Digest {
        self.hash
    }

    /// The members that are new or have another power than in `earlier`, and then with power 0 those that left.
    pub fn changes_since(&self, earlier: &Self) -> Vec<Member> {
        let before = earlier.by_key();
        let after = self.by_key();
        let changed = self.members.iter().filter(|member| before.get(&member.key.parts()) != Some(member));
        let left = earlier.members.iter().filter(|member| !after.contains_key(&member.key.parts()));
        changed.cloned().chain(left.map(|member| Member { key: member.key.clone(), power: 0 })).collect()
    }

    /// The set that [`changes_since`](Self::changes_since) this one were taken from.
    pub fn with_changes(&self, changes: &[Member]) -> Result<Self, Malformed> {
        let mut members = self.by_key();
        members.extend(changes.iter().map(|change| (change.key.parts(), change)));
        let staying = members.into_values().filter(|member| member.power > 0);
        Ok(Self::new(staying.cloned().collect())?.reusing_keys_of(self))
    }

    /// The same set, with the keys that `other` has already decompressed.
    pub fn reusing_keys_of(self, other: &Self) -> Self {
        let known = other.by_key();
        let reuse = |member: &Member| {
            let key = known.get(&member.key.parts()).map_or(&member.key, |known| &known.key);
            Member { key: key.clone(), power: member.power }
        };
        Self { members: self.members.iter().map(reuse).collect(), ..self }
    }

    /// The members by their keys, each as its kind and bytes.
    pub(super) fn by_key(&self) -> HashMap<(KeyKind, &[u8]), &Member> {
        self.members.iter().map(|member| (member.key.parts(), member)).collect()
    }
}

impl TryFrom<Vec<Member>> for ValidatorSet {
    type Error = Malformed;

    fn try_from(members: Vec<Member>) -> Result<Self, Malformed> {
        Self::new(members)
    }
}

impl Serialize for ValidatorSet {
    fn serialize<S: serde::Serializer>(&self, output: S) -> Result<S::Ok, S::Error> {
        self.members.serialize(output)
    }
}
