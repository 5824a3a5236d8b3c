//! A validator's score in the `arbitration` domain, and its ban.

use serde::{Deserialize, Serialize};
use serde_tuple::Serialize_tuple;

use super::case::Slash;
use crate::rules::score::ScoreAndBan;
use crate::types::{Bps, Digest, Epoch, Seq, Timestamp, ValidatorId};

#[derive(Clone, Copy, Debug, Serialize_tuple, Deserialize)]
pub(crate) struct Reputation {
    /// With the finalized cases applied.
    pub settled: ScoreAndBan,
    /// With the frozen ones on top, in order of acceptance.
    pub current: ScoreAndBan,
    cuts: FrozenCuts,
}

/// The cuts of the frozen cases. While they are all alike, the order in which they settle cannot change `current`.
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

    /// Works `current` out afresh from all the frozen cases, in order of acceptance.
    pub fn recount<'a>(&mut self, frozen: impl IntoIterator<Item = &'a Slash>) {
        (self.current, self.cuts) = (self.settled, FrozenCuts::None);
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
        for (place, cut) in cuts.iter().enumerate() {
            scores.push(scores[place] - cut.of(scores[place]));
        }
        Self { cuts, scores }
    }

    /// Gives one case another cut, and tells the present score before and after that.
    pub fn change(&mut self, place: usize, cut: Bps) -> [u32; 2] {
        let before = self.scores[self.cuts.len()];
        self.cuts[place] = cut;
        for place in place..self.cuts.len() {
            let score = self.scores[place] - self.cuts[place].of(self.scores[place]);
            // From here on, every score is as it was.
            if std::mem::replace(&mut self.scores[place + 1], score) == score {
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
