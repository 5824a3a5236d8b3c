//! Each type of action's own arguments. They serialise as the fields of its body.

use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use crate::cli::files::public_key;
use crate::crypto::PublicKey;
use crate::types::{Amount, Digest, Name, Offence, Position, Timestamp, ValidatorId};

macro_rules! arguments {
    ($(struct $name:ident $fields:tt)+) => {
        $(#[derive(clap::Args, Serialize)] #[group(skip)] pub(in crate::cli) struct $name $fields)+
    };
}

arguments! {
    struct Void {
        /// The cases
        #[arg(required = true, value_name = "HASH")]
        evidence: Vec<Digest>,
        /// Why, for the public record
        #[arg(long)]
        reason: String,
    }

    struct Reduce {
        #[command(flatten)]
        #[serde(flatten)]
        cases: Void,
        /// The share that stays, in basis points: 5000 is half
        #[arg(long, value_name = "BPS", value_parser = clap::value_parser!(u32).range(1..10_000))]
        keep_bps: u32,
    }

    struct Pardon {
        /// The validators
        #[arg(value_name = "ID", required_unless_present = "all")]
        validators: Option<Vec<ValidatorId>>,
        /// Every validator
        #[arg(long, conflicts_with = "validators")]
        #[serde(skip)]
        all: bool,
        #[command(flatten)]
        #[serde(flatten)]
        range: Range,
        /// Why, for the public record
        #[arg(long)]
        reason: String,
    }

    struct Range {
        /// The first round or height
        #[arg(long, value_name = "N")]
        from_position: Position,
        /// The last round or height
        #[arg(long, value_name = "N")]
        to_position: Position,
    }

    struct Pause {
        /// A time like 2026-01-05T00:00:00Z
        #[arg(long, value_name = "TIME")]
        until: Timestamp,
        /// Why, for the public record
        #[arg(long)]
        reason: String,
    }

    struct SetPolicy {
        /// Like escrow_seconds=172800, offences.downtime.rate_bps=10, or preset=flat, which resets the rest
        #[arg(required = true, value_name = "NAME=VALUE", value_parser = setting)]
        #[serde(serialize_with = "nested")]
        policy: Vec<(String, Value)>,
    }

    struct SetGovernance {
        /// Every member from now on: a public key, or a key file
        #[arg(required = true, value_name = "KEY", value_parser = public_key)]
        members: Vec<PublicKey>,
        /// How many of them act together
        #[arg(long, value_name = "N")]
        threshold: u32,
    }

    struct SetObservers {
        /// Every observer from now on: a public key, or a key file
        #[arg(value_name = "KEY", value_parser = public_key, required_unless_present = "none")]
        observers: Vec<PublicKey>,
        /// Leave no observer
        #[arg(long, conflicts_with = "observers")]
        #[serde(skip)]
        none: bool,
    }

    struct SetChainId {
        /// The chain id that votes name after the fork
        new_chain_id: Name,
        /// The first round or height under it
        #[arg(long, value_name = "N")]
        from_position: Position,
    }

    struct DropMarks {
        /// Marks at or after this position go, but never the first
        #[arg(long, value_name = "N")]
        from_position: Position,
    }

    struct RotateKey {
        #[command(flatten)]
        #[serde(flatten)]
        new: SetControlKey,
        /// The first round or height that the new key signs
        #[arg(long, value_name = "N")]
        from_position: Position,
    }

    struct SetControlKey {
        /// The validator
        validator_id: ValidatorId,
        /// A public key, or a key file
        #[arg(value_name = "NEW_KEY", value_parser = public_key)]
        key: PublicKey,
    }

    struct Register {
        #[command(flatten)]
        validator: Enrolment,
    }

    struct Enrolment {
        /// The new validator's id
        id: ValidatorId,
        /// The key that signs its votes: a public key, or a key file
        #[arg(value_name = "CONSENSUS_KEY", value_parser = public_key)]
        key: PublicKey,
        /// Its first stake
        #[arg(long, value_name = "AMOUNT")]
        stake: Amount,
        /// A name to show beside its id
        #[arg(long)]
        #[serde(skip_serializing_if = "Option::is_none")]
        name: Option<Name>,
        /// Who runs it
        #[arg(long, value_name = "NAME")]
        #[serde(skip_serializing_if = "Option::is_none")]
        operator: Option<Name>,
        /// Its first score [default: 10000]
        #[arg(long, value_name = "SCORE")]
        #[serde(skip_serializing_if = "Option::is_none")]
        reputation: Option<u32>,
        /// The Ed25519 key that signs its own actions [default: its consensus key]
        #[arg(long, value_name = "KEY", value_parser = public_key)]
        #[serde(skip_serializing_if = "Option::is_none")]
        control_key: Option<PublicKey>,
    }

    struct Deposit {
        /// The validator
        validator_id: ValidatorId,
        /// In whole units
        #[arg(long)]
        amount: Amount,
    }

    struct Mark {
        /// A round or height
        #[arg(long, value_name = "N")]
        position: Position,
        /// When the network stood there
        #[arg(long)]
        time: Timestamp,
    }

    struct Report {
        /// downtime, dkg_failure, share_withholding, bad_batch or invalid_vertex
        offence: Offence,
        /// The validator
        validator_id: ValidatorId,
        #[command(flatten)]
        #[serde(flatten)]
        range: Range,
        /// How many members of the committee were active meanwhile
        #[arg(long, value_name = "N")]
        active_count: u32,
    }

    struct Own {
        /// The validator, whose control key signs
        validator_id: ValidatorId,
    }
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
        let place =
            name.split('.').try_fold(&mut policy, |it, part| (it.is_object() || it.is_null()).then(|| &mut it[part]));
        *place.filter(|place| place.is_null()).ok_or_else(clash)? = value.clone();
    }
    policy.serialize(output)
}
