//! The rules of a slot, shared by the in-memory detector and the portal: what a second message in it is, and how many
//! slots a signer may hold.

use crate::formats::VerifiedMessage;
use crate::types::{Digest, Offence};

/// How many slots one signer may hold at one position. A signer picks its own views and rounds, so it needs a bound.
///
/// A slot of the first 64 views or rounds is kept beyond it, so that filling the others hides no conflict there.
pub const MAX_SLOTS: usize = 256;

/// What a message is to the first message of its signer and slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SecondMessage {
    /// The same value again, even if the bytes differ.
    Repeat,
    /// Another value, which is this offence.
    Conflict(Offence),
    /// Another value, in a slot where that is no offence.
    Harmless,
}

/// Compares `second` with the value of the first message of its signer and slot.
pub(crate) fn classify(first_value: Digest, second: &VerifiedMessage) -> SecondMessage {
    if first_value == second.value() {
        return SecondMessage::Repeat;
    }
    second.offence().map_or(SecondMessage::Harmless, SecondMessage::Conflict)
}

/// Whether `message` may not open a new slot, given how many its signer holds at that position.
pub(crate) fn exceeds_slot_limit(message: &VerifiedMessage, slots_taken: usize) -> bool {
    slots_taken >= MAX_SLOTS && !message.is_always_kept()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::Message;
    use crate::formats::fixtures::*;
    use crate::formats::native::{Content, DecryptionShare};
    use crate::formats::{colibri, cometbft};

    fn verified(message: impl Into<Message>) -> VerifiedMessage {
        message.into().verify(&registry()).unwrap()
    }

    #[track_caller]
    fn assert_second(first: impl Into<Message>, second: impl Into<Message>, expected: SecondMessage) {
        let first = verified(first);
        let second = verified(second);
        assert_eq!(first.slot(), second.slot());
        assert_eq!(classify(first.value(), &second), expected);
        assert_eq!(classify(second.value(), &first), expected);
    }

    #[test]
    fn the_same_value_in_other_bytes_is_a_repeat() {
        let rejection = colibri::Ballot { vote_type: colibri::VoteType::Reject, ..colibri_ballot("v0", 7, "a") };
        assert_second(colibri_vote("v0", 7, "a"), rejection.sign(&key("v0")).unwrap(), SecondMessage::Repeat);
        let later = cometbft::Ballot { timestamp: "2026-01-02T00:00:00Z".parse().unwrap(), ..cometbft_ballot("a") };
        assert_second(cometbft_vote("v0", "a"), later.sign(CHAIN, &key("v0"), 0).unwrap(), SecondMessage::Repeat);
    }

    #[test]
    fn another_value_is_the_offence_of_its_slot_or_harmless() {
        let equivocation = SecondMessage::Conflict(Offence::Equivocation);
        assert_second(colibri_vote("v0", 7, "a"), colibri_vote("v0", 7, "b"), equivocation);
        assert_second(cometbft_vote("v0", "a"), cometbft_vote("v0", ""), equivocation);

        let root = |root| statement("v0", Content::StateRoot { root: Digest::of(root) });
        assert_second(root("a"), root("b"), SecondMessage::Conflict(Offence::BadStateRoot));

        let share = |byte| {
            let share = DecryptionShare { share_key: [1; 32], ciphertext: [2; 32], share: [byte; 32], proof: vec![] };
            statement("v0", Content::DecryptionShare(share))
        };
        assert_second(share(3), share(4), SecondMessage::Harmless);
    }

    #[test]
    fn a_signer_at_the_limit_can_open_only_an_early_view() {
        let in_view = |view| verified(statement("v0", proposal(view, "a")));
        assert!(!exceeds_slot_limit(&in_view(64), MAX_SLOTS - 1));
        assert!(exceeds_slot_limit(&in_view(64), MAX_SLOTS));
        assert!(!exceeds_slot_limit(&in_view(63), MAX_SLOTS));
    }
}
