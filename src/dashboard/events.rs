//! The latest journal entries, each summarised in one line.

use serde::Deserialize;

use super::context::PageContext;
use super::text::{Readable as _, named};
use crate::display::{Labels, counted};
use crate::rules::Failure;
use crate::rules::records::action::ActionType;
use crate::rules::records::journal::EventType;
use crate::types::{Amount, Digest, Epoch, Offence, Position, Timestamp, ValidatorId};

const SHOWN: usize = 10;

pub(super) struct EventSummary {
    pub time: Timestamp,
    pub kind: EventType,
    pub text: String,
    pub href: Option<String>,
}

#[derive(Deserialize)]
struct EntryHeader {
    time: Timestamp,
    #[serde(rename = "type")]
    kind: EventType,
}

/// The fields that a line takes from an entry's `data`, whichever type that has.
#[derive(Default, Deserialize)]
struct EntryData {
    hash: Option<Digest>,
    id: Option<Digest>,
    validator_id: Option<ValidatorId>,
    offence: Option<Offence>,
    #[serde(alias = "amount_slashed")]
    amount: Option<Amount>,
    #[serde(rename = "type")]
    action: Option<ActionType>,
    epoch: Option<Epoch>,
    height: Option<Position>,
    members: Option<Vec<ValidatorId>>,
}

/// Newest first.
pub(super) async fn latest(context: &mut PageContext) -> Result<Vec<EventSummary>, Failure> {
    let starts = context.snapshot.entry_starts(SHOWN).await?;
    let entries = starts.iter().map(|start| parse_entry_start(start)).collect::<Result<Vec<_>, _>>()?;
    let names = context.validator_names(entries.iter().flat_map(|(_, data)| &data.validator_id).collect()).await?;
    let summarise = |(EntryHeader { time, kind }, data): (EntryHeader, EntryData)| {
        let validator = data.validator_id.as_ref().map(|id| named(id, names.get(id))).unwrap_or_default();
        EventSummary { time, kind, text: sentence(kind, &data, &validator, &context.labels), href: href(kind, &data) }
    };
    Ok(entries.into_iter().map(summarise).collect())
}

/// Parses the first bytes of an entry. Its fields come in a fixed order: the header, `data`, and then the input. Only
/// the `data` of a genesis or a committee can be cut off, and their summaries do not need it.
fn parse_entry_start(start: &str) -> Result<(EntryHeader, EntryData), Failure> {
    let (header, rest) = start.split_once(r#","data":"#).ok_or_else(|| Failure::new("an entry has no data"))?;
    let data = EntryData::deserialize(&mut serde_json::Deserializer::from_str(rest)).unwrap_or_default();
    Ok((serde_json::from_str(&format!("{header}}}"))?, data))
}

fn href(kind: EventType, data: &EntryData) -> Option<String> {
    if kind == EventType::ChainHeader {
        return Some("/ui/network".into());
    }
    let case = data.hash.map(|hash| format!("/ui/cases/{hash}"));
    let action = data.id.map(|id| format!("/ui/actions/{id}"));
    case.or(action).or(data.validator_id.as_ref().map(|id| format!("/ui/validators/{id}")))
}

fn sentence(kind: EventType, data: &EntryData, validator: &str, labels: &Labels) -> String {
    let offence = data.offence.map(|offence| offence.readable()).unwrap_or_default();
    let amount = labels.amount(data.amount.unwrap_or_default());
    let about = if validator.is_empty() { String::new() } else { format!(" for {validator}") };
    let action = data.action.map(|action| action.readable()).unwrap_or_default() + &about;
    match kind {
        EventType::Genesis => "The portal opened its books".into(),
        EventType::CaseFrozen => format!("{offence} by {validator}: {amount} frozen"),
        EventType::CaseRecorded => format!("{offence} by {validator}: recorded, not enforced"),
        EventType::CaseFinalized => format!("{offence} by {validator}: {amount} slashed"),
        EventType::CaseAliased => format!("Another proof of a known offence by {validator} arrived"),
        EventType::CaseReduced => format!("Governance reduced a case of {validator} to {amount}"),
        EventType::CaseVoided => format!("Governance voided a case of {validator}"),
        EventType::CaseReplied => format!("{validator} replied to a case"),
        EventType::ChainHeader => match data.height {
            Some(height) => format!("The chain's header at height {height} was verified and recorded"),
            None => "A header of the chain was verified and recorded".into(),
        },
        EventType::StakeReleased => format!("{amount} that {validator} no longer has at stake was released"),
        EventType::ValidatorUnjailed => format!("{validator} served its term and left jail"),
        EventType::ActionApproved => format!("{action}: approved, and waiting for more approvals"),
        EventType::ActionExecuted => format!("{action}: signed and executed"),
        EventType::CommitteeChanged => match data.epoch.zip(data.members.as_ref()) {
            Some((epoch, members)) => {
                format!("A committee of {} serves from epoch {epoch}", counted(members.len() as u64, "validator"))
            }
            None => "A new committee serves".into(),
        },
        EventType::Outage => "The portal was down, so every open deadline moved later".into(),
    }
}
