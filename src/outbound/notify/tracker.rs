//! Deciding which updates a chat needs, given what it has been told. This uses no clock, database or network.

use std::collections::BTreeMap;
use std::mem;

use serde::{Deserialize, Serialize};

use crate::rules::Failure;
use crate::rules::records::action::{Action, ActionType, SignedAction};
use crate::rules::records::journal::{ActionSigned, CaseAmended, CaseOpened, EventType, Leaf, SlashReceipt};
use crate::types::{Amount, Digest, Epoch, Offence, Seq, Timestamp};
use crate::views::incident::IncidentView;

const REMINDER_SECONDS: u64 = 4 * 3600;

/// A growing incident is reported again after this long, or as soon as it has [`GROWTH`] times as many cases.
const UPDATE_SECONDS: u64 = 3600;
const GROWTH: u64 = 10;

#[derive(Debug)]
pub(super) enum Update {
    Opened(IncidentView),
    Grown(IncidentView),
    Reminder(IncidentView),
    Decided(Decision),
    Paused { action: Digest, until: Timestamp, reason: String },
    Settled { offence: Offence, epoch: Epoch, cases: u64, slashed: Amount, still_frozen: u64 },
}

/// What one action of governance did to cases.
#[derive(Debug)]
pub(super) struct Decision {
    pub action: Digest,
    pub voided: u64,
    pub reduced: u64,
    pub returned: Amount,
    pub reason: String,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tracker {
    /// The last journal entry that has been read.
    pub seq: Seq,
    incidents: BTreeMap<Offence, BTreeMap<Epoch, IncidentProgress>>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct IncidentProgress {
    is_announced: bool,
    opened: CaseCount,
    /// The deadline that the last reminder named.
    reminded_of: Option<Timestamp>,
    settled: CaseCount,
    /// The amount slashed by the final cases that are not yet reported, and when the first of those became final.
    slashed: Amount,
    first_settled_at: Option<Timestamp>,
}

/// A growing number of cases, split into those that the chat has been told of and the rest.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct CaseCount {
    told: u64,
    untold: u64,
    told_at: Option<Timestamp>,
}

impl CaseCount {
    fn is_recent(&self, now: Timestamp) -> bool {
        self.told_at.is_some_and(|time| now < time.plus_seconds(UPDATE_SECONDS))
    }

    fn is_due(&self, now: Timestamp) -> bool {
        self.untold > 0 && (!self.is_recent(now) || self.told + self.untold >= GROWTH * self.told)
    }

    /// Marks all cases as told, and returns how many were not.
    fn tell(&mut self, now: Timestamp) -> u64 {
        self.told += self.untold;
        self.told_at = Some(now);
        mem::take(&mut self.untold)
    }
}

impl Tracker {
    /// A tracker that ignores the entries up to `seq`.
    pub fn after(seq: Seq) -> Self {
        Self { seq, ..Self::default() }
    }

    fn incident(&mut self, offence: Offence, epoch: Epoch) -> &mut IncidentProgress {
        self.incidents.entry(offence).or_default().entry(epoch).or_default()
    }

    /// Processes the next entry. A decision of governance is reported at once, so it is added to `updates`.
    pub fn read(&mut self, leaf: &Leaf<'_>, updates: &mut Vec<Update>) -> Result<(), Failure> {
        match leaf.kind {
            EventType::CaseFrozen => {
                let case: CaseOpened = leaf.data()?;
                self.incident(case.offence, case.epoch).opened.untold += 1;
            }
            EventType::CaseFinalized => {
                let receipt: SlashReceipt = leaf.data()?;
                let incident = self.incident(receipt.offence, receipt.epoch);
                incident.settled.untold += 1;
                incident.slashed += receipt.amount_slashed;
                incident.first_settled_at.get_or_insert(leaf.time);
            }
            EventType::CaseVoided | EventType::CaseReduced => add_amendment(leaf, updates)?,
            EventType::ActionExecuted => updates.extend(pause(leaf)?),
            _ => {}
        }
        self.seq = leaf.seq;
        Ok(())
    }

    /// The updates that are due at `now`. `frozen` must be the incidents as of the last entry read.
    pub fn review(&mut self, frozen: &[IncidentView], now: Timestamp) -> Vec<Update> {
        let mut updates = Vec::new();
        for view in frozen {
            updates.extend(self.incident(view.offence, view.epoch).review_frozen(view, now));
        }
        let frozen: BTreeMap<_, _> = frozen.iter().map(|view| ((view.offence, view.epoch), view)).collect();
        for (&offence, incidents) in &mut self.incidents {
            incidents.retain(|&epoch, incident| {
                let view = frozen.get(&(offence, epoch)).copied();
                if let Some((cases, slashed)) = incident.review_settled(view, now) {
                    let still_frozen = view.map_or(0, |view| view.cases);
                    updates.push(Update::Settled { offence, epoch, cases, slashed, still_frozen });
                }
                if view.is_none() {
                    // A case that comes now opens the incident anew.
                    incident.is_announced = false;
                    incident.opened = CaseCount::default();
                    incident.reminded_of = None;
                }
                view.is_some() || incident.settled.is_recent(now)
            });
        }
        updates
    }
}

impl IncidentProgress {
    fn review_frozen(&mut self, view: &IncidentView, now: Timestamp) -> Option<Update> {
        // Cases that came one after another have deadlines close together, and one reminder serves for them all.
        let is_reminder_due = view.deadline <= now.plus_seconds(REMINDER_SECONDS)
            && self.reminded_of.is_none_or(|earlier| earlier.plus_seconds(REMINDER_SECONDS) < view.deadline);
        let update = if !self.is_announced {
            self.opened.untold = view.cases;
            Update::Opened
        } else if is_reminder_due {
            Update::Reminder
        } else if self.opened.is_due(now) {
            Update::Grown
        } else {
            return None;
        };
        self.is_announced = true;
        self.opened.tell(now);
        if is_reminder_due {
            self.reminded_of = Some(view.deadline);
        }
        Some(update(view.clone()))
    }

