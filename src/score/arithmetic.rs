//! The arithmetic of a reputation score. It needs no stored state, so the pure slash shares it with the portal.

use crate::types::{Bps, Epoch, Offence, keywords};

pub(crate) const DOMAIN: &str = "arbitration";
pub(crate) const MAX_SCORE: u32 = 10_000;

/// The share of a score that a critical case takes by default.
pub(crate) const CRITICAL_BAND_BPS: Bps = Bps(8000);

/// For how many epochs a critical or fraud case bans by default.
pub(crate) const BAN_EPOCHS: u32 = 100;

keywords! {
    /// How hard an offence weighs on the score.
    pub(crate) enum Band {
        None = "none",
        Minor = "minor",
        Moderate = "moderate",
        Severe = "severe",
        Critical = "critical",
        Fraud = "fraud",
    }
}

impl Band {
    pub fn bans(self) -> bool {
        self >= Self::Critical
    }

    /// The `reason` of the history row that accepting such a case adds.
    pub fn reason(self, offence: Offence) -> String {
        format!("band:{self}|{}_PROVEN", offence.as_str().to_ascii_uppercase())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "server", derive(serde_tuple::Serialize_tuple, serde::Deserialize))]
pub(crate) struct ScoreAndBan {
    pub score: u32,
    pub ban_until: Option<Epoch>,
}

impl ScoreAndBan {
    /// After a case that takes `cut` of the score. Of two bans, the later counts.
    pub fn after(self, cut: Bps, ban_until: Option<Epoch>) -> Self {
        Self { score: self.score - cut.of(self.score), ban_until: self.ban_until.max(ban_until) }
    }

    pub fn is_banned(self, epoch: Epoch) -> bool {
        self.ban_until.is_some_and(|until| epoch < until)
    }
}

/// The change from one score to another.
pub(crate) fn delta(before: u32, after: u32) -> i32 {
    after.cast_signed() - before.cast_signed()
}
