//! What an action would do, as a member sees it before signing.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{self, IsTerminal};

use anyhow::bail;
use serde_json::json;

use super::describe::{approvals, total};
use super::names::Names;
use super::portal::PortalClient;
use crate::cli::local::exit::Unavailable;
use crate::cli::local::output::{columns, count, try_note};
use crate::display::{positions, time_left};
use crate::rules::Refusal;
use crate::rules::records::action::{Action, ActionBody, ActionState};
use crate::rules::records::case::State;
use crate::types::{Digest, Timestamp, ValidatorId, printable};
use crate::views::action::{PreviewView, Refund};
use crate::views::{ActionView, CaseView, StatusView};

/// A validator's row lists this many of its cases, and counts the rest.
const CASES_IN_A_ROW: usize = 3;

/// What the portal says that an action would do. The client cannot verify it.
pub(crate) struct Preview<'a> {
    body: &'a ActionBody,
    view: PreviewView,
    now: Timestamp,
    /// The frozen cases and the other pending actions, if this one changes cases.
    frozen: Vec<CaseView>,
    pending: Vec<ActionView>,
}

impl<'a> Preview<'a> {
    pub async fn fetch(portal: &PortalClient, body: &'a ActionBody) -> anyhow::Result<Self> {
        let view: PreviewView =
            portal.post(&["actions", "preview"], &[], &json!({"body": body.json}).to_string()).await?;
        let StatusView { now, .. } = portal.get(&["status"], &[]).await?;
        let mut preview = Self { body, view, now, frozen: Vec::new(), pending: Vec::new() };
        if !preview.view.refunds.is_empty() {
            preview.frozen = portal.get_all(&["evidence"], &[("state", State::Frozen.as_str())]).await?;
            preview.pending = portal.get_all(&["actions"], &[("state", ActionState::Pending.as_str())]).await?;
            preview.pending.retain(|other| other.id != body.id);
        }
        Ok(preview)
    }

    /// Why the action cannot run now.
    pub fn refusal(&self) -> Option<Refusal> {
        self.view.obstacle.as_ref().map(|obstacle| obstacle.code.because(printable(&obstacle.detail)))
    }

    /// The first line to print: the deadline, or why the action cannot run.
    pub fn deadline(&self) -> String {
        if let Some(refusal) = self.refusal() {
            return format!("It cannot run now: {refusal}");
        }
        let deadline = self.view.deadline;
        let cause = deadline_cause(deadline, self.body.expires_at);
        format!("Deadline: {deadline}, in {}, when {cause}.", time_left(self.now, deadline))
    }

    /// Who gets how much back, and which other actions count with this one.
    pub fn effect(&self, names: &Names) -> Vec<String> {
        if self.view.obstacle.is_some() {
            return Vec::new();
        }
        let mut lines = self.refunds(names);
        let cases = count(self.view.cases.len(), "case");
        match &self.body.action {
            Action::Pause(pause) => lines.push(format!("It moves the deadlines of {cases} to {}.", pause.until)),
            Action::Pardon(pardon) => {
                let whom = pardon.validators.as_ref().map(|ids| count(ids.len(), "validator"));
                lines.push(format!(
                    "It also pardons {} for all that is yet to be reported at {}. That cannot be undone.",
                    whom.as_deref().unwrap_or("every validator"),
                    positions(pardon.from_position, pardon.to_position)
                ));
            }
            _ => lines.extend(self.skipped_cases()),
        }
        lines.extend(self.other_actions());
        lines
    }

    fn refunds(&self, names: &Names) -> Vec<String> {
        let refunds = &self.view.refunds;
        if refunds.is_empty() {
            let is_pardon = matches!(self.body.action, Action::Pardon(_));
            return is_pardon.then(|| "It changes no frozen case.".into()).into_iter().collect();
        }
        let frozen: HashMap<_, _> = self.frozen.iter().map(|case| (case.hash, case)).collect();
        let mut by_validator = BTreeMap::<&ValidatorId, Vec<&CaseView>>::new();
        for case in self.view.cases.iter().filter_map(|hash| frozen.get(hash)) {
            by_validator.entry(&case.validator_id).or_default().push(case);
        }
        let row = |Refund { validator_id, amount, .. }: &Refund| {
            let cases = by_validator.get(validator_id).map_or(&[][..], Vec::as_slice);
            let brief = |case: &&CaseView| format!("{:.12} {} at {}", case.hash, case.offence, case.position);
            let mut briefs: Vec<_> = cases.iter().take(CASES_IN_A_ROW).map(brief).collect();
            if cases.len() > CASES_IN_A_ROW {
                briefs.push(format!("and {} more", cases.len() - CASES_IN_A_ROW));
            }
            [names.validator(validator_id), names.amount(*amount), briefs.join(", ")]
        };
        let table = columns(["VALIDATOR", "GETS BACK", "CASES"], refunds.iter().map(row));
        let mut lines = vec!["The portal says who gets how much back:".to_owned()];
        lines.extend(table.into_iter().map(|line| format!("  {line}")));
        lines.push(format!(
            "In all it changes {}, and returns {} to {}.",
            count(self.view.cases.len(), "case"),
            names.amount(total(refunds.iter().map(|refund| refund.amount))),
            count(refunds.len(), "validator")
        ));
        lines
    }

    fn skipped_cases(&self) -> Option<String> {
        let frozen: HashSet<_> = self.frozen.iter().flat_map(|case| case.aliases.iter().chain([&case.hash])).collect();
        let closed = self.body.action.cases().iter().filter(|hash| !frozen.contains(hash)).count();
        (closed > 0).then(|| format!("It names {} no longer frozen, which it cannot change.", count(closed, "case")))
    }

    fn other_actions(&self) -> Vec<String> {
        let pooled = |id: &Digest| format!("Its approvals count together with those of the pending action {id}.");
        let mut lines: Vec<_> = self.view.pools_with.iter().map(pooled).collect();
        let ours: HashSet<_> = self.view.cases.iter().collect();
        for other in self.pending.iter().filter(|other| !self.view.pools_with.contains(&other.id)) {
            let shared = other.cases.iter().flatten().filter(|hash| ours.contains(hash)).count();
            let returns_stake = other.refunds.as_ref().is_some_and(|refunds| !refunds.is_empty());
            if shared > 0 && returns_stake && other.approvals > 0 {
                lines.push(format!(
                    "A pending {} with approvals {} covers {shared} of these cases, but differs and does not pool. To \
                     join that one, read `slashgate show {:.12}` and approve it.",
                    other.kind,
                    approvals(other),
                    other.id
                ));
            }
        }
        lines
    }
}

/// What happens at a pending action's deadline.
pub(crate) fn deadline_cause(deadline: Timestamp, expires_at: Timestamp) -> &'static str {
    if deadline < expires_at { "the first of its cases becomes final" } else { "the action expires" }
}

/// Prints `lines` on standard error. If `asks` and a person is there to answer, it fails unless they agree.
pub(crate) fn show_before_signing(lines: &[String], asks: bool) -> anyhow::Result<()> {
    let unshown = |error| Unavailable(format!("cannot show the action, so it is not signed: {error}"));
    lines.iter().try_for_each(try_note).map_err(unshown)?;
    if asks && io::stdin().is_terminal() && !confirm().map_err(unshown)? {
        bail!("not signed");
    }
    Ok(())
}

fn confirm() -> io::Result<bool> {
    io::Write::write_all(&mut io::stderr(), b"Sign it? [y/N] ")?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}
