//! `report`: an observer reports an offence that no signature proves. That is a liveness offence, or a vertex that
//! names a batch that does not exist.

use super::effect::{Effect, effect};
use crate::formats::Format;
use crate::rules::books::storage::CaseSearch;
use crate::rules::records::action::body::Report;
use crate::rules::records::case::CaseKey;
use crate::rules::records::pardon::Rounds;
use crate::rules::refusal::refuse;
use crate::rules::transitions::admission;
use crate::rules::transitions::calendar::time_of;
use crate::rules::transitions::evaluation::{CaseRequest, ReportDetails};
use crate::rules::version_1::Quirk;
use crate::rules::{Books, Error};
use crate::types::{Offence, Position};

pub(super) fn report<'a>(books: &mut Books, action: &'a Report) -> Result<Effect<'a>, Error> {
    let Report { offence, ref validator_id, from_position: from, to_position: to, active_count } = *action;
    if offence.is_safety() && offence != Offence::InvalidVertex {
        refuse!(InvalidAction, "body.offence: {offence} needs the offender's signatures; post the proof to /evidence");
    }
    books.named_validator(validator_id)?;
    check_range(books, action)?;
    // A reported invalid vertex is the same offence as one proven by its statement.
    let slot = books.network().slot_on_chain(Format::Native, to, "vertex");
    let key = offence.is_safety().then(|| CaseKey::offence(validator_id, Format::Native, offence, to, &slot));
    let consecutive_rounds = if key.is_some() { 1 } else { consecutive_rounds_without_overlap(books, action)? };
    effect(move |books, quorum| {
        let request = CaseRequest {
            hash: quorum.action(),
            format: Format::Report,
            offence,
            validator_id: validator_id.clone(),
            position: to,
            key,
            reporter: None,
            report: Some(ReportDetails { entry: books.head().seq, from, active_count, consecutive_rounds }),
        };
        let plan = admission::plan_case(books, &request)?;
        admission::apply_plan(books, plan, request.hash, key, None).map(drop)
    })
}

fn check_range(books: &mut Books, action: &Report) -> Result<(), Error> {
    let from = action.from_position;
    let to = action.to_position;
    if from > to {
        refuse!(InvalidAction, "body.from_position is {from}; it must be at most to_position ({to})");
    }
    if action.offence.is_safety() && from != to {
        refuse!(InvalidAction, "body.to_position: an invalid vertex is at one position; give {from} for both");
    }
    let starts = time_of(books, from)?;
    let ends = time_of(books, to)?;
    if ends > books.now() {
        refuse!(InvalidAction, "body.to_position: {to} falls at {ends}, in the future; report it then, or add a mark");
    }
    let first = books.network().epoch_at(starts);
    let last = books.network().epoch_at(ends);
    if first != last {
        refuse!(
            InvalidAction,
            "body: positions {from} to {to} span epochs {first} to {last}; send one report for each"
        );
    }
    Ok(())
}

/// Refuses a report that overlaps a live one. Otherwise returns how many rounds in a row it covers together with the
/// adjacent live reports, counted as far as the jail rule needs. Rounds 41 to 60 next to 1 to 40 give 60.
fn consecutive_rounds_without_overlap(books: &mut Books, action: &Report) -> Result<u64, Error> {
    let mut first = action.from_position.0;
    let mut last = action.to_position.0;
    let reach = books.policy().withholding_jail_rounds;
    let neighbours = books.find_cases(CaseSearch::Reports {
        validator: &action.validator_id,
        offence: action.offence,
        from: Position(first.saturating_sub(reach.into())),
        // Live reports are disjoint, so no more than `reach` of them fit on either side.
        limit: 2 * reach as usize + 1,
    })?;
    let ranges =
        || neighbours.iter().map(|case| (case.from_position.unwrap_or(case.position).0, case.position.0, case));
    if let Some((from, to, case)) = ranges().find(|&(from, to, _)| from <= last && first <= to) {
        refuse!(Overlap, "positions {from} to {to} are in the live report {}; report only the others", case.hash);
    }
    for (from, to, _) in ranges() {
        if last.checked_add(1) == Some(from) {
            last = to;
        }
    }
    for (from, to, _) in ranges().rev() {
        if to.checked_add(1) == Some(first) {
            first = from;
        }
    }
    let network = books.network();
    let pardons = if books.has_quirk(Quirk::PardonsByLastRound) { &[] } else { &network.pardons[..] };
    let rounds = Rounds::between(Position(first).max(network.first_mark.position), Position(last));
    Ok(rounds.without(pardons, &action.validator_id).longest_run_through(action.from_position, action.to_position))
}
