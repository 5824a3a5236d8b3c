//! Each type of action's own arguments. Once resolved, they serialise as the fields of its body.

use std::ops::Not;
use std::path::PathBuf;

use clap::ArgAction;
use serde::{Deserialize, Serialize, Serializer};
use serde_json::{Map, Value};

use crate::cli::client::incident::Selection;
use crate::cli::client::lookup::HashOrPrefix;
use crate::cli::local::files::public_key;
use crate::crypto::PublicKey;
use crate::types::{Amount, Digest, Name, Offence, Position, Timestamp, ValidatorId};

macro_rules! arguments {
    ($(struct $name:ident $fields:tt)+) => {
        $(#[derive(clap::Args, Serialize)] #[group(skip)] pub(crate) struct $name $fields)+
    };
}

arguments! {
    struct Void {
        /// The cases, each by its hash or the start of it
        #[arg(required_unless_present = "incident", conflicts_with = "incident", value_name = "HASH")]
        pub(super) evidence: Vec<HashOrPrefix>,
        #[command(flatten)]
        #[serde(skip)]
        pub(super) selection: Selection,
        /// Fail if one of the cases is no longer frozen, and do not pass over it
        #[arg(long = "all-or-none", action = ArgAction::SetFalse)]
        #[serde(skip_serializing_if = "Not::not")]
        pub(super) partial: bool,
        /// Why, for the public record
        #[arg(long)]
        pub(super) reason: String,
    }

    struct Reduce {
        #[command(flatten)]
        #[serde(flatten)]
        pub(super) cases: Void,
        /// The share that stays, in basis points: 5000 is half
        #[arg(long, value_name = "BPS", value_parser = clap::value_parser!(u32).range(1..10_000))]
        pub(super) keep_bps: u32,
    }

    struct Pardon {
        /// The validators, each by its id, address or name
        #[arg(value_name = "VALIDATOR", required_unless_present_any = ["all", "incident"], conflicts_with = "incident")]
        pub(super) validators: Option<Vec<Name>>,
        /// Every validator
        #[arg(long, conflicts_with_all = ["validators", "only", "except"])]
        #[serde(skip)]
        pub(super) all: bool,
        #[command(flatten)]
        #[serde(skip)]
        pub(super) selection: Selection,
        /// The first round or height [default: that of the incident]
        #[arg(long, value_name = "N", required_unless_present = "incident")]
        pub(super) from_position: Option<Position>,
        /// The last round or height [default: that of the incident]
        #[arg(long, value_name = "N", required_unless_present = "incident")]
        pub(super) to_position: Option<Position>,
        /// Why, for the public record
        #[arg(long)]
        pub(super) reason: String,
    }

    struct Pause {
        /// A time like 2026-01-05T00:00:00Z
        #[arg(long, value_name = "TIME")]
        pub(super) until: Timestamp,
        /// Why, for the public record
        #[arg(long)]
        pub(super) reason: String,
    }

    struct SetPolicy {
        /// Like escrow_seconds=172800, offences.downtime.rate_bps=10, or preset=flat, which resets the rest
        #[arg(required = true, value_name = "NAME=VALUE", value_parser = setting)]
        #[serde(serialize_with = "nested")]
        pub(super) policy: Vec<(String, Value)>,
    }

    struct SetGovernance {
        /// Every member from now on: a public key, or a key file
        #[arg(required = true, value_name = "KEY", value_parser = public_key)]
        pub(super) members: Vec<PublicKey>,
        /// How many of them act together
        #[arg(long, value_name = "N")]
        pub(super) threshold: u32,
    }

    struct SetObservers {
        /// Every observer from now on: a public key, or a key file
        #[arg(value_name = "KEY", value_parser = public_key, required_unless_present = "none")]
        pub(super) observers: Vec<PublicKey>,
        /// Leave no observer
        #[arg(long, conflicts_with = "observers")]
        #[serde(skip)]
        pub(super) none: bool,
    }

    struct SetChainId {
        /// The chain id that votes name after the fork
        pub(super) new_chain_id: Name,
        /// The first round or height under it
        #[arg(long, value_name = "N")]
        pub(super) from_position: Position,
    }

    struct DropMarks {
        /// Marks at or after this position go, but never the first
        #[arg(long, value_name = "N")]
        pub(super) from_position: Position,
    }

    struct RotateKey {
        #[command(flatten)]
        #[serde(flatten)]
        pub(super) new: SetControlKey,
        /// The first round or height that the new key signs
        #[arg(long, value_name = "N")]
        pub(super) from_position: Position,
    }

    struct SetControlKey {
        /// The validator's id, address or name
        #[arg(value_name = "VALIDATOR")]
        pub(super) validator_id: Name,
        /// A public key, or a key file
        #[arg(value_name = "NEW_KEY", value_parser = public_key)]
        pub(super) key: PublicKey,
    }

    struct TrustHeader {
        /// The header's height
        #[arg(long, value_name = "N")]
        pub(super) height: Position,
        /// Its whole hash. Take it from sources that you trust, and not from the portal's node alone
        #[arg(long)]
        pub(super) hash: Digest,
    }

    struct Revoke {
        /// The pending action, by its id or the start of it
        #[arg(value_name = "ID")]
        pub(super) action: HashOrPrefix,
    }

    struct Register {
        #[command(flatten)]
        pub(super) validator: Registration,
    }

    struct Registration {
        /// The new validator's id
        pub(super) id: ValidatorId,
        /// The key that signs its votes: a public key, or a key file
        #[arg(value_name = "CONSENSUS_KEY", value_parser = public_key)]
        pub(super) key: PublicKey,
        /// Its first stake
        #[arg(long, value_name = "AMOUNT")]
        pub(super) stake: Amount,
        /// A name to show beside its id
        #[arg(long)]
        #[serde(skip_serializing_if = "Option::is_none")]
        pub(super) name: Option<Name>,
        /// Who runs it
        #[arg(long, value_name = "NAME")]
        #[serde(skip_serializing_if = "Option::is_none")]
        pub(super) operator: Option<Name>,
        /// Its first score [default: 10000]
        #[arg(long, value_name = "SCORE")]
        #[serde(skip_serializing_if = "Option::is_none")]
        pub(super) reputation: Option<u32>,
        /// The Ed25519 key that signs its own actions [default: its consensus key]
        #[arg(long, value_name = "KEY", value_parser = public_key)]
        #[serde(skip_serializing_if = "Option::is_none")]
        pub(super) control_key: Option<PublicKey>,
    }

    struct Deposit {
        /// The validator's id, address or name
        #[arg(value_name = "VALIDATOR")]
        pub(super) validator_id: Name,
        /// In whole units
        #[arg(long)]
        pub(super) amount: Amount,
    }

    struct Mark {
        /// A round or height
        #[arg(long, value_name = "N")]
        pub(super) position: Position,
        /// When the network stood there
        #[arg(long)]
        pub(super) time: Timestamp,
        /// The milliseconds that a position takes from there on [default: as before]
        #[arg(long, value_name = "MS", value_parser = clap::value_parser!(u64).range(1..))]
        #[serde(skip_serializing_if = "Option::is_none")]
        pub(super) position_ms: Option<u64>,
    }

    struct SetStakes {
        /// A JSON list of all validators that have stake, each with its id, key and stake. - is standard input
        #[serde(skip)]
        pub(super) file: PathBuf,
        #[arg(skip)]
        pub(super) validators: Vec<Stake>,
        /// A round or height
        #[arg(long, value_name = "N")]
        pub(super) position: Position,
        /// When the network stood there
        #[arg(long)]
        pub(super) time: Timestamp,
    }

    struct Payout {
        /// The name under which it reports, or its label
        pub(super) reporter: Name,
        /// In whole units, as in the column OWED of `slashgate payouts`
        #[arg(long)]
        pub(super) amount: Amount,
        /// Where to find the payment, such as a transaction's hash
        #[arg(long, value_name = "TEXT")]
        pub(super) reference: String,
    }

    struct Reply {
        /// The case, by its hash or the start of it
        #[arg(value_name = "HASH")]
        pub(super) evidence: HashOrPrefix,
        /// Up to 2,000 characters, for the public record. A case takes three replies
        #[arg(long, allow_hyphen_values = true)]
        pub(super) text: String,
    }

    struct Report {
        /// downtime, dkg_failure, share_withholding, bad_batch or invalid_vertex
        pub(super) offence: Offence,
        /// The validator's id, address or name
        #[arg(value_name = "VALIDATOR")]
        pub(super) validator_id: Name,
        /// The first round or height
        #[arg(long, value_name = "N")]
        pub(super) from_position: Position,
        /// The last round or height
        #[arg(long, value_name = "N")]
        pub(super) to_position: Position,
        /// How many members of the committee were active meanwhile
        #[arg(long, value_name = "N")]
        pub(super) active_count: u32,
    }

    struct ValidatorOnly {
        /// The id, address or name of the validator whose control key signs
        #[arg(value_name = "VALIDATOR")]
        pub(super) validator_id: Name,
    }
}

/// One validator in the file of `set-stakes`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Stake {
    id: ValidatorId,
    key: PublicKey,
    stake: Amount,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<Name>,
    #[serde(skip_serializing_if = "Option::is_none")]
    operator: Option<Name>,
}

fn setting(text: &str) -> Result<(String, Value), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected a setting's name, = and its value")?;
    if name.split('.').count() > 3 {
        return Err("no setting's name has more than three parts");
    }
    let value = value.trim();
    let typed = value.parse::<u64>().map(Value::from).or_else(|_| value.parse::<bool>().map(Value::from));
    Ok((name.trim().into(), typed.unwrap_or_else(|_| value.into())))
}

/// Dotted names as objects inside one another.
fn nested<S: Serializer>(settings: &[(String, Value)], output: S) -> Result<S::Ok, S::Error> {
    let mut policy = Value::Object(Map::new());
    for (name, value) in settings {
        let clash = || serde::ser::Error::custom(format!("{name} clashes with an earlier setting; give each once"));
        let slot =
            name.split('.').try_fold(&mut policy, |it, part| (it.is_object() || it.is_null()).then(|| &mut it[part]));
        *slot.filter(|slot| slot.is_null()).ok_or_else(clash)? = value.clone();
    }
    policy.serialize(output)
}
