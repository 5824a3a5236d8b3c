//! The books as clients see them. The API serves these, the dashboard renders them, the command line reads them back,
//! and an audit computes them again from the journal.

pub(crate) mod action;
mod case;
pub(crate) mod chain;
pub(crate) mod events;
pub(crate) mod incident;
mod page;
pub(crate) mod ranking;
mod status;
mod timeline;
mod validator;

pub(crate) use action::{ActionView, action, actions};
pub(crate) use case::{CaseView, Factors, Verdict, case, cases, find_case};
pub(crate) use page::{Page, Paging};
pub(crate) use status::{EpochView, ReporterView, StatusView, epoch, reporter, reporters, status};
pub(crate) use timeline::Step;
pub(crate) use validator::{
    HistoryRow, JailView, ReputationView, ValidatorView, history, reputation, validator, validators,
};
