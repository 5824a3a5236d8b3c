//! `slashgate init`

mod calendar;
mod chain;
mod chunks;
mod document;
mod listed;
mod node;
mod pages;
mod registration;

use std::path::PathBuf;

use anyhow::{Context, bail};
use serde_json::{Value, json};
use tokio::runtime::Handle;
use tokio::task::block_in_place;

use self::chain::ChainFiles;
use self::listed::VOTING_POWER;
use self::node::NodeReader;
use self::registration::registration;
use crate::cli::local::exit::Usage;
use crate::cli::local::files::{self, public_key};
use crate::cli::local::flags;
use crate::cli::local::network_file::{self, following_policy};
use crate::cli::local::output::{Output, count, field, note, say, shell_word};
use crate::crypto::{PublicKey, SecretKey};
use crate::formats::Format;
use crate::rules::policy::{Policy, Preset};
use crate::rules::records::genesis::Genesis;
use crate::rules::records::mark::Mark;
use crate::rules::records::validator::Registration;
use crate::types::{Amount, Digest, Name, Position, Timestamp, ValidatorId};

const DEFAULT_STAKE: Amount = Amount(10_000);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The file to write. It is never overwritten
    #[arg(long, value_name = "FILE", default_value = "network.toml")]
    out: PathBuf,
    /// The RPC address of a CometBFT node, for a portal that follows its chain
    #[arg(long, value_name = "URL",
          conflicts_with_all = ["from", "chain_id", "first_position", "genesis_time", "validators", "stake"])]
    node: Option<String>,
    /// With --node: the height of the header to trust [default: the newest]
    #[arg(long, value_name = "N", requires = "node", value_parser = clap::value_parser!(u64).range(1..=i64::MAX as u64))]
    trust_height: Option<u64>,
    /// With --node: stop unless that header has this hash
    #[arg(long, value_name = "HASH", requires = "node")]
    trust_hash: Option<Digest>,
    /// A CometBFT genesis, or every page of a list of validators. Answers to /block or /commit date the calendar
    #[arg(long, value_name = "FILE", num_args = 1..)]
    from: Vec<PathBuf>,
    /// With --from: leave out the validators whose keys are not Ed25519
    #[arg(long, requires = "from")]
    skip_unsupported: bool,
    /// The network's name [default: that of --from, or my-network]
    #[arg(long, value_name = "NAME")]
    chain_id: Option<Name>,
    /// The evidence to take; may be repeated [default: cometbft with --node or --from, else colibri and native]
    #[arg(long = "format", value_delimiter = ',', value_parser = flags::format())]
    formats: Vec<Format>,
    /// The first round or height that is enforced [default: that of --from, or 0]
    #[arg(long, value_name = "N")]
    first_position: Option<Position>,
    /// When the network stood at its first position [default: as --from has it, or now]
    #[arg(long, value_name = "TIME")]
    genesis_time: Option<Timestamp>,
    /// How long a round or block takes [default: as measured with --node or --from, else 30000]
    #[arg(long, value_name = "MS", value_parser = clap::value_parser!(u32).range(1..))]
    position_ms: Option<u32>,
    /// The policy: graduated, flat or tombstone
    #[arg(long, default_value = "graduated")]
    preset: Preset,
    /// A member of governance, by public key or key file; may be repeated [default: member.key, made if need be]
    #[arg(long = "member", value_name = "KEY", value_parser = public_key)]
    members: Vec<PublicKey>,
    /// How many members act together [default: a majority]
    #[arg(long, value_name = "N")]
    threshold: Option<usize>,
    /// An observer, by public key or key file; may be repeated [default: observer.key, made if need be]
    #[arg(long = "observer", value_name = "KEY", value_parser = public_key)]
    observers: Vec<PublicKey>,
    /// A validator's id, with its public key or key file; may be repeated
    #[arg(long = "validator", value_name = "ID=KEY", value_parser = validator)]
    validators: Vec<(ValidatorId, PublicKey)>,
    /// The stake of each --validator [default: 10000], and of those for which --from has no power
    #[arg(long, value_name = "AMOUNT")]
    stake: Option<Amount>,
    #[command(flatten)]
    output: Output,
}

fn validator(text: &str) -> Result<(ValidatorId, PublicKey), String> {
    let (id, key) = text.split_once('=').ok_or("expected a validator's id, = and its key")?;
    Ok((id.parse().map_err(|error| format!("{error}"))?, public_key(key)?))
}

