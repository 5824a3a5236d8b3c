//! Governance's two ways to change a frozen case.

use super::{hold, release, uncount_live};
use crate::rules::actions::Quorum;
use crate::rules::case::{Case, Frozen, State};
use crate::rules::journal::{CaseAmended, EventType};
use crate::rules::reputation::Band;
use crate::rules::shelf::CaseSearch;
use crate::rules::validator::Validator;
use crate::rules::{Books, Failure};
use crate::types::{Amount, Bps, ValidatorId};

#[derive(Clone, Copy)]
pub(crate) enum Amendment {
    Void,
    /// To a share that is above 0 and under the present one.
    Reduce(Bps),
}

/// An amendment, with who decided it and why.
pub(crate) struct Decision<'a> {
    pub amendment: Amendment,
    pub by: &'a Quorum,
    pub reason: &'a str,
}

/// Amends each frozen case of a validator that `is_chosen`, in order of acceptance.
pub(crate) fn amend(
    books: &mut Books,
    validator: &ValidatorId,
    is_chosen: impl Fn(&Case) -> bool,
    decision: &Decision,
) -> Result<(), Failure> {
    let mut validator = books.validator(validator)?;
    let mut docket = books.find_frozen(CaseSearch::FrozenOf(&validator))?;
    for index in 0..docket.len() {
        if !is_chosen(&docket[index].case) {
            continue;
        }
        let reason = apply(books, &mut validator, &mut docket[index], decision)?;
        let score = validator.reputation.current.score;
        validator.reputation.recount(docket.iter().map(|it| &it.slash).filter(|slash| slash.state == State::Frozen));
        let amended = docket[index].clone();
        if amended.slash.band != Band::None {
            books.note_score(&validator, score, reason.into(), amended.case.hash);
        }
        books.put_case(amended.into_case());
    }
    books.put_validator(validator);
    Ok(())
}

/// Changes the stake, the counts and the jail, and gives the `reason` for the reputation history.
fn apply(
    books: &mut Books,
    validator: &mut Validator,
    frozen: &mut Frozen,
    decision: &Decision,
) -> Result<&'static str, Failure> {
    let before = frozen.slash.amount;
    release(books, validator, frozen)?;
    let (kind, reason) = match decision.amendment {
        Amendment::Reduce(keep_bps) => {
            frozen.slash.keep_bps = keep_bps;
            // The validator may have had less than was assessed, and have more by now.
            frozen.slash.amount = frozen.slash.assessment.assessed.share(keep_bps).min(before);
            hold(books, validator, frozen)?;
            (EventType::CaseReduced, "reduced")
        }
        Amendment::Void => {
            let mut tally = books.tally(frozen.case.epoch, &validator.id)?;
            uncount_live(frozen, validator, &mut tally);
            books.put_tally(frozen.case.epoch, &validator.id, tally)?;
            if let Some(sentence) = frozen.slash.sentence {
                validator.jail.leave(sentence);
            }
            (frozen.slash.state, frozen.slash.amount) = (State::Voided, Amount::ZERO);
            (EventType::CaseVoided, "voided")
        }
    };
    let data = CaseAmended {
        hash: frozen.case.hash,
        validator_id: validator.id.clone(),
        amount: frozen.slash.amount,
        returned: before - frozen.slash.amount,
        keep_bps: frozen.slash.keep_bps,
        action: decision.by.action(),
        approvers: decision.by.approvers().to_vec(),
        reason: decision.reason.into(),
    };
    frozen.case.steps.push(books.journal(kind, Some(&validator.id), &data, None)?);
    Ok(reason)
}
