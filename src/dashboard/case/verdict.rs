//! What happened, in plain sentences. A proof shows what was signed; a report only says what an observer saw.

use super::comparison::Message;
use crate::dashboard::text::Readable as _;
use crate::display::{Labels, positions};
use crate::rules::records::case::{Case, NotEnforced, Outcome, Slash, State};
use crate::rules::records::journal::EventType;
use crate::types::{Amount, Bps, Offence};
use crate::views::Step;

/// What the validator did. Its name goes before this.
pub(super) fn deed(case: &Case, messages: &[Message]) -> String {
    if let Some(format) = case.format.implementation() {
        return format.describe(case.offence, case.position, messages.first().map_or(&[], Vec::as_slice));
    }
    let what = match case.offence {
        Offence::InvalidVertex => "an invalid vertex",
        Offence::DkgFailure => "failing its part in a key ceremony",
        Offence::ShareWithholding => "withholding decryption shares",
        Offence::Downtime => "being down",
        Offence::BadBatch => "attesting a bad batch",
        other => &other.in_words(),
    };
    let at = positions(case.from_position.unwrap_or(case.position), case.position);
    format!("was reported by an observer for {what} at {at}.")
}

/// What the case costs the validator. `at_deadline` is the amount that was slashed, or would be as things stand.
pub(super) fn consequence(case: &Case, at_deadline: Amount, labels: &Labels) -> String {
    let slash = match &case.outcome {
        Outcome::Slashed(slash) => slash,
        Outcome::Recorded(reason) => {
            return format!("It is recorded but not punished, because {}.", why_not_enforced(*reason));
        }
    };
    let amount = labels.amount(slash.amount);
    let deadline = slash.finalizes_at.readable();
    let reduced = reduction(slash);
    match slash.state {
        State::Frozen if slash.amount != at_deadline => format!(
            "{reduced}{amount} of its stake is frozen, and as things stand {} will be slashed at {deadline}.",
            labels.amount(at_deadline)
        ),
        State::Frozen if slash.amount == Amount::ZERO => {
            format!("{reduced}As things stand this case takes no stake; it becomes final at {deadline}.")
        }
        State::Frozen => format!(
            "{reduced}{amount} of its stake is frozen, and will be slashed at {deadline} unless governance steps in."
        ),
        State::Finalized if slash.amount == Amount::ZERO => {
            format!("{reduced}The case became final at {deadline}, and took no stake.")
        }
        State::Finalized => format!("{reduced}{amount} of its stake was slashed at {deadline}, and that is final."),
        State::Voided | State::Recorded => "Governance voided the case, so it costs the validator nothing.".into(),
    }
}

fn reduction(slash: &Slash) -> String {
    match slash.keep_bps {
        Bps::WHOLE => String::new(),
        kept => format!("Governance reduced the penalty to {kept}. "),
    }
}

fn why_not_enforced(reason: NotEnforced) -> &'static str {
    match reason {
        NotEnforced::BeforeRegistration => "it dates from before the validator was in the network",
        NotEnforced::NotInSet => "the validator had no power at that position",
        NotEnforced::Expired => "the evidence arrived too late",
        NotEnforced::Pardoned => "governance had pardoned that position",
        NotEnforced::Withdrawn => "the validator had already withdrawn its stake",
        NotEnforced::NotInCommittee => "the validator was not in that epoch's committee",
        NotEnforced::LivenessPaused => "fewer than a quorum were active then, as in a partition or a halt",
    }
}

/// One step of the timeline.
pub(super) fn step(step: &Step, labels: &Labels) -> String {
    let amount = labels.amount(step.amount.unwrap_or_default());
    match step.kind {
        EventType::CaseFrozen => format!("Accepted, and {amount} frozen"),
        EventType::CaseRecorded => "Accepted, and only recorded".into(),
        EventType::CaseReduced => {
            format!("Reduced to {}, which leaves {amount} frozen", step.keep_bps.unwrap_or(Bps::WHOLE))
        }
        EventType::CaseVoided => "Voided, and the frozen stake returned".into(),
        EventType::CaseFinalized => format!("Finalized, and {amount} slashed"),
        EventType::CaseReplied => "The validator replied".into(),
        EventType::ActionExecuted => "Deadline moved later by a pause".into(),
        EventType::Outage => "Deadline moved later, because the portal was down".into(),
        other => other.to_string(),
    }
}
