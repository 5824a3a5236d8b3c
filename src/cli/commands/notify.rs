//! `slashgate notify`

use anyhow::bail;

use crate::cli::local::exit::{Unavailable, Usage};
use crate::cli::local::flags::{ChatFlags, non_empty};
use crate::cli::local::output::{count, say};
use crate::outbound::{Chat, PublicUrl};

#[derive(clap::Args)]
pub(super) struct Args {
    /// Send one test notice to each chat
    #[arg(long, required = true)]
    test: bool,
    /// The chats to try, in place of those of --notify
    #[arg(value_name = "URL")]
    urls: Vec<String>,
    #[command(flatten)]
    chats: ChatFlags,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let portal: PublicUrl = args.chats.public_url.unwrap_or_default().parse()?;
    let urls: Vec<_> = non_empty(if args.urls.is_empty() { args.chats.notify } else { args.urls }).collect();
    if urls.is_empty() {
        bail!(Usage("name a chat with --notify URL or SLASHGATE_NOTIFY".into()));
    }
    let mut failures = 0;
    for chat in Chat::all(&urls)? {
        let name = format!("{} ({})", chat.target, chat.service_name());
        match chat.send_test(&portal).await {
            Ok(()) => say!("{name}: sent"),
            Err(failure) => {
                failures += 1;
                say!("{name}: failed: {failure}");
            }
        }
    }
    if failures > 0 {
        bail!(Unavailable(format!("{} did not take the notice; check the URL and its token", count(failures, "chat"))));
    }
    Ok(())
}
