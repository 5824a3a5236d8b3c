//! Members who each propose the same thing add up, and a member can take an approval back.

use std::collections::BTreeMap;

use super::effect::{Effect, effect};
use crate::rules::books::storage::ActionSearch;
use crate::rules::records::action::body::Revoke;
use crate::rules::records::action::{ActionBody, ActionRecord, ActionState};
use crate::rules::refusal::refuse;
use crate::rules::version_1::Quirk;
use crate::rules::{Books, Error, Failure};
use crate::types::Digest;

/// The other pending actions that pool with this one, oldest first.
pub(crate) fn pool(books: &mut Books, body: &ActionBody) -> Result<Vec<ActionRecord>, Failure> {
    others_in(books, body.action.pool(), body.id)
}

fn others_in(books: &mut Books, pool: Option<Digest>, id: Digest) -> Result<Vec<ActionRecord>, Failure> {
    let Some(pool) = pool.filter(|_| !books.has_quirk(Quirk::NoPooling)) else { return Ok(Vec::new()) };
    let mut records = books.find_actions(ActionSearch::Pool { pool, now: books.now() })?;
    records.retain(|record| record.id != id);
    Ok(records)
}

/// Tells each record of a pool of the approvals that all have, so that each can be counted by itself.
pub(super) fn share_approvals(record: &mut ActionRecord, others: &mut [ActionRecord]) {
    let mut last_expiry = BTreeMap::new();
    let pool = std::iter::once(&*record).chain(&*others).filter(|_| !others.is_empty());
    for (place, (record, approval)) in pool.flat_map(|it| it.approvals.iter().map(move |each| (it, each))).enumerate() {
        if !approval.revoked {
            let first = (place, approval.key.clone(), record.expires_at);
            let (_, _, until) = last_expiry.entry(approval.key.to_string()).or_insert(first);
            *until = record.expires_at.max(*until);
        }
    }
    let mut pooled = Vec::from_iter(last_expiry.into_values());
    pooled.sort_by_key(|(place, ..)| *place);
    record.pooled = pooled.into_iter().map(|(_, key, until)| (key, until)).collect();
    others.iter_mut().for_each(|other| other.pooled = record.pooled.clone());
}

pub(super) fn revoke<'a>(books: &mut Books, &Revoke { action: id }: &Revoke) -> Result<Effect<'a>, Error> {
    let Some(mut record) = books.action(id)? else {
        refuse!(NotFound, "body.action: no action has the id {id}; GET /actions?state=pending lists those that wait");
    };
    let state = record.state(books.now());
    if state != ActionState::Pending {
        refuse!(NotPending, "body.action: {id} is {state}; only an approval of a pending action can be taken back");
    }
    let mut others = others_in(books, record.pool, id)?;
    effect(move |books, by| {
        let approvals = others.iter_mut().chain([&mut record]).flat_map(|record| &mut record.approvals);
        approvals.for_each(|approval| approval.revoked |= by.approvers().contains(&approval.key));
        share_approvals(&mut record, &mut others);
        others.into_iter().chain([record]).for_each(|record| books.put_action(record));
        Ok(())
    })
}
