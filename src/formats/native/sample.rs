//! Made-up statements and evidence, for the demo and for `slashgate sign`.

use super::{Content, Evidence, Phase, ShareSecret, Statement};
use crate::crypto::Malformed;
use crate::formats::common::{SampleProof, SampleSigner};
use crate::types::{Digest, Offence, Position};

pub(super) fn vote(signer: &SampleSigner, position: Position, value: &str) -> Statement {
    sign(signer, position, vote_for(value))
}

pub(super) fn evidence(sample: SampleProof<'_>) -> Result<Evidence, Malformed> {
    let SampleProof { accused, offence, position, witnesses, reporter } = sample;
    let vertex = |parents, anchor| Content::Vertex { parents, batches: Vec::new(), anchor: Digest::of(anchor) };
    let contents: Vec<_> = match offence {
        Offence::Equivocation => ["a", "b"].map(vote_for).into(),
        Offence::BadStateRoot => ["a", "b"].map(|root| Content::StateRoot { root: Digest::of(root) }).into(),
        Offence::BadAnchor => vec![vertex(Vec::new(), "a")],
        Offence::InvalidVertex => vec![vertex(vec![Digest::of("parent"); 2], "a")],
        Offence::BadDecryptionShare => {
            let [secret, other] = [1, 2].map(|byte| ShareSecret::from_bytes([byte; 32]));
            let mut share = secret.decrypt(other.share_key())?;
            share.share = other.share_key();
            vec![Content::DecryptionShare(share)]
        }
        _ => return Err(Malformed::new(format!("no statement proves {offence}"))),
    };
    let own = contents.into_iter().map(|content| sign(accused, position, content));
    let witnesses = witnesses.iter().filter(|witness| offence == Offence::BadAnchor && witness.id != accused.id);
    let theirs = witnesses.map(|witness| sign(witness, position, vertex(Vec::new(), "b")));
    let evidence = Evidence::new(offence, own.chain(theirs).collect())?;
    Ok(reporter.into_iter().fold(evidence, Evidence::with_reporter))
}

fn vote_for(value: &str) -> Content {
    Content::Vote { view: 0, phase: Phase::Commit, block_hash: Digest::of(value) }
}

fn sign(signer: &SampleSigner, position: Position, content: Content) -> Statement {
    Statement::sign(&signer.chain_id, &signer.id, position, content, &signer.key)
}
