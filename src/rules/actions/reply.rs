//! `reply`: the accused validator adds a comment to its case.

use super::effect::{Effect, effect};
use crate::rules::records::action::body::AddReply;
use crate::rules::records::case::{self, Case, MAX_REPLIES, State};
use crate::rules::records::journal::{CaseReplied, EventType};
use crate::rules::refusal::refuse;
use crate::rules::{Books, Error};

pub(super) fn reply<'a>(books: &mut Books, action: &'a AddReply) -> Result<Effect<'a>, Error> {
    let case = books.named_case(action.evidence)?;
    let hash = case.hash;
    if action.text.trim().is_empty() {
        refuse!(InvalidAction, "body.text is empty; say what happened");
    }
    if case.state() != State::Frozen {
        refuse!(NotFrozen, "body.evidence: case {hash} is {}; only a frozen case takes a reply", case.state());
    }
    if case.replies.len() >= MAX_REPLIES {
        refuse!(Saturated, "body.evidence: case {hash} has {MAX_REPLIES} replies already, and takes no more");
    }
    effect(move |books, by| {
        let reply = case::Reply { text: action.text.clone(), time: books.now(), action: by.action() };
        let data = CaseReplied {
            hash,
            validator_id: case.validator_id.clone(),
            text: reply.text.clone(),
            action: reply.action,
        };
        let entry = books.journal(EventType::CaseReplied, Some(&case.validator_id), &data, None)?;
        let add = |case: &mut Case| {
            case.steps.push(entry);
            case.replies.push(reply);
        };
        books.update_case(&case, add).map(drop)
    })
}
