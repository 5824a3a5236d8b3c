//! Which of its last blocks a validator signed.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::rules::Failure;
use crate::store::Snapshot;
use crate::store::chain::{Attendance, UPTIME_WINDOW, UptimeSpan};
use crate::types::{Position, ValidatorId};

const STRIP_CELLS: usize = 50;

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
