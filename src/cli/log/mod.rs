//! The commands that work on the journal.

use std::process::ExitCode;

#[derive(clap::Subcommand)]
pub(super) enum Command {}

pub(super) async fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {}
}
