//! Exit codes, and the errors that choose one.

use std::io::{self, ErrorKind};
use std::process::ExitCode;

use super::output::{self, note};
use crate::rules::Failure;
use crate::types::hide_secrets;

pub(crate) const HELP: &str = "Exit codes: 0 success, 1 refused or invalid, 2 usage, 3 could not reach, read or write.";

/// The arguments do not fit together: exit code 2, as for those that clap refuses.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Usage(pub String);

/// A portal or a file cannot be reached, read or written: exit code 3.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct Unavailable(pub String);

/// For a command that has printed its own verdict.
pub(crate) fn success_if(is_valid: bool) -> ExitCode {
    if is_valid { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints the error, if any, and chooses the exit code. An error other than [`Usage`] or [`Unavailable`] gives 1.
pub(crate) fn exit_code(outcome: anyhow::Result<ExitCode>) -> ExitCode {
    let error = match (outcome, output::write_error()) {
        (Ok(code), None) => return code,
        (Ok(_), Some(error)) => Unavailable(format!("cannot write the output: {error}")).into(),
        (Err(error), _) => error,
    };
    note!("error: {}", hide_secrets(&format!("{error:#}")));
    ExitCode::from(match error {
        _ if error.is::<Usage>() => 2,
        _ if error.is::<Unavailable>() => 3,
        _ => 1,
    })
}

/// Turns a failure of the database or the disk into [`Unavailable`]. A damaged file keeps exit code 1.
pub(crate) fn unavailable_if_io(error: anyhow::Error) -> anyhow::Error {
    const DAMAGE: [ErrorKind; 3] = [ErrorKind::InvalidInput, ErrorKind::InvalidData, ErrorKind::UnexpectedEof];
    let is_system_error = error.downcast_ref::<io::Error>().is_some_and(|it| !DAMAGE.contains(&it.kind()));
    if is_system_error || error.is::<Failure>() { Unavailable(format!("{error:#}")).into() } else { error }
}
