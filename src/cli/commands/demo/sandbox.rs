//! The plain demo: a sandbox with forty hours of history, and things to try on it.

use std::path::Path;

use serde::Serialize;

use super::folder::DemoFolder;
use super::history;
use super::network::DemoNetwork;
use super::serving::{self, Options, program};
use crate::cli::client::portal::{self, PortalClient};
use crate::cli::local::files;
use crate::cli::local::network_file;
use crate::cli::local::output::{say, shell_word};
use crate::cli::local::signals;
use crate::types::{Digest, ValidatorId};

const PROOF: &str = "proof.json";

const LABELS: &str = r#"
[unit]
symbol = "DEMO"

[reporters]
"night-watch" = "Night Watch"
"relayer-7" = "Relayer 7"
"archive-node" = "Archive Node"
"#;

/// What the demo prints once it is ready.
#[derive(Serialize)]
struct SandboxInfo {
    url: String,
    dir: String,
    proof: String,
    validator_id: ValidatorId,
    pending_action: Digest,
}

pub(super) async fn run(options: &Options) -> anyhow::Result<()> {
    let network = DemoNetwork::generate()?;
    let genesis = network.genesis()?;
    let mut contents = serving::contents(network_file::text(&genesis, None), &network.admin_keys, LABELS);
    contents.push((PROOF.into(), history::fresh_proof(&network)?));
    contents
        .extend(network.validators.iter().map(|signer| (format!("{}.key", signer.id), files::key_text(&signer.key))));
    let folder = DemoFolder::fill(&options.dir, &contents)?;

    let portal =
        serving::start(&folder, options.listen.as_deref(), |it| it.sandbox_clock(genesis.genesis_time)).await?;
    let url = format!("http://{}", portal.address());
    let mut served = tokio::spawn(portal.serve(signals::shutdown()?));
    let client = PortalClient::new(portal::url(&url).map_err(anyhow::Error::msg)?)?;
    let pending_action = tokio::select! {
        pending = history::send(&network, &client) => pending?,
        stopped = &mut served => return Ok(stopped?),
    };
    let info = SandboxInfo {
        url,
        dir: folder.path().display().to_string(),
        proof: folder.path().join(PROOF).display().to_string(),
        validator_id: history::accused(&network).id.clone(),
        pending_action,
    };
    options.output.show(&info, print_instructions)?;
    Ok(served.await?)
}

fn print_instructions(SandboxInfo { url, dir, proof, validator_id, pending_action }: &SandboxInfo) {
    let route = |path: &str| shell_word(format!("{url}{path}"));
    let reporter = history::REPORTER;
    say!("listening on {url}");
    say!();
    say!("This is a sandbox, and its clock stands still until you move it. Its files are in {dir}.");
    say!("Open {url} for the dashboard, and {url}/docs for the API. Then, in another terminal:");
    say!();
    say!("Post a proof that {validator_id} signed two votes in one round. It freezes 10% of its stake.");
    say!("  curl -d {} {}", shell_word(format!("@{proof}")), route("/evidence"));
    say!("Read its reputation, which has gone from 10,000 to 2,000.");
    say!("  curl {}", route(&format!("/validators/{validator_id}/reputation")));
    say!();
    say!("Governance has 24 hours for each case. See the queue, with an incident of 40, and approve a pending void.");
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
