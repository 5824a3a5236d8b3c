//! Parsing the process's arguments without sending or repeating a secret that is among them.

use std::ffi::OsString;

use anyhow::bail;
use clap::{Arg, ArgMatches, Command};

use super::exit::Usage;
use crate::types::hide_secrets;

/// On `--help` or a usage error, prints clap's message and ends the process.
pub(crate) fn parse(command: Command) -> anyhow::Result<ArgMatches> {
    let arguments: Vec<OsString> = std::env::args_os().collect();
    // A key that is passed as a reason, a name or a reference would be published in the journal.
    if let Some(index) = arguments.iter().position(|argument| holds_key(&argument.to_string_lossy())) {
        bail!(Usage(format!(
            "argument {index} holds a secret key, which other users of a machine can see; give the name of its file"
        )));
    }
    hide_variables(command).try_get_matches_from(arguments).map_err(|error| {
        let text = error.render().to_string();
        let hidden = hide_secrets(&text);
        if !error.use_stderr() || hidden == text {
            error.exit();
        }
        let lines: Vec<_> = hidden.trim_start_matches("error: ").lines().take_while(|line| !line.is_empty()).collect();
        Usage(lines.join(" ")).into()
    })
}

/// Keeps `--help` from printing the values of environment variables.
fn hide_variables(command: Command) -> Command {
    let hide = |argument: Arg| if argument.get_env().is_some() { argument.hide_env_values(true) } else { argument };
    command.mut_args(hide).mut_subcommands(hide_variables)
}

/// Whether `argument` is the content of a key file, from `slashgate keygen` or from a node.
fn holds_key(argument: &str) -> bool {
    let is_secret = |rest: &str| rest.trim_start_matches("0x").bytes().take_while(u8::is_ascii_hexdigit).count() >= 32;
    argument.split("-secret:").skip(1).any(is_secret)
        || argument.contains("priv_key") && hide_secrets(argument) != argument
}
