//! Collecting an action's approvals, and running it once they are enough.

use super::approvals::RequiredApprovals;
use super::dispatch::prepare;
use super::pooling;
use crate::rules::records::action::{ActionRecord, SignedAction};
use crate::rules::records::journal::{ActionSigned, EventType, Input};
use crate::rules::refusal::refuse;
use crate::rules::transitions::time;
use crate::rules::{Books, Error};

/// Adds the request's approvals to its action, and runs the action if they are now enough. No action runs twice.
pub(crate) fn submit(books: &mut Books, request: &SignedAction) -> Result<ActionRecord, Error> {
    let body = request.body();
    body.check_network(books.network())?;
    request.check_signatures()?;
    let required = RequiredApprovals::of(books, &body.action)?;
    let mut record = books.action(body.id)?.unwrap_or_else(|| ActionRecord::new(body, books.next_seq()));
    required.check_signers(request, &record)?;
    if record.executed.is_some() {
        return Ok(record);
    }
    let now = books.now();
    if now >= body.expires_at {
        refuse!(
            ActionExpired,
            "body.expires_at: it expired at {} and it is now {now}; sign a new action",
            body.expires_at
        );
    }
    let effect = prepare(books, &body.action)?;
    let has_new_approval = record.approve(request.signatures(), now);
    let mut others = pooling::pool(books, body)?;
    pooling::share_approvals(&mut record, &mut others);
    let quorum = required.quorum(&record, now);
    if !has_new_approval && quorum.is_none() {
        return Ok(record);
    }

    let kind = if quorum.is_some() { EventType::ActionExecuted } else { EventType::ActionApproved };
    let data = ActionSigned {
        id: body.id,
        kind: body.action.kind(),
        validator_id: body.action.validator().cloned(),
        approvers: required.approvers(&record, now),
        reason: body.action.reason().map(str::to_owned),
        pooled_with: others.iter().map(|other| other.id).collect(),
    };
    let sent = request.to_raw()?;
    books.journal(kind, body.action.validator(), &data, Some(Input { action: Some(&sent), ..Input::default() }))?;
    if let Some(quorum) = quorum {
        others.iter_mut().chain([&mut record]).for_each(|record| record.executed = Some(quorum.execution(now)));
        effect(books, &quorum)?;
    }
    others.into_iter().chain([record.clone()]).for_each(|record| books.put_action(record));
    time::catch_up(books)?;
    Ok(record)
}
