//! Deciding what is news to a chat, given what it has been told. It has no clock, database or network.

use std::collections::BTreeMap;
use std::mem;

use serde::{Deserialize, Serialize};

use crate::rules::Failure;
use crate::rules::actions::{Action, ActionType, SignedAction};
use crate::rules::journal::{ActionSigned, CaseAmended, CaseOpened, EventType, Leaf, SlashReceipt};
use crate::types::{Amount, Digest, Epoch, Offence, Seq, Timestamp};
use crate::views::incident::IncidentView;

const REMINDER_SECONDS: u64 = 4 * 3600;

/// An incident's count is told again after so long, or sooner if it has grown by [`GROWTH`] times.
const UPDATE_SECONDS: u64 = 3600;
const GROWTH: u64 = 10;

#[derive(Debug)]
pub(super) enum News {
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
    incidents: BTreeMap<Offence, BTreeMap<Epoch, Incident>>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Incident {
    is_announced: bool,
    opened: Count,
    /// The deadline that the last reminder named.
    reminded_of: Option<Timestamp>,
    settled: Count,
    /// What the settled cases that are yet to be told have taken, and when the first of them did.
    slashed: Amount,
    first_settled_at: Option<Timestamp>,
}

/// A number of cases that rises, and is told now and then.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Count {
    told: u64,
    untold: u64,
    told_at: Option<Timestamp>,
}

impl Count {
    fn is_recent(&self, now: Timestamp) -> bool {
        self.told_at.is_some_and(|time| now < time.plus_seconds(UPDATE_SECONDS))
    }

    fn is_due(&self, now: Timestamp) -> bool {
        self.untold > 0 && (!self.is_recent(now) || self.told + self.untold >= GROWTH * self.told)
    }

    /// Gives how many were untold.
    fn tell(&mut self, now: Timestamp) -> u64 {
        self.told += self.untold;
        self.told_at = Some(now);
        mem::take(&mut self.untold)
    }
}

impl Tracker {
    /// One for which the entries up to `seq` are no news.
    pub fn after(seq: Seq) -> Self {
        Self { seq, ..Self::default() }
    }

    fn incident(&mut self, offence: Offence, epoch: Epoch) -> &mut Incident {
        self.incidents.entry(offence).or_default().entry(epoch).or_default()
    }

    /// Takes in the next entry. What governance has decided is news at once, and is added to `news`.
    pub fn read(&mut self, leaf: &Leaf<'_>, news: &mut Vec<News>) -> Result<(), Failure> {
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
            EventType::CaseVoided | EventType::CaseReduced => add_amendment(leaf, news)?,
            EventType::ActionExecuted => news.extend(pause(leaf)?),
            _ => {}
        }
        self.seq = leaf.seq;
        Ok(())
    }

    /// What to tell at `now`. The `frozen` incidents must be those as of the last entry read.
    pub fn review(&mut self, frozen: &[IncidentView], now: Timestamp) -> Vec<News> {
        let mut news = Vec::new();
        for view in frozen {
            news.extend(self.incident(view.offence, view.epoch).review_frozen(view, now));
        }
        let frozen: BTreeMap<_, _> = frozen.iter().map(|view| ((view.offence, view.epoch), view)).collect();
        for (&offence, incidents) in &mut self.incidents {
            incidents.retain(|&epoch, incident| {
                let view = frozen.get(&(offence, epoch)).copied();
                if let Some((cases, slashed)) = incident.review_settled(view, now) {
                    let still_frozen = view.map_or(0, |view| view.cases);
                    news.push(News::Settled { offence, epoch, cases, slashed, still_frozen });
                }
                if view.is_none() {
                    // A case that comes now opens the incident anew.
                    incident.is_announced = false;
                    incident.opened = Count::default();
                    incident.reminded_of = None;
                }
                view.is_some() || incident.settled.is_recent(now)
            });
        }
        news
    }
}

impl Incident {
    fn review_frozen(&mut self, view: &IncidentView, now: Timestamp) -> Option<News> {
        // Cases that came one after another have deadlines close together, and one reminder serves for them all.
        let is_reminder_due = view.deadline <= now.plus_seconds(REMINDER_SECONDS)
            && self.reminded_of.is_none_or(|earlier| earlier.plus_seconds(REMINDER_SECONDS) < view.deadline);
        let news = if !self.is_announced {
            self.opened.untold = view.cases;
            News::Opened
        } else if is_reminder_due {
            News::Reminder
        } else if self.opened.is_due(now) {
            News::Grown
        } else {
            return None;
        };
        self.is_announced = true;
        self.opened.tell(now);
        if is_reminder_due {
            self.reminded_of = Some(view.deadline);
        }
        Some(news(view.clone()))
    }

    /// The cases that have settled and what they took, unless more are about to follow.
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

/// An action's entries follow one another, so they add up in the last item of `news`.
fn add_amendment(leaf: &Leaf<'_>, news: &mut Vec<News>) -> Result<(), Failure> {
    let CaseAmended { action, returned, reason, .. } = leaf.data()?;
    let voided = u64::from(leaf.kind == EventType::CaseVoided);
    match news.last_mut() {
        Some(News::Decided(decision)) if decision.action == action => {
            decision.voided += voided;
            decision.reduced += 1 - voided;
            decision.returned += returned;
        }
        _ => news.push(News::Decided(Decision { action, voided, reduced: 1 - voided, returned, reason })),
    }
    Ok(())
}

/// None for any other action.
fn pause(leaf: &Leaf<'_>) -> Result<Option<News>, Failure> {
    let ActionSigned { id, kind, .. } = leaf.data()?;
    let Some(json) = leaf.input.as_ref().and_then(|input| input.action).filter(|_| kind == ActionType::Pause) else {
        return Ok(None);
    };
    Ok(match &SignedAction::parse(json.get()).map_err(Failure::new)?.body().action {
        Action::Pause(pause) => Some(News::Paused { action: id, until: pause.until, reason: pause.reason.clone() }),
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

    /// The news, with its minute, when a case is frozen at each of these minutes and settles a day later.
    fn news_of(arrivals: &[u64]) -> Vec<String> {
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
            told.extend(tracker.review(&views, minute(now)).iter().map(|news| match news {
                News::Opened(view) => format!("{now}: opened {}", view.cases),
                News::Grown(view) => format!("{now}: grown {}", view.cases),
                News::Reminder(view) => format!("{now}: reminder {}", view.cases),
                News::Settled { cases, slashed, .. } => format!("{now}: settled {cases} for {slashed}"),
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
            news_of(&arrivals),
            ["0: opened 1", "9: grown 10", "69: grown 40", "1200: reminder 40", "1479: settled 40 for 200"]
        );
    }

    #[test]
    fn a_case_with_a_much_later_deadline_has_its_own_reminder_and_outcome() {
        assert_eq!(
            news_of(&[0, 600]),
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
