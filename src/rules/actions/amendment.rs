//! Applying a void, a reduction or a pardon to frozen cases.

use std::collections::HashMap;

use super::approvals::Quorum;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::case::{Case, Slash, State};
use crate::rules::records::journal::{CaseAmended, EventType};
use crate::rules::records::reputation::ScoreTrace;
use crate::rules::{Books, Failure};
use crate::score::Band;
use crate::types::{Amount, Bps, Offence, Seq, ValidatorId};

#[derive(Clone, Copy)]
pub(super) enum Amendment {
    Void,
    /// Lowers `keep_bps` to this share, which is above 0 and below the present one.
    Reduce(Bps),
    /// Charges a report for only this many rounds, because the others were pardoned.
    Shorten(u64),
}

impl Amendment {
    /// What becomes of a frozen slash. Its amount never rises.
    pub fn apply(self, offence: Offence, frozen: &Slash) -> Slash {
        let mut slash = frozen.clone();
        match self {
            Self::Void => return Slash { state: State::Voided, amount: Amount::ZERO, ..slash },
            Self::Reduce(keep_bps) => slash.keep_bps = keep_bps,
            Self::Shorten(rounds) => {
                slash.terms.units = rounds;
                slash.assessment = slash.terms.shorten(offence, slash.assessment);
            }
        }
        // The validator may have had less stake than was assessed. Even if it has more by now, no more is frozen.
        slash.amount = slash.assessment.assessed.share(slash.keep_bps).min(frozen.amount);
        slash
    }
}

/// Who decided on some amendments, and why.
pub(super) struct Decision<'a> {
    pub by: &'a Quorum,
    pub reason: &'a str,
}

/// Amends frozen cases of one validator, given by their ids, in order of acceptance.
pub(super) fn amend(
    books: &mut Books,
    id: &ValidatorId,
    amendments: &HashMap<Seq, Amendment>,
    decision: &Decision,
) -> Result<(), Failure> {
    let validator = books.validator(id)?;
    let mut cases = books.find_cases_to_change(CaseSearch::FrozenOf(&validator))?;
    let mut trace = ScoreTrace::new(validator.reputation.settled.score, cases.iter().filter_map(Case::slash));
    for (index, case) in cases.iter_mut().enumerate() {
        let (Some(amendment), Some(frozen)) = (amendments.get(&case.id), case.slash()) else { continue };
        let slash = amendment.apply(case.offence, frozen);
        let is_void = slash.state == State::Voided;
        let data = CaseAmended {
            hash: case.hash,
            validator_id: id.clone(),
            amount: slash.amount,
            returned: frozen.amount - slash.amount,
            keep_bps: slash.keep_bps,
            action: decision.by.action(),
            approvers: decision.by.approvers().to_vec(),
            reason: decision.reason.into(),
        };
        let kind = if is_void { EventType::CaseVoided } else { EventType::CaseReduced };
        let entry = books.journal(kind, Some(id), &data, None)?;

        let scores = trace.change(index, if is_void { Bps::ZERO } else { slash.cut() });
        if slash.band != Band::None {
            books.note_score(id, scores, if is_void { "voided" } else { "reduced" }.into(), case.hash);
        }
        if let Some(sentence) = slash.sentence.filter(|_| is_void) {
            books.update_validator(id, |validator| validator.jail.leave(sentence))?;
        }
        *case = books.update_case(case, |case| case.step(entry, slash))?;
    }
    books.update_validator(id, |validator| validator.reputation.recount(cases.iter().filter_map(Case::frozen_slash)))
}
