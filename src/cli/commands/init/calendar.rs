//! The first mark and the pace of a new network, from the heights whose times are known.

use std::collections::BTreeMap;

use crate::cli::local::output::note;
use crate::rules::records::mark::Mark;
use crate::types::{Position, Timestamp};

/// The block time that is assumed for a CometBFT chain when it cannot be measured.
pub(super) const GUESSED_BLOCK_MS: u32 = 6000;

/// Block times vary, so a pace is measured over at least this many where there is a choice.
pub(super) const ENOUGH_BLOCKS: u64 = 100;

/// The milliseconds that a position took between two marks, unless they are out of order.
pub(super) fn pace_between(earlier: Mark, later: Mark) -> Option<u32> {
    let positions = later.position.0.checked_sub(earlier.position.0).filter(|count| *count > 0)?;
    let millis = Some(later.time.millis_since(earlier.time)).filter(|millis| *millis > 0)?;
    u32::try_from((millis + positions / 2) / positions).ok().map(|pace| pace.max(1))
}

pub(super) fn note_guessed_pace(remedy: &str) -> u32 {
    note!("the pace of {GUESSED_BLOCK_MS} ms a block is a guess; {remedy}");
    GUESSED_BLOCK_MS
}

#[derive(Default)]
pub(super) struct BlockTimes {
    known: BTreeMap<Position, Timestamp>,
    /// The height and time of a genesis above height 1. The time may be wrong: an exported genesis has a later height,
    /// and often keeps the time of the chain's first block.
    doubtful: Option<Mark>,
}

impl BlockTimes {
    pub fn add_block(&mut self, height: Position, time: Timestamp) {
        self.known.insert(height, time);
    }

    pub fn add_genesis(&mut self, height: Position, time: Timestamp) {
        if height > Position(1) {
            self.doubtful = Some(Mark::new(height, time));
        } else {
            self.known.entry(height).or_insert(time);
        }
    }

    /// The highest height whose time is known.
    pub fn latest(&self) -> Option<Position> {
        self.marks().next_back().or(self.doubtful).map(|mark| mark.position)
    }

    /// The most recent block time in milliseconds. Prints a note if it is measured over few blocks, or guessed.
    pub fn pace(&self) -> u32 {
        let remedy = "add the /block of a height some thousands earlier to --from, or give --position-ms";
        let measured = self.marks().next_back().and_then(|last| {
            let blocks_since = |mark: Mark| last.position.0 - mark.position.0;
            let from = self.marks().rfind(|mark| blocks_since(*mark) >= ENOUGH_BLOCKS).or(self.marks().next())?;
            Some((pace_between(from, last)?, blocks_since(from)))
        });
        let Some((pace, blocks)) = measured else { return note_guessed_pace(remedy) };
        if blocks < ENOUGH_BLOCKS {
            note!("the pace of {pace} ms a block is measured over only {blocks}; {remedy}");
        }
        pace
    }

    /// The time of `position`, computed from the nearest height with a known time. Prints a note if that is doubtful.
    pub fn time_of(&self, position: Position, position_ms: u32) -> Option<Timestamp> {
        let nearest = self.marks().min_by_key(|mark| mark.position.0.abs_diff(position.0));
        let mark = nearest.or_else(|| {
            self.doubtful.inspect(|Mark { position, time, .. }| {
                note!(
                    "the genesis dates height {position} at {time}, but an exported genesis often keeps the time of \
                     the chain's first block; if so, add that height's /block to --from, or give --genesis-time"
                );
            })
        })?;
        let shift = (i128::from(position.0) - i128::from(mark.position.0)) * i128::from(position_ms);
        let millis = (i128::from(mark.time.as_millis()) + shift).clamp(i64::MIN.into(), i64::MAX.into());
        Some(Timestamp::from_millis(millis as i64))
    }

    fn marks(&self) -> impl DoubleEndedIterator<Item = Mark> {
        self.known.iter().map(|(position, time)| Mark::new(*position, *time))
    }
}
