//! The evidence in blocks.
//!
//! A list with an item of unknown type cannot be checked against the header's hash, so a node could leave items out.
//! Such a block is read from every node.

use std::sync::Arc;

use futures_util::future::join_all;

use super::node::Node;
use super::rpc::NodeStatus;
use super::state::{FollowerState, RootState};
use super::verify::{self, VerifiedBlock};
use crate::engine::{VoteSummary, WriteContext};
use crate::formats::cometbft::{BlockEvidence, EvidenceCheck};
use crate::formats::{Message, Proof};
use crate::metrics::{Metrics, Source};
use crate::rules::transitions::admission::Admitted;
use crate::rules::{Failure, Refusal};

/// The votes and proofs of one transaction, to be added to the metrics once it is committed.
#[derive(Default)]
pub(super) struct PendingMetrics {
    pub votes: Vec<VoteSummary>,
    proofs: Vec<Result<Admitted, Refusal>>,
}

impl PendingMetrics {
    pub fn add_to(&self, metrics: &Metrics) {
        self.votes.iter().for_each(|summary| metrics.count_votes(summary));
        self.proofs.iter().for_each(|outcome| metrics.count_proof(Source::Chain, outcome));
    }
}

/// Submits the evidence of the block at `height`. Only a verified list shows that the chain has committed a case.
pub(super) fn submit(
    context: &mut WriteContext,
    height: u64,
    items: &[BlockEvidence],
    check: EvidenceCheck,
    counts: &mut PendingMetrics,
) -> Result<(), Failure> {
    for item in items {
        match item {
            BlockEvidence::DuplicateVote(evidence) => {
                let outcome = match Proof::of_cometbft(evidence.as_ref().clone()) {
                    Ok(proof) => context.proof(&proof)?,
                    Err(fault) => Err(fault.into()),
                };
                match &outcome {
                    Ok(admitted) if check == EvidenceCheck::Verified => {
                        context.session.set_case_committed(admitted.case.id, height)?
                    }
                    Ok(_) => {}
                    Err(refusal) => tracing::warn!(%refusal, height, "evidence in a block opens no case"),
                }
                counts.proofs.push(outcome);
            }
            BlockEvidence::LightClientAttack(attack) => {
                counts.votes.push(context.messages(attack.votes().iter().cloned().map(Message::from).collect())?);
            }
            BlockEvidence::Unreadable => {}
        }
    }
    Ok(())
}

/// Adds the evidence that the other nodes list for a block. A node that fails is asked again by [`read_postponed`].
pub(super) async fn add_from_other_nodes(follower: &FollowerState, source: &Arc<Node>, block: &mut VerifiedBlock) {
    let light = block.light.clone();
    let header = &light.header;
    let mut asked = Vec::new();
    let mut requests = Vec::new();
    for node in follower.nodes.iter().filter(|node| !Arc::ptr_eq(node, source)) {
        if node.serves(header.height) {
            asked.push(node);
            requests.push(verify::verified_contents(&node.rpc, header));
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
pub(super) async fn read_postponed(root_state: &RootState, node: &Node, status: &NodeStatus) -> Result<(), Failure> {
    let recorded = root_state.recorded().map_or(0, |tip| tip.height());
    let Some(header) = node.take_postponed(status.earliest..=status.latest.min(recorded)) else { return Ok(()) };
    let Ok((block, check)) = verify::verified_contents(&node.rpc, &header).await else {
        node.postpone(header);
        return Ok(());
    };
    let submitted = root_state.follower.engine.with_write_context(move |context| {
        let mut counts = PendingMetrics::default();
        submit(context, header.height, &block.evidence, check, &mut counts)?;
        Ok(counts)
    });
    submitted.await.map_err(Failure::new)?.add_to(&root_state.follower.metrics);
    Ok(())
}
