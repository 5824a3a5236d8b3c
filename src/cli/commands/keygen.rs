//! `slashgate keygen`

use std::path::PathBuf;

use serde_json::json;

use crate::cli::local::files;
use crate::cli::local::output::{Output, say};
use crate::crypto::SecretKey;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Each gets a new secret key, with mode 0600. None is ever overwritten
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Make secp256k1 keys, which sign native statements only, and not Ed25519 ones
    #[arg(long)]
    secp256k1: bool,
    /// Make nothing, and print the public halves of these key files
    #[arg(long, conflicts_with = "secp256k1")]
    show: bool,
    #[command(flatten)]
    output: Output,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    if !args.show {
        args.files.iter().try_for_each(|file| files::check_free(file))?;
    }
    for file in &args.files {
        let key = if args.show {
            files::read_key(file)?
        } else {
            let key = if args.secp256k1 { SecretKey::generate_secp256k1() } else { SecretKey::generate_ed25519() };
            files::create_private(file, &files::key_text(&key))?;
            key
        };
        args.output.show(&json!({"file": files::name(file), "key": key.public()}), |_| say!("{}", key.public()))?;
    }
    Ok(())
}
