//! Exit codes, and the errors that choose one.

use std::process::ExitCode;

use super::output::{self, note};
use crate::types::hide_secrets;

pub(super) const HELP: &str = "Exit codes: 0 success, 1 refused or invalid, 2 usage, 3 could not reach, read or write.";

/// The arguments do not fit together: exit code 2, as for those that clap refuses.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Usage(pub String);

/// A portal or a file is out of reach, so nothing was judged: exit code 3.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(super) struct Unavailable(pub String);

/// For a command that has printed its own verdict.
pub(super) fn success_if(is_sound: bool) -> ExitCode {
    if is_sound { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Prints the error, if there is one. Any but the two above means that the input was refused or is invalid: code 1.
pub(super) fn conclude(outcome: anyhow::Result<ExitCode>) -> ExitCode {
    let error = match (outcome, output::lost()) {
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
