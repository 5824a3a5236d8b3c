//! The `slashgate` command: one file for each of its commands.

mod actions;
mod demo;
mod init;
mod journal;
mod keygen;
mod notify;
mod payouts;
mod queue;
mod serve;
mod show;
mod sign;
mod submit;
mod verify;

// What the commands share.
mod arguments;
mod database;
mod describe;
mod envelope;
mod exit;
mod files;
mod help;
mod incident;
mod lookup;
mod names;
mod network_file;
mod output;
mod proofs;
mod remote;
mod sample;
mod signals;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
use clap_complete::Shell;
use tracing_subscriber::EnvFilter;

#[derive(Parser)]
#[command(version, about, after_help = exit::HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try it: run a sandbox portal with made-up validators and cases
    Demo(demo::Args),
    /// Write a commented network file, also from a CometBFT node or its files
    Init(Box<init::Args>),
    /// Make signing keys, and print their public halves
    Keygen(keygen::Args),
    /// Run the portal
    Serve(Box<serve::Args>),
    /// Send a test notice to the chats that `serve --notify` would tell
    Notify(notify::Args),
    /// Send proofs to a portal
    Submit(submit::Args),
    /// Check proofs against a network file, or a receipt against a log's key, with no portal
    Verify(verify::Args),
    /// Make test votes and proofs
    Sign(sign::Args),
    /// Show a case, an action, an incident, a validator, a reporter, the network or its chain
    Show(show::Args),
    /// List the incidents, pending actions and frozen cases by deadline
    Queue(queue::Args),
    /// List the rewards that are owed to reporters
    Payouts(payouts::Args),
    #[command(flatten)]
    Action(Box<actions::Command>),
    #[command(flatten)]
    Log(journal::Command),
    /// Print the OpenAPI document
    Openapi,
    /// Print a shell's completion script
    Completions { shell: Shell },
}

/// Runs the command that the process's arguments name.
#[tokio::main]
pub async fn main() -> ExitCode {
    let filter = EnvFilter::try_from_env("SLASHGATE_LOG").unwrap_or_else(|_| EnvFilter::new("warn,slashgate=info"));
    let colours = std::io::stderr().is_terminal();
    let logs = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_ansi(colours);
    // It would report a closed standard error on standard error, and panic.
    logs.log_internal_errors(false).init();
    exit::conclude(run().await)
}

async fn run() -> anyhow::Result<ExitCode> {
    let arguments = arguments::parse(help::grouped(Cli::command()))?;
    match Cli::from_arg_matches(&arguments)?.command {
        Command::Demo(args) => demo::run(args).await?,
        Command::Init(args) => init::run(*args)?,
        Command::Keygen(args) => keygen::run(args)?,
        Command::Serve(args) => serve::run(*args).await?,
        Command::Notify(args) => notify::run(args).await?,
        Command::Submit(args) => return submit::run(args).await,
        Command::Verify(args) => return verify::run(args),
        Command::Sign(args) => sign::run(args)?,
        Command::Show(args) => show::run(args).await?,
        Command::Queue(args) => queue::run(args).await?,
        Command::Payouts(args) => payouts::run(args).await?,
        Command::Action(command) => actions::run(*command).await?,
        Command::Log(command) => return journal::run(command).await,
        Command::Openapi => output::print(&crate::api::openapi_json()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "slashgate", &mut script);
            output::print(&String::from_utf8(script)?);
        }
    }
    Ok(ExitCode::SUCCESS)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::actions::ActionType;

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
}
