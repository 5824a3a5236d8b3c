//! How much one key can make the portal keep. A signer can open slots without end, by naming new views or positions.

use std::collections::HashMap;

use crate::detect::{MAX_SLOTS, exceeds_slot_limit};
use crate::formats::VerifiedMessage;
use crate::rules::refusal::refuse;
use crate::rules::transitions::calendar::time_of;
use crate::rules::{Books, Error};
use crate::types::{Epoch, ValidatorId};

const MAX_MESSAGE_BYTES: usize = 64 << 10;

/// What one signer may store in an epoch at positions that the marks call too old to enforce. The marks may be wrong,
/// so some of that is kept.
const MAX_STALE_BYTES: usize = 1 << 20;

/// Each process counts in its own memory.
#[derive(Default)]
pub(in crate::engine) struct VoteLimits {
    epoch: Epoch,
    stale_bytes: HashMap<ValidatorId, usize>,
}

impl VoteLimits {
    /// Refuses a vote that would take its signer past a limit, given the `slots` that it has at that position.
    pub(super) fn admit(&mut self, books: &mut Books, vote: &VerifiedMessage, slots: usize) -> Result<(), Error> {
        let signer = vote.signer();
        let position = vote.position();
        let size = || vote.message().to_bytes().len();
        if vote.message().is_stored_in_over(MAX_MESSAGE_BYTES) {
            refuse!(
                Malformed,
                "a message over {MAX_MESSAGE_BYTES} bytes is not kept; post a conflict of such to /evidence"
            );
        }
        if exceeds_slot_limit(vote, slots) {
            refuse!(Saturated, "{signer} has {MAX_SLOTS} slots at position {position}; post any conflict to /evidence");
        }
        let is_fresh = position >= books.network().first_mark.position
            && time_of(books, position)?.plus_seconds(books.policy().freshness_seconds) >= books.now();
        if is_fresh {
            return Ok(());
        }
        if self.epoch != books.epoch() {
            *self = Self { epoch: books.epoch(), ..Self::default() };
        }
        let used = self.stale_bytes.entry(signer.clone()).or_default();
        if *used + size() > MAX_STALE_BYTES {
            refuse!(
                Saturated,
                "position {position} is too old to enforce, and {signer} has filled this epoch's room for such votes; \
                 post any conflict to /evidence"
            );
        }
        *used += size();
        Ok(())
    }
}
