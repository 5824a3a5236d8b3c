//! Comparing a node's chain with the one that was followed.

use std::sync::Arc;

use super::node::{Node, NodeFault};
use super::rpc::{NodeStatus, RpcError};
use super::state::RootState;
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

/// Records a fork if the node has a different block with a valid commit. With an invalid commit, the node is faulty.
pub(super) async fn compare(
    root_state: &Arc<RootState>,
    node: &Node,
    status: &NodeStatus,
) -> Result<Result<(), NodeFault>, Failure> {
    match find_fork(root_state, node, status).await {
        Ok(Some((ours, theirs))) => record_fork(root_state, node, ours, theirs).await.map(Ok),
        Ok(None) => Ok(Ok(())),
        Err(CompareError::Node(fault)) => Ok(Err(fault)),
        Err(CompareError::Portal(failure)) => Err(failure),
    }
}

async fn find_fork(
    root_state: &RootState,
    node: &Node,
    status: &NodeStatus,
) -> Result<Option<(BlockRecord, LightBlock)>, CompareError> {
    let Some(Difference { ours, header, commit }) = first_difference(root_state, node, status).await? else {
        return Ok(None);
    };
    if ours.height == root_state.root.height.0 {
        return Err(verify::untrusted_header(ours.height).into());
    }
    let followed = root_state.recorded().map(|tip| tip.block.header.chain_id.clone()).unwrap_or_default();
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
async fn first_difference(
    root_state: &RootState,
    node: &Node,
    status: &NodeStatus,
) -> Result<Option<Difference>, CompareError> {
    let Some(tip) = root_state.recorded() else { return Ok(None) };
    let newest = status.latest.min(tip.height());
    let oldest = status.earliest.max(root_state.root.height.0);
    let Some(ours) = record_from(root_state, newest).await?.filter(|ours| ours.height == newest && newest >= oldest)
    else {
        return Ok(None);
    };
    if newest == status.latest && status.latest_hash == Some(ours.hash) {
        return Ok(None);
    }
    let Some(mut first) = difference_at(node, ours).await? else { return Ok(None) };
    let mut low = record_from(root_state, oldest).await?.map_or(newest, |record| record.height);
    while low < first.ours.height {
        let middle = low.midpoint(first.ours.height);
        let Some(ours) = record_from(root_state, middle).await?.filter(|ours| ours.height == middle) else { break };
        match difference_at(node, ours).await? {
            Some(earlier) => first = earlier,
            None => low = middle + 1,
        }
    }
    Ok(Some(first))
}

async fn record_from(root_state: &RootState, height: u64) -> Result<Option<BlockRecord>, Failure> {
    root_state.follower.engine.snapshot().await?.chain_block_from(height).await
}

async fn difference_at(node: &Node, ours: BlockRecord) -> Result<Option<Difference>, RpcError> {
    let (header, commit) = node.rpc.signed_header(ours.height).await?;
    Ok((header.hash() != ours.hash).then_some(Difference { ours, header, commit }))
}

/// The fork and the cases of those who signed both sides are stored together.
async fn record_fork(
    root_state: &Arc<RootState>,
    node: &Node,
    ours: BlockRecord,
    theirs: LightBlock,
) -> Result<(), Failure> {
    // The detector has seen our side's commit already, unless that block is the tip: commits come with the next block.
    let tip = root_state.recorded().map(|tip| tip.block).filter(|block| block.header.height == ours.height);
    let blocks = tip.as_deref().into_iter().chain([&theirs]);
    let votes: Vec<_> = blocks.flat_map(|it| it.commit.votes(it.validators.members())).map(Message::from).collect();
    let upper = |hash: Digest| const_hex::encode_upper(hash.0);
    let hashes = [upper(ours.hash), upper(theirs.header.hash())];
    let fork = ForkRecord { root_seq: root_state.root.seq, height: ours.height, hashes, node: node.name.clone() };
    let shared = root_state.clone();
    let recorded = root_state.follower.engine.with_write_context(move |context| {
        if shared.is_current_in(context.session)? {
            context.session.set_chain_fork(&fork)?;
        }
        Ok(context.messages(votes)?)
    });
    let summary = recorded.await.map_err(Failure::new)?;
    root_state.follower.metrics.count_votes(&summary);
    root_state.is_forked.send_replace(true);
    Ok(())
}
