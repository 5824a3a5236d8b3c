//! `slashgate send`

use std::path::PathBuf;

use anyhow::Context;

use crate::cli::client::actions;
use crate::cli::client::portal::PortalFlag;
use crate::cli::local::files;
use crate::cli::local::output::Output;

#[derive(clap::Args)]
pub(super) struct Args {
    /// Files that --out wrote. The approvals of one action may be spread over several
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    portal: PortalFlag,
    #[command(flatten)]
    output: Output,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let signed: Vec<_> = args.files.iter().map(|path| actions::read_file(path)).collect::<Result<_, _>>()?;
    let portal = args.portal.connect()?;
    for (path, action) in args.files.iter().zip(&signed) {
        actions::post(action, &portal, args.output).await.with_context(|| files::name(path))?;
    }
    Ok(())
}
