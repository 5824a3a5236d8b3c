//! The followed chain: its state, uptime, names, and what it has seen of a case. None of this is in the journal.

mod state;
mod uptime;

pub(crate) use self::state::{ChainState, ChainView, chain};
pub(crate) use self::uptime::{StripCell, UptimeView, uptime, uptimes};
use crate::formats::Format;
use crate::rules::Failure;
use crate::rules::records::case::Case;
use crate::store::Snapshot;
pub(crate) use crate::store::chain::{ChainName, NodeHealth, NodeState};
use crate::types::{Position, Timestamp};

/// What the chain has seen of a case.
#[derive(Clone, Debug)]
pub(crate) enum CaseOnChain {
    /// The block at this height holds its evidence.
    Committed(Position),
    /// A node accepted it from the relay at this time, and no block holds it yet.
    Relayed(Timestamp),
    /// The relay has tried, and no node took it. The text says why.
    RelayFailed(String),
    /// No block that was read holds it.
    NotCommitted,
}

/// None unless the portal follows a chain and the case is of that chain's votes.
pub(crate) async fn case_on_chain(snapshot: &mut Snapshot, case: &Case) -> Result<Option<CaseOnChain>, Failure> {
    if case.format != Format::CometBft || snapshot.chain_health().await?.is_none() {
        return Ok(None);
    }
    let (committed, relay) = snapshot.chain_case(case.id).await?;
    let relayed =
        relay.and_then(|it| it.accepted_at.map(CaseOnChain::Relayed).or(it.error.map(CaseOnChain::RelayFailed)));
    let committed = committed.map(|height| CaseOnChain::Committed(Position(height)));
    Ok(Some(committed.or(relayed).unwrap_or(CaseOnChain::NotCommitted)))
}
