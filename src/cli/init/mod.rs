//! `slashgate init`

mod chain;
mod node;
mod pages;

use std::path::PathBuf;

use anyhow::{Context, bail};
use serde_json::json;

use self::chain::Chain;
use super::exit::Usage;
use super::files::{self, public_key};
use super::output::{Output, count, field, note, say, shell_word};
use super::{network_file, sign};
use crate::crypto::{PublicKey, SecretKey};
use crate::rules::calendar::Mark;
use crate::rules::genesis::Genesis;
use crate::rules::policy::{Policy, Preset};
use crate::rules::reputation::MAX_SCORE;
use crate::rules::validator::Enrolment;
use crate::types::{Amount, Format, Name, Position, Timestamp, ValidatorId};

const DEFAULT_STAKE: Amount = Amount(10_000);

#[derive(clap::Args)]
pub(super) struct Args {
    /// The file to write. It is never overwritten
    #[arg(long, value_name = "FILE", default_value = "network.toml")]
    out: PathBuf,
    /// A CometBFT genesis.json, every page of /validators, or both. A /block or /commit answer dates the calendar
    #[arg(long, value_name = "FILE", num_args = 1..)]
    from: Vec<PathBuf>,
    /// With --from: leave out the validators whose keys are not Ed25519
    #[arg(long, requires = "from")]
    skip_unsupported: bool,
    /// The network's name [default: that of --from, or my-network]
    #[arg(long, value_name = "NAME")]
    chain_id: Option<Name>,
    /// The evidence to take; may be repeated [default: cometbft with --from, else colibri and native]
    #[arg(long = "format", value_delimiter = ',', value_parser = sign::format())]
    formats: Vec<Format>,
    /// The first round or height that is enforced [default: that of --from, or 0]
    #[arg(long, value_name = "N")]
    first_position: Option<Position>,
    /// When the network stood at its first position [default: as --from has it, or now]
    #[arg(long, value_name = "TIME")]
    genesis_time: Option<Timestamp>,
    /// How long a round or block takes [default: 6000 with --from, else 30000]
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

fn enrolment(id: ValidatorId, key: PublicKey, stake: Amount, name: Option<Name>) -> Enrolment {
    Enrolment { id, key, stake, name, operator: None, reputation: MAX_SCORE, control_key: None }
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    files::check_free(&args.out)?;
    let mut new_keys = Vec::new();
    let members = args.or_key_file(&args.members, "member.key", &mut new_keys)?;
    let observers = args.or_key_file(&args.observers, "observer.key", &mut new_keys)?;
    let genesis = args.genesis(members, observers)?;

    new_keys.iter().try_for_each(|(path, key)| files::create_private(path, &files::key_text(key)))?;
    files::create(&args.out, &network_file::text(&genesis))?;
    let (file, made) = (files::name(&args.out), new_keys.iter().map(|(path, _)| files::name(path)).collect::<Vec<_>>());
    args.output.show(&json!({"file": file, "new_keys": made, "network": genesis}), |_| {
        let Genesis { chain_id, first_position, genesis_time, position_ms, governance, validators, .. } = &genesis;
        say!("Wrote {file} for {chain_id}, with {}.", count(validators.len(), "validator"));
        field("calendar", format_args!("position {first_position} at {genesis_time}, then {position_ms} ms each"));
        field("governance", format_args!("{} of {}", governance.threshold, governance.members.len()));
        made.iter().for_each(|file| field("new key", file));
        say!("Read it over, since a database keeps the file that it starts with. Then:");
        say!("  slashgate serve --network {}", shell_word(&file));
    })
}

impl Args {
    /// The `given` keys, or else that of the file `name` beside the network file. If there is none, it joins `new`.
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

    fn genesis(&self, members: Vec<PublicKey>, observers: Vec<PublicKey>) -> anyhow::Result<Genesis> {
        let is_cometbft = !self.from.is_empty();
        let chain = Chain::read(&self.from)?;
        let mut validators = chain.validators(self.stake, self.skip_unsupported)?;
        let stake = self.stake.unwrap_or(DEFAULT_STAKE);
        validators.extend(self.validators.iter().map(|(id, key)| enrolment(id.clone(), key.clone(), stake, None)));
        if is_cometbft && validators.is_empty() {
            bail!("--from lists no validators; add the pages of a node's /validators?height=N&per_page=100&page=P");
        }
        let chain_id = match self.chain_id.as_ref().map(Name::as_str).or(chain.id.as_deref()) {
            None if is_cometbft => bail!(Usage("a list of validators names no chain; add --chain-id".into())),
            id => id.unwrap_or("my-network"),
        };
        let (formats, position_ms) = match is_cometbft {
            true => (&[Format::CometBft][..], self.position_ms.unwrap_or(6000)),
            false => (&[Format::Colibri, Format::Native][..], self.position_ms.unwrap_or(30_000)),
        };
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
        let settings = json!({
            "chain_id": chain_id, "formats": if self.formats.is_empty() { formats } else { &self.formats[..] },
            "genesis_time": start.time, "first_position": start.position, "position_ms": position_ms,
            "governance": {"threshold": self.threshold.unwrap_or(members.len() / 2 + 1), "members": members},
            "policy": {"preset": self.preset, "min_stake": min_stake, "committee_size": committee_size},
            "observers": observers, "validators": validators,
        });
        Genesis::from_value(&settings).context("no portal would start on this network, so nothing was written")
    }

    /// The calendar's first mark. What the flags leave open is reckoned from a block that the files date.
    fn start(&self, chain: &Chain, position_ms: u32) -> Mark {
        let known = chain.dated.map(|mark| mark.position).into_iter().chain(chain.listed_at()).min();
        let position = self.first_position.or(known).unwrap_or_default();
        let time = match (self.genesis_time, chain.dated) {
            (Some(time), _) => time,
            (None, Some(mark)) => {
                let shift = (i128::from(position.0) - i128::from(mark.position.0)) * i128::from(position_ms);
                let millis = (i128::from(mark.time.as_millis()) + shift).clamp(i64::MIN.into(), i64::MAX.into());
                Timestamp::from_millis(millis as i64)
            }
            (None, None) => {
                if !self.from.is_empty() {
                    note!(
                        "nothing dates height {position}, so it is taken to be now; if it is older, give --genesis-time"
                    );
                }
                Timestamp::from_millis(Timestamp::now().as_millis() / 1000 * 1000)
            }
        };
        Mark::new(position, time)
    }
}
