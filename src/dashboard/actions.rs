//! Signed actions: the list, and one action with all that a member should read before approving it.

use askama::Template;
use serde::{Deserialize, Serialize};

use super::docket::Docket;
use super::error::ErrorPage;
use super::page::{Answer, Asked, Link, Section, Visit, href, paging, unless_blank};
use super::proposal::{Agenda, MAX_CASES, Proposal};
use super::text::{Countdown, Readable as _};
use crate::api::{InPath, InQuery};
use crate::crypto::{Json, PublicKey};
use crate::rules::Failure;
use crate::rules::actions::{Action, ActionState};
use crate::types::{Digest, Timestamp};
use crate::views::{self, ActionView};

/// How many pending actions stand above the list of all.
const PENDING_ROWS: usize = 10;

const TABS: [(Option<ActionState>, &str); 4] = [
    (None, "All"),
    (Some(ActionState::Pending), "Pending"),
    (Some(ActionState::Executed), "Executed"),
    (Some(ActionState::Expired), "Expired"),
];

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub(super) struct Query {
    #[serde(deserialize_with = "unless_blank")]
    state: Option<ActionState>,
    cursor: Option<String>,
}

#[derive(Template)]
#[template(path = "actions.html")]
struct Actions {
    tabs: [Link; TABS.len()],
    /// Observers act far more often than governance, and would push what is pending off the first page.
    pending: Agenda,
    listed: Agenda,
    first: Option<String>,
    next: Option<String>,
}

pub(super) async fn list(mut visit: Visit, query: Asked<InQuery<Query>>) -> Answer {
    let InQuery(Query { state, cursor }) = query?;
    let (snapshot, now, paging) = (&mut visit.snapshot, visit.status.now, paging(cursor));
    let at = |state, cursor| href("/ui/actions", &Query { state, cursor });
    let page = views::actions(snapshot, state, &paging).await?;
    let listed = page.items.into_iter().map(Proposal::new).collect::<Result<_, _>>()?;
    let is_front = state.is_none() && paging.cursor.is_none();
    let mut pending = if is_front { Proposal::pending(snapshot).await? } else { Vec::new() };
    pending.truncate(PENDING_ROWS);
    let actions = Actions {
        tabs: TABS.map(|(tab, label)| Link { href: at(tab, None), label, is_current: tab == state }),
        pending: Agenda::load(snapshot, pending, now).await?,
        listed: Agenda::load(snapshot, listed, now).await?,
        first: paging.cursor.map(|_| at(state, None)),
        next: page.next.map(|cursor| at(state, Some(cursor))),
    };
    visit.page(Section::Actions, "Actions", &actions)
}

#[derive(Template)]
#[template(path = "action.html")]
struct ActionPage {
    proposal: Proposal,
    expiry: Countdown,
    signers: Vec<Signer>,
    /// The body as it was signed.
    fields: Vec<(String, String)>,
    docket: Docket,
    approve: String,
}

struct Signer {
    key: PublicKey,
    /// None while it has not approved.
    time: Option<Timestamp>,
    /// It approved, and then left governance.
    is_former: bool,
}

impl ActionPage {
    fn unlisted_cases(&self) -> usize {
        self.proposal.evidence().len().saturating_sub(MAX_CASES)
    }
}

pub(super) async fn show(mut visit: Visit, id: Asked<InPath<Digest>>) -> Answer {
    let (InPath(id), snapshot, now) = (id?, &mut visit.snapshot, visit.status.now);
    let record =
        snapshot.action(id).await?.ok_or_else(|| ErrorPage::not_found(format!("No action has the id {id}.")))?;
    let mut proposal = Proposal::new(ActionView::new(record, &visit.status.governance, snapshot.head.now))?;
    proposal.check(snapshot).await?;
    let cases = match proposal.action {
        Action::Report(_) => snapshot.cases_among(&[id]).await?,
        _ => proposal.cases(snapshot).await?,
    };
    let page = ActionPage {
        expiry: Countdown::new(now, proposal.view.expires_at),
        signers: signers(&proposal, &visit.status.governance.members),
        fields: fields(proposal.view.body.get())?,
        docket: Docket::load(snapshot, cases, now).await?,
        approve: visit.commands.approve(id),
        proposal,
    };
    visit.page(Section::Actions, &page.proposal.summary(), &page)
}

/// Those who have signed, and for a pending action those who still may.
fn signers(proposal: &Proposal, members: &[PublicKey]) -> Vec<Signer> {
    let successors = if let Action::SetGovernance(next) = &proposal.action { &next.members[..] } else { &[] };
    let awaited: Vec<_> = members.iter().chain(successors).filter(|_| proposal.is_pending()).collect();
    let signed = proposal.view.signatures.iter().map(|approval| Signer {
        key: approval.key.clone(),
        time: Some(approval.time),
        is_former: proposal.is_pending() && !awaited.contains(&&approval.key),
    });
    let mut signers: Vec<_> = signed.collect();
    for key in awaited {
        if signers.iter().all(|signer| signer.key != *key) {
            signers.push(Signer { key: key.clone(), time: None, is_former: false });
        }
    }
    signers
}

/// Read with the crate's own JSON, which keeps an integer of any size exact.
fn fields(body: &str) -> Result<Vec<(String, String)>, Failure> {
    let shown = |value: &Json<'_>| value.as_str().map_or_else(|| value.canonical(), |text| Ok(text.into()));
    let fields = Json::parse(body)
        .and_then(|body| body.members().map(|(name, value)| Ok((name.to_owned(), shown(value)?))).collect());
    fields.map_err(Failure::new)
}
