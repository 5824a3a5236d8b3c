//! What the handler of an action returns: its effect, or a refusal.

use super::approvals::Quorum;
use crate::rules::{Books, Code, Error, Failure, Refusal};

/// What an action does once it has its approvals. It cannot be refused any more.
pub(super) type Effect<'a> = Box<dyn FnOnce(&mut Books, &Quorum) -> Result<(), Failure> + 'a>;

pub(super) fn effect<'a>(
    run: impl FnOnce(&mut Books, &Quorum) -> Result<(), Failure> + 'a,
) -> Result<Effect<'a>, Error> {
    Ok(Box::new(run))
}

/// Refuses a value of the body. `why` starts with the field's name.
pub(super) fn invalid(why: impl std::fmt::Display) -> Refusal {
    Code::InvalidAction.because(format!("body.{why}"))
}
