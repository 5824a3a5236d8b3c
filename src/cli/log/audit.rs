//! `slashgate audit`

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use reqwest::Url;
use serde::Serialize;

use super::{entry_progress, pinned_key, state, until_interrupted};
use crate::cli::exit::{Unavailable, Usage, success_if};
use crate::cli::output::{Output, field, say};
use crate::cli::remote::{self, Remote};
use crate::log::audit::{Audit, Report};
use crate::log::{Finding, Stop, base64};
use crate::portal::read_network_file;

#[derive(clap::Args)]
#[command(
    after_help = "Exit codes: 0 the portal passes, 1 it is wrong, 2 usage, 3 no verdict: could not reach or read."
)]
pub(in crate::cli) struct Args {
    /// The portal, like https://portal.example
    #[arg(value_parser = remote::url)]
    url: Url,
    /// Where each portal's key and checkpoint are remembered, so that a rewritten history shows
    #[arg(long, value_name = "FILE", default_value = "slashgate-audit.json")]
    state: PathBuf,
    /// The key that the log must have: the text of GET /log/key, or a file with it
    #[arg(long, value_name = "KEY")]
    log_key: Option<String>,
    /// The network file that the log must start from
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// How far the portal's time may be from this machine's
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    clock_tolerance: u64,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[serde(tag = "verdict", rename_all = "snake_case")]
enum Verdict {
    Passed(Box<Report>),
    Wrong(Finding),
    Undecided { detail: String },
}

pub(super) async fn run(args: Args) -> Result<ExitCode> {
    // Exit code 1 accuses the portal, so no other error may end in it.
    let verdict = match until_interrupted(judge(&args)).await {
        Ok(verdict) => verdict,
        Err(error) if error.is::<Usage>() => return Err(error),
        Err(error) => Verdict::Undecided { detail: format!("{error:#}") },
    };
    args.output.show(&verdict, describe)?;
    match verdict {
        Verdict::Undecided { detail } => bail!(Unavailable(detail)),
        decided => Ok(success_if(matches!(decided, Verdict::Passed(_)))),
    }
}

async fn judge(args: &Args) -> Result<Verdict> {
    let portal = Remote::new(args.url.clone())?;
    let name = portal.link(&[]);
    let scratch = tempfile::TempDir::with_prefix("slashgate-audit-").context("cannot make a scratch folder")?;
    let audit = Audit {
        client: portal.client(),
        url: portal.route(&[]),
        scratch: scratch.path().join("books.db"),
        key: args.log_key.as_deref().map(pinned_key).transpose()?,
        genesis: args.network.as_deref().map(read_network_file).transpose()?,
        memory: state::recall(&args.state, &name)?,
        clock_tolerance_seconds: args.clock_tolerance,
    };
    match tokio::task::spawn_blocking(|| audit.run(&entry_progress())).await? {
        Ok((report, memory)) => state::remember(&args.state, &name, memory).map(|()| Verdict::Passed(report.into())),
        Err(Stop::Wrong(finding)) => Ok(Verdict::Wrong(finding)),
        Err(Stop::Failed(failure)) => Err(failure).with_context(|| format!("cannot audit {name}")),
    }
}

fn describe(verdict: &Verdict) {
    match verdict {
        Verdict::Passed(report) => describe_pass(report),
        Verdict::Wrong(finding) => {
            say!("The portal is wrong.");
            say!("{finding}");
        }
        Verdict::Undecided { .. } => {}
    }
}

fn describe_pass(report: &Report) {
    let Report { checkpoint, compared, ledger, .. } = report;
    say!("The portal passes: its log follows from the rules, and its answers from its log.");
    field("network", format!("{}{}", report.chain_id, if report.sandbox { " (a sandbox)" } else { "" }));
    field("log key", &report.log_key);
    field("checkpoint", format!("{} entries, root {}", checkpoint.size, base64(checkpoint.root.0)));
    match report.previous_size {
        Some(size) => field("history", format!("it extends the {size} entries of the last audit")),
        None => field("history", "this is its first audit; the next will show any rewrite"),
    }
    field("as of", report.time);
    field("validators", compared.validators);
    field("cases", compared.cases);
    field("reporters", compared.reporters);
    field("actions", compared.actions);
    field("stake", format!("{} staked and {} frozen, of {} deposited", ledger.staked, ledger.frozen, ledger.deposited));
}
