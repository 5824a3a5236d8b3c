//! Notices that the followed chain has a problem, and that it has recovered.

use std::time::Duration;

use tokio::time::Instant;

use crate::views::chain::{ChainState, ChainView};

/// A node that restarts is unreachable for a moment, which is not worth a notice.
const UNREACHABLE_GRACE: Duration = Duration::from_secs(10);

#[derive(Default)]
pub(super) struct ChainStateTracker {
    unreachable_since: Option<Instant>,
}

impl ChainStateTracker {
    /// A sentence if the chat should hear of `chain`'s state. Updates `told`, the bad state that the chat knows of.
    pub fn review(&mut self, chain: &ChainView, told: &mut Option<ChainState>, now: Instant) -> Option<String> {
        let is_unreachable = chain.state == ChainState::Unreachable;
        self.unreachable_since = self.unreachable_since.or(Some(now)).filter(|_| is_unreachable);
        if self.unreachable_since.is_some_and(|since| now < since + UNREACHABLE_GRACE) {
            return None;
        }
        let height = chain.height.map(|height| format!(" The portal is at height {height}.")).unwrap_or_default();
        let trouble = match chain.state {
            ChainState::CatchingUp => return None,
            ChainState::Following => return told.take().map(|_| format!("The chain is followed again.{height}")),
            ChainState::Halted => "The chain has halted.",
            ChainState::Unreachable => "The chain's nodes are unreachable.",
            ChainState::Forked => "The chain has forked.",
            ChainState::Untrusted => "The chain's headers are untrusted.",
        };
        let detail = chain.detail.as_ref().map(|detail| format!(" Detail: {detail}")).unwrap_or_default();
        (told.replace(chain.state) != Some(chain.state)).then(|| format!("{trouble}{height}{detail}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trouble_and_its_end_are_told_once_and_a_short_absence_is_not() {
        let start = Instant::now();
        let mut tracker = ChainStateTracker::default();
        let mut told = None;
        for (second, state, sentence) in [
            (0, ChainState::Following, None),
            (1, ChainState::Unreachable, None),
            (5, ChainState::Following, None),
            (20, ChainState::Unreachable, None),
            (30, ChainState::Unreachable, Some("The chain's nodes are unreachable.")),
            (40, ChainState::Unreachable, None),
            (41, ChainState::CatchingUp, None),
            (42, ChainState::Forked, Some("The chain has forked.")),
            (43, ChainState::Forked, None),
            (44, ChainState::Following, Some("The chain is followed again.")),
            (45, ChainState::Following, None),
        ] {
            let chain = ChainView { state, detail: None, height: None, time: None, nodes: Vec::new() };
            assert_eq!(tracker.review(&chain, &mut told, start + Duration::from_secs(second)).as_deref(), sentence);
        }
    }
}
