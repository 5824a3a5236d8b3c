//! `slashgate submit`

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::bail;
use indicatif::{ProgressBar, ProgressStyle};
use serde::Serialize;

use crate::api::{BatchAnswer, BatchResult};
use crate::cli::client::describe;
use crate::cli::client::portal::{ATTEMPTS, PortalClient, PortalFlag};
use crate::cli::local::exit::success_if;
use crate::cli::local::output::{Output, count, say};
use crate::cli::local::proofs::{self, ProofFile, RawProof};
use crate::formats::Format;
use crate::rules::{Code, Refusal};
use crate::types::{Digest, Name};
use crate::views::{CaseView, StatusView, Verdict};

// A batch is far below the portal's limits, so that the progress bar moves and a retry costs little.
const BATCH_PROOFS: usize = 2000;
const BATCH_BYTES: usize = 4 << 20;

/// With more proofs than this, there is a progress bar, and a line only for each refusal.
const FEW: usize = 100;

#[derive(clap::Args)]
pub(super) struct Args {
    /// A proof, an array or lines of them, or a node's answer; gzipped or not. - is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// The name to credit, over any name in the proofs
    #[arg(long, value_name = "NAME", value_parser = Name::of_reporter)]
    reporter: Option<Name>,
    /// Ask what the portal would answer to each proof, and store nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Outcome {
    Taken {
        applied: bool,
        reason: Option<String>,
        hash: Digest,
        /// A batch's answer has only the hash.
        #[serde(skip_serializing_if = "Option::is_none")]
        evidence: Option<Box<CaseView>>,
    },
    Refused {
        code: Code,
        detail: String,
    },
}

impl From<Refusal> for Outcome {
    fn from(Refusal { code, detail }: Refusal) -> Self {
        Self::Refused { code, detail }
    }
}

impl From<BatchResult> for Outcome {
    fn from(result: BatchResult) -> Self {
        match result {
            BatchResult::Taken { applied, reason, hash, .. } => Self::Taken { applied, reason, hash, evidence: None },
            BatchResult::Refused { code, detail, .. } => Self::Refused { code, detail },
        }
    }
}

#[derive(Serialize)]
struct OutcomeLine<'a> {
    #[serde(flatten)]
    entry: RawProof<'a>,
    #[serde(flatten)]
    outcome: Outcome,
}

pub(super) async fn run(args: Args) -> anyhow::Result<ExitCode> {
    let sources = ProofFile::read_all(&args.files)?;
    let entries = proofs::entries(&sources)?;
    let portal = args.portal.connect()?;
    let StatusView { formats, .. } = portal.get(&["status"], &[]).await?;
    let query = args.reporter.iter().map(|name| ("reporter", name.as_str())).collect();
    let sender = ProofSender { portal, formats, query };

    let total = entries.len();
    let mut counts = OutcomeCounts::default();
    let bar = if total > FEW { ProgressBar::new(total as u64) } else { ProgressBar::hidden() };
    bar.set_style(ProgressStyle::with_template("{wide_bar} {human_pos}/{human_len} proofs, {eta} left")?);
    let mut rest = &entries[..];
    while !rest.is_empty() {
        let done = total - rest.len();
        let sent = match (args.dry_run, total) {
            (true, _) => sender.send_one(&["evidence", "verify"], rest[0]).await,
            (false, 1) => sender.send_one(&["evidence"], rest[0]).await,
            (false, _) => sender.send_batch(first_batch(rest)).await,
        };
        let outcomes = sent.map_err(|error| match done {
            0 => error,
            _ => error.context(format!("stopped after {done} of {total} proofs, and it is safe to send all again")),
        })?;
        let batch = rest.split_off(..outcomes.len()).unwrap_or_default();
        bar.inc(batch.len() as u64);
        bar.suspend(|| {
            let mut lines = batch.iter().zip(outcomes).map(|(&entry, outcome)| OutcomeLine { entry, outcome });
            lines.try_for_each(|line| {
                counts.add(&line.outcome);
                args.output.show(&line, |line| print(line, total, &sender.portal, args.dry_run))
            })
        })?;
    }
    bar.finish_and_clear();
    let OutcomeCounts { slashed, recorded, duplicates, refused } = counts;
    if !args.output.json && total > 1 {
        say!(
            "{total} proofs: {slashed} slashed, {recorded} recorded, {}, {refused} refused",
            count(duplicates, "duplicate")
        );
    }
    if !args.output.json && args.dry_run {
        say!("This was a dry run: nothing was stored.");
    }
    Ok(success_if(refused == 0))
}

