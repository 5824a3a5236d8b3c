//! CometBFT's `DuplicateVoteEvidence`.

use super::json::either;
use super::{Time, Vote};
use crate::crypto::{Json, Malformed};
use crate::formats::field::{self, required};
use crate::formats::pair::{Finding, Pair, Signed as _};
use crate::formats::{Fault, Registry};
use crate::types::Offence;

pub(in crate::formats) const EVIDENCE_TYPE: &str = "tendermint/DuplicateVoteEvidence";

/// Two votes of one validator, height, round and type for different blocks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Evidence {
    /// In the order sent, so that an error's "vote A" is the sender's.
    pub(super) votes: [Vote; 2],
    // Nobody signs these, so they count towards the hash and nothing else.
    pub(super) total_voting_power: i64,
    pub(super) validator_power: i64,
    pub(super) timestamp: Time,
}

impl Evidence {
    /// Evidence as a node makes it, with the votes in its order. Whether they conflict is not checked.
    ///
    /// A node wants the powers and the block time of the votes' height. A portal reads none of the three.
    pub fn new(a: Vote, b: Vote, total_voting_power: i64, validator_power: i64, timestamp: Time) -> Self {
        let mut votes = [a, b];
        votes.sort_by_key(|vote| vote.ballot.order_key());
        Self { votes, total_voting_power, validator_power, timestamp }
    }

    /// Evidence by one who saw only the votes. It is the same whichever came first.
    pub(in crate::formats) fn of_votes(a: Vote, b: Vote) -> Self {
        let timestamp = a.ballot.timestamp.min(b.ballot.timestamp);
        Self::new(a, b, 0, 0, timestamp)
    }

    /// Reads evidence, bare or in either of its wrappers, without verifying it.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(in crate::formats) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        let json = unwrapped(json);
        let power = |keys| either(json, keys, |json| field::integer(json, i64::MIN, i64::MAX));
        Ok(Self {
            votes: [required(json, "vote_a", Vote::read)?, required(json, "vote_b", Vote::read)?],
            total_voting_power: power(["total_voting_power", "TotalVotingPower"])?.unwrap_or(0),
            validator_power: power(["validator_power", "ValidatorPower"])?.unwrap_or(0),
            timestamp: either(json, ["timestamp", "Timestamp"], field::parsed)?.unwrap_or(Time::UNSET),
        })
    }

    /// The evidence as a node's RPC prints it: in the `type` and `value` wrapper, with the CamelCase of 0.34 to 0.40.
    pub fn to_json(&self) -> String {
        format!(
            concat!(
                r#"{{"type":"{}","value":{{"vote_a":{},"vote_b":{},"#,
                r#""TotalVotingPower":"{}","ValidatorPower":"{}","Timestamp":"{}"}}}}"#
            ),
            EVIDENCE_TYPE,
            self.votes[0].to_json(),
            self.votes[1].to_json(),
            self.total_voting_power,
            self.validator_power,
            self.timestamp,
        )
    }

    /// Vote A and vote B.
    pub fn votes(&self) -> &[Vote; 2] {
        &self.votes
    }

    pub(in crate::formats) fn judge(&self, registry: &Registry) -> Result<Finding, Fault> {
        let [a, b] = &self.votes;
        let accused = a.sender(registry)?;
        Pair([("vote_a", a), ("vote_b", b)]).convict(accused, registry)?;
        Ok(Finding::new(Offence::Equivocation, accused, a))
    }
}

/// What is inside the RPC's or the REST gateway's wrapper, or else the document itself.
pub(in crate::formats) fn unwrapped<'j, 'a>(json: &'j Json<'a>) -> &'j Json<'a> {
    json.get("duplicate_vote_evidence").or_else(|| json.get("type").and(json.get("value"))).unwrap_or(json)
}
