//! A validator's score in the `arbitration` domain, and its ban.

use serde::{Deserialize, Serialize};
use serde_tuple::Serialize_tuple;

use super::case::Slash;
use crate::score::ScoreAndBan;
use crate::types::{Bps, Digest, Epoch, Seq, Timestamp, ValidatorId};

#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct Reputation {
    /// With the finalized cases applied.
    pub settled: ScoreAndBan,
    /// With the frozen ones on top, in order of acceptance.
    pub current: ScoreAndBan,
    cuts: FrozenCuts,
}

/// The shares of the score that the frozen cases take. While all are equal, the order in which the cases settle cannot
/// change `current`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum FrozenCuts {
    None,
    Alike(Bps),
    Mixed,
}

impl Reputation {
    pub fn starting_at(score: u32) -> Self {
        let standing = ScoreAndBan { score, ban_until: None };
        Self { settled: standing, current: standing, cuts: FrozenCuts::None }
    }

    pub fn freeze(&mut self, slash: &Slash) {
        let cut = slash.cut();
        self.current = self.current.after(cut, slash.ban_until);
        self.cuts = match self.cuts {
            cuts if cut == Bps::ZERO => cuts,
            FrozenCuts::None => FrozenCuts::Alike(cut),
            FrozenCuts::Alike(same) if same == cut => FrozenCuts::Alike(cut),
            _ => FrozenCuts::Mixed,
        };
    }

    /// Follow this with [`Self::recount`] if [`Self::depends_on_order`].
    pub fn finalize(&mut self, slash: &Slash) {
        self.settled = self.settled.after(slash.cut(), slash.ban_until);
    }

    pub fn depends_on_order(&self) -> bool {
        self.cuts == FrozenCuts::Mixed
    }

    /// Computes `current` again from all the frozen cases, in order of acceptance.
    pub fn recount<'a>(&mut self, frozen: impl IntoIterator<Item = &'a Slash>) {
        self.current = self.settled;
        self.cuts = FrozenCuts::None;
        frozen.into_iter().for_each(|slash| self.freeze(slash));
    }
}

/// The score before and after each frozen case, so that amending many cases does not go through all of them each time.
pub(crate) struct ScoreTrace {
    cuts: Vec<Bps>,
    /// One more than `cuts`: the first is the settled score, and the last the present one.
    scores: Vec<u32>,
}

impl ScoreTrace {
    pub fn new<'a>(settled: u32, frozen: impl Iterator<Item = &'a Slash>) -> Self {
        let cuts: Vec<_> = frozen.map(Slash::cut).collect();
        let mut scores = vec![settled];
        for (index, cut) in cuts.iter().enumerate() {
            scores.push(scores[index] - cut.of(scores[index]));
        }
        Self { cuts, scores }
    }

    /// Changes the cut of the case at `index`, and returns the present score before and after that.
    pub fn change(&mut self, index: usize, cut: Bps) -> [u32; 2] {
        let before = self.scores[self.cuts.len()];
        self.cuts[index] = cut;
        for later in index..self.cuts.len() {
            let score = self.scores[later] - self.cuts[later].of(self.scores[later]);
            // If this score has not changed, no later one does.
            if std::mem::replace(&mut self.scores[later + 1], score) == score {
                break;
            }
        }
        [before, self.scores[self.cuts.len()]]
    }
}

/// One row of a validator's append-only history.
#[derive(Clone, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct ScoreChange {
    pub validator_id: ValidatorId,
    pub seq: Seq,
    pub time: Timestamp,
    pub epoch: Epoch,
    pub delta: i32,
    /// The score afterwards.
    pub score: u32,
    pub reason: String,
    pub event_id: Digest,
}
