//! The text of each notice.

use super::chat::Notice;
use super::tracker::{Decision, Update};
use crate::display::{Labels, counted, time_left};
use crate::outbound::public_url::PublicUrl;
use crate::types::{Name, Timestamp};
use crate::views::incident::IncidentView;

const REASON_CHARACTERS: usize = 300;

/// What all the notices of one poll have in common.
pub(super) struct NoticeFormatter<'a> {
    pub chain_id: &'a Name,
    pub is_sandbox: bool,
    pub labels: &'a Labels,
    pub portal: &'a PublicUrl,
    pub now: Timestamp,
}

impl NoticeFormatter<'_> {
    /// `text` under the network's name, with a link to the page at `path`.
    pub fn notice(&self, text: impl std::fmt::Display, path: &str) -> Notice {
        let sandbox = if self.is_sandbox { " (sandbox)" } else { "" };
        Notice { text: format!("{}{sandbox}: {text}", self.chain_id), link: self.portal.join(path) }
    }

    /// `accused` names a few of the validators, if the update is about a frozen incident.
    pub fn update(&self, update: &Update, accused: &[String]) -> Notice {
        match update {
            Update::Opened(incident) => self.incident("New incident.", incident, accused),
            Update::Grown(incident) => self.incident("An incident has grown.", incident, accused),
            Update::Reminder(incident) => self.incident("Reminder: a deadline is near.", incident, accused),
            Update::Decided(decision) => self.decision(decision),
            Update::Paused { action, until, reason } => self.notice(
                format_args!("Governance has paused all deadlines until {}. {}", time(*until), quoted(reason)),
                &format!("/ui/actions/{action}"),
            ),
            Update::Settled { offence, epoch, cases, slashed, still_frozen } => {
                let rest = match still_frozen {
                    0 => String::new(),
                    _ => format!(" Still frozen: {}.", counted(*still_frozen, "case")),
                };
                let text = format!(
                    "{} of {} in epoch {epoch} became final, and slashed {}.{rest}",
                    counted(*cases, "case"),
                    offence.in_words(),
                    self.labels.amount(*slashed)
                );
                self.notice(text, &format!("/ui/cases?offence={offence}&epoch={epoch}"))
            }
        }
    }

    /// One notice in place of `count` updates that would flood the chat.
    pub fn overflow(&self, count: usize) -> Notice {
        let updates = counted(count as u64, "more update");
        self.notice(format_args!("{updates} on other incidents. The queue lists all that is frozen."), "/ui/queue")
    }

    fn incident(&self, lead: &str, incident: &IncidentView, accused: &[String]) -> Notice {
        let IncidentView { offence, epoch, cases, frozen, projected, deadline, .. } = *incident;
        let others = match incident.validators.saturating_sub(accused.len() as u64) {
            0 => String::new(),
            more => format!(" and {}", counted(more, "other validator")),
        };
        let projection = if projected == frozen {
            String::new()
        } else {
            format!(", and {} would be slashed", self.labels.amount(projected))
        };
        let text = format!(
            "{lead} {} of {} in epoch {epoch}, against {}{others}. {} is frozen{projection}. {} final at {}, in {}, \
             unless governance acts.",
            counted(cases, "case"),
            offence.in_words(),
            accused.join(", "),
            self.labels.amount(frozen),
            if cases == 1 { "It becomes" } else { "The first becomes" },
            time(deadline),
            time_left(self.now, deadline),
        );
        self.notice(text, &format!("/ui/incidents/{offence}/{epoch}"))
    }

    fn decision(&self, Decision { action, voided, reduced, returned, reason }: &Decision) -> Notice {
        let changes = [("voided", *voided), ("reduced", *reduced)].into_iter().filter(|(_, cases)| *cases > 0);
        let changes: Vec<_> = changes.map(|(verb, cases)| format!("{verb} {}", counted(cases, "case"))).collect();
        let returned = self.labels.amount(*returned);
        let text = format!("Governance has {}, and returned {returned}. {}", changes.join(" and "), quoted(reason));
        self.notice(text, &format!("/ui/actions/{action}"))
    }
}

fn time(time: Timestamp) -> String {
    let time = jiff::Timestamp::from_millisecond(time.as_millis()).unwrap_or(jiff::Timestamp::MAX);
    time.strftime("%Y-%m-%d %H:%M UTC").to_string()
}

fn quoted(reason: &str) -> String {
    match reason.char_indices().nth(REASON_CHARACTERS) {
        Some((end, _)) => format!("Its reason: “{}…”", &reason[..end]),
        None => format!("Its reason: “{reason}”"),
    }
}
