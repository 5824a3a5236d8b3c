//! Reading a signed action from a file, and writing it to a file or posting it to a portal.

use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use serde_json::json;

use super::describe;
use super::names::Names;
use super::portal::PortalClient;
use super::preview::deadline_cause;
use crate::cli::local::files;
use crate::cli::local::output::{self, Output, count, say, shell_word};
use crate::crypto::{PublicKey, SecretKey};
use crate::rules::Refusal;
use crate::rules::records::action::{Action, ActionState, SignedAction};
use crate::types::Digest;
use crate::views::ActionView;

pub(crate) fn read_keys(paths: &[PathBuf]) -> anyhow::Result<Vec<SecretKey>> {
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

/// Reads an action's file, and verifies each signature in it. It may have none yet.
pub(crate) fn read_file(path: &Path) -> anyhow::Result<SignedAction> {
    let action = SignedAction::parse(&files::read_text(path)?).with_context(|| files::name(path))?;
    if !action.signatures().is_empty() {
        action.check_signatures().with_context(|| format!("{} has changed since it was signed", files::name(path)))?;
    }
    Ok(action)
}

pub(crate) fn write_file(action: &SignedAction, path: &Path, output: Output) -> anyhow::Result<()> {
    let text = output::json_line(action.to_raw()?.get());
    if files::is_stdin(path) {
        output::print(&text);
        return Ok(());
    }
    files::create(path, &text)?;
    let id = action.body().id;
    let file = files::name(path);
    let signatures = action.signatures().len();
    output.show(&json!({"id": id, "file": file, "signatures": signatures}), |_| {
        say!("Wrote action {id} to {file}, with {}. Nothing was sent.", count(signatures, "signature"));
    })
}

pub(crate) async fn post(action: &SignedAction, portal: &PortalClient, output: Output) -> anyhow::Result<()> {
    let answer: ActionView = portal.post(&["actions"], &[], action.to_raw()?.get()).await?;
    // The user passes the id to other members, who rely on it to identify the body.
    if answer.id != action.body().id {
        bail!(portal.unavailable(format!("answers about action {}, and not about {}", answer.id, action.body().id)));
    }
    report(&answer, portal, output).await?;
    let is_ours = |key: &PublicKey| action.signatures().iter().any(|signature| signature.key == *key);
    if answer.state == ActionState::Pending && answer.signatures.iter().any(|it| it.revoked && is_ours(&it.key)) {
        bail!(
            "this key's approval was revoked, and does not count again; to agree after all, start the same action anew"
        );
    }
    if let Action::Revoke(revoke) = &action.body().action
        && !output.json
        && let Ok(revoked) = portal.get::<ActionView>(&["actions", &revoke.action.to_string()], &[]).await
    {
        say!("Action {} ({}) now has approvals {}.", revoked.id, revoked.kind, describe::approvals(&revoked));
    }
    Ok(())
}

/// The preview refuses an action that has already run. Reports that case as a success, and any other as `refusal`.
pub(crate) async fn report_if_executed(
    id: Digest,
    refusal: Refusal,
    portal: &PortalClient,
    output: Output,
) -> anyhow::Result<()> {
    match portal.find::<ActionView>(&["actions", &id.to_string()]).await? {
        Some(action) if action.state == ActionState::Executed => report(&action, portal, output).await,
        _ => bail!(refusal),
    }
}

pub(crate) async fn report(action: &ActionView, portal: &PortalClient, output: Output) -> anyhow::Result<()> {
    let is_pending = action.state == ActionState::Pending;
    // The action is stored by now, so a failure to read names must not look like a failure to send it.
    let names = if is_pending { Names::of_labels(portal).await.unwrap_or_default() } else { Names::default() };
    output.show(action, |ActionView { id, kind, state, .. }| {
        say!("Action {id} ({kind}) is {state}, with approvals {}.", describe::approvals(action));
        if !is_pending {
            return;
        }
        let deadline = action.deadline.unwrap_or(action.expires_at);
        say!("Before {deadline}, when {}, another member runs:", deadline_cause(deadline, action.expires_at));
        say!("  slashgate approve {id} --key member.key --url {}", shell_word(portal.link(&[])));
        action.awaiting.iter().flatten().for_each(|key| say!("Yet to approve: {}", names.member(key)));
    })
}
