//! `slashgate demo`

mod cast;
mod folder;
mod story;

use std::path::{Path, PathBuf};

use serde::Serialize;

use self::cast::Cast;
use self::folder::Folder;
use super::output::{Output, note, say, shell_word};
use super::remote::{self, Remote};
use super::signals;
use super::{files, network_file};
use crate::portal::{DEFAULT_LISTEN, Portal, StartError};
use crate::types::{Digest, Timestamp, ValidatorId};

const NETWORK: &str = "network.toml";
const PROOF: &str = "proof.json";

#[derive(clap::Args)]
pub(super) struct Args {
    /// A loopback address [default: 127.0.0.1:8080, or a free port if that is taken]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,
    /// Where to put the keys, the network file, the proof and the database
    #[arg(long, default_value = "slashgate-demo")]
    dir: PathBuf,
    #[command(flatten)]
    output: Output,
}

/// What there is to try.
#[derive(Serialize)]
struct Tour {
    url: String,
    dir: String,
    proof: String,
    validator_id: ValidatorId,
    pending_action: Digest,
}

pub(super) async fn run(args: Args) -> anyhow::Result<()> {
    let cast = Cast::generate()?;
    let genesis = cast.genesis()?;
    let mut contents = vec![(NETWORK.into(), network_file::text(&genesis)), (PROOF.into(), story::fresh_proof(&cast)?)];
    contents.extend(cast.keys().map(|(name, key)| (format!("{name}.key"), files::key_text(key))));
    let folder = Folder::fill(&args.dir, &contents)?;

    let start = |address| start(&folder, genesis.genesis_time, address);
    let portal = match &args.listen {
        Some(address) => start(address).await?,
        None => match start(DEFAULT_LISTEN).await {
            Ok(portal) => portal,
            Err(_) => start("127.0.0.1:0").await.inspect(|_| note!("{DEFAULT_LISTEN} is taken; using a free port"))?,
        },
    };
    let url = format!("http://{}", portal.address());
    let mut serving = tokio::spawn(portal.serve(signals::shutdown()?));
    let remote = Remote::new(remote::url(&url).map_err(anyhow::Error::msg)?)?;
    let pending_action = tokio::select! {
        pending = story::play(&cast, &remote) => pending?,
        stopped = &mut serving => return Ok(stopped?),
    };
    let tour = Tour {
        url,
        dir: folder.path().display().to_string(),
        proof: folder.path().join(PROOF).display().to_string(),
        validator_id: story::accused(&cast).id.clone(),
        pending_action,
    };
    args.output.show(&tour, print_tour)?;
    Ok(serving.await?)
}

async fn start(folder: &Folder, time: Timestamp, address: &str) -> Result<Portal, StartError> {
    // A database URL is percent-decoded, and ends at a question mark.
    let database = folder.database().display().to_string().replace('%', "%25").replace('?', "%3F");
    let builder = Portal::builder(folder.path().join(NETWORK), &format!("sqlite://{database}"))?;
    builder.sandbox_clock(time).listen(address).start().await
}

fn print_tour(Tour { url, dir, proof, validator_id, pending_action }: &Tour) {
    let route = |path: &str| shell_word(format!("{url}{path}"));
    let reporter = story::REPORTER;
    say!("listening on {url}");
    say!();
    say!("This is a sandbox with a few cases, and its clock stands still until you move it. Its files are in {dir}.");
    say!("Open {url} for the dashboard, and {url}/docs for the API. Then, in another terminal:");
    say!();
    say!("Post a proof that {validator_id} signed two votes in one round. It freezes 10% of its stake.");
    say!("  curl -d {} {}", shell_word(format!("@{proof}")), route("/evidence"));
    say!("Read its reputation, which has gone from 10,000 to 2,000.");
    say!("  curl {}", route(&format!("/validators/{validator_id}/reputation")));
    say!();
    say!("Governance has 24 hours. See what it has to judge, and give the second approval to a void.");
    say!("  {} queue --url {}", program(), route(""));
    let key = shell_word(Path::new(dir).join("member-2.key").display());
    say!("  {} approve {pending_action} --key {key} --url {}", program(), route(""));
    say!();
    say!("Move the clock a day on. The slash becomes final, and its reporter, {reporter}, is paid.");
    say!(r#"  curl -d '{{"advance_seconds": 86400}}' {}"#, route("/sandbox/clock"));
    say!("  curl {}", route(&format!("/reporters/{reporter}")));
    say!();
    say!("Ctrl-C stops it. Each run starts afresh.");
}

/// The program as it was called, since after `cargo run` it is not on the path.
fn program() -> String {
    shell_word(std::env::args_os().next().unwrap_or_else(|| "slashgate".into()).display())
}
