//! What happened, in plain sentences. A proof shows what was signed; a report only says what an observer saw.

use super::comparison::{Message, field};
use crate::dashboard::text::{Readable as _, positions};
use crate::display::Labels;
use crate::rules::case::{Case, NotEnforced, Outcome, Slash, State};
use crate::rules::journal::EventType;
use crate::types::{Amount, Bps, Format, Offence};
use crate::views::Step;

/// What the validator did. Its name goes before this.
pub(super) fn deed(case: &Case, messages: &[Message]) -> String {
    let at = positions(case.from_position.unwrap_or(case.position), case.position);
    let first = |name| messages.first().and_then(|message| field(message, name)).unwrap_or_default();
    let reported = |what| format!("was reported by an observer for {what} at {at}.");
    match (case.offence, case.format) {
        (Offence::Equivocation, Format::Colibri) => format!("signed two conflicting votes in round {}.", case.position),
        (Offence::Equivocation, Format::CometBft) => {
            format!("signed two conflicting {}s at height {}, round {}.", first("type"), case.position, first("round"))
        }
        (Offence::Equivocation, _) => match first("kind") {
            "vertex" => format!("signed two conflicting vertices at {at}."),
            kind => format!("signed two conflicting {kind}s at {at}."),
        },
        (Offence::BadStateRoot, _) => format!("signed two different state roots for {at}."),
        (Offence::BadAnchor, _) => {
            format!("signed a vertex at {at} that names another anchor than a quorum of the committee did.")
        }
        (Offence::InvalidVertex, Format::Report) => reported("an invalid vertex"),
        (Offence::InvalidVertex, _) => {
            format!("signed a vertex at {at} whose parents are out of order, or which repeats a parent or a batch.")
        }
        (Offence::BadDecryptionShare, _) => format!("signed a decryption share at {at} whose proof fails."),
        (Offence::DkgFailure, _) => reported("failing its part in a key ceremony"),
        (Offence::ShareWithholding, _) => reported("withholding decryption shares"),
        (Offence::Downtime, _) => reported("being down"),
        (Offence::BadBatch, _) => reported("attesting a bad batch"),
    }
}

/// What came of it, given what the deadline took or would take.
pub(super) fn consequence(case: &Case, at_deadline: Amount, labels: &Labels) -> String {
    let slash = match &case.outcome {
        Outcome::Slashed(slash) => slash,
        Outcome::Recorded(reason) => return format!("It is recorded but not punished, because {}.", excuse(*reason)),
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

fn excuse(reason: NotEnforced) -> &'static str {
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
