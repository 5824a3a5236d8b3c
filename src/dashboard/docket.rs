//! A table of cases, as every list of them shows it.

use askama::Template;

use super::proposal::Proposal;
use super::text::{Countdown, Readable as _, positions};
use crate::rules::Failure;
use crate::rules::case::{Case, State};
use crate::store::Snapshot;
use crate::types::{Bps, Digest, Name, Timestamp};

/// How many pending actions a row names. The case's own page has the rest.
const MAX_MOTIONS: usize = 3;

#[derive(Template)]
#[template(path = "parts/docket.html")]
pub(super) struct Docket {
    rows: Vec<Row>,
    /// The escrow queue leads with the deadline, and all its cases are in one state.
    is_queue: bool,
}

struct Row {
    case: Case,
    validator_name: Option<Name>,
    /// While it is frozen.
    countdown: Option<Countdown>,
    motions: Vec<Motion>,
}

/// A pending action that would change a case.
struct Motion {
    id: Digest,
    text: String,
}

impl Docket {
    pub async fn load(snapshot: &mut Snapshot, cases: Vec<Case>, now: Timestamp) -> Result<Self, Failure> {
        let accused: Vec<_> = cases.iter().map(|case| case.validator_id.clone()).collect();
        let validators = snapshot.validators_among(&accused).await?;
        let row = |case: Case| Row {
            validator_name: validators.iter().find(|it| it.id == case.validator_id).and_then(|it| it.name.clone()),
            countdown: (case.slash().filter(|slash| slash.state == State::Frozen))
                .map(|slash| Countdown::new(now, slash.finalizes_at)),
            motions: Vec::new(),
            case,
        };
        Ok(Self { rows: cases.into_iter().map(row).collect(), is_queue: false })
    }

    /// Frozen cases, each with the approvals that it has gathered so far.
    pub async fn queue(snapshot: &mut Snapshot, cases: Vec<Case>, now: Timestamp) -> Result<Self, Failure> {
        let Self { mut rows, .. } = Self::load(snapshot, cases, now).await?;
        for mut proposal in Proposal::pending(snapshot).await? {
            let mut concerned: Vec<_> =
                rows.iter_mut().filter(|row| row.motions.len() < MAX_MOTIONS && proposal.concerns(&row.case)).collect();
            if !concerned.is_empty() {
                proposal.check(snapshot).await?;
            }
            let text = format!("{}: {}", proposal.view.kind.readable(), proposal.tally());
            for row in concerned.iter_mut().filter(|_| proposal.obstacle.is_none()) {
                row.motions.push(Motion { id: proposal.view.id, text: text.clone() });
            }
        }
        Ok(Self { rows, is_queue: true })
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }
}

impl Row {
    fn positions(&self) -> String {
        positions(self.case.from_position.unwrap_or(self.case.position), self.case.position)
    }

    fn reduced_to(&self) -> Option<Bps> {
        self.case.slash().filter(|_| self.case.is_live()).map(|slash| slash.keep_bps).filter(|keep| *keep < Bps::WHOLE)
    }
}
