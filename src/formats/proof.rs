//! A proof in any format, before and after it is verified.

use std::sync::Arc;

use super::common::{Fault, FaultCode, MAX_ITEM_BYTES, ProvenOffence, Rows};
use super::registry::{Registry, check_supported};
use super::{AnyProof, Format, Message, cometbft};
use crate::types::{Digest, Name, Offence, Position, ValidatorId};

/// A proof in any format: parsed and normalised, but not verified.
#[derive(Clone, Debug)]
pub struct Proof {
    body: AnyProof,
    hash: Digest,
    json: Arc<str>,
}

impl Proof {
    pub(super) fn new(body: AnyProof) -> Result<Self, Fault> {
        let json = body.get().normalised();
        // Normalising can lengthen a proof, and whatever is stored must be readable again.
        if json.len() > MAX_ITEM_BYTES {
            return Err(Fault::new(
                FaultCode::TooLarge,
                "written out in full the proof is over 4 MiB; send a smaller one",
            ));
        }
        Ok(Self { hash: body.get().hash(), body, json: json.into() })
    }

    /// The proof without unsigned parts that should not be kept, such as oversized vote extensions.
    ///
    /// The hash may change, so this is for new input only: a stored proof must stay as it is.
    pub(crate) fn trimmed(self) -> Result<Self, Fault> {
        self.body.trimmed().map_or(Ok(self), Self::new)
    }

    /// Evidence from a block of a followed chain, as new input.
    pub(crate) fn of_cometbft(evidence: cometbft::Evidence) -> Result<Self, Fault> {
        let body = AnyProof::CometBft(evidence.into());
        Self::new(body.trimmed().unwrap_or(body))
    }

    /// The proof that two messages of one signer and slot make. Only [`Self::verify`] checks that they conflict.
    pub(crate) fn of_conflict(first: Message, second: Message) -> Result<Self, Fault> {
        let never = || Fault::new(FaultCode::NoOffence, "two messages of these kinds are never an offence");
        Self::new(AnyProof::of_conflict(first.0, second.0).ok_or_else(never)?)
    }

    /// The hash that the proof's format gives it. One offence can have many proofs, and so many hashes.
    pub fn hash(&self) -> Digest {
        self.hash
    }

    /// The format that the proof is in.
    pub fn format(&self) -> Format {
        self.body.format()
    }

    /// The reporter that the document names.
    pub fn reporter(&self) -> Option<&Name> {
        self.body.get().reporter()
    }

    /// The normalised document without its reporter, ready to post to a portal. It reads back byte for byte.
    pub fn to_json(&self) -> String {
        self.json.as_ref().into()
    }

    /// The fields of each signed message, for a person to compare.
    pub(crate) fn messages(&self) -> Vec<Rows> {
        self.body.get().messages().into_iter().map(|message| message.rows()).collect()
    }

    /// Verifies the signatures and the offence. The checks that need a clock or the committee are left to the rules.
    pub(crate) fn verify(&self, registry: &Registry) -> Result<VerifiedEvidence, Fault> {
        check_supported(self.format(), registry.formats())?;
        let finding = self.body.get().find_offence(&registry.keyring)?;
        let json = self.as_signed(registry)?.map_or_else(|| self.json.clone(), |signed| signed.json);
        Ok(VerifiedEvidence { finding, hash: self.hash, format: self.format(), json })
    }

    /// The proof with its votes spelt as they were signed, if normalising has respelt one. Its hash stays.
    pub(crate) fn as_signed(&self, registry: &Registry) -> Result<Option<Self>, Fault> {
        self.body.as_signed(&registry.keyring).map(Self::new).transpose()
    }
}

/// An offence that the offender's own signatures prove. Only [`Proof::verify`] makes one.
#[derive(Clone, Debug)]
pub(crate) struct VerifiedEvidence {
    finding: ProvenOffence,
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
