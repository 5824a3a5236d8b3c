//! `slashgate approve`

use std::io::{self, IsTerminal};
use std::path::PathBuf;

use anyhow::{Context, bail};

use crate::cli::exit::Unavailable;
use crate::cli::output::{Output, tell};
use crate::cli::remote::{Address, Remote};
use crate::cli::{describe, files};
use crate::crypto::SecretKey;
use crate::rules::Code;
use crate::rules::actions::{ActionBody, ActionState, Signature, SignedAction};
use crate::types::Digest;
use crate::views::{ActionView, CaseView};

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// A pending action's id, or a file that --out wrote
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
    portal: Address,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let keys = super::read_keys(&args.keys)?;
    args.out.iter().try_for_each(|path| files::check_free(path))?;
    let (action, portal) = match args.action.to_string_lossy().parse() {
        Ok(id) => {
            let portal = args.portal.connect()?;
            let (body, view) = fetch(&portal, id).await?;
            match view.state {
                ActionState::Pending => (SignedAction::new(body, Vec::new())?, Some(portal)),
                ActionState::Executed if args.out.is_none() => return super::report(&view, &portal, args.output),
                ActionState::Executed => bail!("action {id} has run already, and needs no more approvals"),
                ActionState::Expired => {
                    bail!(Code::ActionExpired.because(format!("it expired at {}; start a new one", body.expires_at)))
                }
            }
        }
        Err(_) if !files::is_stdin(&args.action) && !files::exists(&args.action) => {
            bail!(Unavailable(format!("{} is no file, nor an id of 64 hex digits", args.action.display())))
        }
        Err(_) => {
            let action = super::read_file(&args.action)?;
            (action, args.out.is_none().then(|| args.portal.connect()).transpose()?)
        }
    };

    // What is shown and what is signed both come from this one value.
    let body = action.body();
    let lines = summary(body, action.signatures(), &keys, portal.as_ref()).await?;
    let unshown = |error| Unavailable(format!("cannot show the action, so it is not signed: {error}"));
    lines.iter().try_for_each(tell).map_err(unshown)?;
    if !keys.is_empty() && !args.yes && io::stdin().is_terminal() && !confirm().map_err(unshown)? {
        bail!("not signed");
    }
    let signatures = action.signatures().iter().cloned().chain(keys.iter().map(|key| body.sign(key)));
    let signed = SignedAction::new(body.clone(), signatures.collect())?;
    match &args.out {
        Some(path) => super::write_file(&signed, path, args.output),
        None => super::post(&signed, &portal.map_or_else(|| args.portal.connect(), Ok)?, args.output).await,
    }
}

/// The id is the hash of what is signed, so a portal cannot pass off another body under it.
async fn fetch(portal: &Remote, id: Digest) -> anyhow::Result<(ActionBody, ActionView)> {
    let view: ActionView = portal.get(&["actions", &id.to_string()], &[]).await?;
    let body = ActionBody::parse(view.body.get()).context("the portal gives a body that is no action")?;
    if body.id != id || view.id != id {
        bail!("the portal's answer does not hash to {id}, so nothing was signed; do not trust that portal");
    }
    Ok((body, view))
}

async fn summary(
    body: &ActionBody,
    earlier: &[Signature],
    keys: &[SecretKey],
    portal: Option<&Remote>,
) -> anyhow::Result<Vec<String>> {
    let mut lines = vec![format!("Action {}, which is the hash of:", body.id)];
    lines.extend(describe::body(body.json.get())?);
    match (body.action.cases(), portal) {
        ([], _) => {}
        (_, None) => lines.push("With no portal, its cases are not looked up: `slashgate show` does that.".into()),
        (hashes, Some(portal)) => {
            lines.push("The portal says of its cases:".into());
            for hash in hashes {
                let case: Option<CaseView> = portal.find(&["evidence", &hash.to_string()]).await?;
                lines.push(format!("  {hash:.12}  {}", case.as_ref().map_or("no such case".into(), describe::verdict)));
            }
        }
    }
    lines.extend(earlier.iter().map(|signature| format!("Signed by {}", signature.key)));
    lines.extend(keys.iter().map(|key| format!("Signing as {}", key.public())));
    Ok(lines)
}

fn confirm() -> io::Result<bool> {
    io::Write::write_all(&mut io::stderr(), b"Sign it? [y/N] ")?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    Ok(["y", "yes"].contains(&answer.trim().to_lowercase().as_str()))
}
