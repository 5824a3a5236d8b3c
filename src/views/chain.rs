//! The followed chain: its state, uptime, names, and what it has seen of a case. None of this is in the journal.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rules::Failure;
use crate::rules::case::Case;
use crate::store::Snapshot;
use crate::store::chain::{Attendance, UPTIME_WINDOW, UptimeSpan};
pub(crate) use crate::store::chain::{ChainName, ChainState, NodeHealth, NodeState};
use crate::types::{Format, Position, Timestamp, ValidatorId};

/// The following process writes its health every few seconds, so after this long there is none.
const STALE_SECONDS: u64 = 60;

const STRIP_CELLS: usize = 50;

#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
#[schema(as = Chain)]
pub(crate) struct ChainView {
    pub state: ChainState,
    /// For people: the cause of the state, and what would mend it. Null while all is well.
    pub detail: Option<String>,
    /// Every answer reflects the blocks up to this one. Null until a node has served the root.
    pub height: Option<Position>,
    /// That block's time.
    pub time: Option<Timestamp>,
    pub nodes: Vec<NodeHealth>,
}

/// A validator's last 10,000 blocks in the set. A vote for nil counts as signed.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
#[schema(as = Uptime)]
pub(crate) struct UptimeView {
    /// How many blocks there are.
    pub window: u64,
    pub signed: u64,
    pub missed: u64,
    /// Up to its last block in the set.
    pub missed_in_a_row: u64,
    /// The window in at most 50 parts, oldest first. All but the first are of one size.
    #[serde(skip)]
    pub strip: Vec<StripCell>,
}

/// A part of an uptime's window. The validator may have been outside the set at some of the heights.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StripCell {
    pub from: Position,
    pub to: Position,
    pub blocks: u64,
    pub missed: u64,
}

/// What the chain has seen of a case.
#[derive(Clone, Debug)]
pub(crate) enum CaseOnChain {
    /// The block at this height holds its evidence.
    Committed(Position),
    /// A node took it from the relay at this time, and no block holds it yet.
    Relayed(Timestamp),
    /// The relay has tried, and no node took it. The text says why.
    RelayFailed(String),
    /// No block that was read holds it.
    NotCommitted,
}

/// None on a portal that follows nothing.
pub(crate) async fn chain(snapshot: &mut Snapshot, now: Timestamp) -> Result<Option<ChainView>, Failure> {
    let Some(health) = snapshot.chain_health().await? else { return Ok(None) };
    let progress = snapshot.chain_progress().await?;
    let _ = now;
    let (state, detail) = if health.written_at.plus_seconds(STALE_SECONDS) < Timestamp::now() {
        (ChainState::Unreachable, Some("no process follows the chain; start one with --follow".into()))
    } else {
        (health.state, health.detail)
    };
    Ok(Some(ChainView {
        state,
        detail,
        height: progress.as_ref().map(|progress| Position(progress.height)),
        time: progress.map(|progress| progress.time),
        nodes: health.nodes,
    }))
}

/// None on a portal that follows nothing. A validator that was never seen in the set has a window of 0.
pub(crate) async fn uptime(snapshot: &mut Snapshot, validator: &ValidatorId) -> Result<Option<UptimeView>, Failure> {
    if snapshot.chain_health().await?.is_none() {
        return Ok(None);
    }
    Ok(Some(UptimeView::of(&snapshot.uptime_spans(validator).await?)))
}

/// The uptime of each validator that was seen in the set. Empty on a portal that follows nothing.
pub(crate) async fn uptimes(snapshot: &mut Snapshot) -> Result<BTreeMap<ValidatorId, UptimeView>, Failure> {
    if snapshot.chain_health().await?.is_none() {
        return Ok(BTreeMap::new());
    }
    let spans = snapshot.all_uptime_spans().await?;
    Ok(spans.into_iter().map(|(validator, spans)| (validator, UptimeView::of(&spans))).collect())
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

impl UptimeView {
    fn of(spans: &[UptimeSpan]) -> Self {
        let newest_first: Vec<_> = spans.iter().flat_map(UptimeSpan::attendance).rev().take(UPTIME_WINDOW).collect();
        let count_missed = |blocks: &[Attendance]| blocks.iter().filter(|block| block.is_missed).count() as u64;
        let cells = newest_first.chunks(newest_first.len().div_ceil(STRIP_CELLS).max(1)).map(|blocks| StripCell {
            from: Position(blocks[blocks.len() - 1].height),
            to: Position(blocks[0].height),
            blocks: blocks.len() as u64,
            missed: count_missed(blocks),
        });
        let window = newest_first.len() as u64;
        let missed = count_missed(&newest_first);
        Self {
            window,
            signed: window - missed,
            missed,
            missed_in_a_row: newest_first.iter().take_while(|block| block.is_missed).count() as u64,
            strip: cells.rev().collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::chain::SPAN_HEIGHTS;

    fn uptime_of(blocks: impl Iterator<Item = (u64, bool)>) -> UptimeView {
        let mut spans = BTreeMap::new();
        for (height, is_missed) in blocks {
            let span = spans.entry(height / SPAN_HEIGHTS).or_insert_with(|| UptimeSpan::around(height));
            span.note(Attendance { height, is_missed });
        }
        UptimeView::of(&spans.into_values().collect::<Vec<_>>())
    }

    #[test]
    fn the_window_is_the_last_blocks_in_the_set_however_far_apart() {
        let early = (1..=6000).map(|height| (height, height <= 1010 || height == 6000));
        let late = (900_001..=905_000).map(|height| (height, height > 904_997));
        let uptime = uptime_of(early.chain(late));
        assert_eq!((uptime.window, uptime.signed, uptime.missed, uptime.missed_in_a_row), (10_000, 9986, 14, 3));
        let [first, .., last] = uptime.strip[..] else { panic!("the strip has no cells") };
        assert_eq!((uptime.strip.len(), first.from.0, first.blocks, first.missed), (50, 1001, 200, 10));
        assert_eq!((last.to.0, last.missed), (905_000, 3));
    }

    #[test]
    fn a_validator_that_was_never_in_the_set_has_an_empty_window() {
        let uptime = uptime_of(std::iter::empty());
        assert_eq!((uptime.window, uptime.strip.len()), (0, 0));
    }
}