/// What a node, the files or the flags say of the network.
struct NetworkDraft {
    chain_id: String,
    formats: &'static [Format],
    start: Mark,
    position_ms: u32,
    trusted_hash: Option<Digest>,
    validators: Vec<Registration>,
    /// The unit of the stakes, if a chain gave them.
    unit: Option<String>,
    /// The policy's settings, but for its preset.
    policy: Value,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    files::check_free(&args.out)?;
    let mut new_keys = Vec::new();
    let members = args.or_key_file(&args.members, "member.key", &mut new_keys)?;
    let observers = args.or_key_file(&args.observers, "observer.key", &mut new_keys)?;
    let draft = match &args.node {
        Some(url) => block_in_place(|| Handle::current().block_on(args.ask_node(url)))?,
        None => args.read_files()?,
    };
    let genesis = args.genesis(&draft, members, observers)?;
    let unit = draft.unit.as_deref();

    new_keys.iter().try_for_each(|(path, key)| files::create_private(path, &files::key_text(key)))?;
    files::create(&args.out, &network_file::text(&genesis, unit))?;
    let file = files::name(&args.out);
    let made: Vec<_> = new_keys.iter().map(|(path, _)| files::name(path)).collect();
    let summary = json!({"file": file, "new_keys": made, "stake_unit": unit, "network": genesis});
    args.output.show(&summary, |_| args.print_summary(&genesis, unit, &made))
}

/// The node's URL for a command to copy, unless it has a part that may be a token.
fn shown_url(url: &str) -> String {
    let address = url.split_once("://").map_or(url, |(_, rest)| rest).trim_end_matches('/');
    if address.contains(['@', '/', '?', '#']) { "URL".into() } else { shell_word(url) }
}

impl Args {
    /// The `given` keys, or else the key in the file `name` beside the network file. If that file is missing, a key is
    /// generated and added to `new`, to be written later.
    fn or_key_file(
        &self,
        given: &[PublicKey],
        name: &str,
        new: &mut Vec<(PathBuf, SecretKey)>,
    ) -> anyhow::Result<Vec<PublicKey>> {
        let path = self.out.with_file_name(name);
        if !given.is_empty() {
            return Ok(given.to_vec());
        }
        if files::exists(&path) {
            note!("using the key in {}", path.display());
            return Ok(vec![files::read_key(&path)?.public()]);
        }
        let key = SecretKey::generate_ed25519();
        new.push((path, key.clone()));
        Ok(vec![key.public()])
    }

    async fn ask_node(&self, url: &str) -> anyhow::Result<NetworkDraft> {
        let node = NodeReader::connect(url).await?;
        let root = node.root(self.trust_height, self.trust_hash).await?;
        let header = &root.header;
        let time = header.time.to_timestamp();
        let trust_seconds = Policy::preset(self.preset).trust_seconds;
        if time.plus_seconds(trust_seconds) < Timestamp::now() {
            note!(
                "header {} is of {time}, and a portal follows only from a header of the last {} days; unless this is \
                 a rehearsal with --sandbox-clock, choose a newer one",
                header.height,
                trust_seconds / 86_400,
            );
        }
        let position_ms = match self.position_ms {
            Some(given) => given,
            None => node.pace(header).await,
        };
        Ok(NetworkDraft {
            chain_id: header.chain_id.clone(),
            formats: &[Format::CometBft],
            start: Mark::new(Position(header.height), time),
            position_ms,
            trusted_hash: Some(header.hash()),
            validators: node::validators(&root),
            unit: Some(VOTING_POWER.into()),
            policy: following_policy(),
        })
    }

