//! The evidence in blocks.
//!
//! A list that cannot be hashed may lack items, so such a block is read from every node.

use std::sync::Arc;

use futures_util::future::join_all;

use super::node::Node;
use super::rpc::Status;
use super::state::{Following, Rooted};
use super::verify::{self, VerifiedBlock};
use crate::engine::{SessionIntake, VoteSummary};
use crate::formats::cometbft::{BlockEvidence, EvidenceCheck};
use crate::formats::{Message, Proof};
use crate::metrics::{Metrics, Source};
use crate::rules::admission::Admitted;
use crate::rules::{Failure, Refusal};

/// What a transaction took in, to be counted once it is committed.
#[derive(Default)]
pub(super) struct Counts {
    pub votes: Vec<VoteSummary>,
    proofs: Vec<Result<Admitted, Refusal>>,
}

impl Counts {
    pub fn add_to(&self, metrics: &Metrics) {
        self.votes.iter().for_each(|summary| metrics.count_votes(summary));
        self.proofs.iter().for_each(|outcome| metrics.count_proof(Source::Chain, outcome));
    }
}

/// Submits the evidence of the block at `height`. Only a verified list shows that the chain has committed a case.
pub(super) fn submit(
    intake: &mut SessionIntake,
    height: u64,
    items: &[BlockEvidence],
    check: EvidenceCheck,
    counts: &mut Counts,
) -> Result<(), Failure> {
    for item in items {
        match item {
            BlockEvidence::DuplicateVote(evidence) => {
                let outcome = match Proof::of_cometbft(evidence.as_ref().clone()) {
                    Ok(proof) => intake.proof(&proof)?,
                    Err(fault) => Err(fault.into()),
                };
                match &outcome {
                    Ok(admitted) if check == EvidenceCheck::Verified => {
                        intake.session.set_case_committed(admitted.case.id, height)?
                    }
                    Ok(_) => {}
                    Err(refusal) => tracing::warn!(%refusal, height, "evidence in a block opens no case"),
                }
                counts.proofs.push(outcome);
            }
            BlockEvidence::LightClientAttack(attack) => {
                counts.votes.push(intake.messages(attack.votes().iter().cloned().map(Message::from).collect())?);
            }
            BlockEvidence::Unreadable => {}
        }
    }
    Ok(())
}

/// Adds what the other nodes list for a block. One that cannot say now is asked again by [`read_postponed`].
pub(super) async fn gather(following: &Following, source: &Arc<Node>, block: &mut VerifiedBlock) {
    let light = block.light.clone();
    let header = &light.header;
    let mut asked = Vec::new();
    let mut requests = Vec::new();
    for node in following.nodes.iter().filter(|node| !Arc::ptr_eq(node, source)) {
        if node.serves(header.height) {
            asked.push(node);
            requests.push(verify::contents(&node.rpc, header));
        } else {
            node.postpone(header.clone());
        }
    }
    for (node, answer) in asked.into_iter().zip(join_all(requests).await) {
        match answer {
            Ok((other, EvidenceCheck::Verified)) => {
                block.evidence = other.evidence;
                block.evidence_check = EvidenceCheck::Verified;
                return;
            }
            Ok((other, EvidenceCheck::Unhashable)) => {
                let new: Vec<_> = other.evidence.into_iter().filter(|item| !block.evidence.contains(item)).collect();
                block.evidence.extend(new);
            }
            Err(_) => node.postpone(header.clone()),
        }
    }
    tracing::warn!(header.height, "a block has evidence that cannot be hashed; what any node lists for it is taken");
}

/// Reads from `node` one block that it could not give when the others did.
pub(super) async fn read_postponed(rooted: &Rooted, node: &Node, status: &Status) -> Result<(), Failure> {
    let recorded = rooted.recorded().map_or(0, |tip| tip.height());
    let Some(header) = node.take_postponed(status.earliest..=status.latest.min(recorded)) else { return Ok(()) };
    let Ok((block, check)) = verify::contents(&node.rpc, &header).await else {
        node.postpone(header);
        return Ok(());
    };
    let submitted = rooted.following.engine.with_intake(move |intake| {
        let mut counts = Counts::default();
        submit(intake, header.height, &block.evidence, check, &mut counts)?;
        Ok(counts)
    });
    submitted.await.map_err(Failure::new)?.add_to(&rooted.following.metrics);
    Ok(())
}
