//! Signed actions: how governance, observers and validators act.
//!
//! Each type of action is one function that checks whether it could run now, and returns its [`Effect`]. So an action
//! that could not run is refused whatever its approvals, and one that is refused has written nothing.

mod approvals;
mod body;
mod exit;
mod governance;
mod observer;
mod report;
mod signed;

pub(crate) use approvals::{ActionRecord, ActionState, Approval, Quorum};
pub(crate) use body::{Action, ActionType};
pub(crate) use signed::{ActionBody, Signature, SignedAction};

use self::approvals::Authority;
use super::journal::{ActionSigned, EventType, Input};
use super::refusal::refuse;
use super::{Books, Code, Error, Failure, Refusal};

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
    if books.now() >= body.expires_at {
        let (expired, now) = (body.expires_at, books.now());
        refuse!(ActionExpired, "body.expires_at: it expired at {expired} and it is now {now}; sign a new action");
    }
    let effect = prepare(books, body)?;
    let is_news = record.approve(request.signatures(), books.now());
    let quorum = authority.quorum(&record);
    if !is_news && quorum.is_none() {
        return Ok(record);
    }

    let kind = if quorum.is_some() { EventType::ActionExecuted } else { EventType::ActionApproved };
    let data = ActionSigned {
        id: body.id,
        kind: body.action.kind(),
        validator_id: body.action.validator().cloned(),
        approvers: authority.approvers(&record),
        reason: body.action.reason().map(str::to_owned),
    };
    let sent = request.to_raw()?;
    books.journal(kind, body.action.validator(), &data, Some(Input { action: Some(&sent), ..Input::default() }))?;
    if let Some(quorum) = quorum {
        record.mark_executed(&quorum, books.now());
        effect(books, &quorum)?;
    }
    books.put_action(record.clone());
    Ok(record)
}

fn prepare<'a>(books: &mut Books, body: &'a ActionBody) -> Result<Effect<'a>, Error> {
    match &body.action {
        Action::Void(action) => governance::void(books, action),
        Action::Reduce(action) => governance::reduce(books, action),
        Action::Pardon(action) => governance::pardon(books, action),
        Action::Pause(action) => governance::pause(books, action),
        Action::SetPolicy(action) => governance::set_policy(books, action),
        Action::SetGovernance(action) => governance::set_governance(action),
        Action::SetObservers(action) => governance::set_observers(action),
        Action::SetChainId(action) => governance::set_chain_id(books, action),
        Action::DropMarks(action) => effect(|books, _| books.drop_marks(action.from_position)),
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
