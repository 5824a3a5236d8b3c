//! `slashgate sign`

use std::path::PathBuf;

use anyhow::bail;

use crate::cli::local::exit::Usage;
use crate::cli::local::{files, flags, output};
use crate::formats::{Format, SampleSigner};
use crate::types::{Name, Offence, Position, ValidatorId, join_words};

#[derive(clap::Args)]
#[command(after_help = "The signatures are true, so what this prints can slash the key's owner. Use test keys only.")]
pub(super) struct Args {
    #[command(subcommand)]
    document: Document,
}

#[derive(clap::Subcommand)]
enum Document {
    /// Print a signed vote, for POST /votes
    Vote {
        #[command(flatten)]
        signing: SigningArgs,
        /// The vote is for the hash of this text. Two values at one position are an offence
        #[arg(long, default_value = "a")]
        value: String,
    },
    /// Print a proof that the key's owner offended
    Proof {
        #[command(flatten)]
        signing: SigningArgs,
        /// With --format native, also bad_state_root, bad_anchor, invalid_vertex or bad_decryption_share
        #[arg(long, default_value = "equivocation")]
        offence: Offence,
        /// For bad_anchor: a validator that names the other anchor; repeat it for a quorum
        #[arg(long, value_name = "ID=FILE", value_parser = witness, required_if_eq("offence", "bad_anchor"))]
        witness: Vec<(ValidatorId, PathBuf)>,
    },
}

#[derive(clap::Args)]
struct SigningArgs {
    /// The validator's key file
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
    /// The validator's id
    #[arg(long, value_name = "ID")]
    validator: ValidatorId,
    /// The round or height
    #[arg(long, value_name = "N", default_value = "1")]
    position: Position,
    /// Print so many, a line each, at one position after another
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..=10_000_000))]
    count: u64,
    /// The evidence format
    #[arg(long, default_value = "colibri", value_parser = flags::format())]
    format: Format,
    #[arg(
        long,
        value_name = "NAME",
        help = format!("The chain that a {} signature is for", join_words(formats_with_chain_id(), "or")),
        required_if_eq_any(formats_with_chain_id().map(|format| ("format", format))),
    )]
    chain_id: Option<Name>,
    /// Accepted as by the other commands: this one always prints JSON
    #[arg(long)]
    json: bool,
}

fn formats_with_chain_id() -> impl Iterator<Item = &'static str> {
    Format::implemented().filter(|(_, format)| format.signs_chain_id()).map(|(format, _)| format.as_str())
}

fn witness(text: &str) -> Result<(ValidatorId, PathBuf), String> {
    let (id, file) = text.split_once('=').ok_or("expected a validator's id, = and its key file")?;
    Ok((id.parse().map_err(|error| format!("{error}"))?, file.into()))
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let (Document::Vote { signing, .. } | Document::Proof { signing, .. }) = &args.document;
    let signer = |id: &ValidatorId, file: &PathBuf| {
        let chain_id = signing.chain_id.as_ref().map(Name::to_string).unwrap_or_default();
        files::read_key(file).map(|key| SampleSigner { chain_id, id: id.clone(), key })
    };
    let Some(last) = signing.position.0.checked_add(signing.count - 1) else {
        bail!(Usage("--count goes past the last position, 2^64 - 1; give a smaller one".into()));
    };
    let own = signer(&signing.validator, &signing.key)?;
    let witnesses: Vec<_> = match &args.document {
        Document::Vote { .. } => Vec::new(),
        Document::Proof { witness, .. } => {
            witness.iter().map(|(id, file)| signer(id, file)).collect::<Result<_, _>>()?
        }
    };
    for position in (signing.position.0..=last).map(Position).take_while(|_| !output::is_closed()) {
        output::print(&output::json_line(&match &args.document {
            Document::Vote { value, .. } => own.vote(signing.format, position, value)?,
            Document::Proof { offence, .. } => own.proof(signing.format, *offence, position, &witnesses, None)?,
        }));
    }
    Ok(())
}
