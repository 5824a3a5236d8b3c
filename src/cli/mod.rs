//! The `slashgate` command: one file for each of its commands.

mod demo;
mod log;
mod serve;

// What the commands share.
mod envelope;
mod exit;
mod files;
mod network_file;
mod output;
mod remote;
mod specimen;

use std::io::IsTerminal;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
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
    /// Run the portal
    Serve(serve::Args),
    #[command(flatten)]
    Log(log::Command),
    /// Print the OpenAPI document
    Openapi,
}

/// Runs the command that the process's arguments name.
#[tokio::main]
pub async fn main() -> ExitCode {
    let filter = EnvFilter::try_from_env("SLASHGATE_LOG").unwrap_or_else(|_| EnvFilter::new("warn,slashgate=info"));
    let colours = std::io::stderr().is_terminal();
    tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_ansi(colours).init();
    let outcome = match Cli::parse().command {
        Command::Demo(args) => demo::run(args).await.map(|()| ExitCode::SUCCESS),
        Command::Serve(args) => serve::run(args).await.map(|()| ExitCode::SUCCESS),
        Command::Log(command) => log::run(command).await,
        Command::Openapi => {
            output::print(&crate::api::openapi_json());
            Ok(ExitCode::SUCCESS)
        }
    };
    exit::conclude(outcome)
}
