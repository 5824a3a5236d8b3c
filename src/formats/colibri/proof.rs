//! Colibri's equivocation proof.

use super::Vote;
use super::message_type::PROOF;
use crate::crypto::{Json, Malformed, PublicKey, write_string};
use crate::formats::common::field::{self, optional, required};
use crate::formats::common::{Fault, FaultCode, Pair};
use crate::types::{Digest, Name};

const VOTES: [&str; 2] = ["signed_vote_a", "signed_vote_b"];

/// Two votes of one sender and round for different values. The proof itself is never signed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proof {
    votes: [Vote; 2],
    hash: Digest,
    // What the document claims. Verifying compares each of these with the votes.
    attacker_id: String,
    round_id: u64,
    evidence_hash: Digest,
    // Carried for Colibri's nodes. No check reads them.
    epoch: Option<u64>,
    submitter: Option<Name>,
}

impl Proof {
    /// Builds a proof, refusing equal values, another round or another sender. It does not check the signatures.
    pub fn new(a: Vote, b: Vote) -> Result<Self, Fault> {
        let proof = Self::unchecked(a, b);
        proof.check(|_| true).map(|()| proof)
    }

    pub(super) fn unchecked(a: Vote, b: Vote) -> Self {
        let mut hashed = String::with_capacity(a.json.len() + b.json.len() + 16);
        hashed.push_str(r#"{"a":"#);
        a.json.write(&mut hashed);
        hashed.push_str(r#","b":"#);
        b.json.write(&mut hashed);
        hashed.push('}');
        let hash = Digest::of(hashed);
        let attacker_id = a.ballot().sender_id.clone();
        let round_id = a.ballot().round_id;
        Self { votes: [a, b], hash, attacker_id, round_id, evidence_hash: hash, epoch: None, submitter: None }
    }

    /// The same proof, naming its reporter.
    pub fn with_submitter(self, submitter: Name) -> Self {
        Self { submitter: Some(submitter), ..self }
    }

    /// The same proof, naming an epoch. A portal ignores it, and dates the offence by the signed round.
    pub fn with_epoch(self, epoch: u64) -> Self {
        Self { epoch: Some(epoch), ..self }
    }

    /// Reads a proof, without verifying it. Only the two votes are required.
    pub fn from_json(text: &str) -> Result<Self, Malformed> {
        Self::read(&Json::parse(text)?)
    }

    pub(super) fn read(json: &Json<'_>) -> Result<Self, Malformed> {
        optional(json, "msg_type", |word| match word.as_str() {
            Some(PROOF) => Ok(()),
            _ => Err(field::expected(PROOF, word)),
        })?;
        let implied = Self::unchecked(required(json, VOTES[0], Vote::read)?, required(json, VOTES[1], Vote::read)?);
        let stated_hash = optional(json, "evidence_hash", field::hash)?;
        let implied = stated_hash.and_then(|hash| implied.respelt_to(hash)).unwrap_or(implied);
        Ok(Self {
            attacker_id: optional(json, "attacker_id", field::text)?.map_or(implied.attacker_id, Into::into),
            round_id: optional(json, "round_id", field::unsigned)?.unwrap_or(implied.round_id),
            evidence_hash: stated_hash.unwrap_or(implied.hash),
            epoch: optional(json, "epoch", field::unsigned)?,
            submitter: optional(json, "submitter", field::reporter)?,
            ..implied
        })
    }

    /// The proof of the same votes that has this hash, with one or both of them spelt as they were given.
    fn respelt_to(&self, hash: Digest) -> Option<Self> {
        if hash == self.hash {
            return None;
        }
        let [a, b] = self.votes.each_ref().map(|vote| [Some(vote.clone()), vote.as_given()]);
        let pairs = a.iter().flatten().flat_map(|a| b.iter().flatten().map(move |b| (a, b)));
        pairs.skip(1).map(|(a, b)| Self::unchecked(a.clone(), b.clone())).find(|proof| proof.hash == hash)
    }

    /// The proof with each vote in the spelling that it came in, if `is_signed` holds for that spelling. `None` if this
    /// changes neither vote.
    pub(super) fn with_votes_as_given(&self, is_signed: impl Fn(&Vote) -> bool) -> Option<Self> {
        let [a, b] = self.votes.each_ref().map(|vote| vote.as_given().filter(&is_signed));
        (a.is_some() || b.is_some()).then(|| Self {
            votes: [a.unwrap_or_else(|| self.votes[0].clone()), b.unwrap_or_else(|| self.votes[1].clone())],
            ..self.clone()
        })
    }

    /// The canonical JSON of the whole proof.
    pub fn to_json(&self) -> String {
        self.write(self.epoch, self.submitter.as_ref())
    }

    pub(super) fn write(&self, epoch: Option<u64>, submitter: Option<&Name>) -> String {
        let mut out = String::with_capacity(self.votes[0].json.len() + self.votes[1].json.len() + 320);
        out.push_str(r#"{"attacker_id":"#);
        write_string(&self.attacker_id, &mut out);
        out.extend(epoch.map(|epoch| format!(r#","epoch":{epoch}"#)));
        let hash = self.evidence_hash;
        let round_id = self.round_id;
        out.push_str(&format!(r#","evidence_hash":"{hash}","msg_type":"{PROOF}","round_id":{round_id}"#));
        for (key, vote) in VOTES.iter().zip(&self.votes) {
            out.extend([",\"", key, "\":"]);
            vote.json.write(&mut out);
        }
        if let Some(submitter) = submitter {
            out.push_str(r#","submitter":"#);
            write_string(submitter.as_str(), &mut out);
        }
        out + "}"
    }

    /// The hash of the two votes in their order, whatever `evidence_hash` the document states.
    pub fn hash(&self) -> Digest {
        self.hash
    }

    /// The id of the accused.
    pub fn attacker(&self) -> &str {
        &self.attacker_id
    }

    /// The round that the proof names.
    pub fn round_id(&self) -> u64 {
        self.round_id
    }

    /// The reporter that the proof names.
    pub fn submitter(&self) -> Option<&Name> {
        self.submitter.as_ref()
    }

    /// Vote A and vote B.
    pub fn votes(&self) -> &[Vote; 2] {
        &self.votes
    }

    /// Checks the proof as a portal does, given the key of the accused.
    pub fn verify(&self, key: &PublicKey) -> Result<(), Fault> {
        self.check(|vote| vote.verify(key))
    }

    pub(super) fn check(&self, is_signed: impl Fn(&Vote) -> bool) -> Result<(), Fault> {
        let [a, b] = &self.votes;
        Pair([(VOTES[0], a), (VOTES[1], b)]).check(is_signed, |vote| vote.ballot().sender_id == self.attacker_id)?;
        let stated = self.round_id;
        let signed = a.ballot().round_id;
        if stated != signed {
            let detail =
                format!("round_id is {stated} but the votes are of round {signed}; correct it or leave it out");
            return Err(Fault::new(FaultCode::RoundMismatch, detail));
        }
        if self.evidence_hash != self.hash {
            let detail = format!("evidence_hash is not the votes' hash, {}; correct it or leave it out", self.hash);
            return Err(Fault::new(FaultCode::EvidenceHashMismatch, detail));
        }
        Ok(())
    }
}