    /// Without --from, all comes from the flags.
    fn read_files(&self) -> anyhow::Result<NetworkDraft> {
        let is_cometbft = !self.from.is_empty();
        let chain = ChainFiles::read(&self.from)?;
        let mut validators = chain.validators(self.stake, self.skip_unsupported)?;
        let stake = self.stake.unwrap_or(DEFAULT_STAKE);
        validators.extend(self.validators.iter().map(|(id, key)| registration(id.clone(), key.clone(), stake, None)));
        if is_cometbft && validators.is_empty() {
            bail!("--from lists no validators; add the pages of a node's /validators?height=N&per_page=100&page=P");
        }
        let chain_id = match self.chain_id.as_ref().map(Name::as_str).or(chain.id.as_deref()) {
            None if is_cometbft => bail!(Usage("a list of validators names no chain; add --chain-id".into())),
            id => id.unwrap_or("my-network"),
        };
        let position_ms = self.position_ms.unwrap_or_else(|| if is_cometbft { chain.times.pace() } else { 30_000 });
        let start = self.start(&chain, position_ms);
        if let Some(height) = chain.listed_at().filter(|height| height.0.saturating_sub(start.position.0) > 1000) {
            note!(
                "the calendar may have drifted by height {height}; add that /block to --from, or `slashgate mark` it"
            );
        }

        // Voting power has no fixed scale, and every validator that is listed should serve.
        let preset = Policy::preset(self.preset);
        let min_stake = validators.iter().map(|entry| entry.stake).fold(preset.min_stake, Amount::min).max(Amount(1));
        let committee_size = validators.len().max(preset.committee_size as usize);
        Ok(NetworkDraft {
            chain_id: chain_id.into(),
            formats: if is_cometbft { &[Format::CometBft] } else { &[Format::Colibri, Format::Native] },
            start,
            position_ms,
            trusted_hash: None,
            validators,
            unit: chain.unit(),
            policy: json!({"min_stake": min_stake, "committee_size": committee_size}),
        })
    }

    /// The calendar's first mark. A time that the flags do not give is computed from a block in the files.
    fn start(&self, chain: &ChainFiles, position_ms: u32) -> Mark {
        let position = self.first_position.or(chain.first_position()).unwrap_or_default();
        let time = self.genesis_time.or_else(|| chain.times.time_of(position, position_ms)).unwrap_or_else(|| {
            if !self.from.is_empty() {
                note!("nothing dates height {position}, so it is taken to be now; if it is older, give --genesis-time");
            }
            Timestamp::from_millis(Timestamp::now().as_millis() / 1000 * 1000)
        });
        Mark::new(position, time)
    }

    fn genesis(
        &self,
        draft: &NetworkDraft,
        members: Vec<PublicKey>,
        observers: Vec<PublicKey>,
    ) -> anyhow::Result<Genesis> {
        let mut policy = draft.policy.clone();
        policy["preset"] = json!(self.preset);
        let settings = json!({
            "chain_id": draft.chain_id,
            "formats": if self.formats.is_empty() { draft.formats } else { &self.formats[..] },
            "genesis_time": draft.start.time,
            "first_position": draft.start.position,
            "position_ms": draft.position_ms,
            "trusted_hash": draft.trusted_hash,
            "observers": observers,
            "governance": {"threshold": self.threshold.unwrap_or(members.len() / 2 + 1), "members": members},
            "policy": policy,
            "validators": draft.validators,
        });
        Genesis::from_value(&settings).context("no portal would start on this network, so nothing was written")
    }

    fn print_summary(&self, genesis: &Genesis, unit: Option<&str>, new_keys: &[String]) {
        let Genesis { chain_id, first_position, genesis_time, position_ms, governance, validators, .. } = genesis;
        let file = files::name(&self.out);
        say!("Wrote {file} for {chain_id}, with {}.", count(validators.len(), "validator"));
        field("calendar", format_args!("position {first_position} at {genesis_time}, then {position_ms} ms each"));
        unit.inspect(|unit| field("stake", unit));
        genesis.trusted_hash.inspect(|hash| field("header", node::hex(*hash)));
        field("governance", format_args!("{} of {}", governance.threshold, governance.members.len()));
        new_keys.iter().for_each(|file| field("new key", file));
        if self.node.is_some() && self.trust_hash.is_none() {
            say!(
                "The portal will trust that header. Compare it with the hash of block {first_position} in an explorer."
            );
        }
        if self.node.is_some() && self.preset != Preset::Tombstone {
            say!("The policy is {}. --preset tombstone mirrors the Cosmos SDK: 5%, and jail for good.", self.preset);
        }
        let follow = self.node.as_ref().map(|url| format!(" --follow {}", shown_url(url))).unwrap_or_default();
        say!("Read the file over, since a database keeps the one that it starts with. Then:");
        say!("  slashgate serve --network {}{follow}", shell_word(&file));
    }
}
