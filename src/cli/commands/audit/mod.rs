//! `slashgate audit`

mod books;
mod state;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result, bail};
use reqwest::Url;
use serde::Serialize;

use self::books::BooksFile;
use crate::cli::client::portal::{self, PortalClient};
use crate::cli::local::exit::{Unavailable, Usage, success_if};
use crate::cli::local::flags::journal_key;
use crate::cli::local::output::{Output, field, note, say};
use crate::cli::local::progress::entry_progress;
use crate::cli::local::signals::until_interrupted;
use crate::journal::audit::{Audit, Report, SampleSize};
use crate::journal::{AuditError, Finding, base64};
use crate::portal::read_network_file;

#[derive(clap::Args)]
#[command(
    after_help = "Exit codes: 0 the portal passes, 1 it is wrong, 2 usage, 3 no verdict: could not reach or read."
)]
pub(super) struct Args {
    /// The portal, like https://portal.example
    #[arg(value_parser = portal::url)]
    url: Url,
    /// Where each portal's key and checkpoint are remembered, so that a rewritten history shows
    #[arg(long, value_name = "FILE", default_value = "slashgate-audit.json")]
    state: PathBuf,
    /// The journal key that the portal must have: the text of GET /log/key, or a file with it
    #[arg(long, value_name = "KEY")]
    log_key: Option<String>,
    /// The network file that the journal must start from
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// How far the portal's time may be from this machine's
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    clock_tolerance: u64,
    /// How many cases, reporters, actions and past epochs to read one by one, of each; or `all`
    #[arg(long, value_name = "COUNT", default_value = "1000")]
    sample: SampleSize,
    /// Replay the whole journal, and keep no copy of the replayed database beside the state file
    #[arg(long)]
    from_genesis: bool,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[serde(tag = "verdict", rename_all = "snake_case")]
enum AuditVerdict {
    Passed(Box<Report>),
    Wrong(Finding),
    Undecided { detail: String },
}

pub(super) async fn run(args: Args) -> Result<ExitCode> {
    // Exit code 1 means that the portal is wrong, so every other error becomes "undecided".
    let verdict = match until_interrupted(run_audit(&args)).await {
        Ok(verdict) => verdict,
        Err(error) if error.is::<Usage>() => return Err(error),
        Err(error) => AuditVerdict::Undecided { detail: format!("{error:#}") },
    };
    args.output.show(&verdict, describe)?;
    match verdict {
        AuditVerdict::Undecided { detail } => bail!(Unavailable(detail)),
        decided => Ok(success_if(matches!(decided, AuditVerdict::Passed(_)))),
    }
}

async fn run_audit(args: &Args) -> Result<AuditVerdict> {
    let portal = PortalClient::new(args.url.clone())?;
    let name = portal.link(&[]);
    let key = args.log_key.as_deref().map(journal_key).transpose()?;
    let genesis = args.network.as_deref().map(read_network_file).transpose()?;
    let memory = state::load(&args.state, &name)?;
    let has_passed_before = memory.is_some();
    let books = if args.from_genesis { BooksFile::temporary() } else { BooksFile::take(&args.state, &name) };
    let books = books.context("cannot make a folder for the audit's copy of the books")?;
    let audit = Audit {
        client: portal.client(),
        url: portal.route(&[]),
        books: books.path(),
        key,
        genesis,
        memory,
        clock_tolerance_seconds: args.clock_tolerance,
        sample: args.sample,
    };
    let outcome = tokio::task::spawn_blocking(|| audit.run(&entry_progress())).await?;
    if (outcome.is_ok() || has_passed_before)
        && let Err(error) = books.put_back()
    {
        note!("The copy of the books cannot be kept, so the next audit starts from genesis: {error}");
    }
    match outcome {
        Ok((report, memory)) => state::save(&args.state, &name, memory).map(|()| AuditVerdict::Passed(report.into())),
        Err(AuditError::Wrong(finding)) => Ok(AuditVerdict::Wrong(finding)),
        Err(AuditError::Failed(failure)) => Err(failure).with_context(|| format!("cannot audit {name}")),
    }
}

fn describe(verdict: &AuditVerdict) {
    match verdict {
        AuditVerdict::Passed(report) => describe_pass(report),
        AuditVerdict::Wrong(finding) => {
            say!("The portal is wrong.");
            say!("{finding}");
        }
        AuditVerdict::Undecided { .. } => {}
    }
}

fn describe_pass(report: &Report) {
    let Report { checkpoint, compared, sampled, ledger, .. } = report;
    say!("The portal passes: its journal follows from the rules, and its answers from its journal.");
    field("network", format!("{}{}", report.chain_id, if report.sandbox { " (a sandbox)" } else { "" }));
    field("log key", &report.log_key);
    field("checkpoint", format!("{} entries, root {}", checkpoint.size, base64(checkpoint.root.0)));
    match report.previous_size {
        Some(size) => field("history", format!("it extends the {size} entries of the last audit")),
        None => field("history", "this is its first audit; the next will show any rewrite"),
    }
    field("replayed", format!("{} entries", report.replayed));
    field("as of", report.time);
    field("validators", compared.validators);
    let with_sample = |all: usize, singly: usize| format!("{all}, of which {singly} also one by one");
    field("cases", with_sample(compared.cases, sampled.cases));
    field("reporters", with_sample(compared.reporters, sampled.reporters));
    field("actions", with_sample(compared.actions, sampled.actions));
    field("epochs", sampled.epochs);
    field("stake", format!("{} staked and {} frozen, of {} deposited", ledger.staked, ledger.frozen, ledger.deposited));
}
