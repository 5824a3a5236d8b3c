//! `slashgate verify`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::{Context, bail};
use serde::Serialize;

use crate::cli::local::exit::{Usage, success_if};
use crate::cli::local::files;
use crate::cli::local::output::{Output, field, say};
use crate::cli::local::proofs::{self, ProofFile, RawProof};
use crate::formats::{Format, Registry};
use crate::journal::{VerifiedReceipt, VerifierKey, verify_receipt};
use crate::rules::records::committee::Committee;
use crate::rules::records::genesis::Genesis;
use crate::rules::refusal::refuse;
use crate::rules::{Code, Refusal};
use crate::types::{Digest, Offence, Position, ValidatorId};

const RECEIPT_START: &str = "c2sp.org/tlog-proof@v1";

#[derive(clap::Args)]
pub(super) struct Args {
    /// Proofs, as `submit` takes them, or receipts. - is standard input
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    /// The network file, for proofs
    #[arg(long, env = "SLASHGATE_NETWORK", value_name = "FILE", default_value = "network.toml")]
    network: PathBuf,
    /// For receipts: the text of the portal's GET /log/key, or a file that holds it
    #[arg(long, value_name = "KEY-OR-FILE")]
    log_key: Option<String>,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize)]
struct FindingLine<P, T> {
    #[serde(flatten)]
    location: P,
    valid: bool,
    #[serde(flatten)]
    finding: T,
}

#[derive(Serialize)]
struct Proven {
    hash: Digest,
    format: Format,
    offence: Offence,
    validator_id: ValidatorId,
    position: Position,
    unchecked: &'static [&'static str],
}

#[derive(Serialize)]
struct Invalid {
    code: Code,
    detail: String,
}

#[derive(Serialize)]
struct ReceiptLocation<'a> {
    file: &'a str,
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut sources = Vec::new();
    let mut is_valid = true;
    for path in &args.files {
        let text = files::read_text(path)?;
        if text.trim_start().starts_with(RECEIPT_START) {
            is_valid &= check_receipt(&files::name(path), &text, &args)?;
        } else if args.log_key.is_some() {
            bail!(
                "{} is not a receipt, which starts with {RECEIPT_START}; for a proof, drop --log-key",
                files::name(path)
            );
        } else {
            sources.push(ProofFile::new(path, text)?);
        }
    }
    if !sources.is_empty() {
        is_valid &= check_proofs(&proofs::entries(&sources)?, &args)?;
    }
    Ok(success_if(is_valid))
}

fn check_proofs(entries: &[RawProof<'_>], args: &Args) -> anyhow::Result<bool> {
    let network = files::read_text(&args.network).context("--network must name the network file")?;
    let genesis = Genesis::from_toml(network.as_bytes()).with_context(|| files::name(&args.network))?;
    let verifier = Verifier::new(&genesis);
    let mut is_valid = true;
    for &location in entries {
        match verifier.verify(location) {
            Ok(finding) => args.output.show(
                &FindingLine { location, valid: true, finding },
                |FindingLine { finding, .. }| {
                    let Proven { hash, offence, validator_id, position, .. } = finding;
                    say!("{location}: valid, {offence} by {validator_id} at position {position}, hash {hash}");
                },
            )?,
            Err(Refusal { code, detail }) => {
                is_valid = false;
                let line = FindingLine { location, valid: false, finding: Invalid { code, detail } };
                args.output.show(&line, |line| say!("{location}: invalid, {code}: {}", line.finding.detail))?;
            }
        }
    }
    if !args.output.json {
        say!("Not checked, since only a portal knows it (`slashgate submit --dry-run` asks one):");
        field("time", "whether the offence is too early, too old, pardoned or already a case");
        field("rotations", "keys, validators and chain ids that came after the network file");
        field("committee", "for a bad_anchor, any committee but the first");
    }
    Ok(is_valid)
}

/// The network as it stood at genesis.
struct Verifier {
    registry: Registry,
    committee: Committee,
}

impl Verifier {
    fn new(genesis: &Genesis) -> Self {
        let keys = genesis.validators.iter().map(|entry| (entry.id.clone(), vec![(Position(0), entry.key.clone())]));
        let stakes = genesis.validators.iter().map(|entry| (entry.id.clone(), entry.stake));
        Self {
            registry: Registry::new(genesis.formats.clone(), vec![(Position(0), genesis.chain_id.to_string())], keys),
            committee: Committee::choose(0, &genesis.policy, stakes),
        }
    }

    fn verify(&self, entry: RawProof<'_>) -> Result<Proven, Refusal> {
        let evidence = entry.parse(self.registry.formats())?.verify(&self.registry)?;
        let is_anchor = evidence.offence() == Offence::BadAnchor;
        let members = evidence.witnesses().iter().filter(|id| self.committee.has(id)).count();
        let quorum = self.committee.quorum();
        if is_anchor && members < quorum as usize {
            refuse!(
                NoQuorum,
                "statements: {members} members of the first committee name the other anchor, and its quorum is {quorum}"
            );
        }
        Ok(Proven {
            hash: evidence.hash(),
            format: evidence.format(),
            offence: evidence.offence(),
            validator_id: evidence.validator().clone(),
            position: evidence.position(),
            unchecked: if is_anchor { &["time", "rotations", "committee"] } else { &["time", "rotations"] },
        })
    }
}

fn check_receipt(file: &str, receipt: &str, args: &Args) -> anyhow::Result<bool> {
    let Some(key) = &args.log_key else {
        bail!(Usage(format!("{file} is a receipt; give --log-key, with the text of the portal's GET /log/key")));
    };
    // A key always has a plus sign, so without one this is a file, even if it is missing.
    let is_file = !key.contains('+') || files::exists(Path::new(key));
    let key = if is_file { files::read_text(Path::new(key))? } else { key.clone() };
    key.parse::<VerifierKey>().context("--log-key")?;
    let location = ReceiptLocation { file };
    let checked = verify_receipt(receipt, &key);
    match &checked {
        Ok(finding) => args.output.show(&FindingLine { location, valid: true, finding }, |_| {
            let VerifiedReceipt { origin, index, tree_size, hash, validator_id, time, .. } = finding;
            say!("{file}: valid receipt for case {hash}");
            field("validator", validator_id);
            field("taken", time);
            field("log", format_args!("{origin}, at index {index} of {tree_size} entries"));
        })?,
        Err(why) => {
            let finding = serde_json::json!({"detail": why.to_string()});
            args.output
                .show(&FindingLine { location, valid: false, finding }, |_| say!("{file}: invalid receipt: {why}"))?;
        }
    }
    Ok(checked.is_ok())
}
