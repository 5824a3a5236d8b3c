//! Made-up votes and proofs with true signatures, for the demo and for `sign`.

use anyhow::bail;

use super::exit::Usage;
use crate::crypto::SecretKey;
use crate::formats::native::{Content, Phase, ShareSecret, Statement};
use crate::formats::{colibri, cometbft, native};
use crate::types::{Digest, Format, Name, Offence, Position, ValidatorId};

/// A validator whose key is at hand. The same arguments always give the same bytes.
#[derive(Clone)]
pub(crate) struct Signer {
    pub chain_id: String,
    pub id: ValidatorId,
    pub key: SecretKey,
}

impl Signer {
    /// A vote for the hash of `value`.
    pub fn vote(&self, format: Format, position: Position, value: &str) -> anyhow::Result<String> {
        Ok(match format {
            Format::Colibri => self.colibri(position, value)?.to_json(),
            Format::CometBft => self.cometbft(position, value)?.to_json(),
            _ => self.statement(position, native_vote(value)).to_json(),
        })
    }

    /// A proof of `offence`. Only a bad anchor needs `witnesses`, and a CometBFT proof has no place for a `reporter`.
    pub fn proof(
        &self,
        format: Format,
        offence: Offence,
        position: Position,
        witnesses: &[Self],
        reporter: Option<Name>,
    ) -> anyhow::Result<String> {
        Ok(match (format, offence) {
            (Format::Colibri, Offence::Equivocation) => {
                let proof = colibri::Proof::new(self.colibri(position, "a")?, self.colibri(position, "b")?)?;
                reporter.into_iter().fold(proof, colibri::Proof::with_submitter).to_json()
            }
            (Format::CometBft, Offence::Equivocation) => {
                let (a, b) = (self.cometbft(position, "a")?, self.cometbft(position, "b")?);
                let time = a.ballot().timestamp;
                cometbft::Evidence::new(a, b, 1, 1, time).to_json()
            }
            (Format::Native, _) => {
                let evidence = native::Evidence::new(offence, self.statements(offence, position, witnesses)?)?;
                reporter.into_iter().fold(evidence, native::Evidence::with_reporter).to_json()
            }
            _ => bail!(Usage(format!("{format} proves only equivocation; for {offence}, add --format native"))),
        })
    }

    fn statements(&self, offence: Offence, position: Position, witnesses: &[Self]) -> anyhow::Result<Vec<Statement>> {
        let vertex = |parents, anchor| Content::Vertex { parents, batches: Vec::new(), anchor: Digest::of(anchor) };
        let own = match offence {
            Offence::Equivocation => ["a", "b"].map(native_vote).into(),
            Offence::BadStateRoot => ["a", "b"].map(|root| Content::StateRoot { root: Digest::of(root) }).into(),
            Offence::BadAnchor => vec![vertex(Vec::new(), "a")],
            Offence::InvalidVertex => vec![vertex(vec![Digest::of("parent"); 2], "a")],
            Offence::BadDecryptionShare => {
                let [secret, other] = [1, 2].map(|byte| ShareSecret::from_bytes([byte; 32]));
                let mut share = secret.decrypt(other.share_key())?;
                share.share = other.share_key();
                vec![Content::DecryptionShare(share)]
            }
            _ => bail!(Usage(format!("no signature proves {offence}; an observer sends it with `slashgate report`"))),
        };
        let witnesses = witnesses.iter().filter(|witness| offence == Offence::BadAnchor && witness.id != self.id);
        let theirs = witnesses.map(|witness| witness.statement(position, vertex(Vec::new(), "b")));
        Ok(own.into_iter().map(|content| self.statement(position, content)).chain(theirs).collect())
    }

    fn statement(&self, position: Position, content: Content) -> Statement {
        Statement::sign(&self.chain_id, &self.id, position, content, &self.key)
    }

    fn colibri(&self, position: Position, value: &str) -> anyhow::Result<colibri::Vote> {
        let ballot = colibri::Ballot {
            sender_id: self.id.to_string(),
            round_id: position.0,
            merkle_root: Digest::of(value),
            rule_version_hash: Digest::of("rules"),
            vote_type: colibri::VoteType::Accept,
            timestamp_logical: 1,
        };
        Ok(ballot.sign(&self.key)?)
    }

    fn cometbft(&self, position: Position, value: &str) -> anyhow::Result<cometbft::Vote> {
        let hash = Digest::of(value);
        let ballot = cometbft::Ballot {
            vote_type: cometbft::VoteType::Precommit,
            height: position.0,
            round: 0,
            block_id: Some(cometbft::BlockId { hash, parts_total: 1, parts_hash: Digest::of(hash.0) }),
            timestamp: "2026-01-01T00:00:00Z".parse()?,
        };
        Ok(ballot.sign(&self.chain_id, &self.key, 0)?)
    }
}

fn native_vote(value: &str) -> Content {
    Content::Vote { view: 0, phase: Phase::Commit, block_hash: Digest::of(value) }
}
