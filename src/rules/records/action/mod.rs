//! A signed action as data: its types and fields, its signatures, and its stored record.

pub(in crate::rules) mod body;
mod record;
mod signed;

pub(crate) use self::body::{Action, ActionType};
pub(crate) use self::record::{ActionRecord, ActionState, Approval, Execution};
pub(crate) use self::signed::{ActionBody, Signature, SignedAction};
