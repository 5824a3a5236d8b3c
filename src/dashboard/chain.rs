//! A followed chain: its state, each validator's uptime, and what it has seen of a case.

use askama::Template;

use super::text::Readable as _;
use crate::display::counted;
use crate::views::chain::{CaseOnChain, ChainState, ChainView, NodeState, StripCell, UptimeView};

const STRIP_HEIGHT: u64 = 12;

/// The CSS class of a state's badge.
pub(super) trait Tone {
    fn tone(&self) -> &'static str;
}

impl Tone for ChainState {
    fn tone(&self) -> &'static str {
        match self {
            Self::Following => "good",
            Self::CatchingUp => "pending",
            Self::Halted => "warn",
            Self::Unreachable | Self::Forked | Self::Untrusted => "bad",
        }
    }
}

impl Tone for NodeState {
    fn tone(&self) -> &'static str {
        match self {
            Self::Ok => "good",
            Self::Behind => "warn",
            Self::Unreachable | Self::Faulty => "bad",
        }
    }
}

impl ChainView {
    /// The words of the banner that every page shows while the chain is not being followed.
    pub(super) fn warning(&self) -> Option<&'static str> {
        match self.state {
            ChainState::Following | ChainState::CatchingUp => None,
            ChainState::Halted => Some("The chain has halted."),
            ChainState::Unreachable => Some("No node can be reached."),
            ChainState::Forked => Some("The chain has forked."),
            ChainState::Untrusted => Some("The chain needs a new trusted header."),
        }
    }
}

/// Whether the chain has committed a case's evidence, as a heading and an optional detail.
pub(super) fn case_status(status: &CaseOnChain) -> (String, Option<String>) {
    match status {
        CaseOnChain::Committed(height) => (format!("Committed at height {height}"), None),
        CaseOnChain::Relayed(time) => {
            ("Not committed yet".into(), Some(format!("relayed to a node at {}", time.readable())))
        }
        CaseOnChain::RelayFailed(why) => ("Not committed".into(), Some(format!("the relay failed: {why}"))),
        CaseOnChain::NotCommitted => ("Not committed".into(), Some("no block that was read holds it".into())),
    }
}

/// A validator's latest blocks, oldest on the left. A miss shows by its height as well as by its colour.
#[derive(Template)]
#[template(path = "parts/uptime.html")]
pub(super) struct UptimeStrip {
    pub uptime: UptimeView,
}

impl UptimeStrip {
    /// Rounded down, so that 100% means no miss at all.
    fn percentage(&self) -> String {
        let bps = self.uptime.signed * 10_000 / self.uptime.window.max(1);
        format!("{}%", bps as f64 / 100.0)
    }

    fn summary(&self) -> String {
        format!("Signed {} of its last {}", self.uptime.signed.readable(), counted(self.uptime.window, "block"))
    }

    /// The height of a cell's bar of missed blocks. It has a minimum, so that one miss in hundreds is still visible.
    fn missed_height(&self, cell: &StripCell) -> u64 {
        (cell.missed * STRIP_HEIGHT / cell.blocks.max(1)).max(STRIP_HEIGHT / 4)
    }
}
