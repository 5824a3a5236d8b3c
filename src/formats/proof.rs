//! A proof in any format, before and after it is verified.

use std::sync::Arc;

use super::input::taken;
use super::message::Body as MessageBody;
use super::pair::Finding;
use super::{Fault, FaultCode, MAX_ITEM_BYTES, Message, Registry, Rows, colibri, cometbft, native, single_evidence};
use crate::types::{Digest, Format, Name, Offence, Position, ValidatorId};

/// A proof in any format: parsed and normalised, but not verified.
#[derive(Clone, Debug)]
pub struct Proof {
    body: Body,
    hash: Digest,
    json: Arc<str>,
}

#[derive(Clone, Debug)]
pub(super) enum Body {
    Colibri(Box<colibri::Proof>),
    CometBft(Box<cometbft::Evidence>),
    Native(native::Evidence),
}

impl Proof {
    pub(super) fn new(body: Body) -> Result<Self, Fault> {
        let (hash, json) = match &body {
            Body::Colibri(proof) => (proof.hash(), proof.normalised()),
            Body::CometBft(evidence) => (evidence.hash(), evidence.to_json()),
            Body::Native(evidence) => (evidence.hash(), evidence.normalised()),
        };
        // Normalising can lengthen a proof, and whatever is stored must be readable again.
        if json.len() > MAX_ITEM_BYTES {
            return Err(Fault::new(
                FaultCode::TooLarge,
                "written out in full the proof is over 4 MiB; send a smaller one",
            ));
        }
        Ok(Self { body, hash, json: json.into() })
    }

    /// Reads a document that holds exactly one proof, in one of `formats`.
    pub fn parse(text: &str, formats: &[Format]) -> Result<Self, Fault> {
        single_evidence(text)?.untrimmed_proof(text, formats)
    }

    /// The proof less the vote extensions that are too large to keep, or that a node would refuse. Nobody signs them.
    ///
    /// It is for new input only: the hash changes, so a stored proof must stay as it is.
    pub(crate) fn trimmed(self) -> Result<Self, Fault> {
        let Body::CometBft(evidence) = &self.body else { return Ok(self) };
        match evidence.without_unsigned_bulk() {
            Some(trimmed) => Self::new(Body::CometBft(trimmed.into())),
            None => Ok(self),
        }
    }

    /// Evidence from a block, as new input.
    pub(crate) fn of_cometbft(evidence: cometbft::Evidence) -> Result<Self, Fault> {
        Self::new(Body::CometBft(evidence.without_unsigned_bulk().unwrap_or(evidence).into()))
    }

    /// The proof that two messages of one signer and slot make. Whether they conflict is for `verify` to say.
    pub(crate) fn of_conflict(first: Message, second: Message) -> Result<Self, Fault> {
        let offence = first.offence();
        Self::new(match (first.0, second.0, offence) {
            (MessageBody::Colibri(a), MessageBody::Colibri(b), _) => Body::Colibri(colibri::Proof::of(a, b).into()),
            (MessageBody::CometBft(a), MessageBody::CometBft(b), _) => {
                Body::CometBft(cometbft::Evidence::of_votes(a, b).into())
            }
            (MessageBody::Native(a), MessageBody::Native(b), Some(offence)) => {
                Body::Native(native::Evidence::new(offence, vec![a, b])?)
            }
            _ => return Err(Fault::new(FaultCode::NoOffence, "two messages of these kinds are never an offence")),
        })
    }

    /// The hash that the proof's format gives it. One offence can have many proofs, and so many hashes.
    pub fn hash(&self) -> Digest {
        self.hash
    }

    /// The format that the proof is in.
    pub fn format(&self) -> Format {
        match self.body {
            Body::Colibri(_) => Format::Colibri,
            Body::CometBft(_) => Format::CometBft,
            Body::Native(_) => Format::Native,
        }
    }

    /// The reporter that the document names.
    pub fn reporter(&self) -> Option<&Name> {
        match &self.body {
            Body::Colibri(proof) => proof.submitter(),
            Body::CometBft(_) => None,
            Body::Native(evidence) => evidence.reporter(),
        }
    }

    /// The normalised document without its reporter, ready to post to a portal. It reads back byte for byte.
    pub fn to_json(&self) -> String {
        self.json.as_ref().into()
    }

    /// The fields of each signed message, for a person to compare.
    pub(crate) fn messages(&self) -> Vec<Rows> {
        match &self.body {
            Body::Colibri(proof) => proof.votes().iter().map(colibri::Vote::rows).collect(),
            Body::CometBft(evidence) => evidence.votes().iter().map(cometbft::Vote::rows).collect(),
            Body::Native(evidence) => evidence.statements().iter().map(native::Statement::rows).collect(),
        }
    }

    /// Checks all that needs no clock and no committee.
    pub(crate) fn verify(&self, registry: &Registry) -> Result<VerifiedEvidence, Fault> {
        taken(self.format(), registry.formats())?;
        let finding = match &self.body {
            Body::Colibri(proof) => proof.judge(registry),
            Body::CometBft(evidence) => evidence.judge(registry),
            Body::Native(evidence) => evidence.judge(registry),
        }?;
        let json = self.as_signed(registry)?.map_or_else(|| self.json.clone(), |signed| signed.json);
        Ok(VerifiedEvidence { finding, hash: self.hash, format: self.format(), json })
    }

    /// The proof with its votes spelt as they were signed, if normalising has respelt one. Its hash stays.
    pub(crate) fn as_signed(&self, registry: &Registry) -> Result<Option<Self>, Fault> {
        let Body::Colibri(proof) = &self.body else { return Ok(None) };
        proof.as_signed(registry).map(|proof| Self::new(Body::Colibri(proof.into()))).transpose()
    }
}

/// An offence that the offender's own signatures prove. Only [`Proof::verify`] makes one.
#[derive(Clone, Debug)]
pub(crate) struct VerifiedEvidence {
    finding: Finding,
    hash: Digest,
    format: Format,
    json: Arc<str>,
}

impl VerifiedEvidence {
    pub fn hash(&self) -> Digest {
        self.hash
    }

    pub fn format(&self) -> Format {
        self.format
    }

    pub fn offence(&self) -> Offence {
        self.finding.offence
    }

    pub fn validator(&self) -> &ValidatorId {
        &self.finding.validator
    }

    pub fn position(&self) -> Position {
        self.finding.position
    }

    /// With validator, offence and position, this identifies the offence whichever proof shows it.
    pub fn slot(&self) -> &str {
        &self.finding.slot
    }

    /// For a bad anchor, the distinct other signers of the other anchor. The caller must check that they are a quorum.
    pub fn witnesses(&self) -> &[ValidatorId] {
        &self.finding.witnesses
    }

    /// The text of [`Proof::to_json`].
    pub fn json(&self) -> &str {
        &self.json
    }
}
