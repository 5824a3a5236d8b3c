//! The `slashgate` program: its entry point, its commands, and the two folders of code that they share.

mod client;
mod commands;
mod local;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches};
use tracing_subscriber::EnvFilter;

use self::commands::Cli;
use self::local::{arguments, exit, help};

/// Runs the command that the process's arguments name.
#[tokio::main]
pub async fn main() -> ExitCode {
    let filter = EnvFilter::try_from_env("SLASHGATE_LOG").unwrap_or_else(|_| EnvFilter::new("warn,slashgate=info"));
    let colours = std::io::stderr().is_terminal();
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_ansi(colours);
    // Otherwise the logger would report a closed standard error on standard error, and panic.
    logs.log_internal_errors(false).init();
    exit::exit_code(run().await)
}

async fn run() -> anyhow::Result<ExitCode> {
    let arguments = arguments::parse(help::grouped(Cli::command()))?;
    commands::run(Cli::from_arg_matches(&arguments)?).await
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::records::action::ActionType;

    #[test]
    fn every_command_is_well_formed_and_in_the_manual() {
        Cli::command().debug_assert();
        for name in Cli::command().get_subcommands().map(clap::Command::get_name) {
            assert!(include_str!("../../docs/cli.md").contains(&format!("| `{name}")), "{name}");
        }
    }

    #[test]
    fn every_type_of_action_has_a_command() {
        for kind in ActionType::ALL {
            assert!(Cli::command().find_subcommand(kind.as_str().replace('_', "-")).is_some(), "{kind}");
        }
    }

    #[test]
    fn every_command_is_in_one_group() {
        let cli = Cli::command();
        let mut commands: Vec<_> = cli.get_subcommands().map(clap::Command::get_name).collect();
        let mut grouped: Vec<_> = help::GROUPS.iter().flat_map(|(_, names)| names.split(' ')).collect();
        commands.sort_unstable();
        grouped.sort_unstable();
        assert_eq!(grouped, commands);
    }
}