fn first_batch<'a, 'b>(entries: &'a [RawProof<'b>]) -> &'a [RawProof<'b>] {
    let mut bytes = 0;
    let fitting = entries.iter().take(BATCH_PROOFS).take_while(|entry| {
        bytes += entry.text().len();
        bytes <= BATCH_BYTES
    });
    &entries[..fitting.count().max(1)]
}

/// Sends only what parses, since one broken item would change how the portal splits the others.
struct ProofSender<'a> {
    portal: PortalClient,
    formats: Vec<Format>,
    query: Vec<(&'a str, &'a str)>,
}

impl ProofSender<'_> {
    fn refuse_if_malformed(&self, entry: RawProof<'_>) -> Option<Outcome> {
        entry.parse(&self.formats).err().map(|fault| Refusal::from(fault).into())
    }

    async fn send_one(&self, route: &[&str], entry: RawProof<'_>) -> anyhow::Result<Vec<Outcome>> {
        if let Some(refused) = self.refuse_if_malformed(entry) {
            return Ok(vec![refused]);
        }
        Ok(vec![match self.portal.post(route, &self.query, entry.text()).await {
            Ok(Verdict { applied, reason, evidence }) => {
                Outcome::Taken { applied, reason, hash: evidence.hash, evidence: Some(evidence.into()) }
            }
            Err(error) => error.downcast::<Refusal>()?.into(),
        }])
    }

    /// A busy portal may take some of a batch and not the rest, which is then sent again.
    async fn send_batch(&self, batch: &[RawProof<'_>]) -> anyhow::Result<Vec<Outcome>> {
        let mut outcomes: Vec<_> = batch.iter().map(|&entry| self.refuse_if_malformed(entry)).collect();
        for attempt in 0..ATTEMPTS {
            let open: Vec<_> = (0..batch.len()).filter(|&index| outcomes[index].is_none()).collect();
            if open.is_empty() {
                break;
            }
            tokio::time::sleep(Duration::from_secs(attempt.into())).await;
            let body: String = open.iter().flat_map(|&index| [batch[index].text(), "\n"]).collect();
            let BatchAnswer { results } = self.portal.post(&["evidence", "batch"], &self.query, &body).await?;
            if results.len() != open.len() {
                bail!(self.portal.unavailable(format!("gives {} results for {} proofs", results.len(), open.len())));
            }
            for (index, result) in open.into_iter().zip(results) {
                let is_lost = matches!(result, BatchResult::Refused { code: Code::Overloaded, .. });
                outcomes[index] = (!is_lost).then(|| result.into());
            }
        }
        let busy = || self.portal.unavailable("stays too busy to store them all; try again later").into();
        outcomes.into_iter().collect::<Option<_>>().ok_or_else(busy)
    }
}

#[derive(Default)]
struct OutcomeCounts {
    slashed: usize,
    recorded: usize,
    duplicates: usize,
    refused: usize,
}

impl OutcomeCounts {
    fn add(&mut self, outcome: &Outcome) {
        *match outcome {
            Outcome::Taken { applied: true, .. } => &mut self.slashed,
            Outcome::Taken { reason, .. } if reason.as_deref() == Some("duplicate") => &mut self.duplicates,
            Outcome::Taken { .. } => &mut self.recorded,
            Outcome::Refused { .. } => &mut self.refused,
        } += 1;
    }
}

fn print(OutcomeLine { entry, outcome }: &OutcomeLine<'_>, total: usize, portal: &PortalClient, is_dry_run: bool) {
    match outcome {
        Outcome::Refused { code, detail } => say!("{entry}: refused, {code}: {detail}"),
        Outcome::Taken { .. } if total > FEW => {}
        Outcome::Taken { reason, hash, evidence, .. } => {
            let would = if is_dry_run { "would be " } else { "" };
            match reason.as_deref() {
                None => say!("{entry}: {would}slashed, case {hash}"),
                Some("duplicate") => say!("{entry}: {would}a duplicate of case {hash}"),
                Some(reason) => say!("{entry}: {would}recorded as {reason}, case {hash}"),
            }
            if let Some(case) = evidence {
                say!("  {}", describe::verdict(case));
            }
            if evidence.is_some() && !is_dry_run {
                say!("  {}", describe::page(portal, *hash));
            }
        }
    }
}
