//! Which function handles which type of action.

use super::effect::Effect;
use super::{amend, exit, governance, observer, pooling, reply, report};
use crate::rules::records::action::{Action, ActionType};
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error, Refusal, version_1};

/// Checks whether the action could run now, and returns its effect. Nothing is written.
pub(super) fn prepare<'a>(books: &mut Books, action: &'a Action) -> Result<Effect<'a>, Error> {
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

/// Refuses an action that would change what a followed chain or `set_stakes` decides on this network.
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
