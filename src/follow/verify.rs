//! Fetching blocks from one node, and verifying all that it serves.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use tokio::sync::OnceCell;

use super::node::NodeFault;
use super::rpc::RpcClient;
use crate::engine::offload;
use crate::formats::cometbft::{
    Block, BlockEvidence, Commit, EvidenceCheck, Header, LightBlock, ValidatorSet, VerifyError,
};
use crate::types::Digest;

/// Verifying one signature costs about as much as parsing this many bytes.
const BYTES_PER_SIGNATURE: usize = 1024;

/// A block that follows from the root.
pub(super) struct VerifiedBlock {
    pub light: Arc<LightBlock>,
    /// The commit for the previous block, which this header's `last_commit_hash` pins.
    pub last_commit: Commit,
    pub evidence: Vec<BlockEvidence>,
    pub evidence_check: EvidenceCheck,
}

/// The validator sets of a run of heights, so that each is fetched once.
pub(super) struct ValidatorSetCache {
    known: ValidatorSet,
    fetched: Mutex<HashMap<Digest, Arc<OnceCell<ValidatorSet>>>>,
}

impl ValidatorSetCache {
    pub fn new(known: &ValidatorSet) -> Self {
        Self { known: known.clone(), fetched: Mutex::default() }
    }

    async fn of(&self, rpc: &RpcClient, header: &Header) -> Result<ValidatorSet, NodeFault> {
        if header.validators_hash == self.known.hash() {
            return Ok(self.known.clone());
        }
        let cell = {
            let mut fetched = self.fetched.lock().unwrap_or_else(PoisonError::into_inner);
            fetched.entry(header.validators_hash).or_default().clone()
        };
        let fetch = || async { validators_of(rpc, header).await.map(|set| set.reusing_keys_of(&self.known)) };
        cell.get_or_try_init(fetch).await.cloned()
    }
}

/// The set that `header` names.
pub(super) async fn validators_of(rpc: &RpcClient, header: &Header) -> Result<ValidatorSet, NodeFault> {
    let validators = rpc.validators(header.height).await?;
    header.check_validators(&validators).map_err(|error| NodeFault::unverified(header.height, &error))?;
    Ok(validators)
}

pub(super) fn untrusted_header(height: u64) -> NodeFault {
    NodeFault::faulty(format!("its header at height {height} is not the trusted one"))
}

/// The header whose hash is trusted, with its set and with no commit.
pub(super) async fn trusted_block(rpc: &RpcClient, height: u64, hash: Digest) -> Result<LightBlock, NodeFault> {
    let (header, _) = rpc.signed_header(height).await?;
    if header.hash() != hash {
        return Err(untrusted_header(height));
    }
    Ok(LightBlock { validators: validators_of(rpc, &header).await?, header, commit: Commit::default() })
}

/// A block signed by over two thirds of the set that it names. [`verify_successor`] checks that the set is the chain's.
pub(super) async fn signed_block(
    rpc: &RpcClient,
    height: u64,
    sets: &ValidatorSetCache,
) -> Result<LightBlock, NodeFault> {
    let (header, commit) = rpc.signed_header(height).await?;
    verify_commit(LightBlock { validators: sets.of(rpc, &header).await?, header, commit }).await
}

pub(super) async fn verify_commit(block: LightBlock) -> Result<LightBlock, NodeFault> {
    let height = block.header.height;
    let work = block.commit.signatures.len() * BYTES_PER_SIGNATURE;
    let verdict = offload(work, move || block.verify_commit().map(|()| block)).await;
    let verdict = verdict.map_err(|_| NodeFault::faulty(format!("its block {height} cannot be verified")))?;
    verdict.map_err(|error| NodeFault::unverified(height, &error))
}

/// Checks that a signed block follows `previous`, and gets the last commit and the evidence that its header pins.
///
/// The whole block, which comes with its transactions, is fetched only if nothing smaller will do.
pub(super) async fn verify_successor(
    rpc: &RpcClient,
    previous: &LightBlock,
    light: LightBlock,
) -> Result<VerifiedBlock, NodeFault> {
    let header = &light.header;
    header.check_adjacent(&previous.header).map_err(|error| NodeFault::unverified(header.height, &error))?;
    let has_evidence = BlockEvidence::hash_list(&[]).is_none_or(|none| none.0 != header.evidence_hash[..]);
    let known_commit = match is_pinned(&previous.commit, header) {
        true => Some(previous.commit.clone()),
        false if has_evidence => None,
        false => refetch_commit(rpc, previous, header).await?,
    };
    let (last_commit, evidence, evidence_check) = match known_commit {
        Some(commit) if !has_evidence => (commit, Vec::new(), EvidenceCheck::Verified),
        known => {
            let (block, check) = verified_contents(rpc, header).await?;
            let last_commit = match known {
                Some(commit) => commit,
                None => verify_other_commit(previous, block.last_commit).await?,
            };
            (last_commit, block.evidence, check)
        }
    };
    Ok(VerifiedBlock { light: Arc::new(light), last_commit, evidence, evidence_check })
}

/// The block of a verified header, checked against it.
pub(super) async fn verified_contents(rpc: &RpcClient, header: &Header) -> Result<(Block, EvidenceCheck), NodeFault> {
    let unverified = |error: VerifyError| NodeFault::unverified(header.height, &error);
    let mut block = rpc.block(header.height).await?;
    block.header = header.clone();
    let check = block.check_contents().map_err(unverified)?;
    Ok((block, check))
}

fn is_pinned(commit: &Commit, next: &Header) -> bool {
    !commit.signatures.is_empty() && commit.hash().0 == next.last_commit_hash[..]
}

/// A commit that was read while its block was the newest is often not the one that the next block holds.
async fn refetch_commit(rpc: &RpcClient, previous: &LightBlock, next: &Header) -> Result<Option<Commit>, NodeFault> {
    match rpc.signed_header(previous.header.height).await {
        Ok((_, commit)) if is_pinned(&commit, next) => verify_other_commit(previous, commit).await.map(Some),
        _ => Ok(None),
    }
}

/// `last_commit_hash` does not cover a commit's round, so the commit's signatures are verified to confirm it.
async fn verify_other_commit(block: &LightBlock, commit: Commit) -> Result<Commit, NodeFault> {
    let other = LightBlock { header: block.header.clone(), commit, validators: block.validators.clone() };
    Ok(verify_commit(other).await?.commit)
}
