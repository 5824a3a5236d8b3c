//! What `init --node` takes from a node: the header to trust, its validators, and the chain's pace.

use anyhow::{Context, anyhow, bail};

use super::calendar::{ENOUGH_BLOCKS, note_guessed_pace, pace_between};
use super::registration::registration;
use crate::cli::local::exit::{Unavailable, Usage};
use crate::cli::local::output::note;
use crate::follow::rpc::{NodeStatus, RpcClient, RpcError};
use crate::formats::cometbft::{Header, LightBlock, Member};
use crate::rules::records::mark::Mark;
use crate::rules::records::validator::Registration;
use crate::types::{Amount, Digest, Position};

/// The block time is the median of this many spans, so that one halt does not distort it.
const SPANS: u64 = 3;

pub(super) struct NodeReader {
    rpc: RpcClient,
    status: NodeStatus,
}

impl NodeReader {
    pub async fn connect(url: &str) -> anyhow::Result<Self> {
        let rpc = RpcClient::new(url).map_err(|why| Usage(format!("--node: {why}")))?;
        let status = rpc.status().await.map_err(failed)?;
        if status.latest == 0 {
            bail!("the node has no block yet; try again once it has");
        }
        if status.is_catching_up {
            note!("the node is still catching up, so its newest header is not the chain's");
        }
        Ok(Self { rpc, status })
    }

    /// The block at `height`, or else the newest, checked against itself and against `hash`.
    pub async fn root(&self, height: Option<u64>, hash: Option<Digest>) -> anyhow::Result<LightBlock> {
        let asked = height.unwrap_or(self.status.latest);
        let (header, commit) = self.rpc.signed_header(asked).await.map_err(failed)?;
        if hash.is_some_and(|hash| hash != header.hash()) {
            let remedy = match height {
                Some(_) => "check the height and the hash, and if they are right, use another node",
                None => "give the height of that hash with --trust-height",
            };
            bail!("the node's header {asked} has the hash {}, not that of --trust-hash; {remedy}", hex(header.hash()));
        }
        let validators = self.rpc.validators(asked).await.map_err(failed)?;
        let block = LightBlock { header, commit, validators };
        match block.verify_commit() {
            Ok(()) => Ok(block),
            Err(error) if error.is_unsupported() => Err(error).context("this chain cannot be followed"),
            Err(error) => bail!("the node's block {asked} fails verification: {error}; use another node"),
        }
    }

    /// The milliseconds that a block takes, from headers that are not verified. A portal that follows corrects it.
    pub async fn pace(&self, root: &Header) -> u32 {
        // A chain's first block has the time of its genesis file, so the lowest height is passed over.
        let lowest = self.status.earliest.saturating_add(1);
        let first = root.height.saturating_sub(SPANS * ENOUGH_BLOCKS).max(lowest);
        let last = first.saturating_add(SPANS * ENOUGH_BLOCKS).min(self.status.latest);
        let mut marks = Vec::new();
        for step in 0..=SPANS {
            let height = first + last.saturating_sub(first) * step / SPANS;
            if let Ok((header, _)) = self.rpc.signed_header(height).await {
                marks.push(Mark::new(Position(height), header.time.to_timestamp()));
            }
        }
        let mut paces: Vec<_> = marks.windows(2).filter_map(|pair| pace_between(pair[0], pair[1])).collect();
        paces.sort_unstable();
        let median = paces.len().checked_sub(1).map(|last| paces[last / 2]);
        median.unwrap_or_else(|| note_guessed_pace("the node has too few blocks to tell, and following corrects it"))
    }
}

/// The validators whose votes can be checked, each under its address.
pub(super) fn validators(root: &LightBlock) -> Vec<Registration> {
    let register = |member: &Member| {
        if member.public_key().is_none() {
            note!("leaving out validator {}, whose {} key cannot be checked", member.id(), member.key.kind());
        }
        Some(registration(member.id(), member.public_key()?.clone(), Amount(member.power.into()), None))
    };
    root.validators.members().iter().filter_map(register).collect()
}

/// A hash as nodes and explorers print it.
pub(super) fn hex(hash: Digest) -> String {
    const_hex::encode_upper(hash.0)
}

fn failed(error: RpcError) -> anyhow::Error {
    let message = format!("cannot use the node: {error}");
    match error {
        RpcError::NoAnswer(_) | RpcError::RateLimited { .. } => Unavailable(message).into(),
        _ => anyhow!(message),
    }
}
