//! Comparing a node's chain with the one that was followed.

use std::sync::Arc;

use super::node::{Node, NodeFault};
use super::rpc::{RpcError, Status};
use super::state::Rooted;
use super::verify;
use crate::formats::Message;
use crate::formats::cometbft::{Commit, Header, LightBlock, VerifyError};
use crate::rules::Failure;
use crate::store::chain::{BlockRecord, ForkRecord};
use crate::types::Digest;

/// A height at which the node has another block than the portal.
struct Difference {
    ours: BlockRecord,
    header: Header,
    commit: Commit,
}

enum CompareError {
    Node(NodeFault),
    Portal(Failure),
}

impl From<NodeFault> for CompareError {
    fn from(fault: NodeFault) -> Self {
        Self::Node(fault)
    }
}

impl From<RpcError> for CompareError {
    fn from(error: RpcError) -> Self {
        Self::Node(error.into())
    }
}

impl From<Failure> for CompareError {
    fn from(failure: Failure) -> Self {
        Self::Portal(failure)
    }
}

/// If the node has another block with a valid commit, records the fork. If it has one without, that is its fault.
pub(super) async fn compare(
    rooted: &Arc<Rooted>,
    node: &Node,
    status: &Status,
) -> Result<Result<(), NodeFault>, Failure> {
    match find_fork(rooted, node, status).await {
        Ok(Some((ours, theirs))) => record_fork(rooted, node, ours, theirs).await.map(Ok),
        Ok(None) => Ok(Ok(())),
        Err(CompareError::Node(fault)) => Ok(Err(fault)),
        Err(CompareError::Portal(failure)) => Err(failure),
    }
}

async fn find_fork(
    rooted: &Rooted,
    node: &Node,
    status: &Status,
) -> Result<Option<(BlockRecord, LightBlock)>, CompareError> {
    let Some(Difference { ours, header, commit }) = first_difference(rooted, node, status).await? else {
        return Ok(None);
    };
    if ours.height == rooted.root.height.0 {
        return Err(verify::contradiction(ours.height).into());
    }
    let followed = rooted.recorded().map(|tip| tip.block.header.chain_id.clone()).unwrap_or_default();
    if header.chain_id != followed {
        let error = VerifyError::WrongChain { expected: followed, found: header.chain_id };
        return Err(NodeFault::unverified(ours.height, &error).into());
    }
    if header.validators_hash != ours.validators_hash {
        return Err(NodeFault::unverified(ours.height, &VerifyError::UnannouncedValidators).into());
    }
    let validators = verify::validators_of(&node.rpc, &header).await?;
    Ok(Some((ours, verify::verify_commit(LightBlock { header, commit, validators }).await?)))
}

/// Compares the newest block that both have. Chains that differ at one height differ at each later one, so the first
/// such height is found by bisection.
async fn first_difference(rooted: &Rooted, node: &Node, status: &Status) -> Result<Option<Difference>, CompareError> {
    let Some(tip) = rooted.recorded() else { return Ok(None) };
    let newest = status.latest.min(tip.height());
    let oldest = status.earliest.max(rooted.root.height.0);
    let Some(ours) = record_from(rooted, newest).await?.filter(|ours| ours.height == newest && newest >= oldest) else {
        return Ok(None);
    };
    if newest == status.latest && status.latest_hash == Some(ours.hash) {
        return Ok(None);
    }
    let Some(mut first) = difference_at(node, ours).await? else { return Ok(None) };
    let mut low = record_from(rooted, oldest).await?.map_or(newest, |record| record.height);
    while low < first.ours.height {
        let middle = low.midpoint(first.ours.height);
        let Some(ours) = record_from(rooted, middle).await?.filter(|ours| ours.height == middle) else { break };
        match difference_at(node, ours).await? {
            Some(earlier) => first = earlier,
            None => low = middle + 1,
        }
    }
    Ok(Some(first))
}

async fn record_from(rooted: &Rooted, height: u64) -> Result<Option<BlockRecord>, Failure> {
    rooted.following.engine.snapshot().await?.chain_block_from(height).await
}

async fn difference_at(node: &Node, ours: BlockRecord) -> Result<Option<Difference>, RpcError> {
    let (header, commit) = node.rpc.signed_header(ours.height).await?;
    Ok((header.hash() != ours.hash).then_some(Difference { ours, header, commit }))
}

/// The fork and the cases of those who signed both sides are stored together.
async fn record_fork(rooted: &Arc<Rooted>, node: &Node, ours: BlockRecord, theirs: LightBlock) -> Result<(), Failure> {
    // The detector has the followed side's commit already, unless no later block has pinned it.
    let tip = rooted.recorded().map(|tip| tip.block).filter(|block| block.header.height == ours.height);
    let blocks = tip.as_deref().into_iter().chain([&theirs]);
    let votes: Vec<_> = blocks.flat_map(|it| it.commit.votes(it.validators.members())).map(Message::from).collect();
    let upper = |hash: Digest| const_hex::encode_upper(hash.0);
    let hashes = [upper(ours.hash), upper(theirs.header.hash())];
    let fork = ForkRecord { root_seq: rooted.root.seq, height: ours.height, hashes, node: node.name.clone() };
    let shared = rooted.clone();
    let recorded = rooted.following.engine.with_intake(move |intake| {
        if shared.holds_in(intake.session)? {
            intake.session.set_chain_fork(&fork)?;
        }
        Ok(intake.messages(votes)?)
    });
    let summary = recorded.await.map_err(Failure::new)?;
    rooted.following.metrics.count_votes(&summary);
    rooted.is_forked.send_replace(true);
    Ok(())
}
