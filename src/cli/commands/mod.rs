//! The commands, each in a file or folder of its name. `propose` has those that start an action, such as `void`.
//!
//! No command imports another. What two of them need is in [`super::local`] or [`super::client`].

mod approve;
mod audit;
mod demo;
mod export;
mod import;
mod init;
mod keygen;
mod notify;
mod payouts;
mod propose;
mod queue;
mod send;
mod serve;
mod show;
mod sign;
mod submit;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use clap_complete::Shell;

use super::local::{exit, output};

#[derive(Parser)]
#[command(version, about, after_help = exit::HELP)]
pub(super) struct Cli {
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
    /// Check proofs against a network file, or a receipt against a journal key, with no portal
    Verify(verify::Args),
    /// Make test votes and proofs
    Sign(sign::Args),
    /// Show a case, an action, an incident, a validator, a reporter, the network or its chain
    Show(show::Args),
    /// List the incidents, pending actions and frozen cases by deadline
    Queue(queue::Args),
    /// List the rewards that are owed to reporters
    Payouts(payouts::Args),
    /// Show an action, and add an approval to it
    Approve(approve::Args),
    /// Send actions that were signed into files
    Send(send::Args),
    #[command(flatten)]
    Propose(Box<propose::Command>),
    /// Check a portal from outside: replay its journal, and compare the result with what it serves
    Audit(Box<audit::Args>),
    /// Write the journal to a file, as a backup or to move it to another database
    Export(export::Args),
    /// Rebuild an empty database from an export
    Import(import::Args),
    /// Print the OpenAPI document
    Openapi,
    /// Print a shell's completion script
    Completions { shell: Shell },
}

pub(super) async fn run(cli: Cli) -> anyhow::Result<ExitCode> {
    match cli.command {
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
        Command::Approve(args) => approve::run(args).await?,
        Command::Send(args) => send::run(args).await?,
        Command::Propose(command) => command.run().await?,
        Command::Audit(args) => return audit::run(*args).await,
        Command::Export(args) => export::run(args).await.map_err(exit::unavailable_if_io)?,
        Command::Import(args) => import::run(args).await.map_err(exit::unavailable_if_io)?,
        Command::Openapi => output::print(&crate::api::openapi_json()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "slashgate", &mut script);
            output::print(&String::from_utf8(script)?);
        }
    }
    Ok(ExitCode::SUCCESS)
}
