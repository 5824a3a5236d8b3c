//! Signed actions: how governance, observers and validators act.
//!
//! Each type of action is one function that checks whether it could run now, and returns its [`Effect`]. So an action
//! that could not run is refused whatever its approvals, and one that is refused has written nothing.

mod amend;
mod approvals;
mod body;
mod exit;
mod governance;
mod observer;
mod pooling;
mod preview;
mod reply;
mod report;
mod signed;

pub(crate) use approvals::{ActionRecord, ActionState, Approval, Quorum};
pub(crate) use body::{Action, ActionType};
pub(crate) use pooling::pool;
pub(crate) use preview::{CaseChange, Preview, preview};
pub(crate) use signed::{ActionBody, Signature, SignedAction};

use self::approvals::Authority;
use super::case::{Case, CaseKey};
use super::journal::{ActionSigned, EventType, Input};
use super::refusal::refuse;
use super::{Books, Code, Error, Failure, Refusal, time, version_1};
use crate::types::Digest;

/// What an action does once it has its approvals. It cannot be refused any more.
type Effect<'a> = Box<dyn FnOnce(&mut Books, &Quorum) -> Result<(), Failure> + 'a>;

fn effect<'a>(run: impl FnOnce(&mut Books, &Quorum) -> Result<(), Failure> + 'a) -> Result<Effect<'a>, Error> {
    Ok(Box::new(run))
}

/// Refuses a value of the body. `why` starts with the field's name.
fn invalid(why: impl std::fmt::Display) -> Refusal {
    Code::InvalidAction.because(format!("body.{why}"))
}

/// Adds the request's approvals to its action, and runs the action if they are now enough. An id runs once.
pub(crate) fn submit(books: &mut Books, request: &SignedAction) -> Result<ActionRecord, Error> {
    let body = request.body();
    body.check_network(books.network())?;
    request.check_signatures()?;
    let authority = Authority::over(books, &body.action)?;
    let mut record = books.action(body.id)?.unwrap_or_else(|| ActionRecord::new(body, books.next_seq()));
    authority.check_signers(request, &record)?;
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
    let is_news = record.approve(request.signatures(), now);
    let mut others = pool(books, body)?;
    pooling::share_approvals(&mut record, &mut others);
    let quorum = authority.quorum(&record, now);
    if !is_news && quorum.is_none() {
        return Ok(record);
    }

    let kind = if quorum.is_some() { EventType::ActionExecuted } else { EventType::ActionApproved };
    let data = ActionSigned {
        id: body.id,
        kind: body.action.kind(),
        validator_id: body.action.validator().cloned(),
        approvers: authority.approvers(&record, now),
        reason: body.action.reason().map(str::to_owned),
        pooled_with: others.iter().map(|other| other.id).collect(),
    };
    let sent = request.to_raw()?;
    books.journal(kind, body.action.validator(), &data, Some(Input { action: Some(&sent), ..Input::default() }))?;
    if let Some(quorum) = quorum {
        others.iter_mut().chain([&mut record]).for_each(|record| record.mark_executed(&quorum, now));
        effect(books, &quorum)?;
    }
    others.into_iter().chain([record.clone()]).for_each(|record| books.put_action(record));
    time::catch_up(books)?;
    Ok(record)
}

/// The case that an action's `evidence` names.
fn named_case(books: &mut Books, hash: Digest) -> Result<Case, Error> {
    match books.case(CaseKey::Hash(hash))? {
        Some(case) => Ok(case),
        None => refuse!(NotFound, "body.evidence: no case has the hash {hash}; GET /evidence lists them"),
    }
}

/// Refuses what would contradict the source that the network's stakes or headers come from.
fn check_source(books: &Books, kind: ActionType) -> Result<(), Refusal> {
    use ActionType::*;
    let moves_stake = matches!(kind, Register | Deposit | Unbond | Withdraw);
    if books.network().root.is_some() && (moves_stake || matches!(kind, Mark | SetStakes | DropMarks | RotateKey)) {
        refuse!(
            ChainGoverned,
            "this portal takes validators, stakes and times from its chain's headers, so it takes no {kind}"
        );
    }
    if books.network().is_chain_governed && moves_stake {
        refuse!(ChainGoverned, "this network's stakes are given by set_stakes, so it takes no {kind}; send set_stakes");
    }
    Ok(())
}

fn prepare<'a>(books: &mut Books, action: &'a Action) -> Result<Effect<'a>, Error> {
    version_1::check_action(books, action)?;
    check_source(books, action.kind())?;
    match action {
        Action::Void(_) | Action::Reduce(_) | Action::Pardon(_) => amend::prepare(books, action),
        Action::Revoke(action) => pooling::revoke(books, action),
        Action::TrustHeader(action) => governance::trust_header(books, action),
        Action::SetStakes(action) => observer::set_stakes(books, action),
        Action::Payout(action) => observer::payout(books, action),
        Action::Reply(action) => reply::reply(books, action),
        Action::Pause(action) => governance::pause(books, action),
        Action::SetPolicy(action) => governance::set_policy(books, action),
        Action::SetGovernance(action) => governance::set_governance(action),
        Action::SetObservers(action) => governance::set_observers(action),
        Action::SetChainId(action) => governance::set_chain_id(books, action),
        Action::DropMarks(action) => governance::drop_marks(action),
        Action::RotateKey(action) => governance::rotate_key(books, action),
        Action::SetControlKey(action) => governance::set_control_key(books, action),
        Action::Register(action) => observer::register(books, &action.validator),
        Action::Deposit(action) => observer::deposit(books, action),
        Action::Mark(mark) => observer::mark(books, *mark),
        Action::Report(action) => report::report(books, action),
        Action::Unbond(own) => exit::unbond(books, &own.validator_id),
        Action::Withdraw(own) => exit::withdraw(books, &own.validator_id),
        Action::Unjail(own) => exit::unjail(books, &own.validator_id),
    }
}
