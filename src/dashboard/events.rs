//! The latest journal entries, each as a line of news.

use serde::Deserialize;

use super::text::{Readable as _, counted};
use crate::rules::Failure;
use crate::rules::actions::ActionType;
use crate::rules::journal::EventType;
use crate::store::Snapshot;
use crate::types::{Amount, Digest, Epoch, Offence, Timestamp, ValidatorId};

const SHOWN: usize = 10;

pub(super) struct News {
    pub time: Timestamp,
    pub kind: EventType,
    pub text: String,
    pub href: Option<String>,
}

#[derive(Deserialize)]
struct Heading {
    time: Timestamp,
    #[serde(rename = "type")]
    kind: EventType,
}

/// The fields that a line takes from an entry's `data`, whichever type that has.
#[derive(Default, Deserialize)]
struct Data {
    hash: Option<Digest>,
    id: Option<Digest>,
    validator_id: Option<ValidatorId>,
    offence: Option<Offence>,
    #[serde(alias = "amount_slashed")]
    amount: Option<Amount>,
    #[serde(rename = "type")]
    action: Option<ActionType>,
    epoch: Option<Epoch>,
    members: Option<Vec<ValidatorId>>,
}

/// Newest first.
pub(super) async fn latest(snapshot: &mut Snapshot) -> Result<Vec<News>, Failure> {
    snapshot.entry_starts(SHOWN).await?.iter().map(|start| read(start)).collect()
}

/// The order of an entry's fields is fixed by the rules' version: its heading, its `data`, then its input.
/// Only a genesis or a committee has `data` that is too long to be here whole, and their lines can do without.
fn read(start: &str) -> Result<News, Failure> {
    let (heading, rest) = start.split_once(r#","data":"#).ok_or_else(|| Failure::new("an entry has no data"))?;
    let Heading { time, kind } = serde_json::from_str(&format!("{heading}}}"))?;
    let data = Data::deserialize(&mut serde_json::Deserializer::from_str(rest)).unwrap_or_default();
    let href = (data.hash.map(|hash| format!("/ui/cases/{hash}"))).or(data.id.map(|id| format!("/ui/actions/{id}")));
    Ok(News { time, kind, text: sentence(kind, &data), href })
}

fn sentence(kind: EventType, data: &Data) -> String {
    let validator = data.validator_id.as_ref().map_or("", ValidatorId::as_str);
    let offence = data.offence.map(|offence| offence.readable()).unwrap_or_default();
    let amount = data.amount.unwrap_or_default().readable();
    let about = if validator.is_empty() { String::new() } else { format!(" ({validator})") };
    let action = data.action.map(|action| action.readable()).unwrap_or_default() + &about;
    match kind {
        EventType::Genesis => "The portal opened its books".into(),
        EventType::CaseFrozen => format!("{offence} by {validator}: {amount} frozen"),
        EventType::CaseRecorded => format!("{offence} by {validator}: recorded, not enforced"),
        EventType::CaseFinalized => format!("{offence} by {validator}: {amount} slashed"),
        EventType::CaseAliased => format!("Another proof of a known offence by {validator} arrived"),
        EventType::CaseReduced => format!("Governance reduced a case of {validator} to {amount}"),
        EventType::CaseVoided => format!("Governance voided a case of {validator}"),
        EventType::ActionApproved => format!("{action}: approved, and waiting for more approvals"),
        EventType::ActionExecuted => format!("{action}: signed and executed"),
        EventType::CommitteeChanged => match data.epoch.zip(data.members.as_ref()) {
            Some((epoch, members)) => {
                format!("A committee of {} serves from epoch {epoch}", counted(members.len() as u64, "validator"))
            }
            None => "A new committee serves".into(),
        },
        other @ (EventType::CaseReplied
        | EventType::ValidatorUnjailed
        | EventType::StakeReleased
        | EventType::ChainHeader) => other.to_string(),
        EventType::Outage => "The portal was down, so every open deadline moved later".into(),
    }
}
