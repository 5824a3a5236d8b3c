//! Pooling and revoking approvals. If several members each propose the same void, reduction or pardon, their actions
//! form a pool, and an approval of one counts for all.

use super::effect::{Effect, effect};
use crate::crypto::PublicKey;
use crate::rules::books::storage::ActionSearch;
use crate::rules::records::action::body::Revoke;
use crate::rules::records::action::{ActionBody, ActionRecord, ActionState};
use crate::rules::refusal::refuse;
use crate::rules::version_1::Quirk;
use crate::rules::{Books, Error, Failure};
use crate::types::{Digest, Timestamp};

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

/// Copies the approvals of a whole pool into each of its records, so that counting them needs only one record.
pub(super) fn share_approvals(record: &mut ActionRecord, others: &mut [ActionRecord]) {
    if others.is_empty() {
        record.pooled.clear();
        return;
    }
    record.pooled = approvers_with_expiry(std::iter::once(&*record).chain(&*others));
    for other in others {
        other.pooled.clone_from(&record.pooled);
    }
}

/// Each key with an unrevoked approval among these records, in order of first appearance, and the latest expiry among
/// the records that it approved.
fn approvers_with_expiry<'a>(records: impl Iterator<Item = &'a ActionRecord>) -> Vec<(PublicKey, Timestamp)> {
    let mut approvers: Vec<(PublicKey, Timestamp)> = Vec::new();
    for record in records {
        for approval in record.approvals.iter().filter(|approval| !approval.revoked) {
            match approvers.iter_mut().find(|(key, _)| *key == approval.key) {
                Some((_, expiry)) => *expiry = record.expires_at.max(*expiry),
                None => approvers.push((approval.key.clone(), record.expires_at)),
            }
        }
    }
    approvers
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
