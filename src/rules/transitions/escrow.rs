//! What a frozen case does to its validator's jail and score.

use crate::rules::books::storage::CaseSearch;
use crate::rules::records::case::{Case, Slash};
use crate::rules::version_1::{self, Quirk};
use crate::rules::{Books, Failure};
use crate::score::Band;
use crate::types::{Bps, ValidatorId};

/// Jails the validator of a case that has just been frozen, and lowers its score.
pub(super) fn apply_jail_and_score(books: &mut Books, case: &Case, slash: &Slash) -> Result<(), Failure> {
    if books.has_quirk(Quirk::CapsRewards) && slash.split.reporter > Bps::ZERO {
        version_1::count_reward(books, case.reporter.as_ref())?;
    }
    let now = books.now();
    let settings = books.policy().jail_settings();
    let scores = books.update_validator(&case.validator_id, |validator| {
        if let Some(sentence) = slash.sentence {
            validator.jail.join(sentence, now, settings);
        }
        let before = validator.reputation.current.score;
        validator.reputation.freeze(slash);
        [before, validator.reputation.current.score]
    })?;
    if slash.band != Band::None {
        books.note_score(&case.validator_id, scores, slash.band.reason(case.offence), case.hash);
    }
    Ok(())
}

/// Updates a validator's score and its `frozen_from` after some of its cases have been finalized.
///
/// This may read all of its frozen cases, so call it once after a run of deadlines and not for each.
pub(super) fn recount_score(books: &mut Books, id: &ValidatorId) -> Result<(), Failure> {
    let validator = books.validator(id)?;
    let frozen = match validator.frozen_cases {
        0 => Vec::new(),
        _ if validator.reputation.depends_on_order() => books.find_cases(CaseSearch::FrozenOf(&validator))?,
        _ => books.find_cases(CaseSearch::FirstFrozenOf(&validator))?,
    };
    books.update_validator(id, |validator| {
        validator.frozen_from = frozen.iter().map(|case| case.id).min().unwrap_or(validator.frozen_from);
        if frozen.is_empty() || validator.reputation.depends_on_order() {
            validator.reputation.recount(frozen.iter().filter_map(Case::slash));
        }
    })
}
