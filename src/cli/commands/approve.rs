//! `slashgate approve`

use std::path::PathBuf;

use anyhow::{Context, bail};

use crate::cli::client::actions;
use crate::cli::client::describe;
use crate::cli::client::lookup::{HashOrPrefix, Lookup};
use crate::cli::client::names::Names;
use crate::cli::client::portal::{PortalClient, PortalFlag};
use crate::cli::client::preview::{Preview, show_before_signing};
use crate::cli::local::exit::Unavailable;
use crate::cli::local::files;
use crate::cli::local::output::Output;
use crate::rules::Code;
use crate::rules::records::action::{ActionBody, ActionState, SignedAction};
use crate::types::Digest;
use crate::views::ActionView;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A pending action's id or the start of it, or a file that --out wrote
    #[arg(value_name = "ID-OR-FILE")]
    action: PathBuf,
    /// The key file to sign with; may be repeated
    #[arg(long = "key", value_name = "FILE", required_unless_present = "out")]
    keys: Vec<PathBuf>,
    /// Write the action to a new file and send nothing. From a file to a file, no network is used
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Do not ask before signing, as it does on a terminal
    #[arg(long, short)]
    yes: bool,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let keys = actions::read_keys(&args.keys)?;
    args.out.iter().try_for_each(|path| files::check_free(path))?;
    let id = args.action.to_string_lossy().parse().ok();
    let id = id.filter(|id| matches!(id, HashOrPrefix::Full(_)) || !files::exists(&args.action));
    let mut approvers = Vec::new();
    let (action, portal) = match id {
        Some(id) => {
            let portal = args.portal.connect()?;
            let id = Lookup(Some(&portal)).action(&id).await?;
            let (body, view) = fetch(&portal, id).await?;
            approvers.extend(view.signatures.iter().filter(|it| !it.revoked).map(|it| it.key.clone()));
            match view.state {
                ActionState::Pending => (SignedAction::new(body, Vec::new())?, Some(portal)),
                ActionState::Executed if args.out.is_none() => {
                    return actions::report(&view, &portal, args.output).await;
                }
                ActionState::Executed => bail!("action {id} has run already, and needs no more approvals"),
                ActionState::Expired => {
                    bail!(Code::ActionExpired.because(format!("it expired at {}; start a new one", body.expires_at)))
                }
            }
        }
        None if !files::is_stdin(&args.action) && !files::exists(&args.action) => {
            bail!(Unavailable(format!("{} is no file, nor the start of an action's id", args.action.display())))
        }
        None => {
            let action = actions::read_file(&args.action)?;
            (action, args.out.is_none().then(|| args.portal.connect()).transpose()?)
        }
    };

    // What is shown and what is signed both come from this one value.
    let body = action.body();
    let mut lines = vec![format!("Action {}, which is the hash of:", body.id)];
    lines.extend(describe::body(body.json.get())?);
    let mut names = Names::default();
    if let Some(portal) = &portal {
        let preview = Preview::fetch(portal, body).await?;
        if let Some(refusal) = preview.refusal().filter(|_| args.out.is_none()) {
            return actions::report_if_executed(body.id, refusal, portal, args.output).await;
        }
        names = Names::fetch(portal).await?;
        lines.insert(0, preview.deadline());
        lines.extend(preview.effect(&names));
    } else {
        lines.push("With no portal, its deadline and its effect are not looked up.".into());
    }
    approvers.extend(action.signatures().iter().map(|signature| signature.key.clone()));
    lines.extend(approvers.iter().map(|key| format!("Signed by {}", names.member(key))));
    lines.extend(keys.iter().map(|key| format!("Signing as {}", names.member(&key.public()))));
    show_before_signing(&lines, !keys.is_empty() && !args.yes)?;
    let signatures = action.signatures().iter().cloned().chain(keys.iter().map(|key| body.sign(key)));
    let signed = SignedAction::new(body.clone(), signatures.collect())?;
    match &args.out {
        Some(path) => actions::write_file(&signed, path, args.output),
        None => actions::post(&signed, &portal.map_or_else(|| args.portal.connect(), Ok)?, args.output).await,
    }
}

/// Fetches an action, and checks that its body hashes to `id`, so that a portal cannot substitute another.
async fn fetch(portal: &PortalClient, id: Digest) -> anyhow::Result<(ActionBody, ActionView)> {
    let view: ActionView = portal.get(&["actions", &id.to_string()], &[]).await?;
    let body = ActionBody::parse(view.body.get()).context("the portal gives a body that is no action")?;
    if body.id != id || view.id != id {
        bail!("the portal's answer does not hash to {id}, so nothing was signed; do not trust that portal");
    }
    Ok((body, view))
}
