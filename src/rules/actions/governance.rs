//! What governance can do to the network's settings and keys.

use super::effect::{Effect, effect, invalid};
use super::observer::check_key_unused;
use crate::formats::Format;
use crate::rules::books::storage::ConsensusKey;
use crate::rules::records::action::body::{
    DropMarks, Pause, RotateKey, SetChainId, SetControlKey, SetObservers, SetPolicy, TrustHeader,
};
use crate::rules::records::network::{Governance, Root, check_signers};
use crate::rules::refusal::refuse;
use crate::rules::transitions::{power, time};
use crate::rules::version_1::Quirk;
use crate::rules::{Books, Error, chain};
use crate::types::Position;

pub(super) fn pause<'a>(books: &mut Books, &Pause { until, .. }: &Pause) -> Result<Effect<'a>, Error> {
    let now = books.now();
    let latest = now.plus_seconds(books.policy().max_pause_seconds);
    if until <= now || until > latest {
        refuse!(InvalidAction, "body.until is {until}; it must be after {now} and no later than {latest}");
    }
    effect(move |books, _| {
        books.amend_network(|network| network.paused_until = network.paused_until.max(Some(until)));
        time::move_deadlines(books, |deadline| deadline.max(until))
    })
}

pub(super) fn set_policy<'a>(books: &mut Books, action: &SetPolicy) -> Result<Effect<'a>, Error> {
    if action.policy.contains_key("epoch_seconds") {
        refuse!(
            InvalidAction,
            "body.policy.epoch_seconds is fixed at genesis, since it dates every case; leave it out"
        );
    }
    let policy = books.policy().with(&action.policy).map_err(invalid)?;
    effect(|books, _| {
        let policy_seq = if books.has_quirk(Quirk::UnnumberedPolicies) { 0 } else { books.head().seq };
        // With `auto_unjail` on, jail terms that are already over end now.
        books.head().next_unjail = policy.auto_unjail.then(|| books.now());
        books.amend_network(|network| {
            network.policy = policy;
            network.policy_seq = policy_seq;
        });
        books.head().election_due = true;
        Ok(())
    })
}

pub(super) fn set_governance(next: &Governance) -> Result<Effect<'_>, Error> {
    next.check().map_err(invalid)?;
    effect(|books, _| {
        books.amend_network(|network| network.governance = next.clone());
        Ok(())
    })
}

pub(super) fn set_observers(action: &SetObservers) -> Result<Effect<'_>, Error> {
    check_signers("observers", &action.observers).map_err(invalid)?;
    effect(|books, _| {
        books.amend_network(|network| network.observers = action.observers.clone());
        Ok(())
    })
}

pub(super) fn set_chain_id<'a>(books: &mut Books, action: &'a SetChainId) -> Result<Effect<'a>, Error> {
    let from = action.from_position;
    if let Some((since, _)) = books.network().chain_ids.last().filter(|(since, _)| from <= *since) {
        refuse!(
            OutOfOrder,
            "body.from_position is {from}; the present chain id holds from {since}, so give a later one"
        );
    }
    let first = books.network().first_mark.position;
    if from <= first && !books.has_quirk(Quirk::ForksAtAnyPosition) {
        refuse!(
            OutOfOrder,
            "body.from_position is {from}; give one after the first position, {first}. A chain that restarts its \
             heights needs a new portal"
        );
    }
    let id = &action.new_chain_id;
    let is_known = books.network().chain_ids.iter().any(|(_, known)| known == id);
    let is_distinct = !is_known && !books.has_quirk(Quirk::IgnoresChainId);
    effect(move |books, _| {
        books.amend_network(|network| {
            network.chain_ids.push((from, id.clone()));
            network.distinct_chain_ids.extend(is_distinct.then(|| id.clone()));
        });
        books.note_registry_change();
        Ok(())
    })
}

pub(super) fn rotate_key<'a>(books: &mut Books, action: &'a RotateKey) -> Result<Effect<'a>, Error> {
    let validator = books.named_validator(&action.validator_id)?;
    let from = action.from_position;
    check_key_unused(books, &action.key)?;
    if let Some((since, _)) = validator.keys.last().filter(|(since, _)| from <= *since) {
        refuse!(OutOfOrder, "body.from_position is {from}; the present key signs from {since}, so give a later one");
    }
    // A key is often rotated out because it has leaked, so it must not keep control.
    let loses_control = validator.keys.last().map(|(_, key)| key) == validator.control_key.as_ref()
        && !books.has_quirk(Quirk::RotationKeepsControl);
    effect(move |books, _| {
        if loses_control {
            let control_key = action.key.is_ed25519().then(|| action.key.clone());
            books.update_names(&validator.id, |validator| validator.control_key = control_key)?;
        }
        books.add_key(ConsensusKey { validator_id: validator.id, from, key: action.key.clone() })?;
        Ok(())
    })
}

pub(super) fn set_control_key<'a>(books: &mut Books, action: &'a SetControlKey) -> Result<Effect<'a>, Error> {
    books.named_validator(&action.validator_id)?;
    check_signers("key", std::slice::from_ref(&action.key)).map_err(invalid)?;
    effect(|books, _| {
        books.update_names(&action.validator_id, |validator| validator.control_key = Some(action.key.clone()))
    })
}

pub(super) fn drop_marks(action: &DropMarks) -> Result<Effect<'_>, Error> {
    effect(|books, _| {
        books.drop_marks(action.from_position)?;
        let first_dropped = Position(books.network().last_mark.position.0.saturating_add(1));
        power::drop_from(books, first_dropped)
    })
}

pub(super) fn trust_header<'a>(
    books: &mut Books,
    &TrustHeader { height, hash }: &TrustHeader,
) -> Result<Effect<'a>, Error> {
    if !books.network().formats.contains(&Format::CometBft) {
        refuse!(InvalidAction, "this network does not take the cometbft format, so it can follow no chain");
    }
    let first = books.network().first_mark.position.max(Position(1));
    if height < first {
        refuse!(OutOfOrder, "body.height is {height}; this portal starts at {first}, so give that or a later one");
    }
    effect(move |books, _| {
        let root = Root { height, hash, seq: books.head().seq };
        chain::set_root(books, root)
    })
}
