//! The last recorded block. It is stored in full, so a restart needs no node that still has it.

use std::sync::Arc;

use crate::formats::cometbft::LightBlock;
use crate::rules::Failure;
use crate::store::{Session, Snapshot};

#[derive(Clone)]
pub(super) struct ChainTip {
    pub block: Arc<LightBlock>,
    /// The block before it, which the rules need to verify `block`. None if reading started at `block`.
    pub previous: Option<Arc<LightBlock>>,
}

impl ChainTip {
    pub async fn load(snapshot: &mut Snapshot) -> Result<Option<Self>, Failure> {
        let mut blocks = Vec::new();
        for stored in snapshot.chain_tips().await? {
            blocks.push(Arc::new(serde_json::from_slice(&stored)?));
        }
        Ok(blocks.pop().map(|block| Self { block, previous: blocks.pop() }))
    }

    pub fn height(&self) -> u64 {
        self.block.header.height
    }

    pub fn advance(&mut self, next: Arc<LightBlock>) {
        self.previous = Some(std::mem::replace(&mut self.block, next));
    }

    /// Stores those of its blocks that are at `from` or above.
    pub fn store(&self, session: &mut Session, from: u64) -> Result<(), Failure> {
        for block in self.previous.iter().chain([&self.block]).filter(|block| block.header.height >= from) {
            session.add_chain_tip(block.header.height, serde_json::to_vec(block)?)?;
        }
        Ok(())
    }
}
