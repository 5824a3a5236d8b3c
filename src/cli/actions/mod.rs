//! Signed actions: a command for each type, which gives the first approval, and two for the approvals after it.

mod approve;
mod fields;
mod propose;
mod send;

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde_json::json;

use super::output::{self, Output, count, say, shell_word};
use super::remote::Remote;
use super::{describe, files};
use crate::crypto::SecretKey;
use crate::rules::actions::{ActionState, SignedAction};
use crate::views::ActionView;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Show an action, and add an approval to it
    Approve(approve::Args),
    /// Send actions that were signed into files
    Send(send::Args),
    #[command(flatten)]
    Propose(propose::Command),
}

pub(super) async fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Approve(args) => approve::run(args).await,
        Command::Send(args) => send::run(args).await,
        Command::Propose(command) => propose::run(command).await,
    }
}

fn read_keys(paths: &[PathBuf]) -> anyhow::Result<Vec<SecretKey>> {
    let read = |path: &PathBuf| {
        let key = files::read_key(path)?;
        if !key.public().is_ed25519() {
            bail!(
                "{} holds a secp256k1 key, and only Ed25519 keys sign actions; give the control key",
                files::name(path)
            );
        }
        Ok(key)
    };
    paths.iter().map(read).collect()
}

/// Reads an action's file. It may have no signature yet, but none that it has is false.
fn read_file(path: &Path) -> anyhow::Result<SignedAction> {
    let action = SignedAction::parse(&files::read_text(path)?).with_context(|| files::name(path))?;
    if !action.signatures().is_empty() {
        action.check_signatures().with_context(|| format!("{} has changed since it was signed", files::name(path)))?;
    }
    Ok(action)
}

fn write_file(action: &SignedAction, path: &Path, output: Output) -> anyhow::Result<()> {
    let text = output::json_line(action.to_raw()?.get());
    if files::is_stdin(path) {
        output::print(&text);
        return Ok(());
    }
    files::create(path, &text)?;
    let (id, file, signatures) = (action.body().id, files::name(path), action.signatures().len());
    output.show(&json!({"id": id, "file": file, "signatures": signatures}), |_| {
        say!("Wrote action {id} to {file}, with {}. Nothing was sent.", count(signatures, "signature"));
    })
}

async fn post(action: &SignedAction, portal: &Remote, output: Output) -> anyhow::Result<()> {
    let answer: ActionView = portal.post(&["actions"], &[], action.to_raw()?.get()).await?;
    // The id goes on to other members, who trust it to pin the body.
    if answer.id != action.body().id {
        bail!(portal.unavailable(format!("answers about action {}, and not about {}", answer.id, action.body().id)));
    }
    report(&answer, portal, output)
}

fn report(action: &ActionView, portal: &Remote, output: Output) -> anyhow::Result<()> {
    output.show(action, |ActionView { id, kind, state, .. }| {
        say!("Action {id} ({kind}) is {state}, with approvals {}.", describe::approvals(action));
        if *state == ActionState::Pending {
            say!("Before {}, another member runs:", action.expires_at);
            say!("  slashgate approve {id} --key member.key --url {}", shell_word(portal.link(&[])));
        }
    })
}
