//! `slashgate send`

use std::path::PathBuf;

use anyhow::Context;

use crate::cli::files;
use crate::cli::output::Output;
use crate::cli::remote::Address;

#[derive(clap::Args)]
pub(in crate::cli) struct Args {
    /// Files that --out wrote. The approvals of one action may be spread over several
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    portal: Address,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let actions: Vec<_> = args.files.iter().map(|path| super::read_file(path)).collect::<Result<_, _>>()?;
    let portal = args.portal.connect()?;
    for (path, action) in args.files.iter().zip(&actions) {
        super::post(action, &portal, args.output).await.with_context(|| files::name(path))?;
    }
    Ok(())
}
