//! Signed actions: how governance, observers and validators act.
//!
//! Each type of action has one handler, which checks whether the action could run now and returns its `Effect`. So an
//! action that could not run is refused whatever its approvals, and a refused action has written nothing.

mod amend;
mod amendment;
mod approvals;
mod dispatch;
mod effect;
mod exit;
mod governance;
mod observer;
mod pooling;
mod preview;
mod reply;
mod report;
mod submit;

pub(crate) use self::pooling::pool;
pub(crate) use self::preview::{CaseChange, Preview, preview};
pub(crate) use self::submit::submit;