    /// The number of newly final cases and the amount that they slashed. None while more are about to become final.
    fn review_settled(&mut self, view: Option<&IncidentView>, now: Timestamp) -> Option<(u64, Amount)> {
        let waits_until = self.first_settled_at?.plus_seconds(UPDATE_SECONDS);
        let expects_more = now < waits_until && view.is_some_and(|view| view.deadline <= waits_until);
        if expects_more || !self.settled.is_due(now) {
            return None;
        }
        self.first_settled_at = None;
        Some((self.settled.tell(now), mem::take(&mut self.slashed)))
    }
}

/// The entries of one action are consecutive, so they are summed in the last item of `updates`.
fn add_amendment(leaf: &Leaf<'_>, updates: &mut Vec<Update>) -> Result<(), Failure> {
    let CaseAmended { action, returned, reason, .. } = leaf.data()?;
    let voided = u64::from(leaf.kind == EventType::CaseVoided);
    match updates.last_mut() {
        Some(Update::Decided(decision)) if decision.action == action => {
            decision.voided += voided;
            decision.reduced += 1 - voided;
            decision.returned += returned;
        }
        _ => updates.push(Update::Decided(Decision { action, voided, reduced: 1 - voided, returned, reason })),
    }
    Ok(())
}

/// None for any other action.
fn pause(leaf: &Leaf<'_>) -> Result<Option<Update>, Failure> {
    let ActionSigned { id, kind, .. } = leaf.data()?;
    let Some(json) = leaf.input.as_ref().and_then(|input| input.action).filter(|_| kind == ActionType::Pause) else {
        return Ok(None);
    };
    Ok(match &SignedAction::parse(json.get()).map_err(Failure::new)?.body().action {
        Action::Pause(pause) => Some(Update::Paused { action: id, until: pause.until, reason: pause.reason.clone() }),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    fn minute(minutes: u64) -> Timestamp {
        Timestamp::from_millis(0).plus_seconds(60 * minutes)
    }

    /// The updates, each with its minute, when a case is frozen at each of these minutes and is final a day later.
    fn updates_for(arrivals: &[u64]) -> Vec<String> {
        let mut tracker = Tracker::default();
        let mut told = Vec::new();
        for now in 0..3 * 1440 {
            let data = json!({
                "hash": Digest::of(""), "validator_id": "v0", "offence": "equivocation", "position": 1, "epoch": 0,
                "amount_slashed": 5, "remaining_stake": 0, "distribution": {"burn": 5, "treasury": 0, "reporter": 0},
            });
            for (kind, delay) in [("case.frozen", 0), ("case.finalized", 1440)] {
                for _ in arrivals.iter().filter(|arrival| *arrival + delay == now) {
                    let leaf = json!({"seq": 1, "time": minute(now), "type": kind, "rules_version": 2, "data": data});
                    tracker.read(&Leaf::parse(&leaf.to_string()).unwrap(), &mut Vec::new()).unwrap();
                }
            }
            let frozen: Vec<_> =
                arrivals.iter().filter(|arrival| (**arrival..*arrival + 1440).contains(&now)).collect();
            let view = frozen.first().map(|first| {
                json!({
                    "offence": "equivocation", "epoch": 0, "from_position": 1, "to_position": 1, "cases": frozen.len(),
                    "validators": 1, "frozen": 0, "projected": 0, "deadline": minute(*first + 1440),
                })
            });
            let views: Vec<IncidentView> = view.map(|view| serde_json::from_value(view).unwrap()).into_iter().collect();
            told.extend(tracker.review(&views, minute(now)).iter().map(|update| match update {
                Update::Opened(view) => format!("{now}: opened {}", view.cases),
                Update::Grown(view) => format!("{now}: grown {}", view.cases),
                Update::Reminder(view) => format!("{now}: reminder {}", view.cases),
                Update::Settled { cases, slashed, .. } => format!("{now}: settled {cases} for {slashed}"),
                other => panic!("{other:?}"),
            }));
            tracker = serde_json::from_str(&serde_json::to_string(&tracker).unwrap()).unwrap();
        }
        assert!(tracker.incidents.values().all(BTreeMap::is_empty), "an incident that is over is forgotten");
        told
    }

    #[test]
    fn forty_cases_that_come_a_minute_apart_make_five_notices() {
        let arrivals: Vec<_> = (0..40).collect();
        assert_eq!(
            updates_for(&arrivals),
            ["0: opened 1", "9: grown 10", "69: grown 40", "1200: reminder 40", "1479: settled 40 for 200"]
        );
    }

    #[test]
    fn a_case_with_a_much_later_deadline_has_its_own_reminder_and_outcome() {
        assert_eq!(
            updates_for(&[0, 600]),
            [
                "0: opened 1",
                "600: grown 2",
                "1200: reminder 2",
                "1440: settled 1 for 5",
                "1800: reminder 1",
                "2040: settled 1 for 5"
            ]
        );
    }
}
